//! Operators and conditions. An instance's dunder is tried first, if any class of the program has it.

use super::builder::Builder;
use crate::ir::tables::kind;
use crate::ir::{Block, Exit, Op, Value};
use crate::resolve::hir::*;
use crate::rules::operators::{Attempt, attempts, gives_bool, unary_dunder};

impl Builder<'_, '_> {
    /// `value`, which must be a bool.
    pub(super) fn truth(&mut self, value: Value) -> Value {
        let is_plain = match self.op_of(value) {
            Op::Binary(op) => gives_bool(op),
            op => matches!(op, Op::Bool(_) | Op::Not | Op::IsKind(_) | Op::IsType | Op::HasMethod(_)),
        };
        if !is_plain {
            let is_bool = self.is_kind(value, kind::BOOL);
            self.ensure(is_bool, CoreFunction::FailCondition, |_| vec![value]);
        }
        value
    }

    pub(super) fn condition(&mut self, condition: &Expr, then: Block, otherwise: Block) {
        match &condition.kind {
            ExprKind::Logical(op @ (LogicalOp::And | LogicalOp::Or), left, right) => {
                let [next] = self.blocks();
                let (yes, no) = if *op == LogicalOp::And { (next, otherwise) } else { (then, next) };
                self.condition(left, yes, no);
                self.block = next;
                self.condition(right, then, otherwise);
            }
            ExprKind::Unary(UnaryOp::Not, operand) if self.lowerer.declares(Dunder::Not) == 0 => {
                self.condition(operand, otherwise, then)
            }
            _ => {
                let value = self.expression(condition);
                self.at(condition.span);
                let value = self.truth(value);
                self.terminate(Exit::branch(value, then, otherwise));
            }
        }
    }

    fn not(&mut self, value: Value) -> Value {
        let value = self.truth(value);
        self.emit(Op::Not, &[value])
    }

    fn dunder_or(
        &mut self,
        receiver: Value,
        dunder: Dunder,
        args: &[Value],
        otherwise: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        if self.lowerer.declares(dunder) == 0 {
            return otherwise(self);
        }
        let has_dunder = self.emit(Op::HasMethod(dunder.into()), &[receiver]);
        self.choose(has_dunder, |this| this.send(receiver, dunder, args), otherwise)
    }

    pub(super) fn unary(&mut self, op: UnaryOp, operand: Value) -> Value {
        self.dunder_or(operand, unary_dunder(op), &[], |this| match op {
            UnaryOp::Not => this.not(operand),
            UnaryOp::Neg => this.emit(Op::Negate, &[operand]),
            UnaryOp::BitNot => this.emit(Op::BitNot, &[operand]),
        })
    }

    pub(super) fn binary(&mut self, op: BinaryOp, left: Value, right: Value) -> Value {
        match op {
            BinaryOp::Ne | BinaryOp::IsNot => {
                let same = self.binary(if op == BinaryOp::Ne { BinaryOp::Eq } else { BinaryOp::Is }, left, right);
                self.not(same)
            }
            BinaryOp::Xor => {
                let left = self.truth(left);
                let right = self.truth(right);
                self.binary(BinaryOp::IsNot, left, right)
            }
            BinaryOp::Eq | BinaryOp::Is if self.op_of(right) == Op::Null => self.is_kind(left, kind::NULL),
            BinaryOp::Eq | BinaryOp::Is if self.op_of(left) == Op::Null => self.is_kind(right, kind::NULL),
            // `__eq` is not asked about null, which its parameter would refuse.
            BinaryOp::Eq if self.lowerer.declares(Dunder::Eq) > 0 => {
                let is_null = self.is_kind(right, kind::NULL);
                self.choose(
                    is_null,
                    |this| this.is_kind(left, kind::NULL),
                    |this| this.attempt(op, &attempts(op), left, right),
                )
            }
            _ => self.attempt(op, &attempts(op), left, right),
        }
    }

    fn attempt(&mut self, op: BinaryOp, attempts: &[Attempt], left: Value, right: Value) -> Value {
        let Some((&first, rest)) = attempts.split_first() else {
            return match op {
                BinaryOp::Eq => self.plain_equality(left, right),
                BinaryOp::Is => self.identity(left, right),
                _ => self.emit(Op::Binary(op), &[left, right]),
            };
        };
        let Attempt { dunder, is_swapped, is_negated } = first;
        let receiver = if is_swapped { right } else { left };
        let other = if is_swapped { left } else { right };
        if self.lowerer.declares(dunder) == 0 {
            return self.attempt(op, rest, left, right);
        }
        let has_dunder = self.emit(Op::HasMethod(dunder.into()), &[receiver]);
        let call = |this: &mut Self| {
            let result = this.send(receiver, dunder, &[other]);
            if is_negated { this.not(result) } else { result }
        };
        self.choose(has_dunder, call, |this| this.attempt(op, rest, left, right))
    }

    pub(super) fn index(&mut self, container: Value, key: Value) -> Value {
        self.dunder_or(container, Dunder::Index, &[key], |this| this.emit(Op::Index, &[container, key]))
    }

    pub(super) fn set_index(&mut self, container: Value, key: Value, value: Value) {
        // The instruction also adds to sets, which a subscript must not.
        let is_not_set = self.is_kind(container, !kind::SET);
        self.ensure(is_not_set, CoreFunction::Fail, |this| vec![this.string("set does not support index assignment")]);
        let plain = |this: &mut Self| this.emit(Op::SetIndex(false), &[container, key, value]);
        if self.lowerer.declares(Dunder::SetIndex) == 0 {
            plain(self);
            return;
        }
        let has_dunder = self.emit(Op::HasMethod(Dunder::SetIndex.into()), &[container]);
        self.choose(has_dunder, |this| this.send_assignment(container, Dunder::SetIndex, [key, value]), plain);
    }
}
