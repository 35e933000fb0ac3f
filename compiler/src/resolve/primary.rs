//! Primary constructors, which are rewritten to fields and an ordinary constructor.

use super::Resolver;
use super::dataclass::plain_method;
use super::hir::ClassId;
use gebc_grammar::ast::*;
use std::borrow::Cow;

/// `parent`, under a name that no parameter can hide.
pub const PARENT: &str = "core.parent";

pub fn is_field(param: &PrimaryParam) -> bool {
    param.modifiers.iter().all(|&(modifier, _)| modifier != Modifier::Init) && param.param.name.text != "_"
}

/// The call `this(..)`, if a body opens with one.
pub fn opening_chain(body: &[Stmt]) -> Option<&Expr> {
    match &body.first()?.kind {
        StmtKind::Expr(Expr { kind: ExprKind::Call { callee, .. }, .. }) => {
            matches!(callee.kind, ExprKind::Name(name) if name == "this").then_some(&**callee)
        }
        _ => None,
    }
}

fn variable(text: &str, span: Span) -> Expr {
    Expr { kind: ExprKind::Name(text.into()), span }
}

fn statement(kind: ExprKind, span: Span) -> Stmt {
    Stmt { kind: StmtKind::Expr(Expr { kind, span }), span }
}

fn assign_field(name: Name, value: Expr) -> Stmt {
    let object = variable("this", name.span).into();
    let span = name.span;
    let target = Expr { kind: ExprKind::Member { object, name, optional: false }, span };
    statement(ExprKind::Assign(AssignOp::Plain, target.into(), value.into()), span)
}

impl Resolver<'_> {
    /// The members of a class, with its primary constructor and its properties written out.
    pub(super) fn plain_members<'m>(&mut self, id: ClassId, class: &'m Class) -> Vec<Cow<'m, Declaration>> {
        let mut members = Vec::new();
        for member in &class.members {
            match &member.kind {
                DeclarationKind::Property(variable, accessors) => {
                    members.extend(self.expand_property(class, member, variable, accessors).into_iter().map(Cow::Owned))
                }
                DeclarationKind::Init(_) if class.primary.is_some() => {}
                _ => members.push(Cow::Borrowed(member)),
            }
        }
        match &class.primary {
            Some(_) if class.kind == ClassKind::Interface => {
                self.error(class.name.span, "an interface has no constructor")
            }
            Some(params) => self.add_primary(id, class, params, &mut members),
            None if class.parent_args.is_some() => self.error_with_help(
                class.name.span,
                "only a class with a primary constructor can pass arguments after `extends`",
                "write `()` after its name, or call `parent(...)` in a constructor",
            ),
            None => {}
        }
        members
    }

    fn add_primary(
        &mut self,
        id: ClassId,
        class: &Class,
        params: &[PrimaryParam],
        members: &mut Vec<Cow<Declaration>>,
    ) {
        let span = class.name.span;
        let mut generated = Vec::new();
        let mut body = Vec::new();
        if let Some(args) = class.parent_args.clone() {
            body.push(statement(
                ExprKind::Call { callee: variable(PARENT, span).into(), type_args: Vec::new(), args },
                span,
            ));
        }
        for PrimaryParam { modifiers, param } in params.iter().filter(|param| is_field(param)) {
            let name = param.name;
            let is_inherited = self.program.find_field(id, name.text).is_some();
            if !is_inherited {
                let list = |element: Type| Type { span: element.span, kind: TypeKind::Array(element.into()) };
                let ty = param.ty.clone().map(|ty| if param.variadic { list(ty) } else { ty });
                let kind = DeclarationKind::Variable(Variable { is_const: param.is_const, ty, name, value: None });
                let decorators = param.decorators.clone();
                let modifiers = modifiers.clone();
                generated.push(Declaration { doc: None, decorators, modifiers, kind, span: name.span });
            }
            if !is_inherited || class.parent_args.is_none() {
                body.push(assign_field(name, variable(&name.text, name.span)));
            }
        }
        self.move_dependent_defaults(params, members, &mut body);
        for member in &class.members {
            match &member.kind {
                DeclarationKind::Init(block) => {
                    body.push(Stmt { kind: StmtKind::Block(block.clone()), span: member.span })
                }
                DeclarationKind::Function(name, Function { body: Some(own), .. })
                    if name.text == class.name.text
                        && !member.has(Modifier::Static)
                        && opening_chain(own).is_none() =>
                {
                    let message = "this class has a primary constructor, so any other must begin with `this(...)`";
                    self.error(name.span, message);
                }
                _ => {}
            }
        }
        let plain = |own: &PrimaryParam| match is_field(own) {
            true => Param { decorators: Vec::new(), is_const: false, ..own.param.clone() },
            false => own.param.clone(),
        };
        generated.push(plain_method(class.name, params.iter().map(plain).collect(), body, span));
        members.splice(0..0, generated.into_iter().map(Cow::Owned));
    }

    /// Defaults run before the constructor, so those from the first that names a parameter move into it.
    fn move_dependent_defaults(&self, params: &[PrimaryParam], members: &mut [Cow<Declaration>], body: &mut Vec<Stmt>) {
        let mut is_moving = false;
        for member in members.iter_mut().filter(|member| !member.has(Modifier::Static)) {
            let DeclarationKind::Variable(Variable { value: Some(value), .. }) = &member.kind else { continue };
            let mut words = self.loaded.sources.text(value.span).split(|c: char| !c.is_alphanumeric() && c != '_');
            is_moving |= words.any(|word| word == "this" || params.iter().any(|own| own.param.name.text == word));
            if is_moving && let DeclarationKind::Variable(field) = &mut member.to_mut().kind {
                body.extend(field.value.take().map(|value| assign_field(field.name, value)));
            }
        }
    }
}
