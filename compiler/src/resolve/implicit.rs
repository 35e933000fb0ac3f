//! What a name may lead to without saying so: a member of `this`, an interface's default, a wildcard import.

use super::Resolver;
use super::desugar::expr;
use super::hir::*;
use super::properties::{GET, SET};
use gebc_grammar::ast;

impl Resolver<'_> {
    fn is_instance_member(&self, name: Symbol) -> bool {
        let program = &self.program;
        let declares = |owner: ClassId| {
            let class = &program.classes[owner];
            class.fields.iter().any(|&field| program.fields[field].name.text == name)
                || class.methods.iter().any(|&group| program.groups[group].name == name)
        };
        self.class.is_some_and(|class| {
            program.supertypes(class).into_iter().any(declares)
                || [GET, SET].iter().any(|verb| program.declared_accessor(class, verb, name).is_some())
        })
    }

    fn own_static(&self, name: Symbol) -> Option<Binding> {
        let mut statics = self.program.lineage(self.class?).flat_map(|class| &self.program.classes[class].statics);
        statics.find(|(own, _)| *own == name).map(|&(_, binding)| binding)
    }

    pub(super) fn is_own_member(&self, name: Symbol) -> bool {
        !self.in_library() && (self.is_instance_member(name) || self.own_static(name).is_some())
    }

    /// A member of the enclosing class, for a name that leads nowhere else.
    pub(super) fn own_member(&mut self, name: Name) -> Option<ExprKind> {
        if !self.is_own_member(name.text) || self.wildcards.contains_key(&name.text) {
            return None;
        }
        self.note(Extension::ImplicitThis, name.span);
        let has_this = self.program.functions[self.function()].this.is_some();
        Some(match self.own_static(name.text) {
            _ if has_this && self.is_instance_member(name.text) => {
                ExprKind::Member { object: expr(self.this(name.span), name.span).into(), name, optional: false }
            }
            Some(binding) => {
                self.check_static_access(binding, name);
                self.binding_value(binding, name)
            }
            None => {
                self.invalid(name.span, format!("`{}` belongs to an instance, and there is no `this` here", name.text))
            }
        })
    }

    /// `this(..)` in a constructor, unless it means `__invoke`.
    pub(super) fn chained_constructor(&mut self, written: &ast::Expr) -> Option<Callee> {
        let span = written.span;
        let function = self.function();
        let is_this = matches!(written.kind, ast::ExprKind::Name(name) if name == "this");
        let class =
            self.class.filter(|_| is_this && self.program.functions[function].kind == FunctionKind::Constructor)?;
        if self.maybe_callable.contains(&class) {
            return None;
        }
        if self.frame().opening_chain != Some(span) {
            return Some(Callee::Value(expr(
                self.invalid(span, "`this(...)` must be the first statement of a constructor"),
                span,
            )));
        }
        self.note(Extension::SecondaryConstructor, span);
        Some(Callee::Parent { this: expr(self.this(span), span), class, name: None })
    }

    /// The interface whose default `parent.name(..)` runs, where no parent class has the method.
    pub(super) fn inherited_default(&mut self, name: Name) -> Option<ClassId> {
        let program = &self.program;
        let class = self.class?;
        if program.parent(class).is_some_and(|parent| !program.find_methods(parent, name.text).is_empty()) {
            return None;
        }
        let has_default = |&owner: &ClassId| {
            program.own_methods(owner, name.text).iter().any(|&method| program.functions[method].has_body)
        };
        let givers: Vec<ClassId> = program.supertypes(class).into_iter().skip(1).filter(has_default).collect();
        let is_nearest = |&own: &ClassId| !givers.iter().any(|&other| other != own && program.is_subclass(other, own));
        let nearest: Vec<ClassId> = givers.iter().copied().filter(is_nearest).collect();
        if let [first, second, ..] = nearest[..] {
            let first = program.class_name(first);
            let second = program.class_name(second);
            let message = format!("both `{first}` and `{second}` have a default for `{}`", name.text);
            self.error_with_help(name.span, message, format!("name one: `{first}.{}(...)`", name.text));
        }
        let giver = *nearest.first()?;
        self.note(Extension::DefaultCall, name.span);
        Some(giver)
    }

    /// `Logged.log(..)` in a class that implements `Logged`.
    pub(super) fn named_default(&mut self, interface: ClassId, name: Name) -> Option<Callee> {
        let program = &self.program;
        let span = name.span;
        let applies = program.classes[interface].kind == ClassKind::Interface
            && program.find_static(interface, name.text).is_none()
            && program.supertypes(interface).iter().any(|&own| !program.own_methods(own, name.text).is_empty());
        if !applies {
            return None;
        }
        let shown = program.class_name(interface);
        if !self.class.is_some_and(|class| program.is_subclass(class, interface)) {
            self.error(span, format!("only a class that implements `{shown}` can call its default"));
        } else if program.find_methods(interface, name.text).is_empty() {
            self.error(span, format!("`{shown}` has no default for `{}`", name.text));
        } else {
            self.note(Extension::DefaultCall, span);
            return Some(Callee::Parent { this: expr(self.this(span), span), class: interface, name: Some(name) });
        }
        Some(Callee::Value(expr(ExprKind::Error, span)))
    }

    pub(super) fn import_all(&mut self, module: ModuleId, span: Span) {
        if !self.frames.is_empty() {
            return self.error(span, "`import *` can stand only at the top level of a file");
        }
        for &name in self.program.modules[module].exports.keys() {
            let givers = self.wildcards.entry(name).or_default();
            if !givers.contains(&module) {
                givers.push(module);
            }
        }
        let name = Name { text: "*".into(), span };
        self.program.modules[self.module].imports.push(Import { name, module, used: true });
    }

    pub(super) fn wildcard(&mut self, name: Symbol) -> Option<Binding> {
        let &[module] = self.wildcards.get(&name)?.as_slice() else { return None };
        self.export(module, Name { text: name, span: Span::default() })
    }

    /// Reports a name that several wildcard imports offer.
    pub(super) fn report_clash(&mut self, name: Name) -> bool {
        let Some(&[first, second, ..]) = self.wildcards.get(&name.text).map(Vec::as_slice) else { return false };
        let first = self.program.modules[first].name;
        let second = self.program.modules[second].name;
        let message = format!("both `{first}` and `{second}` export `{}`", name.text);
        self.error_with_help(name.span, message, format!("choose one: `from {first} import {};`", name.text));
        true
    }

    pub(super) fn note_discards(&mut self, names: impl Iterator<Item = Name>) {
        if let Some(second) = names.filter(|name| name.text == "_").nth(1) {
            self.note(Extension::Discards, second.span);
        }
    }
}
