//! What each class does for each selector. `members` writes the small functions that carry that out.

use super::layouts::Made;
use super::{Key, Lowerer};
use crate::ir::TemplateId;
use crate::ir::tables::{SelectorId, Shape};
use crate::ir::{Selector, Usage};
use crate::resolve::hir::*;
use crate::resolve::properties::{GET, SET, property_of};

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Member {
    /// Overloads that take the receiver first: methods, or the body of a closure.
    Methods(Vec<FunctionId>),
    /// Overloads that have no use for the receiver.
    Functions(GroupId),
    Undecorated(FunctionId),
    /// A method that may change its struct, called where there is no place to store that back to.
    OnCopy,
    Construct(ClassId),
    EnumFunction(ClassId),
    CallBound(FunctionId, bool),
    /// Reads a field or a static, and calls what it holds.
    CallValue,
    Field(FieldId),
    Static(LocalId),
    Bind(FunctionId),
    /// The singleton of a class.
    Constant(ClassId),
    TypeOf,
    VariantPart(ClassId, VariantPart),
    /// `__call`, `__get` or `__set`.
    Dunder,
    TemplateArgument(ClassId, TypeParamId),
    Missing,
    /// The arguments do not fit. All such receivers share one thrower; see `signatures`.
    Misfit,
    /// Throws a `RuntimeError` with this message.
    Refused(Symbol),
}

/// The names that a class answers, from [`Lowerer::answered_names`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answers {
    /// Sorted, each once, and each [`MemberName::folded`].
    Only(Vec<MemberName>),
    /// The class has `__call`, `__get` or `__set`.
    Everything,
}

impl Answers {
    /// `name` may be in any case.
    pub fn includes(&self, name: MemberName) -> bool {
        match self {
            Answers::Only(names) => names.binary_search(&name.folded()).is_ok(),
            Answers::Everything => true,
        }
    }
}

impl Lowerer<'_> {
    /// What instances of `class` run for a selector. It takes the receiver, then the arguments as given.
    pub fn target(&mut self, class: ClassId, selector: SelectorId) -> TemplateId {
        if let Some(&known) = self.targets.get(&(class, selector)) {
            return known;
        }
        let key = self.target_key(class, selector);
        let target = self.template_id(key);
        self.targets.insert((class, selector), target);
        target
    }

    /// What every class runs for a selector whose name it does not answer. It takes what any target does.
    ///
    /// It throws a `RuntimeError`: "unknown method T.name" for a call, "T is not callable" for a call of
    /// `__invoke`, and "T has no field name" for a read or a write. The one exception is a read in a program
    /// that uses `reflect.setField`, which first looks among the fields that were added to the receiver.
    pub fn missing_target(&mut self, selector: SelectorId) -> TemplateId {
        self.template_id(Key::Member(Member::Missing, selector))
    }

    /// The names for which `target(class, selector)` may differ from `missing_target(selector)`.
    ///
    /// Methods match in any case, so the names are folded: look up `selector.name.folded()`. A listed name may
    /// still be missing for some selector, such as a write to a method. Every class lists `type` and the
    /// generated methods.
    pub fn answered_names(&self, class: ClassId) -> Answers {
        let program = self.program;
        let mut names: Vec<MemberName> = Generated::ALL.iter().map(|&method| method.into()).collect();
        names.push(Symbol::from(TYPE_MEMBER).into());
        match self.made(class).filter(|_| !self.is_generator(class)) {
            Some(Made::Cell(_)) => {}
            Some(Made::ClassValue(denoted)) => {
                let variants = program.classes[denoted].variants.iter();
                names.push(Dunder::Invoke.into());
                names.extend(static_names(program, denoted));
                names.extend(variants.map(|&variant| MemberName::from(program.classes[variant].name.text)));
                if program.classes[denoted].kind == ClassKind::Enum {
                    names.extend(EnumFunction::ALL.iter().map(|function| MemberName::from(function.symbol())));
                }
            }
            Some(_) => names.push(Dunder::Invoke.into()),
            None => {
                let declared = self.declaring_class(class);
                if [Dunder::Call, Dunder::Get, Dunder::Set].iter().any(|&own| self.has_method(declared, own.into())) {
                    return Answers::Everything;
                }
                names.extend(instance_names(program, declared));
            }
        }
        names.iter_mut().for_each(|name| *name = name.folded());
        names.sort();
        names.dedup();
        Answers::Only(names)
    }

    fn target_key(&mut self, class: ClassId, id: SelectorId) -> Key {
        let selector = self.tables.selectors[id];
        let member = match (selector.name, self.made(class)) {
            (MemberName::Generated(method), _) => return self.generated_key(class, method),
            (MemberName::TemplateArgument(param), None) if self.inherits_param(class, param) => {
                Member::TemplateArgument(class, param)
            }
            (MemberName::TemplateArgument(_), _) => Member::Missing,
            (_, Some(made)) if !self.is_generator(class) => self.made_member(made, selector),
            _ => self.declared_member(self.declaring_class(class), selector),
        };
        let member = self.guard(member, selector);
        if let Usage::Call(shape) = selector.usage {
            let shape = &self.tables.shapes[shape];
            match self.signature_of(&member) {
                Some(signature) if shape.asks_signature => return Key::Signature(signature.text().into()),
                Some(signature) if signature.refuses(shape) => return Key::Member(Member::Misfit, id),
                None if shape.asks_signature => return Key::Member(Member::Missing, id),
                _ => {}
            }
        }
        let needs_copy = |method: FunctionId| {
            !selector.in_place
                && self.structs.may_change(&self.program.functions[method].name.text)
                && self.program.classes.get(class).is_some_and(|declared| declared.is_struct)
        };
        match (&member, selector.usage) {
            (Member::Methods(functions), _) if needs_copy(functions[0]) => Key::Member(Member::OnCopy, id),
            (Member::Methods(functions), Usage::Get | Usage::Set) => Key::Function(functions[0]),
            (Member::Methods(functions), Usage::Call(shape))
                if self.takes_as_given(functions, &self.tables.shapes[shape]) =>
            {
                Key::Function(functions[0])
            }
            _ => Key::Member(member, id),
        }
    }

    fn inherits_param(&self, class: ClassId, param: TypeParamId) -> bool {
        template_params(self.program, class).any(|own| own == param)
    }

    fn takes_as_given(&self, functions: &[FunctionId], shape: &Shape) -> bool {
        let function = &self.program.functions[functions[0]];
        let is_plain = function.type_params.is_empty() && !self.classes.decorated_methods.contains_key(&functions[0]);
        let is_exact =
            shape.names.len() == function.params.len() && function.params.iter().all(|param| !param.variadic);
        functions.len() == 1
            && is_plain
            && is_exact
            && !shape.packed
            && shape.type_args == 0
            && shape.names.iter().all(Option::is_none)
    }

    fn declared_member(&self, class: ClassId, selector: Selector) -> Member {
        let program = self.program;
        let declared = &program.classes[class];
        let name = selector.name.symbol();
        let field = program.find_field(class, name);
        let methods = program.find_methods(class, name);
        let has = |dunder: Dunder| self.has_method(class, dunder.into());
        let is_variant = declared.kind == ClassKind::Variant;
        let part = VariantPart::parse(&name)
            .filter(|&part| is_variant && (part != VariantPart::Value || declared.backing_value.is_some()));
        let is_property = |&id: &FunctionId| {
            find_decorator(&program.functions[id].decorators, "property").is_some()
                && program.modules[program.functions[id].module].is_library
        };
        let [getter, setter] = [GET, SET].map(|verb| program.find_accessor(class, verb, name));
        let lacks =
            |verb: &str| Member::Refused(format!("property {}.{name} has no {verb}", declared.name.text).into());
        match (selector.usage, field, program.find_static(class, name)) {
            (Usage::Get, ..) if let Some(getter) = getter => Member::Methods(vec![getter]),
            (Usage::Set, ..) if let Some(setter) = setter => Member::Methods(vec![setter]),
            (Usage::Get, None, _) if setter.is_some() => lacks("getter"),
            (Usage::Set, None, _) if getter.is_some() => lacks("setter"),
            (Usage::Call(_), ..) if methods.is_empty() && getter.is_some() => Member::CallValue,
            (Usage::Call(_), ..) if !methods.is_empty() => Member::Methods(methods),
            (Usage::Call(_), Some(_), _) | (Usage::Call(_), _, Some(Binding::Local(_))) => Member::CallValue,
            (Usage::Call(_), _, Some(Binding::Function(group))) => Member::Functions(group),
            (Usage::Call(_), ..) if selector.name != Dunder::Invoke.into() && has(Dunder::Call) => Member::Dunder,
            (Usage::Call(_), ..) if part.is_some() => Member::CallValue,
            (Usage::Get, ..) if let Some(part) = part => Member::VariantPart(class, part),
            (Usage::Get, Some(field), _) => Member::Field(field),
            (Usage::Get, ..) if methods.first().is_some_and(is_property) => Member::Methods(methods),
            (Usage::Get, ..) if name == TYPE_MEMBER => Member::TypeOf,
            (Usage::Get, ..) if !methods.is_empty() => Member::Bind(methods[0]),
            (Usage::Get, _, Some(Binding::Local(local))) => Member::Static(local),
            (Usage::Get, ..) if has(Dunder::Get) => Member::Dunder,
            (Usage::Set, Some(field), _) if !is_variant => Member::Field(field),
            (Usage::Set, ..) if has(Dunder::Set) => Member::Dunder,
            _ => Member::Missing,
        }
    }

    fn made_member(&mut self, made: Made, selector: Selector) -> Member {
        match (selector.usage, made) {
            (Usage::Call(_), _) if selector.name == Dunder::Invoke.into() => match made {
                Made::Closure(function) => Member::Methods(vec![function]),
                Made::Function(group) => Member::Functions(group),
                Made::Undecorated(function) => Member::Undecorated(function),
                Made::Bound(function, skips_decorators) => Member::CallBound(function, skips_decorators),
                Made::ClassValue(class) => Member::Construct(class),
                Made::Cell(_) => Member::Missing,
            },
            (Usage::Get, _) if selector.name.symbol() == TYPE_MEMBER => Member::TypeOf,
            (_, Made::ClassValue(class)) => self.static_member(class, selector),
            _ => Member::Missing,
        }
    }

    /// What a class answers as a value.
    fn static_member(&mut self, class: ClassId, selector: Selector) -> Member {
        let program = self.program;
        let name = selector.name.symbol();
        let mut variants = program.classes[class].variants.iter().copied();
        let variant = variants.find(|&variant| program.classes[variant].name.text == name);
        match (selector.usage, program.find_static(class, name), variant) {
            (Usage::Call(_), Some(Binding::Function(group)), _) => Member::Functions(group),
            (Usage::Call(_), Some(_), _) => Member::CallValue,
            (Usage::Call(_), _, Some(variant)) => Member::Construct(variant),
            (Usage::Call(shape), ..)
                if !self.tables.shapes[shape].packed
                    && program.enum_function(class, Name { text: name, span: Span::default() }).is_some() =>
            {
                Member::EnumFunction(class)
            }
            (Usage::Get, Some(Binding::Function(group)), _) => Member::Constant(self.class_for(Made::Function(group))),
            (Usage::Get, _, Some(variant)) if program.classes[variant].fields.is_empty() => Member::Constant(variant),
            (Usage::Set, Some(Binding::Local(local)), _) if program.locals[local].is_const => Member::Missing,
            (_, Some(Binding::Local(local)), _) => Member::Static(local),
            _ => Member::Missing,
        }
    }
}

fn static_names(program: &Program, class: ClassId) -> impl Iterator<Item = MemberName> {
    program.lineage(class).flat_map(|owner| &program.classes[owner].statics).map(|&(name, _)| name.into())
}

/// The `const` parameters of the interfaces of a class.
fn template_params(program: &Program, class: ClassId) -> impl Iterator<Item = TypeParamId> {
    let supertypes = program.supertypes(class).into_iter().map(|owner| &program.classes[owner]);
    let params = supertypes.filter(|owner| owner.kind == ClassKind::Interface).flat_map(|owner| &owner.type_params);
    params.copied().filter(|&param| program.type_params[param].value_class.is_some())
}

/// All that an instance of a declared class has or inherits.
fn instance_names(program: &Program, class: ClassId) -> Vec<MemberName> {
    let mut names: Vec<MemberName> = static_names(program, class).collect();
    names.extend(template_params(program, class).map(MemberName::TemplateArgument));
    if program.classes[class].kind == ClassKind::Variant {
        names.extend(VariantPart::ALL.iter().map(|part| MemberName::from(part.symbol())));
    }
    for owner in program.supertypes(class) {
        let declared = &program.classes[owner];
        names.extend(declared.fields.iter().map(|&field| MemberName::from(program.fields[field].name.text)));
        for &group in &declared.methods {
            let name = program.groups[group].name;
            names.push(MemberName::from(property_of(&name).map_or(name, Symbol::from)));
        }
    }
    names
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::resolve::sample::Sample;

    const SOURCE: &str = r#"
        interface Sized<const int N> { func capacity(): int { return N; } }
        class Base {
            int count = 0;
            static int made = 0;
            func bumpTwice(): void {}
            static func create(): int { return 1; }
        }
        class Derived extends Base implements Sized<3> {
            private string secret = "";
            int doubled { get { return 2; } }
            func __setIndex(any key, any value): void {}
        }
        class Ghost { func __get(string name): any { return name; } }
        struct Point { int x; func shift(): void { this.x += 1; } }
        enum Colour: int { Red = 1, Green = 2 }
        enum Figure { Dot, Line(int length) }
        func numbers(): any { yield 1; }
        let twice = func(int n): int { return n * 2; };
    "#;

    /// Each name that the program declares, as written and in capitals, and those that the compiler knows.
    fn all_names(program: &Program) -> Vec<MemberName> {
        let mut symbols: Vec<Symbol> = vec![TYPE_MEMBER.into(), "noSuchMember".into()];
        symbols.extend(
            program.groups.values().map(|group| property_of(&group.name).unwrap_or(&group.name)).map(Symbol::from),
        );
        symbols.extend(program.fields.values().map(|field| field.name.text));
        symbols.extend(program.classes.values().map(|class| class.name.text));
        symbols.extend(program.classes.values().flat_map(|class| &class.statics).map(|&(name, _)| name));
        symbols.extend(Dunder::ALL.iter().map(|dunder| dunder.symbol()));
        symbols.extend(VariantPart::ALL.iter().map(|part| part.symbol()));
        symbols.extend(EnumFunction::ALL.iter().map(|function| function.symbol()));
        let spellings = symbols.into_iter().flat_map(|name| [name, name.to_ascii_uppercase().into()]);
        let mut names: Vec<MemberName> = spellings.map(MemberName::from).collect();
        names.extend(Generated::ALL.iter().map(|&method| MemberName::from(method)));
        names.extend(program.type_params.ids().map(MemberName::TemplateArgument));
        names
    }

    #[test]
    fn a_name_that_a_class_does_not_list_has_the_missing_target() {
        let sample = Sample::new(SOURCE);
        let program = &sample.program;
        let mut lowerer = sample.lowerer();
        for class in program.classes.ids() {
            lowerer.class_for(Made::ClassValue(class));
        }
        for (id, function) in program.functions.iter().filter(|(_, own)| !program.modules[own.module].is_library) {
            lowerer.class_for(if function.is_closure() { Made::Closure(id) } else { Made::Bound(id, false) });
        }
        let shape = lowerer.tables.shapes.intern(Shape::positional(1));
        let names = all_names(program);
        for class in lowerer.tables.layouts.ids() {
            let answers = lowerer.answered_names(class);
            for &name in names.iter().filter(|&&name| !answers.includes(name)) {
                for usage in [Usage::Call(shape), Usage::Get, Usage::Set] {
                    let selector = lowerer.tables.selectors.intern(Selector::new(name, usage));
                    let shown = lowerer.tables.layouts[class].name;
                    assert_eq!(lowerer.target(class, selector), lowerer.missing_target(selector), "{shown}.{name}");
                }
            }
        }
    }

    #[test]
    fn a_class_lists_what_it_inherits_and_no_member_of_another() {
        let sample = Sample::new(SOURCE);
        let lowerer = sample.lowerer();
        let answers = lowerer.answered_names(sample.class("Derived"));
        for name in ["count", "made", "BUMPTWICE", "capacity", "doubled", "secret", "__setIndex"] {
            assert!(answers.includes(Symbol::from(name).into()), "{name}");
        }
        for name in ["shift", "x", "variant", "__invoke"] {
            assert!(!answers.includes(Symbol::from(name).into()), "{name}");
        }
        assert_eq!(lowerer.answered_names(sample.class("Ghost")), Answers::Everything);
    }
}
