//! Visits the parts of statements and expressions, in the order that they run.

use super::hir::*;

#[derive(Clone, Copy)]
pub enum Node<'a> {
    Stmt(&'a Stmt),
    Expr(&'a Expr),
}

impl<'a> Node<'a> {
    /// Calls `visit` on each direct part. The body of a function literal is not a part.
    pub fn for_each_child(self, visit: &mut dyn FnMut(Node<'a>)) {
        match self {
            Node::Stmt(stmt) => statement_children(stmt, visit),
            Node::Expr(expr) => expression_children(expr, visit),
        }
    }

    /// Whether `test` holds for this node or one inside it.
    pub fn any(self, test: &mut dyn FnMut(Node<'a>) -> bool) -> bool {
        let mut found = test(self);
        self.for_each_child(&mut |child| found = found || child.any(test));
        found
    }
}

fn statements<'a>(body: &'a [Stmt], visit: &mut dyn FnMut(Node<'a>)) {
    body.iter().for_each(|stmt| visit(Node::Stmt(stmt)));
}

fn expressions<'a>(all: impl IntoIterator<Item = &'a Expr>, visit: &mut dyn FnMut(Node<'a>)) {
    all.into_iter().for_each(|expr| visit(Node::Expr(expr)));
}

fn statement_children<'a>(stmt: &'a Stmt, visit: &mut dyn FnMut(Node<'a>)) {
    match &stmt.kind {
        StmtKind::Expr(value) | StmtKind::InitField(_, value) | StmtKind::Yield(value) | StmtKind::Throw(value) => {
            visit(Node::Expr(value))
        }
        StmtKind::Let(_, value) | StmtKind::Return(value) => expressions(value, visit),
        StmtKind::Block(body) => statements(body, visit),
        StmtKind::If { branches, otherwise } => {
            for (condition, body) in branches {
                visit(Node::Expr(condition));
                statements(body, visit);
            }
            statements(otherwise, visit);
        }
        StmtKind::Loop { condition, step, body, .. } => {
            expressions(condition, visit);
            statements(body, visit);
            expressions(step, visit);
        }
        StmtKind::ForEach { source, body, .. } => {
            visit(Node::Expr(source));
            statements(body, visit);
        }
        StmtKind::Try { body, catches, finally } => {
            statements(body, visit);
            catches.iter().for_each(|catch| statements(&catch.body, visit));
            finally.iter().for_each(|body| statements(body, visit));
        }
        StmtKind::Break(_) | StmtKind::Continue(_) | StmtKind::Del(_) => {}
    }
}

fn expression_children<'a>(expr: &'a Expr, visit: &mut dyn FnMut(Node<'a>)) {
    use ExprKind::*;
    match &expr.kind {
        Const(_) | Local(_) | Function(_) | Undecorated(_) | Class(_) | Type(_) | TemplateValue(_) | Literal(_)
        | Error => {}
        Interpolate(parts) => expressions(parts, visit),
        Collection(_, items) => items.iter().for_each(|item| match item {
            Item::Value(value) | Item::Spread(value) => visit(Node::Expr(value)),
            Item::Entry(key, value) => expressions([key, value], visit),
        }),
        Unary(_, value) | Cast(value, _) | InstanceOf(value, _) | TypeOf(value) | Assertion(value) => {
            visit(Node::Expr(value))
        }
        Member { object, .. } => visit(Node::Expr(object)),
        Binary(_, left, right) | Logical(_, left, right) | Index(left, right) => expressions([&**left, right], visit),
        Assign { target, value, .. } => expressions([&**target, value], visit),
        Conditional(condition, then, otherwise) => expressions([&**condition, then, otherwise], visit),
        Range { start, end, step, .. } => expressions([&**start, end].into_iter().chain(step.as_deref()), visit),
        Call(call) => {
            if let Callee::Method { object, .. } | Callee::Parent { this: object, .. } | Callee::Value(object) =
                &call.callee
            {
                visit(Node::Expr(object));
            }
            expressions(call.args.iter().map(Argument::value), visit);
        }
        Match(subject, arms) => {
            visit(Node::Expr(subject));
            for arm in arms {
                pattern_children(&arm.pattern, visit);
                expressions(arm.guard.iter().chain([&arm.body]), visit);
            }
        }
        Block(body, value) => {
            statements(body, visit);
            visit(Node::Expr(value));
        }
    }
}

fn pattern_children<'a>(pattern: &'a Pattern, visit: &mut dyn FnMut(Node<'a>)) {
    match pattern {
        Pattern::Equals(value) => visit(Node::Expr(value)),
        Pattern::Variant(_, Some(parts)) | Pattern::List(parts) | Pattern::Either(parts) => {
            parts.iter().for_each(|part| pattern_children(part, visit))
        }
        Pattern::Bind(..) | Pattern::Variant(_, None) => {}
    }
}
