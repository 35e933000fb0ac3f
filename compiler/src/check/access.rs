//! Who may use a member, and what may override one.

use super::Checker;
use super::types::Ty;
use crate::diagnostic::Diagnostic;
use crate::resolve::hir::*;
use crate::resolve::properties::{GET, SET, property_of};

impl Checker<'_> {
    fn caller(&self, span: Span) -> Option<ClassId> {
        if self.program.restrictions.is_empty() {
            return None;
        }
        self.program.functions[self.function].class.or_else(|| self.program.class_around(span))
    }

    /// The overloads that may be called here. If there are none, that is reported.
    pub(super) fn permitted(&mut self, overloads: &[FunctionId], span: Span) -> Vec<FunctionId> {
        let program = self.program;
        program.permitted(overloads, self.caller(span)).unwrap_or_else(|reason| {
            let function = &program.functions[overloads[0]];
            let what = if function.kind == FunctionKind::Constructor { "the constructor of " } else { "" };
            self.refuse(span, format!("{what}`{}` is {reason}", function.name.text));
            Vec::new()
        })
    }

    /// Checks a read or a write of a field or a property.
    pub(super) fn check_access(&mut self, class: ClassId, name: Name, writes: bool) {
        let program = self.program;
        if program.restrictions.is_empty() && program.property_names.is_empty() {
            return;
        }
        let (verb, other, action) = if writes { (SET, GET, "setting") } else { (GET, SET, "reading") };
        let member = match (program.find_accessor(class, verb, name.text), program.find_field(class, name.text)) {
            (Some(accessor), _) => Guarded::Function(accessor),
            (_, Some(field)) if writes && self.is_locked_property(field) => {
                return self
                    .refuse(name.span, format!("`{}` has no `set`, so only a constructor can assign it", name.text));
            }
            (_, Some(field)) if writes => Guarded::Write(field),
            (_, Some(field)) => Guarded::Read(field),
            _ if program.declared_accessor(class, verb, name.text).is_some() => return,
            _ if program.declared_accessor(class, other, name.text).is_some() => {
                return self.refuse(name.span, format!("the property `{}` has no `{}`", name.text, verb.trim_end()));
            }
            _ => return drop(self.permitted(&program.find_methods(class, name.text), name.span)),
        };
        if let Some(reason) = program.denial(member, self.caller(name.span)) {
            self.refuse(name.span, format!("{action} `{}` is {reason}", name.text));
        }
    }

    /// An automatic property without `set`, seen from outside a constructor.
    fn is_locked_property(&self, field: FieldId) -> bool {
        let program = self.program;
        program.fields[field].is_set_once
            && program.access(Guarded::Write(field)) != program.access(Guarded::Read(field))
            && program.functions[self.function].kind != FunctionKind::Constructor
    }

    pub(super) fn has_guarded_members(&self, class: ClassId) -> bool {
        self.members.inherits_restriction(class) || self.program.properties(class).next().is_some()
    }

    pub(super) fn is_struct(&self, ty: &Ty) -> bool {
        ty.without_null().class().is_some_and(|class| self.program.classes[class].is_struct)
    }

    /// To assign to a member of the struct at `place` is to assign to `place` itself.
    pub(super) fn check_struct_place(&mut self, place: &Expr) {
        match &place.kind {
            ExprKind::Member { object, name, .. } if let Some(&holder) = self.struct_holders.get(&name.span) => {
                self.check_access(holder, *name, true);
                if self.program.classes[holder].is_struct {
                    self.check_struct_place(object);
                }
            }
            &ExprKind::Local(local) if self.program.locals[local].is_const => {
                let name = self.program.locals[local].name.text;
                let error = Diagnostic::error(place.span, format!("cannot change the struct in the constant `{name}`"));
                self.report(error.help("declare it with `let` to make it a variable"), true);
            }
            _ => {}
        }
    }

    pub(super) fn check_overrides(&mut self, id: ClassId) {
        let program = self.program;
        let ancestors = self.members.supertypes(id)[1..].to_vec();
        if program.restrictions.is_empty() && program.sealed_methods.is_empty() {
            return;
        }
        for &method in program.classes[id].methods.iter().flat_map(|&group| &program.groups[group].functions) {
            let name = program.functions[method].name;
            let access = program.access(Guarded::Function(method));
            let inherited = ancestors.iter().flat_map(|&ancestor| program.own_methods(ancestor, name.text));
            let fault = inherited.filter(|&&other| program.overrides(method, other)).find_map(|&other| {
                let problem = match program.access(Guarded::Function(other)) {
                    _ if program.sealed_methods.contains(&other) => "is sealed, so it cannot be overridden",
                    Access::Private => "is private, so it cannot be overridden",
                    wider if wider < access => "cannot be overridden with a narrower access",
                    _ => return None,
                };
                Some(format!("`{}` {problem}", program.functions[other].frame_name))
            });
            fault.into_iter().for_each(|message| self.refuse(name.span, message));
        }
        for &field in &program.classes[id].fields {
            let name = program.fields[field].name;
            let hidden = [GET, SET].map(|verb| program.declared_accessor(id, verb, name.text));
            if hidden.iter().flatten().any(|accessor| program.sealed_methods.contains(accessor)) {
                self.refuse(name.span, format!("the property `{}` is sealed, so it cannot be overridden", name.text));
            }
        }
    }

    /// Whether a public field gives a class the accessor that an interface asks for.
    pub(super) fn field_serves(&self, id: ClassId, accessor: Symbol) -> bool {
        let field = property_of(&accessor).and_then(|name| self.program.find_field(id, name.into()));
        let guarded = if accessor.starts_with(SET) { Guarded::Write } else { Guarded::Read };
        field.is_some_and(|field| self.program.access(guarded(field)) == Access::Public)
    }

    /// Refuses constructors that all chain to one another.
    pub(super) fn check_chains(&mut self, id: ClassId) {
        let program = self.program;
        let Some(group) = program.classes[id].constructors else { return };
        let constructors = &program.groups[group].functions;
        if constructors.iter().all(|&own| program.chains(own)) {
            let message = "every constructor begins with `this(...)`, so none could ever finish";
            self.refuse(program.functions[constructors[0]].name.span, message.into());
        }
    }
}
