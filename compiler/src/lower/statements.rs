//! Statements.

use super::builder::Builder;
use crate::ir::{Exit, Op};
use crate::resolve::hir::*;

impl Builder<'_, '_> {
    pub(super) fn statements(&mut self, body: &[Stmt]) {
        self.scoped(|this| body.iter().for_each(|stmt| this.statement(stmt)));
    }

    pub(super) fn statement(&mut self, stmt: &Stmt) {
        self.at(stmt.span);
        match &stmt.kind {
            StmtKind::Expr(value) => _ = self.expression(value),
            &StmtKind::Let(local, ref value) => {
                let declared = &self.program.locals[local];
                if declared.constant.is_some() {
                    return;
                }
                let outer = self.caller;
                if declared.is_module_level && !self.program.restrictions.is_empty() {
                    self.caller = self.program.class_around(stmt.span);
                }
                let mut value = match value {
                    Some(value) => self.expression_for(value, declared.ty),
                    None => self.null(),
                };
                self.caller = outer;
                self.at(stmt.span);
                value = self.admit(local, value);
                if declared.is_const {
                    value = self.freeze(value);
                }
                self.declare(local, value);
            }
            &StmtKind::InitField(field, ref value) => {
                let ty = self.program.fields[field].ty;
                let value = self.expression_for(value, ty);
                let value = self.check_slot(value, ty);
                let this = self.receiver.expect("an initialiser has a receiver");
                if let Some(&field) = self.lowerer.classes.fields.get(&field) {
                    self.emit(Op::Store(field), &[this, value]);
                }
            }
            StmtKind::Block(body) => self.statements(body),
            StmtKind::If { branches, otherwise } => {
                let [after] = self.blocks();
                for (condition, body) in branches {
                    let [then, next] = self.blocks();
                    self.condition(condition, then, next);
                    self.block = then;
                    self.statements(body);
                    self.finish(Exit::jump(after, &[]), next);
                }
                self.statements(otherwise);
                self.fall_into(after);
            }
            StmtKind::Loop { condition, tests_first, step, body } => {
                self.plain_loop(condition.as_ref(), *tests_first, step, body)
            }
            StmtKind::ForEach { binders, fresh, source, body } => {
                self.scoped(|this| this.for_each(binders, *fresh, source, body))
            }
            &StmtKind::Break(outwards) => self.leave_loop(outwards, true),
            &StmtKind::Continue(outwards) => self.leave_loop(outwards, false),
            StmtKind::Return(value) => self.return_statement(value.as_ref()),
            StmtKind::Yield(value) => {
                let value = self.expression(value);
                self.yield_value(value);
            }
            StmtKind::Throw(error) => {
                let error = self.expression(error);
                self.at(stmt.span);
                self.throw(error);
            }
            &StmtKind::Del(local) => {
                let value = self.read(local);
                self.call_core(CoreFunction::Destroy, &[value]);
            }
            StmtKind::Try { body, catches, finally: None } => self.try_catch(body, catches),
            StmtKind::Try { body, catches, finally: Some(finally) } => {
                self.scoped(|this| this.try_finally(|this| this.try_catch(body, catches), finally))
            }
        }
    }
}
