//! The promises that a class makes: its interfaces, `@override`, and the names with a fixed meaning.

use super::Checker;
use crate::diagnostic::Diagnostic;
use crate::resolve::hir::*;
use crate::resolve::properties::property_of;
use crate::rules::{binding, operators};
use rustc_hash::FxHashSet;

impl<'a> Checker<'a> {
    pub(super) fn check_class(&mut self, id: ClassId) {
        let class = &self.program.classes[id];
        self.methods_of(id).for_each(|method| self.check_method(id, method));
        self.check_overrides(id);
        self.check_chains(id);
        let has_abstract = |decorators: &[Decorator]| find_decorator(decorators, "abstract").is_some();
        let is_abstract =
            has_abstract(&class.decorators) || self.methods_of(id).any(|method| has_abstract(&method.decorators));
        if matches!(class.kind, ClassKind::Class | ClassKind::Enum) {
            let mut reported = FxHashSet::default();
            for interface in self.interfaces_of(id) {
                for method in self.methods_of(interface).filter(|method| !is_abstract || method.body.is_some()) {
                    let fault = if method.body.is_none() {
                        self.unimplemented(id, method)
                    } else {
                        self.ambiguous_default(id, method)
                    };
                    self.diagnostics.extend(fault.filter(|_| reported.insert(method.name.text)));
                }
            }
        }
    }

    fn methods_of(&self, class: ClassId) -> impl Iterator<Item = &'a Function> + use<'a> {
        let program = self.program;
        program.classes[class]
            .methods
            .iter()
            .flat_map(|&group| &program.groups[group].functions)
            .map(|&id| &program.functions[id])
    }

    fn interfaces_of(&self, class: ClassId) -> Vec<ClassId> {
        let all = self.members.supertypes(class).iter().copied();
        all.filter(|&other| self.program.classes[other].kind == ClassKind::Interface).collect()
    }

    fn check_method(&mut self, id: ClassId, method: &Function) {
        let class = &self.program.classes[id];
        let name = method.name;
        let error = |message: String| Diagnostic::error(name.span, message);
        if let Some(wanted) = operators::cast_target(method)
            && method.returns.is_some_and(|ty| self.program.class_of(ty) != Some(wanted))
        {
            let wanted = self.program.class_name(wanted);
            self.diagnostics.push(error(format!("`{}` serves `as {wanted}`, so it must return `{wanted}`", name.text)));
        }
        let is_accessor = VariantPart::parse(&name.text)
            .is_some_and(|part| part != VariantPart::Value || class.backing_type.is_some());
        if class.kind == ClassKind::Enum && is_accessor {
            let message = format!("every variant already has `{}`, so a method cannot take that name", name.text);
            self.diagnostics.push(error(message));
        }
        let ancestors = &self.members.supertypes(id)[1..];
        let has_it = |ancestor: ClassId| match property_of(&name.text).map(Symbol::from) {
            Some(property) => {
                self.program.find_field(ancestor, property).is_some()
                    || self.program.properties(ancestor).any(|own| own == property)
            }
            None => !self.program.own_methods(ancestor, name.text).is_empty(),
        };
        if find_decorator(&method.decorators, "override").is_some_and(|found| found.callee.is_none())
            && !ancestors.iter().any(|&ancestor| has_it(ancestor))
        {
            let inherited = ancestors
                .iter()
                .flat_map(|&ancestor| self.methods_of(ancestor))
                .map(|method| method.name.text.as_str());
            let message =
                format!("`{}` is marked `@override`, but no parent or interface has a method of that name", name.text);
            self.diagnostics.push(error(message).suggest(&name.text, inherited));
        }
    }

    fn unimplemented(&self, id: ClassId, wanted: &Function) -> Option<Diagnostic> {
        let count = wanted.params.len();
        let takes_as_many = |&method: &FunctionId| {
            binding::may_take(&binding::parameters(self.program, &self.program.functions[method]), count)
        };
        let found = self.program.find_methods(id, wanted.name.text);
        if found.iter().any(takes_as_many)
            || self.field_serves(id, wanted.name.text)
            || self.program.find_static(id, wanted.name.text).is_some()
        {
            return None;
        }
        let class = self.program.classes[id].name;
        let interface = self.program.class_name(wanted.class?);
        if let Some((verb, property)) = wanted.name.text.split_once(' ') {
            let message =
                format!("`{}` lacks a public `{verb}` for the property `{property}` of `{interface}`", class.text);
            return Some(Diagnostic::error(class.span, message));
        }
        let problem = if found.is_empty() { "lacks" } else { "has other parameters for" };
        let message = format!("`{}` {problem} the method `{}` of `{interface}`", class.text, wanted.name.text);
        Some(Diagnostic::error(class.span, message).help(format!("add `func {}`", self.signature(wanted))))
    }

    /// Two unrelated interfaces give a default, and nothing nearer settles which one counts.
    fn ambiguous_default(&self, id: ClassId, default: &Function) -> Option<Diagnostic> {
        let name = default.name.text;
        let first = default.class?;
        let types = |function: &'a Function| function.params.iter().map(|param| param.ty);
        let defines = |owner: ClassId| {
            let mut methods =
                self.program.own_methods(owner, name).iter().map(|&method| &self.program.functions[method]);
            let is_interface = self.program.classes[owner].kind == ClassKind::Interface;
            methods.any(|method| {
                method.body.is_some()
                    && (!is_interface || types(method).eq(default.params.iter().map(|param| param.ty)))
            })
        };
        if self.program.lineage(id).any(defines) {
            return None;
        }
        let mut givers = self.interfaces_of(id);
        givers.retain(|&interface| defines(interface));
        let is_nearest = |&interface: &ClassId| {
            !givers.iter().any(|&other| other != interface && self.program.is_subclass(other, interface))
        };
        let second = givers.iter().copied().filter(is_nearest).find(|&other| other != first && is_nearest(&first))?;
        let class = self.program.classes[id].name;
        let first = self.program.class_name(first);
        let second = self.program.class_name(second);
        let message = format!("`{}` gets a default for `{name}` from both `{first}` and `{second}`", class.text);
        Some(Diagnostic::error(class.span, message).help(format!("define `{name}` in `{}`", class.text)))
    }
}
