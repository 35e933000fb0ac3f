//! `match`.

use super::builder::Builder;
use crate::ir::tables::kind;
use crate::ir::{Block, Exit, Op, Value};
use crate::resolve::hir::*;

impl Builder<'_, '_> {
    /// `finish` lowers the body of an arm, and must leave its block.
    pub(super) fn match_arms(
        &mut self,
        subject: &Expr,
        arms: &[Arm],
        span: Span,
        finish: &mut dyn FnMut(&mut Self, &Expr),
    ) {
        let subject = self.expression(subject);
        for arm in arms {
            let [next] = self.blocks();
            self.scoped(|this| {
                this.at(arm.span);
                this.pattern(&arm.pattern, subject, next);
                if let Some(guard) = &arm.guard {
                    let [passed] = this.blocks();
                    this.condition(guard, passed, next);
                    this.block = passed;
                }
                finish(this, &arm.body);
            });
            self.block = next;
        }
        self.at(span);
        self.call_core(CoreFunction::FailMatch, &[subject]);
        self.terminate(Exit::default());
    }

    /// Goes on with the pattern's names bound, or leaves for `otherwise`.
    fn pattern(&mut self, pattern: &Pattern, value: Value, otherwise: Block) {
        match pattern {
            &Pattern::Bind(ty, local) => {
                if let Some(ty) = ty {
                    let fits = self.is_type(value, ty);
                    self.require(fits, otherwise);
                }
                if let Some(local) = local {
                    self.declare(local, value);
                }
            }
            Pattern::Equals(other) => {
                let other = self.expression(other);
                let equal = self.binary(BinaryOp::Eq, value, other);
                let equal = self.truth(equal);
                self.require(equal, otherwise);
            }
            &Pattern::Variant(variant, ref parts) => {
                let fits = self.is_class(value, variant);
                self.require(fits, otherwise);
                for (part, &field) in parts.iter().flatten().zip(&self.program.classes[variant].fields) {
                    let payload = self.emit(Op::Load(self.lowerer.field(field)), &[value]);
                    self.pattern(part, payload, otherwise);
                }
            }
            Pattern::List(parts) => {
                let is_list = self.is_kind(value, kind::LIST);
                self.require(is_list, otherwise);
                let lengths = [self.emit(Op::Length, &[value]), self.int(parts.len() as i64)];
                let fits = self.emit(Op::Binary(BinaryOp::Eq), &lengths);
                self.require(fits, otherwise);
                for (index, part) in parts.iter().enumerate() {
                    let index = self.int(index as i64);
                    let element = self.emit(Op::Index, &[value, index]);
                    self.pattern(part, element, otherwise);
                }
            }
            Pattern::Either(alternatives) => {
                let [matched] = self.blocks();
                for alternative in alternatives {
                    let [next] = self.blocks();
                    self.pattern(alternative, value, next);
                    self.finish(Exit::jump(matched, &[]), next);
                }
                self.finish(Exit::jump(otherwise, &[]), matched);
            }
        }
    }
}
