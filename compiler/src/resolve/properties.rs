//! Properties. One with bodies is a pair of methods, named `get size` and `set size`; one without is a field.

use super::Resolver;
use super::access::written_access;
use super::desugar::{call, expr, local, null, stmt};
use super::hir::*;
use gebc_grammar::ast::{self, Accessor, DeclarationKind, Modifier};

pub const GET: &str = "get ";
pub const SET: &str = "set ";

/// The property that a method of this name is an accessor of.
pub fn property_of(method: &str) -> Option<&str> {
    method.strip_prefix(GET).or(method.strip_prefix(SET))
}

impl Program {
    /// The getter or the setter that an instance answers `name` with, unless a nearer field hides it.
    pub fn find_accessor(&self, class: ClassId, verb: &str, name: Symbol) -> Option<FunctionId> {
        if !self.property_names.contains(&name) {
            return None;
        }
        let full: Symbol = format!("{verb}{name}").into();
        let accessor = self.find_methods(class, full).into_iter().find(|&id| self.functions[id].name.text == full)?;
        let owner = self.functions[accessor].class?;
        let is_hidden = self.find_field(class, name).is_some_and(|field| {
            self.classes[owner].kind == ClassKind::Interface || self.is_subclass(self.fields[field].owner, owner)
        });
        (!is_hidden).then_some(accessor)
    }

    /// The names of the properties whose accessors are methods. One may come more than once.
    pub fn properties(&self, class: ClassId) -> impl Iterator<Item = Symbol> {
        let groups = self.supertypes(class).into_iter().flat_map(|owner| &self.classes[owner].methods);
        groups.filter_map(|&group| property_of(&self.groups[group].name).map(Symbol::from))
    }

    /// The accessor that `class` or a supertype declares, with a body or without.
    pub fn declared_accessor(&self, class: ClassId, verb: &str, name: Symbol) -> Option<FunctionId> {
        if !self.property_names.contains(&name) {
            return None;
        }
        let full: Symbol = format!("{verb}{name}").into();
        let mut all = self.supertypes(class).into_iter().flat_map(|owner| self.own_methods(owner, full));
        all.find(|&&id| self.functions[id].name.text == full).copied()
    }
}

fn is_abstract(member: &ast::Declaration) -> bool {
    super::classes::written_decorator(member, "abstract").is_some()
}

/// Whether accessors without bodies are left for another class to give.
fn is_promise(class: &ast::Class, member: &ast::Declaration) -> bool {
    class.kind == ast::ClassKind::Interface || is_abstract(member)
}

fn is_automatic(class: &ast::Class, member: &ast::Declaration, accessors: &[Accessor]) -> bool {
    !is_promise(class, member) && accessors.iter().all(|accessor| accessor.body.is_none())
}

impl Resolver<'_> {
    /// The members that a property is written as.
    pub(super) fn expand_property(
        &mut self,
        class: &ast::Class,
        member: &ast::Declaration,
        variable: &ast::Variable,
        accessors: &[Accessor],
    ) -> Vec<ast::Declaration> {
        let name = variable.name;
        let setters = accessors.iter().filter(|accessor| accessor.is_setter).count();
        let is_automatic = is_automatic(class, member, accessors);
        let shares_name = |other: &ast::Declaration| {
            matches!(&other.kind, DeclarationKind::Variable(own) | DeclarationKind::Property(own, _)
                if own.name.text == name.text && own.name.span != name.span)
        };
        let is_parameter = |own: &ast::PrimaryParam| own.param.name.text == name.text && super::primary::is_field(own);
        let problem = match () {
            _ if member.has(Modifier::Static) => "cannot be static",
            _ if setters > 1 || accessors.len() - setters > 1 => "can have one `get` and one `set`",
            _ if class.members.iter().any(shares_name) || class.primary.iter().flatten().any(is_parameter) => {
                "has the name of another field or property"
            }
            _ if is_automatic && setters == accessors.len() => "has no `get`, so its value could never be read",
            _ if is_automatic => "",
            _ if variable.value.is_some() => "has no storage of its own, so it cannot have a default",
            _ if !is_promise(class, member) && accessors.iter().any(|own| own.body.is_none()) => {
                "needs a body for both `get` and `set`, or for neither"
            }
            _ => "",
        };
        if !problem.is_empty() {
            self.error(name.span, format!("the property `{}` {problem}", name.text));
            return Vec::new();
        }
        if is_automatic {
            let kind = DeclarationKind::Variable(ast::Variable { is_const: setters == 0, ..variable.clone() });
            return vec![ast::Declaration { kind, ..member.clone() }];
        }
        self.program.property_names.insert(name.text);
        accessors.iter().map(|accessor| accessor_method(member, variable, accessor)).collect()
    }

    /// The name in `parent.name`, if that is an inherited property with bodies.
    pub(super) fn parent_property(&mut self, written: &ast::Expr) -> Option<Name> {
        let ast::ExprKind::Member { object, name, .. } = &written.kind else { return None };
        let program = &self.program;
        let inherited = program.supertypes(self.class?).into_iter().skip(1);
        let is_property = inherited.flat_map(|owner| program.properties(owner)).any(|own| own == name.text);
        (is_property && self.is_parent(object)).then_some(*name)
    }

    pub(super) fn call_parent_accessor(&mut self, verb: &str, name: Name, value: Option<Expr>) -> Expr {
        let accessor = Name { text: format!("{verb}{}", name.text).into(), ..name };
        call(
            self.parent_callee(Some(accessor), name.span),
            value.map(Argument::Positional).into_iter().collect(),
            name.span,
        )
    }

    pub(super) fn assign_parent_property(
        &mut self,
        op: AssignOp,
        name: Name,
        value: Expr,
        gives_old: bool,
    ) -> ExprKind {
        let span = name.span;
        let mut body = Vec::new();
        let old = if op == AssignOp::Plain { null(span) } else { self.call_parent_accessor(GET, name, None) };
        let old = local(self.hold(old, &mut body), span);
        let new = match op {
            AssignOp::Plain => value.kind,
            AssignOp::IfNull => ExprKind::Logical(LogicalOp::Coalesce, old.clone().into(), value.into()),
            AssignOp::Compound(op) => ExprKind::Binary(op, old.clone().into(), value.into()),
        };
        let new = local(self.hold(expr(new, span), &mut body), span);
        body.push(stmt(StmtKind::Expr(self.call_parent_accessor(SET, name, Some(new.clone()))), span));
        ExprKind::Block(body, if gives_old { old } else { new }.into())
    }

    /// Gives the field behind each automatic property the access of its `get` and its `set`.
    pub(super) fn restrict_automatic_properties(&mut self, id: ClassId, class: &ast::Class) {
        for member in &class.members {
            let DeclarationKind::Property(variable, accessors) = &member.kind else { continue };
            let field =
                self.program.find_field(id, variable.name.text).filter(|_| is_automatic(class, member, accessors));
            let Some(field) = field.filter(|&field| self.program.fields[field].owner == id) else { continue };
            for (is_setter, guarded) in [(false, Guarded::Read(field)), (true, Guarded::Write(field))] {
                let accessor = accessors.iter().find(|accessor| accessor.is_setter == is_setter);
                let own = accessor.map_or(Access::Private, |accessor| written_access(&accessor.modifiers));
                self.restrict(guarded, own.max(written_access(&member.modifiers)), id);
            }
        }
    }
}

fn accessor_method(member: &ast::Declaration, variable: &ast::Variable, accessor: &Accessor) -> ast::Declaration {
    let span = accessor.span;
    let (verb, params, returns) = if accessor.is_setter {
        let name = accessor.param.as_ref().map_or(Name { text: "value".into(), span }, |binder| binder.name);
        let ty = accessor.param.as_ref().and_then(|binder| binder.ty.clone()).or(variable.ty.clone());
        (
            SET,
            vec![ast::Param { decorators: Vec::new(), is_const: false, ty, variadic: false, name, default: None }],
            None,
        )
    } else {
        (GET, Vec::new(), variable.ty.clone())
    };
    let body = accessor.body.clone().or_else(|| is_abstract(member).then(Vec::new));
    let function =
        ast::Function { is_async: false, type_params: Vec::new(), params, returns, where_clause: None, body, span };
    let mut modifiers = member.modifiers.clone();
    if written_access(&accessor.modifiers) > written_access(&modifiers) {
        modifiers.retain(|&(modifier, _)| modifier == Modifier::Sealed);
        modifiers.extend(&accessor.modifiers);
    }
    let name = Name { text: format!("{verb}{}", variable.name.text).into(), span };
    let doc = member.doc.clone();
    let decorators = member.decorators.clone();
    ast::Declaration { doc, decorators, modifiers, kind: DeclarationKind::Function(name, function), span }
}
