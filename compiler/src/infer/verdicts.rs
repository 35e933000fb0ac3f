//! Which values of a proven type pass a test against a declared one.

use super::atoms::{Atom, Family};
use super::facts::Subset;
use super::lattice::Ty;
use super::range::Range;
use super::typer::{Atoms, Split, Typer};
use crate::abi::boundary;
use crate::ir::AtomId;
use crate::ir::tables::kind;
use crate::resolve::hir::{ClassId, MemberName, Type, TypeId};
use crate::rules::subtyping::Verdict;

/// The type of a value that may have more types than this is not followed.
const MAX_TYPES_OF_VALUE: usize = 4;

/// How deep a test looks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Test {
    /// At the class alone, as a cast or a write to a collection does.
    Class,
    /// At type arguments too.
    Arguments,
    /// As `Arguments`, and a collection passes for certain only if it needs no tag.
    Boundary,
}

/// A class that a type names outright, with its arguments.
pub(super) struct Branch<'a> {
    pub class: ClassId,
    pub args: &'a [TypeId],
}

impl<'a> Typer<'a> {
    fn verdict(self, class: ClassId, atom: Option<&Atom>, wanted: TypeId, test: Test) -> Verdict {
        let arguments = |target: ClassId, args: &[TypeId]| {
            let is_certain = test == Test::Class || self.arguments_pass(class, atom, target, args, test);
            if is_certain { Verdict::Yes } else { Verdict::Maybe }
        };
        let verdict = self.facts.lowerer.class_passes(class, wanted, &arguments);
        // Which branch tags a collection is settled only at run time.
        let may_tag = test == Test::Boundary && class.is_collection() && self.is_union(wanted);
        if may_tag { verdict.min(Verdict::Maybe) } else { verdict }
    }

    /// Whether an instance of `class`, which is under `target`, certainly has these type arguments for it.
    fn arguments_pass(self, class: ClassId, atom: Option<&Atom>, target: ClassId, args: &[TypeId], test: Test) -> bool {
        let program = self.program();
        let is_universal = |&arg: &TypeId| arg == TypeId::OPEN || (arg == TypeId::ANY && test != Test::Boundary);
        let fit = |tags: [TypeId; 2]| tags.iter().zip(args).all(|(&tag, &arg)| program.is_subtype(tag, arg));
        match atom {
            Some(Atom::Site(site)) => args.iter().all(is_universal) || site.fixed_tags.is_some_and(fit),
            _ if class.is_builtin() || program.classes[target].type_params.is_empty() => true,
            Some(Atom::Object { type_args, .. }) => class == target && **type_args == *args,
            _ => false,
        }
    }

    fn is_union(self, ty: TypeId) -> bool {
        match &self.program().types[ty] {
            Type::Union(_) => true,
            &Type::Nullable(inner) => self.is_union(inner),
            Type::Intersection(parts) => parts.iter().any(|&part| self.is_union(part)),
            _ => false,
        }
    }

    /// What a declared class settles, whatever the type arguments of an instance are.
    pub fn class_verdict(self, class: ClassId, wanted: TypeId, test: Test) -> Verdict {
        self.verdict(class, None, wanted, test)
    }

    pub fn split_by_type(self, ty: Ty, wanted: TypeId, test: Test) -> Split {
        let key = (ty.bits, ty.atoms, wanted, test);
        let known = self.memo.verdicts.borrow().get(&key).copied();
        let mut split = known.unwrap_or_else(|| {
            let split = self.split_listed(ty, wanted, test);
            self.memo.verdicts.borrow_mut().insert(key, split);
            split
        });
        for part in [&mut split.passing, &mut split.failing] {
            part.range = if part.may_be(kind::INT) { ty.range } else { Range::EMPTY };
        }
        for (id, family) in self.families(ty) {
            split = self.join_splits(split, self.split_family(id, family, wanted, test));
        }
        split
    }

    /// As `split_by_type`, with the families left out.
    fn split_listed(self, ty: Ty, wanted: TypeId, test: Test) -> Split {
        let judge = |&id: &AtomId| {
            let atom = self.facts.atom(id);
            Some((id, self.verdict(atom.class()?, Some(atom), wanted, test)))
        };
        let verdicts: Vec<(AtomId, Verdict)> = self.atom_ids(ty).iter().filter_map(judge).collect();
        let untracked = self.classes(Ty::of(ty.bits & !kind::TRACKED));
        let all_but = |excluded: Verdict| {
            let classes = untracked.iter().filter(|&&class| self.verdict(class, None, wanted, test) != excluded);
            let bits = classes.fold(0, |bits, &class| bits | kind::of(class));
            let atoms: Atoms = verdicts.iter().filter(|(_, verdict)| *verdict != excluded).map(|&(id, _)| id).collect();
            self.with_atoms(Ty::of(ty.bits & bits), &atoms)
        };
        Split { passing: all_but(Verdict::No), failing: all_but(Verdict::Yes) }
    }

    fn split_family(self, id: AtomId, family: Family, wanted: TypeId, test: Test) -> Split {
        let whole = self.single(id);
        let program = self.program();
        if matches!(family, Family::Under(class) if self.always_passes_under(class, wanted, test)) {
            return Split { passing: whole, failing: Ty::NEVER };
        }
        let passing = match &program.types[wanted] {
            Type::Any | Type::Open | Type::Param(_) => return Split { passing: whole, failing: Ty::NEVER },
            &Type::Nullable(inner) => return self.split_family(id, family, inner, test),
            Type::Union(parts) => {
                self.join_all(parts.iter().map(|&part| self.split_family(id, family, part, test).passing))
            }
            Type::Void => Ty::NEVER,
            Type::Class(target, _) if target.is_builtin() => Ty::NEVER,
            Type::Class(target, _) if program.classes[*target].wrapper.is_none() => {
                self.members(id, Subset::Under(*target))
            }
            Type::Class(..) | Type::Intersection(_) | Type::Callable(_) | Type::Iterable(_) => whole,
        };
        Split { passing, failing: whole }
    }

    /// Whether `wanted` names a supertype of `class`, and asks nothing more.
    fn always_passes_under(self, class: ClassId, wanted: TypeId, test: Test) -> bool {
        matches!(self.program().types[wanted], Type::Class(..))
            && self.class_verdict(class, wanted, test) == Verdict::Yes
    }

    fn join_splits(self, a: Split, b: Split) -> Split {
        Split { passing: self.join(a.passing, b.passing), failing: self.join(a.failing, b.failing) }
    }

    /// The types that a value of type `ty` may be. `None` stands for any.
    pub(super) fn denoted(self, ty: Ty) -> impl Iterator<Item = Option<TypeId>> + 'a {
        self.atom_ids(ty).iter().filter(|atom| atom.is_type()).map(|atom| atom.denoted())
    }

    /// As `split_by_type`, where `None` is a type that is known only at run time.
    pub(super) fn split_by_denoted(self, ty: Ty, wanted: Option<TypeId>, test: Test) -> Split {
        wanted.map_or(Split { passing: ty, failing: ty }, |wanted| self.split_by_type(ty, wanted, test))
    }

    /// As `split_by_type`, against each of the types that `wanted` may be.
    pub fn split_by_types(self, ty: Ty, wanted: Ty, test: Test) -> Split {
        let splits = self.denoted(wanted).map(|wanted| self.split_by_denoted(ty, wanted, test));
        splits.fold(Split { passing: Ty::NEVER, failing: Ty::NEVER }, |all, own| self.join_splits(all, own))
    }

    pub fn split_by_method(self, ty: Ty, name: MemberName) -> Split {
        let has = |class: ClassId| self.facts.lowerer.has_method(class, name);
        let mut candidates = self.without_families(ty);
        for (family, _) in self.families(ty) {
            candidates = self.join(candidates, self.answering(family, name));
        }
        Split {
            passing: self.filter(candidates, 0, |atom| atom.class().is_none_or(has)),
            failing: self.filter(ty, !0, |atom| !atom.class().is_some_and(has)),
        }
    }

    /// The members of a family that may have something of this name.
    pub(super) fn answering(self, family: AtomId, name: MemberName) -> Ty {
        self.join(self.members(family, Subset::Answering(name.folded())), self.members(family, Subset::AnsweringAll))
    }

    /// Looks through `?` and `|`.
    pub(super) fn branches(self, ty: TypeId) -> Vec<Branch<'a>> {
        match &self.program().types[ty] {
            Type::Class(class, args) => vec![Branch { class: *class, args }],
            &Type::Nullable(inner) => self.branches(inner),
            Type::Union(parts) => parts.iter().flat_map(|&part| self.branches(part)).collect(),
            _ => Vec::new(),
        }
    }

    /// The kinds that a conversion to `wanted` may aim for.
    fn named_kinds(self, wanted: Option<TypeId>) -> u16 {
        wanted.map_or(!0, |wanted| self.branches(wanted).iter().fold(0, |bits, own| bits | kind::of(own.class)))
    }

    pub(super) fn check_result(self, value: Ty, wanted: Ty, mode: u64) -> Ty {
        let mut result = Ty::of(if mode & boundary::SLOT != 0 { value.bits & kind::NULL } else { 0 });
        for wanted in self.denoted(wanted) {
            let Split { passing, failing } = self.split_by_denoted(value, wanted, Test::Arguments);
            result = self.join(result, passing);
            if failing.may_be(kind::INT) {
                result.bits |= self.named_kinds(wanted) & (kind::DECIMAL | kind::FLOAT);
            }
        }
        result
    }

    /// The part of `value` on which `Check` may throw, convert or tag.
    pub fn checked_part(self, value: Ty, wanted: Ty, mode: u64) -> Ty {
        let value = self.restrict(value, if mode & boundary::SLOT != 0 { !kind::NULL } else { !0 });
        let gives_no_tag = mode & boundary::UNTAGGED != 0;
        let test = if gives_no_tag { Test::Arguments } else { Test::Boundary };
        let failing = self.split_by_types(value, wanted, test).failing;
        // With no tag to give, a list passes if all that it can hold does.
        if gives_no_tag
            && failing.bits == kind::LIST
            && let Some(wanted) = self.known_type(wanted)
            && let [Branch { class: ClassId::LIST, args }] = self.branches(wanted)[..]
        {
            let elements = self.parts(failing, ClassId::LIST, 0);
            if args.iter().all(|&arg| self.always_passes(elements, arg)) {
                return Ty::NEVER;
            }
        }
        failing
    }

    pub fn always_passes(self, value: Ty, wanted: TypeId) -> bool {
        self.split_by_type(value, wanted, Test::Arguments).failing.is_never()
    }

    /// Whether all that the collections of one class in `value` can hold has these types.
    pub fn parts_pass(self, value: Ty, class: ClassId, wanted: &[TypeId]) -> bool {
        let passes = |(&wanted, part): (&TypeId, u8)| {
            wanted != TypeId::OPEN && self.always_passes(self.parts(value, class, part), wanted)
        };
        wanted.iter().zip(0..).all(passes)
    }

    /// Whether the runtime may turn a list into a set or back, which it does only for a type parameter.
    pub(super) fn converts_collection(self, failing: Ty, wanted: Option<TypeId>) -> bool {
        failing.may_be(kind::LIST | kind::SET) && self.named_kinds(wanted) & (kind::LIST | kind::SET) != 0
    }

    pub(super) fn cast_result(self, value: Ty, wanted: Ty) -> Ty {
        let result = |wanted: Option<TypeId>| {
            let Split { passing, failing } = self.split_by_denoted(value, wanted, Test::Class);
            if failing.is_never() {
                return passing;
            }
            let targets = self.named_kinds(wanted);
            let mut converted = Ty::of(targets & kind::SCALAR & !(kind::NULL | kind::HANDLE));
            if failing.is_only(kind::BOOL) {
                converted.range = converted.range.meet(Range::new(0, 1));
            }
            let mut made = if failing.may_be(kind::OBJECT) { targets & kind::TYPE } else { 0 };
            if self.converts_collection(failing, wanted) {
                made |= kind::LIST | kind::SET;
            }
            self.join_all([passing, converted, self.restrict(Ty::ANY, made)])
        };
        self.join_all(self.denoted(wanted).map(result))
    }

    pub(super) fn type_of(self, value: Ty) -> Ty {
        let layouts = &self.tables().layouts;
        let mut types: Vec<TypeId> = self.classes(value).into_iter().map(|class| layouts[class].type_of).collect();
        types.sort();
        types.dedup();
        if types.len() > MAX_TYPES_OF_VALUE || self.has_family(value) {
            return self.type_value(None);
        }
        self.join_all(types.into_iter().map(|own| self.type_value(Some(own))))
    }
}
