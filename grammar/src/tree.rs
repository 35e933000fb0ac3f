//! Constructors that keep the grammar's actions short.

use crate::ast::*;
use crate::lexer::Docs;

pub type Signature = (Vec<TypeParam>, Vec<Param>, Option<Type>, Option<Expr>);

/// What follows the name and the parameters of a class.
#[derive(Default)]
pub struct Heading {
    pub extends: Vec<Type>,
    pub parent_args: Option<Vec<Argument>>,
    pub implements: Vec<Type>,
    pub where_clause: Option<Expr>,
}

pub fn class(kind: ClassKind, name: Name, heading: Heading, members: Vec<Declaration>) -> Class {
    let Heading { extends, parent_args, implements, where_clause } = heading;
    let (type_params, primary, backing, variants) = (Vec::new(), None, None, Vec::new());
    Class {
        kind,
        name,
        type_params,
        primary,
        extends,
        parent_args,
        implements,
        where_clause,
        backing,
        variants,
        members,
    }
}

/// The declarations of `let a = 1, b = 2;`, which share the modifiers of the first.
pub fn several(first: Declaration, rest: Vec<(Variable, Span)>) -> StmtKind {
    let like_first = |(variable, span)| {
        let (kind, modifiers) = (DeclarationKind::Variable(variable), first.modifiers.clone());
        Declaration { doc: None, decorators: Vec::new(), modifiers, kind, span }
    };
    let rest = rest.into_iter().map(like_first).collect();
    let statement = |own: Declaration| Stmt { span: own.span, kind: StmtKind::Declaration(own.into()) };
    StmtKind::Several(prepend(first, rest).into_iter().map(statement).collect())
}

pub fn top_level(statements: Vec<Stmt>) -> Vec<Stmt> {
    let mut flat = Vec::with_capacity(statements.len());
    for statement in statements {
        match statement.kind {
            StmtKind::Several(parts) => flat.extend(parts),
            _ => flat.push(statement),
        }
    }
    flat
}

pub fn prepend<T>(first: T, mut rest: Vec<T>) -> Vec<T> {
    rest.insert(0, first);
    rest
}

pub fn combine(mut branches: Vec<Type>, kind: fn(Vec<Type>) -> TypeKind) -> Type {
    if branches.len() == 1 {
        return branches.remove(0);
    }
    let span = branches[0].span.to(branches[branches.len() - 1].span);
    Type { kind: kind(branches), span }
}

pub fn join(left: Expr, right: Expr, kind: impl FnOnce(Box<Expr>, Box<Expr>) -> ExprKind) -> Expr {
    let span = left.span.to(right.span);
    Expr { kind: kind(left.into(), right.into()), span }
}

pub fn binary(op: BinaryOp, left: Expr, right: Expr) -> Expr {
    join(left, right, |left, right| ExprKind::Binary(op, left, right))
}

pub fn logical(op: LogicalOp, left: Expr, right: Expr) -> Expr {
    join(left, right, |left, right| ExprKind::Logical(op, left, right))
}

pub fn with_type(value: Expr, ty: Type, kind: fn(Box<Expr>, Type) -> ExprKind) -> Expr {
    let span = value.span.to(ty.span);
    Expr { kind: kind(value.into(), ty), span }
}

pub fn range(start: Expr, end: Expr, step: Option<Expr>, exclusive: bool) -> Expr {
    let span = start.span.to(step.as_ref().unwrap_or(&end).span);
    Expr { kind: ExprKind::Range { start: start.into(), end: end.into(), step: step.map(Box::new), exclusive }, span }
}

pub fn function(is_async: bool, signature: Signature, body: Option<Vec<Stmt>>, span: Span) -> Function {
    let (type_params, params, returns, where_clause) = signature;
    Function { is_async, type_params, params, returns, where_clause, body, span }
}

/// A docblock may stand before the decorators, which begin at `first`, or after them.
pub fn declaration(
    docs: &Docs,
    first: u32,
    decorators: Vec<Decorator>,
    modifiers: Vec<(Modifier, Span)>,
    kind: DeclarationKind,
    span: Span,
) -> Declaration {
    let doc = docs.range(first..=span.start).next_back().map(|(_, doc)| doc.clone());
    Declaration { doc, decorators, modifiers, kind, span }
}
