//! Arithmetic whose result is only wanted modulo a power of two, as in hashes and random number
//! generators, runs on wrapping machine words rather than through big ints.

use super::chains::use_counts;
use super::infer::Analysis;
use crate::arena::Arena;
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

pub fn narrow_modular_arithmetic(body: &mut Body, analysis: &Analysis, tables: &Tables) {
    let mut narrowing = Narrowing { uses: use_counts(body), body, analysis, block: Block(0) };
    for (block, _) in analysis.blocks.iter().filter(|(_, facts)| facts.is_reached && facts.stops_after.is_none()) {
        narrowing.block = block;
        for value in std::mem::take(&mut narrowing.body.blocks[block].insts) {
            if let Some(bits) = narrowing.kept_bits(value, tables) {
                let word = narrowing.word(narrowing.body.insts[value].args[0], 0);
                let inst = &mut narrowing.body.insts[value];
                (inst.op, inst.args) = (Op::KeepBits(bits), [word][..].into());
            }
            narrowing.body.blocks[block].insts.push(value);
        }
    }
}

impl Narrowing<'_> {
    fn is_on_ints(&self, value: Value) -> bool {
        self.analysis.arguments(value).iter().all(|ty| ty.bits == kind::INT)
    }

    /// For `x % 2**n` or `x & (2**n - 1)`, where `x` is worked out just for that and may be big.
    fn kept_bits(&self, value: Value, tables: &Tables) -> Option<u8> {
        let inst = &self.body.insts[value];
        let Op::Binary(op @ (BinaryOp::Mod | BinaryOp::BitAnd)) = inst.op else { return None };
        let constant = match self.body.insts[inst.args[1]].op {
            Op::Int(small) => u128::try_from(small).ok()?,
            Op::Literal(literal) if let Const::Int(big) = &tables.literals[literal] => big.to_u128()?,
            _ => return None,
        };
        let modulus = constant
            .checked_add(u128::from(op == BinaryOp::BitAnd))
            .filter(|modulus| modulus.is_power_of_two() && *modulus <= 1 << 64)?;
        let gains = self.is_on_ints(value)
            && !self.analysis.arguments(value)[0].range.is_small()
            && self.wraps(inst.args[0]).is_some();
        gains.then_some(modulus.ilog2() as u8)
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
        let word = self.body.detached(op, &args);
        self.body.blocks[self.block].insts.push(word);
        word
    }
}
