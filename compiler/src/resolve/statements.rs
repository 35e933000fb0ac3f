//! Statements and blocks.

use super::Resolver;
use super::desugar::{assign, expr, list, local, stmt};
use super::hir::*;
use gebc_grammar::ast::{self, DeclarationKind, LoopHead};

impl Resolver<'_> {
    pub(super) fn block(&mut self, body: &[ast::Stmt]) -> Vec<Stmt> {
        self.scoped(|this| {
            let mut out = Vec::new();
            // Functions declared in a block may call each other, so their names come first.
            for written in body {
                if let ast::StmtKind::Declaration(declaration) = &written.kind
                    && let DeclarationKind::Function(name, _) = declaration.kind
                {
                    let function = this.declare(name, None);
                    this.program.locals[function].is_reassigned = true;
                    out.push(stmt(StmtKind::Let(function, None), name.span));
                }
            }
            body.iter().for_each(|written| this.statement(written, &mut out));
            out
        })
    }

    pub(super) fn statement(&mut self, written: &ast::Stmt, out: &mut Vec<Stmt>) {
        let span = written.span;
        let kind = match &written.kind {
            ast::StmtKind::Empty => return,
            ast::StmtKind::Module(_) | ast::StmtKind::Init(_) => {
                return self.error(span, "this can stand only at the top level of a file");
            }
            kind @ (ast::StmtKind::Import { .. } | ast::StmtKind::FromImport { .. }) => {
                return self.import(kind).into_iter().for_each(|(name, binding)| self.bind(name.text, binding));
            }
            ast::StmtKind::Declaration(declaration) => return self.local_declaration(declaration, out),
            ast::StmtKind::Several(parts) => return parts.iter().for_each(|part| self.statement(part, out)),
            ast::StmtKind::Unpack { binders, by_key, values } => {
                return self.unpack_declaration(binders, *by_key, values, false, span, out);
            }
            ast::StmtKind::AssignMany { targets, values } => StmtKind::Block(self.assign_many(targets, values, span)),
            ast::StmtKind::Expr(value) => StmtKind::Expr(self.expression(value)),
            ast::StmtKind::Block(body) => StmtKind::Block(self.block(body)),
            ast::StmtKind::If { branches, otherwise } => StmtKind::If {
                branches: branches
                    .iter()
                    .map(|(condition, body)| (self.expression(condition), self.block(body)))
                    .collect(),
                otherwise: self.block(otherwise.as_deref().unwrap_or_default()),
            },
            ast::StmtKind::Loop { label, head, body } => self.scoped(|this| this.any_loop(*label, head, body, span)),
            ast::StmtKind::Break(label) => StmtKind::Break(self.loop_depth(*label, "break", span)),
            ast::StmtKind::Continue(label) => StmtKind::Continue(self.loop_depth(*label, "continue", span)),
            ast::StmtKind::Return(values) => {
                StmtKind::Return((!values.is_empty()).then(|| self.one_or_list(values, span)))
            }
            ast::StmtKind::Yield(value) => {
                if self.program.functions[self.function()].kind != FunctionKind::Generator {
                    self.error(span, "`yield` can stand only as a statement of a function");
                }
                StmtKind::Yield(self.expression_or_null(value.as_ref(), span))
            }
            ast::StmtKind::Throw(value) => StmtKind::Throw(self.expression(value)),
            ast::StmtKind::Defer(call) => self.defer(call, span),
            ast::StmtKind::Del(name) => match self.lookup(name.text) {
                Some(Binding::Local(local)) => {
                    self.use_local(local);
                    StmtKind::Del(local)
                }
                _ => return self.unknown_name(*name, "variable"),
            },
            ast::StmtKind::Try { body, catches, finally } => StmtKind::Try {
                body: self.block(body),
                catches: catches.iter().map(|catch| self.scoped(|this| this.catch(catch))).collect(),
                finally: finally.as_ref().map(|body| self.block(body)),
            },
            ast::StmtKind::With { resource, body } => self.scoped(|this| this.with(resource, body, span)),
            ast::StmtKind::Select(cases) => self.select(cases, span),
        };
        out.push(stmt(kind, span));
    }

    /// Several values travel as a list.
    pub(super) fn one_or_list(&mut self, values: &[ast::Expr], span: Span) -> Expr {
        match values {
            [only] => self.expression(only),
            _ => list(self.expressions(values), span),
        }
    }

    pub(super) fn initial_value(&mut self, variable: &ast::Variable) -> Option<Expr> {
        variable.value.as_ref().map(|value| self.expression(value))
    }

    fn local_declaration(&mut self, declaration: &ast::Declaration, out: &mut Vec<Stmt>) {
        let span = declaration.span;
        if let Some(&(_, span)) = declaration.modifiers.first() {
            self.error(span, format!("`{}` cannot stand inside a block", self.loaded.sources.text(span)));
        }
        match &declaration.kind {
            DeclarationKind::Variable(variable) => {
                let ty = variable.ty.as_ref().map(|ty| self.variable_type(ty));
                let declared = self.new_local(variable.name, ty);
                self.note_constant(declared, variable);
                // A function literal may call itself by the name that it is being given.
                let is_literal = matches!(variable.value, Some(ast::Expr { kind: ast::ExprKind::Function(_), .. }));
                if is_literal && self.lookup(variable.name.text).is_none() {
                    self.bind(variable.name.text, Binding::Local(declared));
                }
                let mut value = self.initial_value(variable);
                self.bind(variable.name.text, Binding::Local(declared));
                let recursive = value.take_if(|_| self.program.locals[declared].is_captured);
                out.push(stmt(StmtKind::Let(declared, value), span));
                if let Some(value) = recursive {
                    let own = &mut self.program.locals[declared];
                    own.is_reassigned = true;
                    own.is_const = false;
                    out.push(assign(local(declared, span), value));
                }
            }
            DeclarationKind::Function(name, function) => {
                let Some(Binding::Local(variable)) = self.lookup(name.text) else {
                    return self.error(span, "a function cannot be declared here");
                };
                if function.body.is_none() {
                    self.error(span, format!("`{}` has no body", name.text));
                }
                let decorators = self.decorators(&declaration.decorators);
                let literal = self.function_literal(Some(*name), function);
                let value = self.program.decorated(&decorators, expr(ExprKind::Literal(literal), span));
                let declared = &mut self.program.functions[literal];
                declared.doc = declaration.doc.clone();
                declared.decorators = decorators;
                out.push(assign(local(variable, span), value));
            }
            DeclarationKind::Alias(name, ty) => {
                let ty = self.use_type(ty);
                self.bind(name.text, Binding::Alias(ty));
            }
            DeclarationKind::Class(class) => {
                let message = format!("`{}` must be declared at the top level of a file", class.name.text);
                self.error(class.name.span, message);
            }
            DeclarationKind::Destructor(..) => self.error(span, "a destructor can stand only inside a class"),
            DeclarationKind::Property(..) | DeclarationKind::Init(_) => {
                self.error(span, "this can stand only inside a class")
            }
        }
    }

    fn any_loop(&mut self, label: Option<Name>, head: &LoopHead, body: &[ast::Stmt], span: Span) -> StmtKind {
        let loop_body = |this: &mut Self| {
            this.frame().loops.push(label.map(|label| label.text));
            let body = this.block(body);
            this.frame().loops.pop();
            body
        };
        match head {
            LoopHead::While(condition) | LoopHead::DoWhile(condition) => StmtKind::Loop {
                condition: Some(self.expression(condition)),
                tests_first: matches!(head, LoopHead::While(_)),
                step: Vec::new(),
                body: loop_body(self),
            },
            LoopHead::Counted { init, condition, step } => {
                let mut out = Vec::new();
                self.statement(init, &mut out);
                let condition = condition.as_ref().map(|condition| self.expression(condition));
                let step = self.expressions(step);
                out.push(stmt(StmtKind::Loop { condition, tests_first: true, step, body: loop_body(self) }, span));
                StmtKind::Block(out)
            }
            LoopHead::Each { binders, source } => {
                let source = self.expression(source);
                let binders = self.declare_binders(binders);
                binders.iter().for_each(|&binder| self.program.locals[binder].is_reassigned = true);
                StmtKind::ForEach { binders, fresh: false, source, body: loop_body(self) }
            }
        }
    }

    pub(super) fn declare_binders(&mut self, binders: &[ast::Binder]) -> Vec<LocalId> {
        self.note_discards(binders.iter().map(|binder| binder.name));
        let declare = |binder: &ast::Binder| {
            let ty = binder.ty.as_ref().map(|ty| self.use_type(ty));
            self.declare(binder.name, ty)
        };
        binders.iter().map(declare).collect()
    }

    fn loop_depth(&mut self, label: Option<Name>, keyword: &str, span: Span) -> usize {
        let depth = self.frame().loops.iter().rev().position(|&own| label.is_none_or(|label| own == Some(label.text)));
        depth.unwrap_or_else(|| {
            match label {
                Some(label) => self.error(label.span, format!("no enclosing loop is labelled `{}`", label.text)),
                None => self.error(span, format!("`{keyword}` can stand only inside a loop")),
            }
            0
        })
    }

    fn catch(&mut self, catch: &ast::Catch) -> Catch {
        let ty = catch.ty.as_ref().map(|ty| self.use_type(ty));
        let local = catch.name.map(|name| self.declare(name, ty));
        Catch { ty, local, body: self.block(&catch.body), span: catch.span }
    }
}
