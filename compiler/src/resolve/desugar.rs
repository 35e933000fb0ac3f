//! Constructs that are rewritten to simpler ones, and the builders that they are rewritten with.

use super::Resolver;
use super::hir::*;
use gebc_grammar::ast;

pub fn expr(kind: ExprKind, span: Span) -> Expr {
    Expr { kind, span }
}

pub fn stmt(kind: StmtKind, span: Span) -> Stmt {
    Stmt { kind, span }
}

pub fn null(span: Span) -> Expr {
    expr(ExprKind::Const(Const::Null), span)
}

pub fn int(value: usize, span: Span) -> Expr {
    expr(ExprKind::Const(Const::Int(value.into())), span)
}

pub fn string(text: &str, span: Span) -> Expr {
    expr(ExprKind::Const(Const::String(text.into())), span)
}

pub fn local(local: LocalId, span: Span) -> Expr {
    expr(ExprKind::Local(local), span)
}

pub fn list(values: Vec<Expr>, span: Span) -> Expr {
    expr(ExprKind::Collection(CollectionKind::List, values.into_iter().map(Item::Value).collect()), span)
}

pub fn call(callee: Callee, args: Vec<Argument>, span: Span) -> Expr {
    expr(ExprKind::Call(Call { callee, type_args: Vec::new(), args }.into()), span)
}

pub fn assign(target: Expr, value: Expr) -> Stmt {
    let span = target.span;
    let kind = ExprKind::Assign { op: AssignOp::Plain, target: target.into(), value: value.into(), gives_old: false };
    stmt(StmtKind::Expr(expr(kind, span)), span)
}

fn subscript(variable: LocalId, key: Expr) -> Expr {
    let span = key.span;
    expr(ExprKind::Index(local(variable, span).into(), key.into()), span)
}

/// Whether evaluating `value` depends on nothing and has no effect.
pub fn is_literal(value: &Expr) -> bool {
    match &value.kind {
        ExprKind::Const(_) => true,
        ExprKind::Collection(_, items) => items.iter().all(|item| match item {
            Item::Value(value) => is_literal(value),
            Item::Entry(key, value) => is_literal(key) && is_literal(value),
            Item::Spread(_) => false,
        }),
        _ => false,
    }
}

impl Resolver<'_> {
    pub(super) fn call_core(&mut self, name: CoreFunction, args: Vec<Expr>, span: Span) -> Expr {
        call(
            Callee::Function(self.program.core_function(name)),
            args.into_iter().map(Argument::Positional).collect(),
            span,
        )
    }

    /// Evaluates `value` into a hidden variable.
    pub(super) fn hold(&mut self, value: Expr, out: &mut Vec<Stmt>) -> LocalId {
        let span = value.span;
        let variable = self.new_local(Name { text: "".into(), span }, None);
        out.push(stmt(StmtKind::Let(variable, Some(value)), span));
        variable
    }

    /// Evaluates the right side of an unpacking, and gives the first `count` of its values.
    fn unpacked(&mut self, values: &[ast::Expr], count: usize, span: Span, out: &mut Vec<Stmt>) -> Vec<Expr> {
        if values.len() > 1 && values.len() >= count {
            let values = self.expressions(values);
            return values.into_iter().map(|value| local(self.hold(value, out), span)).collect();
        }
        let whole = self.one_or_list(values, span);
        let checked = self.call_core(CoreFunction::Unpackable, vec![whole, int(count, span)], span);
        let whole = self.hold(checked, out);
        (0..count).map(|index| subscript(whole, int(index, span))).collect()
    }

    pub(super) fn unpack_declaration(
        &mut self,
        binders: &[ast::Binder],
        by_key: bool,
        values: &[ast::Expr],
        at_top_level: bool,
        span: Span,
        out: &mut Vec<Stmt>,
    ) {
        self.note_discards(binders.iter().map(|binder| binder.name));
        let parts = if by_key {
            let whole = self.one_or_list(values, span);
            let whole = self.hold(whole, out);
            binders.iter().map(|binder| subscript(whole, string(&binder.name.text, binder.name.span))).collect()
        } else {
            self.unpacked(values, binders.len(), span, out)
        };
        for (binder, part) in binders.iter().zip(parts) {
            let ty = binder.ty.as_ref().map(|ty| self.variable_type(ty));
            let variable = match self.variables.get(&binder.name.text) {
                Some(&(variable, false)) if at_top_level => variable,
                _ if at_top_level => self.new_global(binder.name, ty),
                _ => self.declare(binder.name, ty),
            };
            out.push(stmt(StmtKind::Let(variable, Some(part)), span));
            if at_top_level {
                self.reach_variable(variable);
            }
        }
    }

    pub(super) fn assign_many(&mut self, targets: &[ast::Expr], values: &[ast::Expr], span: Span) -> Vec<Stmt> {
        let mut out = Vec::new();
        let parts = self.unpacked(values, targets.len(), span, &mut out);
        for (target, part) in targets.iter().zip(parts) {
            if !matches!(target.kind, ast::ExprKind::Name(name) if name == "_" && self.lookup(name).is_none()) {
                out.push(assign(self.target(target), part));
            }
        }
        out
    }

    /// `[a, b] = value`.
    pub(super) fn assign_list(&mut self, items: &[ast::Item], value: &ast::Expr, span: Span) -> ExprKind {
        let target = |item: &ast::Item| if let ast::Item::Value(target) = item { Some(target.clone()) } else { None };
        match items.iter().map(target).collect::<Option<Vec<_>>>() {
            Some(targets) => {
                ExprKind::Block(self.assign_many(&targets, std::slice::from_ref(value), span), null(span).into())
            }
            None => self.invalid(span, "a spread cannot be assigned to"),
        }
    }

    pub(super) fn comprehension(
        &mut self,
        in_braces: bool,
        item: &ast::Item,
        clauses: &[ast::Clause],
        span: Span,
    ) -> ExprKind {
        let kind = match item {
            ast::Item::Spread(value) => return self.invalid(value.span, "a comprehension cannot spread its element"),
            ast::Item::Entry(..) => CollectionKind::Dict,
            ast::Item::Value(_) if in_braces => CollectionKind::Set,
            ast::Item::Value(_) => CollectionKind::List,
        };
        let mut out = Vec::new();
        let result = self.hold(expr(ExprKind::Collection(kind, Vec::new()), span), &mut out);
        out.push(self.scoped(|this| this.clauses(clauses, item, kind, result, span)));
        ExprKind::Block(out, local(result, span).into())
    }

    fn clauses(
        &mut self,
        clauses: &[ast::Clause],
        item: &ast::Item,
        kind: CollectionKind,
        result: LocalId,
        span: Span,
    ) -> Stmt {
        let rest = |this: &mut Self| vec![this.clauses(&clauses[1..], item, kind, result, span)];
        let kind = match (clauses.first(), item) {
            (Some(ast::Clause::For(binders, source)), _) => {
                let source = self.expression(source);
                StmtKind::ForEach { binders: self.declare_binders(binders), fresh: true, source, body: rest(self) }
            }
            (Some(ast::Clause::If(condition)), _) => {
                StmtKind::If { branches: vec![(self.expression(condition), rest(self))], otherwise: Vec::new() }
            }
            (None, ast::Item::Entry(key, value)) => {
                return assign(subscript(result, self.expression(key)), self.expression(value));
            }
            (None, ast::Item::Value(value) | ast::Item::Spread(value)) => {
                let args = vec![local(result, span), self.expression(value)];
                StmtKind::Expr(self.call_core(
                    if kind == CollectionKind::Set { CoreFunction::AddMember } else { CoreFunction::PushElement },
                    args,
                    span,
                ))
            }
        };
        stmt(kind, span)
    }

    pub(super) fn defer(&mut self, written: &ast::Expr, span: Span) -> StmtKind {
        let run = |value: Expr| vec![stmt(StmtKind::Expr(value), span)];
        let (mut out, thunk) = match written.kind {
            ast::ExprKind::Call { .. } | ast::ExprKind::Pipe(..) => {
                let ExprKind::Call(mut call) = self.expression(written).kind else {
                    return StmtKind::Expr(expr(self.invalid(span, "this call cannot be deferred"), span));
                };
                let (setup, held) = self.evaluate_operands(&mut call, &[]);
                let body = |this: &mut Self| {
                    this.capture_operands(&call, &held);
                    run(expr(ExprKind::Call(call), written.span))
                };
                (setup, self.moved_body(FunctionKind::Thunk, None, body))
            }
            _ => (Vec::new(), self.moved_body(FunctionKind::Thunk, None, |this| run(this.expression(written)))),
        };
        let calls = self.frame().deferred.unwrap_or_else(|| self.new_local(Name { text: "".into(), span }, None));
        self.frame().deferred = Some(calls);
        out.extend(run(self.call_core(CoreFunction::PushElement, vec![local(calls, span), thunk], span)));
        StmtKind::Block(out)
    }

    pub(super) fn with(&mut self, resource: &ast::Expr, body: &[ast::Stmt], span: Span) -> StmtKind {
        let (name, resource) = match &resource.kind {
            ast::ExprKind::Assign(AssignOp::Plain, target, value) if let ast::ExprKind::Name(text) = target.kind => {
                (Name { text, span: target.span }, &**value)
            }
            _ => (Name { text: "".into(), span }, resource),
        };
        let mut out = Vec::new();
        let resource = self.expression(resource);
        let resource = self.hold(resource, &mut out);
        let entered = self.call_core(CoreFunction::EnterContext, vec![local(resource, span)], span);
        out.push(stmt(StmtKind::Let(self.declare(name, None), Some(entered)), span));
        let exit =
            stmt(StmtKind::Expr(self.call_core(CoreFunction::ExitContext, vec![local(resource, span)], span)), span);
        out.push(stmt(StmtKind::Try { body: self.block(body), catches: Vec::new(), finally: Some(vec![exit]) }, span));
        StmtKind::Block(out)
    }

    pub(super) fn select(&mut self, cases: &[ast::SelectCase], span: Span) -> StmtKind {
        let operations =
            cases.iter().filter_map(|case| case.operation.as_ref()).map(|operation| self.channel_operation(operation));
        let operations = list(operations.collect(), span);
        let default = cases.iter().find(|case| case.operation.is_none());
        let has_default = expr(ExprKind::Const(Const::Bool(default.is_some())), span);
        let mut out = Vec::new();
        let outcome = self.call_core(CoreFunction::SelectCase, vec![operations, has_default], span);
        let outcome = self.hold(outcome, &mut out);
        let mut branches = Vec::new();
        for (index, case) in cases.iter().filter(|case| case.operation.is_some()).enumerate() {
            let chosen =
                ExprKind::Binary(BinaryOp::Eq, subscript(outcome, int(0, span)).into(), int(index, span).into());
            let body = self.scoped(|this| {
                let received = |name| {
                    stmt(StmtKind::Let(this.declare(name, None), Some(subscript(outcome, int(1, span)))), case.span)
                };
                let mut body: Vec<Stmt> = case.binding.map(received).into_iter().collect();
                body.extend(this.block(&case.body));
                body
            });
            branches.push((expr(chosen, case.span), body));
        }
        let otherwise = default.map_or(Vec::new(), |case| self.block(&case.body));
        out.push(stmt(StmtKind::If { branches, otherwise }, span));
        StmtKind::Block(out)
    }

    /// `[channel]` for a receive, and `[channel, value]` for a send.
    fn channel_operation(&mut self, operation: &ast::Expr) -> Expr {
        let span = operation.span;
        if let ExprKind::Call(call) = self.expression(operation).kind
            && let Callee::Method { object, name, .. } = call.callee
        {
            match (name.text.as_str(), call.args.as_slice()) {
                ("recv", []) => return list(vec![object], span),
                ("send", [Argument::Positional(value)]) => return list(vec![object, value.clone()], span),
                _ => {}
            }
        }
        expr(self.invalid(span, "a `select` case must be `channel.recv()` or `channel.send(value)`"), span)
    }
}
