//! Ints of up to 64 bits on machine words, as hashes and random number generators use them.

use super::arithmetic::Fallback;
use super::data::Item;
use super::function::Translator;
use super::values::{Held, Operand};
use crate::abi::{BigInt, SMALL_MAX, class};
use crate::infer::{Representation, Ty};
use crate::ir::tables::kind;
use crate::resolve::hir::BinaryOp;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self as clif, InstBuilder};
use std::mem::{offset_of, size_of};

/// Whether it is an int that fits a `u64`, inline or not.
pub fn is_unsigned(operand: Operand) -> bool {
    operand.ty.bits == kind::INT && operand.ty.range.is_unsigned()
}

impl Translator<'_, '_> {
    pub fn is_held_unsigned(&self, operand: Operand) -> bool {
        self.representation(operand.source) == Representation::Unsigned
    }

    pub fn is_inline(&mut self, unsigned: clif::Value) -> clif::Value {
        self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThanOrEqual, unsigned, SMALL_MAX)
    }

    pub fn box_unsigned(&mut self, unsigned: clif::Value) -> clif::Value {
        let meeting = self.meeting(Ty::NULL);
        let big = self.new_block();
        let is_inline = self.is_inline(unsigned);
        self.require(is_inline, big);
        self.deliver(meeting, Held::int(unsigned));
        self.enter(big);
        // Programs fill tables with this one, as a stand-in for infinity.
        let is_largest = self.is_word(unsigned, i64::MAX as u64);
        let other = self.new_block();
        self.require(is_largest, other);
        let shared = self.address(Item::LargestI64);
        self.deliver(meeting, Held::word(shared));
        self.enter(other);
        let object = self.allocate(class::INT, size_of::<BigInt>() + 8);
        let one = self.constant(1);
        self.store(one, object, offset_of!(BigInt, size));
        self.store(unsigned, object, size_of::<BigInt>());
        self.meet(meeting, Held::word(object)).value
    }

    /// The low 64 bits of an int, in two's complement.
    pub fn low_bits(&mut self, operand: Operand) -> clif::Value {
        if operand.ty.is_small_int() {
            self.int(operand)
        } else if is_unsigned(operand) {
            self.operand_as(operand, Representation::Unsigned)
        } else {
            let word = self.word(operand);
            self.low_bits_of_word(word, false)
        }
    }

    /// Most ints that are known to be `u64`s are on the heap, and few others are.
    pub fn low_bits_of_word(&mut self, word: clif::Value, is_unsigned: bool) -> clif::Value {
        self.untag_or_else(word, !is_unsigned, |this| {
            let limb = this.load(I64, word, size_of::<BigInt>());
            if is_unsigned {
                return limb;
            }
            let size = this.load(I64, word, offset_of!(BigInt, size));
            let sign = this.builder.ins().sshr_imm_u(size, 63);
            let flipped = this.builder.ins().bxor(limb, sign);
            this.builder.ins().isub(flipped, sign)
        })
    }

    /// A `u64` that orders an int against a big one. It goes on only for an inline int or a `u64`.
    pub fn rank_beside_big(&mut self, operand: Operand, otherwise: &mut Fallback) -> clif::Value {
        if operand.ty.is_small_int() {
            return self.constant(0);
        }
        if is_unsigned(operand) {
            return self.operand_as(operand, Representation::Unsigned);
        }
        let word = self.word(operand);
        let meeting = self.meeting(Ty::NULL);
        let big = self.new_block();
        let tag = self.builder.ins().band_imm_u(word, 1);
        let least = self.constant(0);
        self.require(tag, big);
        self.deliver(meeting, Held::word(least));
        self.enter(big);
        let size = self.load(I64, word, offset_of!(BigInt, size));
        let fits = self.is_word(size, 1);
        let otherwise = self.fallback(otherwise);
        self.require(fits, otherwise);
        let limb = self.load(I64, word, size_of::<BigInt>());
        self.meet(meeting, Held::word(limb)).value
    }

    /// An operation that involves a `u64`, if machine words can do it.
    pub fn unsigned_arithmetic(&mut self, op: BinaryOp, left: Operand, right: Operand) -> Option<Held> {
        use BinaryOp::*;
        let types = [left.ty, right.ty, self.result_type()];
        let representations @ [.., result] = types.map(Ty::representation);
        if types.iter().any(|ty| ty.bits != kind::INT) || !representations.contains(&Representation::Unsigned) {
            return None;
        }
        let wraps =
            matches!(op, Add | Sub | Mul | BitAnd | BitOr | BitXor) || (op == Shl && right.ty.range.is_within(0, 63));
        if wraps && result != Representation::Word {
            // The result fits a word, so its low bits are all of it.
            let a = self.low_bits(left);
            let b = self.low_bits(right);
            return Some(Held { value: self.wrapping(op, a, b), representation: result });
        }
        (matches!(op, Shr | FloorDiv | Mod) && is_unsigned(left)).then(|| self.divide_unsigned(op, left, right))
    }

    /// A divisor that is not positive, and a shift by 64 or more, are left to the runtime.
    fn divide_unsigned(&mut self, op: BinaryOp, left: Operand, right: Operand) -> Held {
        let meeting = self.meeting(self.result_type());
        let mut slow = Fallback { block: None, is_cold: true };
        let range = right.ty.range;
        let b = if is_unsigned(right) {
            self.operand_as(right, Representation::Unsigned)
        } else {
            self.require_small(&[right], &mut slow);
            self.int(right)
        };
        let test = match op {
            BinaryOp::Shr => (!range.is_within(0, 63)).then_some((IntCC::UnsignedLessThan, 64)),
            _ if range.low > 0 => None,
            _ => Some((if is_unsigned(right) { IntCC::NotEqual } else { IntCC::SignedGreaterThan }, 0)),
        };
        if let Some((condition, limit)) = test {
            let holds = self.builder.ins().icmp_imm_s(condition, b, limit);
            let slow = self.fallback(&mut slow);
            self.require(holds, slow);
        }
        let a = self.operand_as(left, Representation::Unsigned);
        let result = match op {
            BinaryOp::Shr => self.builder.ins().ushr(a, b),
            BinaryOp::Mod => self.builder.ins().urem(a, b),
            _ => self.builder.ins().udiv(a, b),
        };
        self.deliver(meeting, Held::unsigned(result));
        self.meet_fallback(meeting, slow, |this| this.runtime_arithmetic(op, left, right))
    }
}
