//! What a test, or an instruction that did not throw, shows about its operands.

use super::analysis::{Evaluator, Walk};
use super::operators::{mirrored, opposite};
use super::range::Range;
use super::verdicts::Test;
use crate::ir::tables::{Kinds, kind};
use crate::ir::{Block, ExitKind, Inst, Op, Value};
use crate::resolve::hir::BinaryOp;

impl<E: Evaluator> Walk<'_, E> {
    fn restrict(&mut self, value: Value, bits: u16) {
        if !self.current[value].is_only(bits) {
            let ty = self.evaluator.typer().restrict(self.current[value], bits);
            self.narrow(value, ty);
        }
    }

    fn bound(&mut self, value: Value, range: Range) {
        let ty = self.current[value];
        self.narrow(value, ty.with_range(ty.range.meet(range)));
    }

    /// Narrows by what taking an edge shows, and gives whether it can be taken.
    pub(super) fn assume_edge(&mut self, from: Block, index: usize) -> bool {
        let exit = &self.body.blocks[from].exit;
        let Some(value) = exit.value else { return true };
        match &exit.kind {
            ExitKind::Branch => self.assume(value, index == 0),
            ExitKind::Switch(cases) => {
                self.restrict(value, kind::INT);
                let range = self.current[value].range;
                let is_covered = || range.is_small() && (range.low..=range.high).all(|case| cases.contains(&case));
                self.bound(
                    value,
                    match cases.get(index) {
                        Some(&case) => Range::new(case, case),
                        None if is_covered() => Range::EMPTY,
                        None => Range::ALL,
                    },
                );
            }
            ExitKind::Dispatch(cases) => {
                let typer = self.evaluator.typer();
                let kinds = &typer.tables().kinds;
                let narrowed = match cases.get(index) {
                    Some(&case) => typer.inside(self.current[value], &kinds[case]),
                    None => {
                        let mut all = Kinds::of(cases.iter().flat_map(|&case| &kinds[case].classes).copied());
                        all.bits = cases.iter().fold(0, |bits, &case| bits | kinds[case].bits);
                        typer.outside(self.current[value], &all)
                    }
                };
                self.narrow(value, narrowed);
            }
            _ => {}
        }
        !self.current[value].is_never()
    }

    fn assume(&mut self, condition: Value, holds: bool) {
        self.restrict(condition, if holds { kind::TRUE } else { kind::FALSE });
        let Inst { op, args, .. } = &self.body.insts[condition];
        let Some(&subject) = args.first() else { return };
        let ty = self.current[subject];
        let typer = self.evaluator.typer();
        let split = match *op {
            Op::Not => return self.assume(subject, !holds),
            Op::IsKind(kinds) => typer.split(ty, &typer.tables().kinds[kinds]),
            Op::HasMethod(name) => typer.split_by_method(ty, name),
            Op::IsType => typer.split_by_types(ty, self.current[args[1]], Test::Arguments),
            Op::Binary(op @ (BinaryOp::Lt | BinaryOp::Le | BinaryOp::Gt | BinaryOp::Ge | BinaryOp::Eq)) => {
                let op = if holds { op } else { opposite(op) };
                self.assume_comparison(op, subject, args[1]);
                return self.assume_comparison(mirrored(op), args[1], subject);
            }
            _ => return,
        };
        self.narrow(subject, if holds { split.passing } else { split.failing });
    }

    fn assume_comparison(&mut self, op: BinaryOp, value: Value, other: Value) {
        let own = self.current[value];
        let other = self.current[other];
        if other.bits == kind::INT && own.may_be(kind::INT) {
            self.bound(value, own.range.assuming(op, other.range));
        }
    }

    pub(super) fn assume_success(&mut self, inst: &Inst) {
        use BinaryOp::*;
        match inst.op {
            Op::Binary(Sub | Mul | Div | FloorDiv | Mod | Pow) | Op::Negate => {
                inst.args.iter().for_each(|&arg| self.restrict(arg, kind::NUMBER))
            }
            Op::Binary(Add) if !self.current[inst.args[0]].may_be(kind::STRING) => {
                inst.args.iter().for_each(|&arg| self.restrict(arg, kind::NUMBER))
            }
            Op::Binary(Shl | Shr | BitAnd | BitOr | BitXor) => {
                inst.args.iter().for_each(|&arg| self.restrict(arg, kind::INT))
            }
            Op::Binary(Lt | Le | Gt | Ge) => inst.args.iter().for_each(|&arg| self.restrict(arg, !kind::NULL)),
            Op::Index | Op::SetIndex(_) => {
                self.restrict(inst.args[0], kind::COLLECTION | kind::STRING | kind::BYTES);
                if !self.current[inst.args[0]].may_be(kind::DICT | kind::SET) {
                    self.restrict(inst.args[1], kind::INT);
                    self.bound(inst.args[1], Range::SUBSCRIPT);
                }
            }
            Op::CheckIndex => {
                self.restrict(inst.args[0], kind::INT);
                self.bound(inst.args[0], Range::SUBSCRIPT);
            }
            _ => {}
        }
    }
}
