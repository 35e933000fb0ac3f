//! Arithmetic: inline for small ints and floats, and through the runtime for everything else.

use super::entries::Entry;
use super::function::Translator;
use super::values::{Held, Meeting, Operand};
use crate::abi::{SMALL_MAX, SMALL_MIN};
use crate::infer::Range;
use crate::infer::{Representation, Ty};
use crate::ir::tables::kind;
use crate::resolve::hir::BinaryOp;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{self as clif, InstBuilder};

/// A block that is made only if something leads to it.
#[derive(Default)]
pub struct Fallback {
    pub block: Option<clif::Block>,
    pub is_cold: bool,
}

/// The bounds of an int that is known to be inline.
fn small_range(operand: Operand) -> Range {
    operand.ty.range.meet(Range { low: SMALL_MIN, high: SMALL_MAX })
}

pub fn entry(op: BinaryOp) -> Entry {
    match op {
        BinaryOp::Add => Entry::add,
        BinaryOp::Sub => Entry::subtract,
        BinaryOp::Mul => Entry::multiply,
        BinaryOp::Div => Entry::divide,
        BinaryOp::FloorDiv => Entry::floor_divide,
        BinaryOp::Mod => Entry::modulo,
        BinaryOp::Pow => Entry::power,
        BinaryOp::Shl => Entry::shift_left,
        BinaryOp::Shr => Entry::shift_right,
        BinaryOp::BitAnd => Entry::bit_and,
        BinaryOp::BitOr => Entry::bit_or,
        BinaryOp::BitXor => Entry::bit_xor,
        _ => unreachable!("{op:?} is a test"),
    }
}

impl Fallback {
    /// Cold unless the operands may be of a kind that only the runtime handles.
    pub fn for_numbers(operands: &[Operand]) -> Fallback {
        let is_expected =
            |operand: &Operand| operand.ty.may_be(kind::DECIMAL | kind::STRING) && !operand.ty.may_be(kind::HANDLE);
        Fallback { block: None, is_cold: !operands.iter().any(is_expected) }
    }
}

impl Translator<'_, '_> {
    pub fn fallback(&mut self, fallback: &mut Fallback) -> clif::Block {
        let block =
            fallback.block.unwrap_or_else(|| if fallback.is_cold { self.cold_block() } else { self.new_block() });
        *fallback.block.insert(block)
    }

    /// Fills the fallback, if anything leads to it, and goes on with whichever result was delivered.
    pub fn meet_fallback(
        &mut self,
        meeting: Meeting,
        fallback: Fallback,
        fill: impl FnOnce(&mut Self) -> Held,
    ) -> Held {
        if let Some(block) = fallback.block {
            self.enter(block);
            let result = fill(self);
            self.deliver(meeting, result);
        }
        self.enter_meeting(meeting)
    }

    /// The value of an int's word if it is inline, and otherwise what `when_big` works out.
    pub fn untag_or_else(
        &mut self,
        word: clif::Value,
        is_big_rare: bool,
        when_big: impl FnOnce(&mut Self) -> clif::Value,
    ) -> clif::Value {
        let meeting = self.meeting(Ty::NULL);
        let big = if is_big_rare { self.cold_block() } else { self.new_block() };
        let tag = self.builder.ins().band_imm_u(word, 1);
        let small = self.builder.ins().sshr_imm_u(word, 1);
        self.require(tag, big);
        self.deliver(meeting, Held::word(small));
        self.enter(big);
        let value = when_big(self);
        self.meet(meeting, Held::word(value)).value
    }

    /// Goes on if all the operands are inline ints.
    pub fn require_small(&mut self, operands: &[Operand], otherwise: &mut Fallback) {
        let doubtful = operands.iter().copied().filter(|operand| !operand.ty.is_small_int());
        let (unsigned, unknown): (Vec<Operand>, Vec<Operand>) =
            doubtful.partition(|&operand| self.is_held_unsigned(operand));
        for operand in unsigned {
            let value = self.operand_as(operand, Representation::Unsigned);
            let is_small = self.is_inline(value);
            let otherwise = self.fallback(otherwise);
            self.require(is_small, otherwise);
        }
        if let Some(all) = self.words(&unknown).into_iter().reduce(|a, b| self.builder.ins().band(a, b)) {
            let tag = self.builder.ins().band_imm_u(all, 1);
            let otherwise = self.fallback(otherwise);
            self.require(tag, otherwise);
        }
    }

    /// An inline int or a float that is not on the heap, as a float.
    pub fn number_as_float(&mut self, operand: Operand, otherwise: &mut Fallback) -> clif::Value {
        if operand.ty.bits == kind::FLOAT {
            return self.float(operand);
        }
        let from_int = |this: &mut Self, otherwise: &mut Fallback| {
            this.require_small(&[operand], otherwise);
            let int = this.int(operand);
            this.builder.ins().fcvt_from_sint(F64, int)
        };
        if !operand.ty.may_be(kind::FLOAT) {
            return from_int(self, otherwise);
        }
        let word = self.word(operand);
        let meeting = self.meeting(Ty::FLOAT);
        let is_float = self.is_tagged_float(word);
        let other = if operand.ty.may_be(kind::INT) { self.new_block() } else { self.fallback(otherwise) };
        self.require(is_float, other);
        let float = self.untag_float(word);
        self.deliver(meeting, Held::float(float));
        if operand.ty.may_be(kind::INT) {
            self.enter(other);
            let float = from_int(self, otherwise);
            self.deliver(meeting, Held::float(float));
        }
        self.enter_meeting(meeting).value
    }

    pub fn arithmetic(&mut self, op: BinaryOp, left: Operand, right: Operand) -> Held {
        use BinaryOp::*;
        let squares = op == Pow && right.ty.bits == kind::INT && right.ty.range.constant() == Some(2);
        let (inline_op, inline_right) = if squares { (Mul, left) } else { (op, right) };
        let has_int_path =
            !matches!(inline_op, Div | Pow) && [left, right].iter().all(|&operand| !small_range(operand).is_empty());
        let has_float_path = matches!(inline_op, Add | Sub | Mul | Div) && self.result_type().may_be(kind::FLOAT);
        if !has_int_path && !has_float_path {
            return self.runtime_arithmetic(op, left, right);
        }
        let meeting = self.meeting(self.result_type());
        let mut slow = Fallback::for_numbers(&[left, right]);
        // Two ints divide to a decimal, so they must not take the path for floats.
        let may_be_ints = left.ty.may_be(kind::INT) && right.ty.may_be(kind::INT);
        let mut not_ints = Fallback::default();
        if has_int_path {
            self.require_small(&[left, right], if has_float_path { &mut not_ints } else { &mut slow });
            let result = self.int_arithmetic(inline_op, left, inline_right, &mut slow);
            self.deliver(meeting, result);
        } else if may_be_ints {
            self.require_small(&[left, right], &mut not_ints);
            let slow = self.fallback(&mut slow);
            self.jump(slow, &[]);
        }
        if has_float_path && (not_ints.block.is_some() || !may_be_ints) {
            not_ints.block.into_iter().for_each(|block| self.enter(block));
            let a = self.number_as_float(left, &mut slow);
            let b = self.number_as_float(inline_right, &mut slow);
            let result = match inline_op {
                Add => self.builder.ins().fadd(a, b),
                Sub => self.builder.ins().fsub(a, b),
                Mul => self.builder.ins().fmul(a, b),
                _ => self.builder.ins().fdiv(a, b),
            };
            self.deliver(meeting, Held::float(result));
        }
        self.meet_fallback(meeting, slow, |this| this.runtime_arithmetic(op, left, right))
    }

    pub fn runtime_arithmetic(&mut self, op: BinaryOp, left: Operand, right: Operand) -> Held {
        let args = self.words(&[left, right]);
        self.call_fallible(entry(op), &args)
    }

    /// Twice an inline int, which is its word without the tag.
    fn doubled(&mut self, operand: Operand) -> clif::Value {
        match self.held(operand) {
            Held { value, representation: Representation::Int | Representation::Unsigned } => {
                self.builder.ins().ishl_imm_u(value, 1)
            }
            Held { value, .. } => self.builder.ins().iadd_imm_s(value, -1),
        }
    }

    /// Both operands are inline ints.
    fn int_arithmetic(&mut self, op: BinaryOp, left: Operand, right: Operand, slow: &mut Fallback) -> Held {
        use BinaryOp::*;
        let own = small_range(left);
        let other = small_range(right);
        let left = Operand { ty: Ty::int(own), ..left };
        let may_overflow = !own.apply(op, other).is_small();
        let unless_overflow =
            |this: &mut Self, slow: &mut Fallback, (result, overflows): (clif::Value, clif::Value)| {
                let slow = this.fallback(slow);
                this.leave_if(overflows, slow);
                result
            };
        match op {
            Add | Sub if may_overflow => {
                let a = self.word(left);
                let b = self.doubled(right);
                let outcome = if op == Add {
                    self.builder.ins().sadd_overflow(a, b)
                } else {
                    self.builder.ins().ssub_overflow(a, b)
                };
                return Held::word(unless_overflow(self, slow, outcome));
            }
            Mul if may_overflow => {
                let a = self.doubled(left);
                let b = self.int(right);
                let outcome = self.builder.ins().smul_overflow(a, b);
                let doubled = unless_overflow(self, slow, outcome);
                return Held::word(self.builder.ins().iadd_imm_s(doubled, 1));
            }
            // A result that is kept as a word need not be untagged on the way.
            Add | Sub
                if !self.result_type().is_small_int() && self.representation(left.source) == Representation::Word =>
            {
                let a = self.word(left);
                let b = self.doubled(right);
                return Held::word(if op == Add {
                    self.builder.ins().iadd(a, b)
                } else {
                    self.builder.ins().isub(a, b)
                });
            }
            FloorDiv | Mod => return Held::int(self.int_division(op, left, right, slow)),
            _ => {}
        }
        let a = self.int(left);
        let b = self.int(right);
        if matches!(op, Shl | Shr) && !other.is_within(0, 62) {
            let is_short = self.builder.ins().icmp_imm_u(IntCC::UnsignedLessThanOrEqual, b, 62);
            let slow = self.fallback(slow);
            self.require(is_short, slow);
        }
        if op == Shl && may_overflow {
            let doubled = self.doubled(left);
            let shifted = self.builder.ins().ishl(doubled, b);
            let restored = self.builder.ins().sshr(shifted, b);
            let lost_bits = self.builder.ins().icmp(IntCC::NotEqual, restored, doubled);
            let shifted = unless_overflow(self, slow, (shifted, lost_bits));
            return Held::word(self.builder.ins().iadd_imm_s(shifted, 1));
        }
        Held::int(self.wrapping(op, a, b))
    }

    pub fn wrapping(&mut self, op: BinaryOp, a: clif::Value, b: clif::Value) -> clif::Value {
        use BinaryOp::*;
        let ins = self.builder.ins();
        match op {
            Add => ins.iadd(a, b),
            Sub => ins.isub(a, b),
            Mul => ins.imul(a, b),
            Shl => ins.ishl(a, b),
            Shr => ins.sshr(a, b),
            BitAnd => ins.band(a, b),
            BitOr => ins.bor(a, b),
            _ => ins.bxor(a, b),
        }
    }

    /// Floors, as the language does. A divisor that is not positive is left to the runtime.
    fn int_division(&mut self, op: BinaryOp, left: Operand, right: Operand, slow: &mut Fallback) -> clif::Value {
        let own = small_range(left);
        let other = small_range(right);
        let is_remainder = op == BinaryOp::Mod;
        let a = self.int(left);
        let b = self.int(right);
        if let Some(power) = other.constant().filter(|&divisor| divisor > 0 && divisor.count_ones() == 1) {
            return if is_remainder {
                self.builder.ins().band_imm_u(a, power - 1)
            } else {
                self.builder.ins().sshr_imm_u(a, i64::from(power.ilog2()))
            };
        }
        if other.low <= 0 {
            let is_positive = self.builder.ins().icmp_imm_s(IntCC::SignedGreaterThan, b, 0);
            let slow = self.fallback(slow);
            self.require(is_positive, slow);
        }
        let divide = |this: &mut Self, a, b| {
            if is_remainder { this.builder.ins().urem(a, b) } else { this.builder.ins().udiv(a, b) }
        };
        if own.is_within(0, u32::MAX.into()) && other.high <= u32::MAX.into() && other.constant().is_none() {
            let a = self.builder.ins().ireduce(I32, a);
            let b = self.builder.ins().ireduce(I32, b);
            let narrow = divide(self, a, b);
            return self.builder.ins().uextend(I64, narrow);
        }
        let divide = |this: &mut Self, a| match other.constant().filter(|&divisor| divisor > 0) {
            Some(divisor) => this.divide_by_constant(a, divisor, is_remainder),
            None => divide(this, a, b),
        };
        if own.low >= 0 {
            return divide(self, a);
        }
        // For a negative `a`, `a // b` is `~(~a // b)`, and `a % b` is `b + ~(~a % b)`.
        let meeting = self.meeting(Ty::int(Range::LENGTH));
        let negative = self.cold_block();
        let is_negative = self.builder.ins().icmp_imm_s(IntCC::SignedLessThan, a, 0);
        self.leave_if(is_negative, negative);
        let plain = divide(self, a);
        self.deliver(meeting, Held::int(plain));
        self.enter(negative);
        let complement = self.builder.ins().bnot(a);
        let divided = divide(self, complement);
        let restored = self.builder.ins().bnot(divided);
        let result = if is_remainder { self.builder.ins().iadd(restored, b) } else { restored };
        self.meet(meeting, Held::int(result)).value
    }

    /// `a` is below 2^62, which leaves room for a multiplier that needs no correction afterwards.
    fn divide_by_constant(&mut self, a: clif::Value, divisor: i64, is_remainder: bool) -> clif::Value {
        let shift = (divisor as u64).next_power_of_two().ilog2().saturating_sub(2);
        let multiplier = self.constant((1u128 << (64 + shift)).div_ceil(divisor as u128) as i64);
        let high = self.builder.ins().umulhi(a, multiplier);
        let quotient = self.builder.ins().ushr_imm_u(high, i64::from(shift));
        if !is_remainder {
            return quotient;
        }
        let product = self.builder.ins().imul_imm_s(quotient, divisor);
        self.builder.ins().isub(a, product)
    }

    pub fn negate(&mut self, operand: Operand, is_bitwise: bool) -> Held {
        if operand.ty.bits == kind::FLOAT && !is_bitwise {
            let float = self.float(operand);
            return Held::float(self.builder.ins().fneg(float));
        }
        let call_runtime = |this: &mut Self| {
            let word = this.word(operand);
            this.call_fallible(if is_bitwise { Entry::bit_not } else { Entry::negate }, &[word])
        };
        if !operand.ty.may_be(kind::INT) {
            return call_runtime(self);
        }
        let meeting = self.meeting(self.result_type());
        let mut slow = Fallback::for_numbers(&[operand]);
        self.require_small(&[operand], &mut slow);
        let int = self.int(operand);
        if !is_bitwise && operand.ty.range.contains(SMALL_MIN) {
            let overflows = self.is_word(int, SMALL_MIN as u64);
            let slow = self.fallback(&mut slow);
            self.leave_if(overflows, slow);
        }
        let result = if is_bitwise { self.builder.ins().bnot(int) } else { self.builder.ins().ineg(int) };
        self.deliver(meeting, Held::int(result));
        self.meet_fallback(meeting, slow, call_runtime)
    }
}
