//! The members that `@dataclass` writes. Instances compare by field already, so there is no `__eq`.

use super::hir::Dunder;
use gebc_grammar::ast::*;

/// A name that programs cannot spell, for the `core` function behind `with`.
pub const WITH_FIELDS: &str = "core.withFields";

pub fn generated_members(class: &Class, span: Span) -> Vec<Declaration> {
    let expr = |kind| Expr { kind, span };
    let name = |text: &str| Name { text: text.into(), span };
    let variable = |text: &str| expr(ExprKind::Name(text.into()));
    let own_field = |name| expr(ExprKind::Member { object: variable("this").into(), name, optional: false });
    let param =
        |name, ty, default| Param { decorators: Vec::new(), is_const: false, ty, variadic: false, name, default };
    let returning = |value| vec![Stmt { kind: StmtKind::Return(vec![value]), span }];
    let fields = class.members.iter().filter_map(|member| match &member.kind {
        DeclarationKind::Variable(field) if !member.has(Modifier::Static) && !field.is_const => Some(field),
        _ => None,
    });

    let params = fields.clone().map(|field| param(field.name, field.ty.clone(), field.value.clone())).collect();
    let assign = |field: &Variable| {
        ExprKind::Assign(AssignOp::Plain, own_field(field.name).into(), variable(&field.name.text).into())
    };
    let assignments = fields.clone().map(|field| Stmt { kind: StmtKind::Expr(expr(assign(field))), span }).collect();

    let mut text = vec![StringPart::Text(format!("{}(", class.name.text))];
    for (index, field) in fields.enumerate() {
        text.push(StringPart::Text(format!("{}{}=", if index == 0 { "" } else { ", " }, field.name.text)));
        text.push(StringPart::Value { value: own_field(field.name), format: None });
    }
    text.push(StringPart::Text(")".into()));

    let args = vec![Argument::Positional(variable("this")), Argument::Positional(variable("changes"))];
    let copy = ExprKind::Call { callee: variable(WITH_FIELDS).into(), type_args: Vec::new(), args };

    let generated = [
        (name(&class.name.text), params, assignments),
        (name(Dunder::String.spelling()), Vec::new(), returning(expr(ExprKind::String(text)))),
        (name("with"), vec![param(name("changes"), None, None)], returning(expr(copy))),
    ];
    let is_written = |name: Name| {
        class
            .members
            .iter()
            .any(|member| matches!(&member.kind, DeclarationKind::Function(own, _) if own.text == name.text))
    };
    let declare = |(name, params, body)| plain_method(name, params, body, span);
    generated.into_iter().filter(|(name, ..)| !is_written(*name)).map(declare).collect()
}

/// A generated method without decorators, modifiers or a declared result.
pub(super) fn plain_method(name: Name, params: Vec<Param>, body: Vec<Stmt>, span: Span) -> Declaration {
    let function = Function {
        is_async: false,
        type_params: Vec::new(),
        params,
        returns: None,
        where_clause: None,
        body: Some(body),
        span,
    };
    let kind = DeclarationKind::Function(name, function);
    Declaration { doc: None, decorators: Vec::new(), modifiers: Vec::new(), kind, span }
}
