//! Function bodies and their statements.

use super::Checker;
use super::types::{Ty, Value, may_fit};
use crate::diagnostic::Diagnostic;
use crate::resolve::hir::*;

impl Checker<'_> {
    pub(super) fn check_function(&mut self, id: FunctionId) {
        let function = &self.program.functions[id];
        let outer_function = std::mem::replace(&mut self.function, id);
        let outer_deleted = std::mem::take(&mut self.deleted);
        let outer_result = self.declared_result;
        let was_in_literal = self.in_literal;
        if !matches!(function.kind, FunctionKind::Thunk | FunctionKind::Generator) {
            self.declared_result = function.returns;
        }
        self.in_literal |= function.kind == FunctionKind::Literal;
        self.parameters(function);
        self.branch(|this| this.block(function.body.as_deref().unwrap_or_default()));
        self.function = outer_function;
        self.deleted = outer_deleted;
        self.declared_result = outer_result;
        self.in_literal = was_in_literal;
    }

    fn parameters(&mut self, function: &Function) {
        let mut follows_default = false;
        for param in &function.params {
            let name = self.program.locals[param.local].name;
            if let Some(default) = &param.default {
                let value = self.expression(default);
                let wanted = self.declared(param.ty);
                self.expect(default, &wanted);
                if !may_fit(self.program, &value, &wanted) {
                    self.report(self.misfit(&format!("`{}` holds", name.text), &wanted, default, &value), false);
                }
            } else if follows_default && !param.variadic && self.is_written_out(function) {
                let message = format!("`{}` has no default, but follows a parameter that has one", name.text);
                let warning = Diagnostic::warning("default-order", name.span, message);
                self.diagnostics.push(warning.help("put the parameters with defaults last"));
            }
            follows_default |= param.default.is_some();
        }
    }

    /// A data class's constructor is generated, and takes its parameters in the order of the fields.
    fn is_written_out(&self, function: &Function) -> bool {
        function.class.is_none_or(|class| function.span.start >= self.program.classes[class].span.start)
    }

    pub(super) fn block(&mut self, body: &[Stmt]) {
        self.unreachable_code(body);
        body.iter().for_each(|stmt| self.statement(stmt));
    }

    /// Code that may not run, so that what it deletes may live on.
    pub(super) fn branch<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.deletions.len();
        let result = check(self);
        for local in self.deletions.drain(before..) {
            self.deleted.remove(&local);
        }
        result
    }

    fn statement(&mut self, stmt: &Stmt) {
        crate::bug::working_on(stmt.span);
        match &stmt.kind {
            StmtKind::Expr(value) => _ = self.expression(value),
            StmtKind::Yield(value) => {
                self.expect_yielded(value);
                self.expression(value);
            }
            StmtKind::Let(local, value) => self.declare_variable(*local, value.as_ref()),
            StmtKind::InitField(field, source) => {
                let value = self.expression_for(source, &self.declared(self.program.fields[*field].ty));
                self.store_field(*field, source, &value, true);
            }
            StmtKind::Block(body) => self.block(body),
            StmtKind::If { branches, otherwise } => {
                for (condition, body) in branches {
                    self.condition(condition);
                    self.branch(|this| this.block(body));
                }
                self.branch(|this| this.block(otherwise));
            }
            StmtKind::Loop { condition, step, body, .. } => self.branch(|this| {
                condition.iter().for_each(|condition| this.condition(condition));
                this.branch(|this| this.block(body));
                step.iter().for_each(|step| _ = this.expression(step));
            }),
            StmtKind::ForEach { binders, source, body, .. } => {
                self.loop_source(binders, source);
                self.branch(|this| this.block(body));
            }
            StmtKind::Break(_) | StmtKind::Continue(_) | StmtKind::Return(None) => {}
            StmtKind::Return(Some(value)) => self.return_value(value),
            StmtKind::Throw(source) => {
                if let Some(class) = self.expression(source).ty.class().filter(|class| class.is_builtin()) {
                    let message =
                        format!("only an error can be thrown, and this is `{}`", self.program.class_name(class));
                    self.report(
                        Diagnostic::error(source.span, message).help("wrap it: `throw RuntimeError(...)`"),
                        false,
                    );
                }
            }
            StmtKind::Del(local) => {
                self.variable(*local, stmt.span);
                self.deleted.insert(*local);
                self.deletions.push(*local);
            }
            StmtKind::Try { body, catches, finally } => {
                for body in [body].into_iter().chain(catches.iter().map(|catch| &catch.body)).chain(finally) {
                    self.branch(|this| this.block(body));
                }
            }
        }
    }

    pub(super) fn condition(&mut self, condition: &Expr) {
        let value = self.expression(condition);
        let wanted = Ty::of(ClassId::BOOL);
        if !may_fit(self.program, &value, &wanted) {
            let message = format!("a condition must be `bool`, but this is `{}`", value.ty.show(self.program));
            self.report(Diagnostic::error(condition.span, message).help("compare it with something"), false);
        }
    }

    fn loop_source(&mut self, binders: &[LocalId], source: &Expr) {
        let value = self.expression(source);
        if !may_fit(self.program, &value, &Ty::Iterable) {
            self.doubt(source.span, format!("`for` cannot loop over `{}`", value.ty.show(self.program)));
        }
        if let (&[binder], Some(ClassId::LIST | ClassId::SET)) = (binders, value.ty.class()) {
            let Local { name, ty, .. } = &self.program.locals[binder];
            let element = Value::deduced(value.ty.argument(0));
            if ty.is_none() && element.ty.class().is_some_and(|class| self.has_guarded_members(class)) {
                self.loop_elements.insert(binder, element.clone());
            }
            let wanted = self.declared(*ty);
            let fits = |ty: &Ty| may_fit(self.program, &Value::deduced(ty.clone()), &wanted);
            if !if let Ty::Mixed(parts) = &element.ty { parts.iter().all(fits) } else { fits(&element.ty) } {
                let expected = wanted.show(self.program);
                let actual = element.ty.show(self.program);
                self.doubt(name.span, format!("`{}` holds `{expected}`, but the elements are `{actual}`", name.text));
            }
        }
    }
}
