//! Whether a value of one type passes for another.
//!
//! One relation answers yes, no or maybe. The checker complains on a no, overloads are ranked by the
//! yeses, and inference drops a check on a yes and the code after it on a no.

use crate::resolve::hir::*;

/// Ordered so that a union takes the best of its branches and an intersection the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    No,
    Maybe,
    Yes,
}

impl From<bool> for Verdict {
    fn from(holds: bool) -> Verdict {
        if holds { Verdict::Yes } else { Verdict::No }
    }
}

/// The outermost layer of a type.
pub enum Form<'a, T> {
    Any,
    /// `void`, or a type parameter: it is one type, but nothing tells which values it has.
    Opaque,
    Class(ClassId, &'a [T]),
    Nullable(&'a T),
    Union(&'a [T]),
    Intersection(&'a [T]),
    /// The elements of a literal, of which each occurs and so each must pass.
    Mixed(&'a [T]),
    Callable,
    Iterable(&'a [T]),
}

/// A way of writing types down: as declared, or as the checker knows them.
pub trait TypeForm: PartialEq + Sized {
    fn form<'a>(&'a self, program: &'a Program) -> Form<'a, Self>;
}

impl TypeForm for TypeId {
    fn form<'a>(&'a self, program: &'a Program) -> Form<'a, TypeId> {
        match &program.types[*self] {
            Type::Any | Type::Open => Form::Any,
            Type::Void | Type::Param(_) => Form::Opaque,
            Type::Class(class, args) => Form::Class(*class, args),
            Type::Nullable(inner) => Form::Nullable(inner),
            Type::Union(parts) => Form::Union(parts),
            Type::Intersection(parts) => Form::Intersection(parts),
            Type::Callable(_) => Form::Callable,
            Type::Iterable(args) => Form::Iterable(args),
        }
    }
}

impl Program {
    /// Whether every value of `sub` is certainly one of `ty`.
    pub fn is_subtype(&self, sub: TypeId, ty: TypeId) -> bool {
        relate(self, &sub, false, &ty) == Verdict::Yes
    }
}

/// Whether a slot or a parameter of this class converts an int that it is given.
pub fn converts_int(class: ClassId) -> bool {
    INT_CONVERSIONS.contains(&class)
}

pub const INT_CONVERSIONS: [ClassId; 2] = [ClassId::DECIMAL, ClassId::FLOAT];

/// Whether the values of `actual` pass for `wanted`. With `is_exact`, none is of a subclass of `actual`.
pub fn relate<T: TypeForm>(program: &Program, actual: &T, is_exact: bool, wanted: &T) -> Verdict {
    let part = |part: &T| relate(program, part, false, wanted);
    let against = |form: &Form<T>, is_exact: bool| {
        each_branch(program, wanted, &|branch, branch_form| match branch == Some(actual) {
            true => Verdict::Yes,
            false => relate_forms(program, form, is_exact, &branch_form),
        })
    };
    match actual.form(program) {
        _ if actual == wanted => Verdict::Yes,
        Form::Mixed(parts) => parts.iter().map(part).min().unwrap_or(Verdict::Yes),
        Form::Union(parts) => parts.iter().map(part).reduce(either).unwrap_or(Verdict::No),
        Form::Nullable(inner) => {
            let null = Form::Class(ClassId::NULL, &[]);
            let as_null = each_branch(program, wanted, &|_, branch| relate_forms(program, &null, true, &branch));
            either(part(inner), as_null)
        }
        Form::Intersection(parts) => each_branch(program, wanted, &|branch, form| {
            let passes = |part: &T| match branch {
                Some(branch) => relate(program, part, false, branch),
                None => relate_forms(program, &part.form(program), false, &form),
            };
            parts.iter().map(passes).max().unwrap_or(Verdict::Maybe)
        }),
        form => against(&form, is_exact),
    }
}

/// The class of a value itself, which may be one that lowering has made.
pub struct ExactClass<'a> {
    pub id: ClassId,
    /// All its ancestors and interfaces.
    pub supertypes: &'a [ClassId],
    pub is_callable: bool,
    /// Whether it has `__iter` or `__next`, or is a generator.
    pub is_iterable: bool,
}

/// Whether an instance of exactly this class passes for a declared type at run time.
///
/// `arguments` is asked where the class fits and type arguments remain to be compared, as for `list<int>`.
/// It gets the wanted class and its arguments.
pub fn class_passes(
    program: &Program,
    class: &ExactClass,
    wanted: TypeId,
    arguments: &dyn Fn(ClassId, &[TypeId]) -> Verdict,
) -> Verdict {
    each_branch(program, &wanted, &|branch, form| match form {
        Form::Opaque if branch.is_some_and(|&ty| program.types[ty] == Type::Void) => (class.id == ClassId::NULL).into(),
        Form::Callable => class.is_callable.into(),
        Form::Iterable(args) if class.id.is_collection() && !args.is_empty() => Verdict::Maybe,
        Form::Iterable(_) => (class.id.is_collection() || class.id == ClassId::STRING || class.is_iterable).into(),
        Form::Class(target, args) if class.id == target || class.supertypes.contains(&target) => {
            if args.is_empty() {
                Verdict::Yes
            } else {
                arguments(target, args)
            }
        }
        // What a decorated class makes may be of any class, and then stands in for it.
        Form::Class(target, _) if !class.id.is_builtin() && program.classes[target].wrapper.is_some() => Verdict::Maybe,
        Form::Class(..) => Verdict::No,
        // A type parameter that is left in a type at run time is unbound.
        _ => Verdict::Yes,
    })
}

/// The verdict for a value that may be either of two.
fn either(one: Verdict, other: Verdict) -> Verdict {
    if one == other { one } else { Verdict::Maybe }
}

/// Looks through `?`, `|` and `&`, and asks `passes` about each type beneath. The `null` that `?` allows
/// has a form but is not written down.
fn each_branch<T: TypeForm>(program: &Program, wanted: &T, passes: &dyn Fn(Option<&T>, Form<T>) -> Verdict) -> Verdict {
    let branch = |part: &T| each_branch(program, part, passes);
    match wanted.form(program) {
        Form::Any | Form::Mixed(_) => Verdict::Yes,
        Form::Nullable(inner) => branch(inner).max(passes(None, Form::Class(ClassId::NULL, &[]))),
        Form::Union(parts) => parts.iter().map(branch).max().unwrap_or(Verdict::No),
        Form::Intersection(parts) => parts.iter().map(branch).min().unwrap_or(Verdict::Yes),
        form => passes(Some(wanted), form),
    }
}

fn relate_forms<T: TypeForm>(program: &Program, actual: &Form<T>, is_exact: bool, wanted: &Form<T>) -> Verdict {
    let possible = |is_possible: bool| if is_possible { Verdict::Maybe } else { Verdict::No };
    match (actual, wanted) {
        (&Form::Class(class, own), &Form::Class(other, args)) if class == other => {
            relate_arguments(program, class, own, args)
        }
        (&Form::Class(class, _), &Form::Class(other, args)) if program.is_subclass(class, other) => {
            if args.is_empty() {
                Verdict::Yes
            } else {
                Verdict::Maybe
            }
        }
        (&Form::Class(class, _), &Form::Class(other, _)) => {
            possible(!is_exact && may_share_subclass(program, class, other))
        }
        (Form::Callable, Form::Callable) => Verdict::Yes,
        (&Form::Class(class, _), Form::Callable) | (Form::Callable, &Form::Class(class, _)) => {
            possible(!class.is_builtin() || class == ClassId::TYPE)
        }
        (&Form::Class(class, _), Form::Iterable(_)) | (Form::Iterable(_), &Form::Class(class, _)) => {
            possible(!matches!(class, ClassId::NULL | ClassId::BOOL) && !class.is_number())
        }
        _ => Verdict::Maybe,
    }
}

fn may_share_subclass(program: &Program, class: ClassId, other: ClassId) -> bool {
    let is_interface = |class: ClassId| program.classes[class].kind == ClassKind::Interface;
    let are_declared = !class.is_builtin() && !other.is_builtin();
    are_declared && (program.is_subclass(other, class) || is_interface(class) || is_interface(other))
}

/// The library's classes are covariant in their arguments, and a program's own must match exactly.
fn relate_arguments<T: TypeForm>(program: &Program, class: ClassId, own: &[T], wanted: &[T]) -> Verdict {
    let is_covariant = class.is_builtin() || program.modules[program.classes[class].module].is_library;
    let argument = |(index, wanted): (usize, &T)| match own.get(index) {
        None => each_branch(program, wanted, &|_, _| Verdict::Maybe),
        Some(own) => match (own.form(program), wanted.form(program)) {
            (Form::Class(one, _), Form::Class(other, _)) if !is_covariant && one != other => Verdict::No,
            _ => relate(program, own, false, wanted),
        },
    };
    // Only a collection is tested by its elements. An instance is tested by the arguments that it was made with.
    let best = if class.is_collection() || wanted.is_empty() { Verdict::Yes } else { Verdict::Maybe };
    wanted.iter().enumerate().map(argument).fold(best, Verdict::min)
}

#[cfg(test)]
mod tests {
    use super::Verdict::*;
    use super::*;
    use crate::resolve::sample::Sample;

    const CLASSES: &str = "
        interface Named {} interface Aged {}
        class Animal {} class Dog extends Animal implements Named {} class Stone {} class Box<T> {}
    ";

    /// A program that declares these types, and the types.
    fn declare<const N: usize>(types: [&str; N]) -> (Sample, [TypeId; N]) {
        let params: Vec<String> = types.iter().enumerate().map(|(index, ty)| format!("{ty} p{index}")).collect();
        let sample = Sample::new(&format!("{CLASSES} func f({}): void {{}}", params.join(", ")));
        let params = &sample.program.functions[sample.overloads("f")[0]].params;
        let ids = std::array::from_fn(|index| params[index].ty.unwrap());
        (sample, ids)
    }

    #[test]
    fn declared_types_relate_as_their_values_do() {
        let cases = [
            ("Dog", "Animal", Yes),
            ("Dog", "?Animal", Yes),
            ("Dog", "Named", Yes),
            ("Animal", "Dog", Maybe),
            ("Stone", "Named", Maybe),
            ("Stone", "Animal", No),
            ("?Dog", "Animal", Maybe),
            ("?Dog", "?Animal", Yes),
            ("int | string", "string | bool | int", Yes),
            ("int | string", "int", Maybe),
            ("int | string", "bool", No),
            ("int", "float", No),
            ("int", "any", Yes),
            ("any", "int", Maybe),
            ("list<Dog>", "list<Animal>", Yes),
            ("list", "list<any>", Yes),
            ("list", "list<int>", Maybe),
            ("list<int>", "list<string>", No),
            ("Box<Dog>", "Box", Yes),
            ("Box<Dog>", "Box<Animal>", No),
            ("func", "callable", Yes),
            ("int", "callable", No),
        ];
        for (actual, wanted, verdict) in cases {
            let (sample, [one, other]) = declare([actual, wanted]);
            assert_eq!(relate(&sample.program, &one, false, &other), verdict, "{actual} for {wanted}");
        }
    }

    #[test]
    fn an_exact_class_leaves_nothing_to_its_subclasses() {
        let (sample, [animal, dog, named]) = declare(["Animal", "Dog", "Named"]);
        assert_eq!(relate(&sample.program, &animal, true, &dog), No);
        assert_eq!(relate(&sample.program, &animal, true, &named), No);
    }

    #[test]
    fn an_instance_passes_by_its_class_and_then_by_its_arguments() {
        let (sample, types) = declare(["?Animal", "Stone | Named", "Aged", "callable", "iterable", "list<int>"]);
        let lowerer = sample.lowerer();
        let verdicts = |class: ClassId| types.map(|ty| lowerer.class_passes(class, ty, &|_, _| Maybe));
        assert_eq!(verdicts(sample.class("Dog")), [Yes, Yes, No, No, No, No]);
        assert_eq!(verdicts(ClassId::NULL), [Yes, No, No, No, No, No]);
        assert_eq!(verdicts(ClassId::LIST), [No, No, No, No, Yes, Maybe]);
    }
}
