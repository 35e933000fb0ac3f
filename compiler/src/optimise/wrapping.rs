//! Arithmetic whose result is only wanted modulo a power of two, as in hashes and random number
//! generators, runs on wrapping machine words rather than through big ints.
//!
//! ```text
//! v2 = Binary(Mul) v0, v1              v4 = LowBits v0
//! v3 = Binary(BitAnd) v2, 255          v5 = LowBits v1
//!                           becomes    v6 = Wrapping(Mul) v4, v5
//!                                      v7 = KeepBits(64) v6
//!                                      v3 = Binary(BitAnd) v7, 255
//! ```

use crate::arena::Arena;
use crate::infer::Analysis;
use crate::infer::Range;
use crate::ir::tables::{Tables, kind};
use crate::ir::{Block, Body, Op, Value};
use crate::resolve::hir::{BinaryOp, Const};
use num_traits::ToPrimitive;

const MAX_DEPTH: u32 = 8;

struct Narrowing<'a> {
    body: &'a mut Body,
    analysis: &'a Analysis,
    uses: Arena<Value, u32>,
    block: Block,
}

/// Gives whether there was any.
pub fn narrow_modular_arithmetic(body: &mut Body, analysis: &Analysis, tables: &Tables) -> bool {
    if !body.has_op(|op| matches!(op, Op::Binary(BinaryOp::Mod | BinaryOp::BitAnd))) {
        return false;
    }
    let value_count = body.insts.len();
    let mut narrowing = Narrowing { uses: body.use_counts(), body, analysis, block: Block(0) };
    for (block, _) in analysis.blocks.iter().filter(|(_, facts)| facts.is_reached && facts.stops_after.is_none()) {
        narrowing.block = block;
        for value in std::mem::take(&mut narrowing.body.blocks[block].insts) {
            match narrowing.body.insts[value].op {
                Op::Binary(BinaryOp::BitAnd) if narrowing.is_on_ints(value) => narrowing.narrow_masked(value),
                Op::Binary(BinaryOp::Mod) if narrowing.is_on_ints(value) => narrowing.narrow_remainder(value, tables),
                _ => {}
            }
            narrowing.body.blocks[block].insts.push(value);
        }
    }
    body.insts.len() > value_count
}

impl Narrowing<'_> {
    fn is_on_ints(&self, value: Value) -> bool {
        self.analysis.arguments(value).iter().all(|ty| ty.bits == kind::INT)
    }

    /// Whether an operand is worked out just for this use, and may be big.
    fn is_costly(&self, value: Value, side: usize) -> bool {
        !self.analysis.arguments(value)[side].range.is_small()
            && self.wraps(self.body.insts[value].args[side]).is_some()
    }

    /// In `x & mask`, a mask that is a `u64` keeps only the low word of `x`.
    fn narrow_masked(&mut self, value: Value) {
        let is_masked =
            |&side: &usize| self.is_costly(value, side) && self.analysis.arguments(value)[1 - side].range.is_unsigned();
        if let Some(side) = (0..2).find(is_masked) {
            let word = self.word(self.body.insts[value].args[side], 0);
            self.body.insts[value].args[side] = self.body.append(self.block, Op::KeepBits(64), &[word]);
        }
    }

    /// `x % 2**n` is the low bits of `x`.
    fn narrow_remainder(&mut self, value: Value, tables: &Tables) {
        let dividend = self.body.insts[value].args[0];
        let divisor = self.body.insts[value].args[1];
        let modulus = match self.body.insts[divisor].op {
            _ if self.analysis.arguments(value)[1].range == Range::TWO_TO_64 => Some(1 << 64),
            Op::Int(small) if self.is_costly(value, 0) => u128::try_from(small).ok(),
            Op::Literal(literal) if let Const::Int(big) = &tables.literals[literal] => big.to_u64().map(u128::from),
            _ => None,
        };
        if let Some(modulus) = modulus.filter(|modulus| modulus.is_power_of_two()) {
            let word = self.word(dividend, 0);
            let inst = &mut self.body.insts[value];
            inst.op = Op::KeepBits(modulus.ilog2() as u8);
            inst.args = [word][..].into();
        }
    }

    /// The operator of a value whose low bits follow from the low bits of its operands.
    fn wraps(&self, value: Value) -> Option<BinaryOp> {
        use BinaryOp::*;
        let Op::Binary(op @ (Add | Sub | Mul | BitAnd | BitOr | BitXor | Shl)) = self.body.insts[value].op else {
            return None;
        };
        let is_short = op != Shl || self.analysis.arguments(value)[1].range.is_within(0, 63);
        let is_near = self.body.blocks[self.block].insts.iter().rev().take(64).any(|&near| near == value);
        (self.uses[value] == 1 && is_near && self.is_on_ints(value) && is_short).then_some(op)
    }

    /// The low 64 bits of an int. What it was worked out by is left for dead code removal.
    fn word(&mut self, value: Value, depth: u32) -> Value {
        let (op, args) = match self.wraps(value).filter(|_| depth < MAX_DEPTH) {
            Some(op) => (
                Op::Wrapping(op),
                self.body.insts[value].args.clone().into_iter().map(|arg| self.word(arg, depth + 1)).collect(),
            ),
            None => (Op::LowBits, vec![value]),
        };
        self.body.append(self.block, op, &args)
    }
}
