//! Instructions that give a bool. They are written as branches, which is how they are mostly used.

use super::arithmetic::Fallback;
use super::entries::Entry;
use super::function::Translator;
use super::unsigned::is_unsigned;
use super::values::{Held, Operand};
use super::verdicts::{Outcomes, Question};
use crate::abi::{self, role};
use crate::infer::Test;
use crate::infer::{Atom, Family};
use crate::infer::{Representation, Ty};
use crate::ir::AtomId;
use crate::ir::Op;
use crate::ir::tables::kind;
use crate::resolve::hir::Dunder;
use crate::resolve::hir::{BinaryOp, Const, Symbol};
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{self as clif, InstBuilder};
use std::mem::offset_of;

/// Ints up to this size are floats exactly.
const EXACT_IN_FLOAT: i64 = 1 << 53;

pub fn is_test(op: Op) -> bool {
    use BinaryOp::*;
    matches!(op, Op::Not | Op::IsKind(_) | Op::HasMethod(_) | Op::IsType | Op::Binary(Lt | Le | Gt | Ge | Eq | Is | In))
}

fn conditions(op: BinaryOp) -> (IntCC, FloatCC, Entry) {
    match op {
        BinaryOp::Lt => (IntCC::SignedLessThan, FloatCC::LessThan, Entry::less),
        BinaryOp::Le => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual, Entry::less_or_equal),
        BinaryOp::Gt => (IntCC::SignedGreaterThan, FloatCC::GreaterThan, Entry::greater),
        BinaryOp::Ge => (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual, Entry::greater_or_equal),
        BinaryOp::Is => (IntCC::Equal, FloatCC::Equal, Entry::identical),
        BinaryOp::In => (IntCC::Equal, FloatCC::Equal, Entry::contains),
        _ => (IntCC::Equal, FloatCC::Equal, Entry::equal),
    }
}

/// What the runtime compares with.
pub fn entry(op: BinaryOp) -> Entry {
    conditions(op).2
}

impl Translator<'_, '_> {
    /// The current instruction as a value.
    pub fn test_value(&mut self) -> Held {
        if let Some(flag) = self.straight_test() {
            return Held::bool(flag);
        }
        let meeting = self.meeting(Ty::BOOL);
        let blocks = [self.new_block(), self.new_block()];
        self.branching_test(blocks[1], blocks[0]);
        for (value, block) in blocks.into_iter().enumerate() {
            self.enter(block);
            let flag = self.builder.ins().iconst(I8, value as i64);
            self.deliver(meeting, Held::bool(flag));
        }
        self.enter_meeting(meeting)
    }

    /// Ends the block with a branch on the current instruction.
    pub fn test(&mut self, then: clif::Block, otherwise: clif::Block) {
        match self.straight_test() {
            Some(flag) => self.branch(flag, then, otherwise),
            None => self.branching_test(then, otherwise),
        }
    }

    /// The flag of the current test, if that needs no branches.
    fn straight_test(&mut self) -> Option<clif::Value> {
        let op = self.function.body.insts[self.current].op;
        self.simple_test().or_else(|| self.compact_test(op, &self.operands()))
    }

    /// The test, if it is one machine comparison.
    fn simple_test(&mut self) -> Option<clif::Value> {
        let (op, left, right) = match (self.function.body.insts[self.current].op, &self.operands()[..]) {
            (Op::Not, &[operand]) => {
                let flag = self.operand_as(operand, Representation::Bool);
                return Some(self.builder.ins().icmp_imm_u(IntCC::Equal, flag, 0));
            }
            (Op::Binary(op), &[left, right]) if op != BinaryOp::In => (op, left, right),
            _ => return None,
        };
        let is_exact = |operand: Operand| {
            operand.ty.bits == kind::FLOAT
                || (op != BinaryOp::Is
                    && operand.ty.bits == kind::INT
                    && operand.ty.range.is_within(-EXACT_IN_FLOAT, EXACT_IN_FLOAT))
        };
        if left.ty.is_small_int() && right.ty.is_small_int() {
            Some(self.compare_ints(op, left, right))
        } else if is_unsigned(left) && is_unsigned(right) {
            let [a, b] = [left, right].map(|operand| self.operand_as(operand, Representation::Unsigned));
            Some(self.builder.ins().icmp(conditions(op).0.unsigned(), a, b))
        } else if left.ty.bits == kind::INT
            && right.ty.bits == kind::INT
            && (left.ty.is_small_int() || right.ty.is_small_int())
            && (!matches!(op, BinaryOp::Eq | BinaryOp::Is)
                || self.is_held_unsigned(left)
                || self.is_held_unsigned(right))
        {
            let a = self.saturated(left);
            let b = self.saturated(right);
            Some(self.builder.ins().icmp(conditions(op).0, a, b))
        } else if is_exact(left) && is_exact(right) && op != BinaryOp::Is {
            let a = self.number_as_float(left, &mut Fallback::default());
            let b = self.number_as_float(right, &mut Fallback::default());
            Some(self.builder.ins().fcmp(conditions(op).1, a, b))
        } else if matches!(op, BinaryOp::Eq | BinaryOp::Is)
            && (self.is_unique(op, left.ty, right.ty) || self.is_unique(op, right.ty, left.ty))
        {
            let a = self.word(left);
            let b = self.word(right);
            Some(self.builder.ins().icmp(IntCC::Equal, a, b))
        } else {
            None
        }
    }

    /// Whether a value of type `ty` equals one of type `other` only by being the same word.
    fn is_unique(&self, op: BinaryOp, ty: Ty, other: Ty) -> bool {
        let facts = self.typer.facts;
        let by_identity = |class| {
            let layout = &facts.tables().layouts[class];
            let is_plain_variant = layout.role == role::VARIANT
                && layout.fields.is_empty()
                && !facts.lowerer.has_method(class, Dunder::Eq.into());
            is_plain_variant || matches!(layout.role, role::FUNCTION | role::OPAQUE)
        };
        let is_unique_object = |&atom: &AtomId| facts.atom(atom).class().is_some_and(by_identity);
        let is_unique_atom = |atom: &AtomId| match facts.atom(*atom) {
            Atom::Family(Family::Under(_)) => facts.members_of(*atom).iter().all(is_unique_object),
            _ => is_unique_object(atom),
        };
        let ints_are_unique =
            !ty.may_be(kind::INT) || (ty.range.is_small() && !other.may_be(kind::FLOAT | kind::DECIMAL));
        let allowed =
            kind::NULL | kind::BOOL | kind::INT | kind::OBJECT | if op == BinaryOp::Is { kind::COLLECTION } else { 0 };
        ty.is_only(allowed)
            && ints_are_unique
            && (op == BinaryOp::Is || self.typer.atom_ids(ty).iter().all(is_unique_atom))
    }

    /// The int itself, or for a big one an `i64` past the inline range on its side.
    fn saturated(&mut self, operand: Operand) -> clif::Value {
        if operand.ty.is_small_int() {
            return self.int(operand);
        }
        if self.is_held_unsigned(operand) {
            let value = self.operand_as(operand, Representation::Unsigned);
            let most = self.constant(i64::MAX);
            return self.builder.ins().umin(value, most);
        }
        let word = self.word(operand);
        self.untag_or_else(word, true, |this| {
            let size = this.load(I64, word, offset_of!(abi::BigInt, size));
            let sign = this.builder.ins().sshr_imm_u(size, 63);
            this.builder.ins().bxor_imm_s(sign, i64::MAX)
        })
    }

    /// Words of inline ints order as the ints do, so neither need be untagged.
    fn compare_ints(&mut self, op: BinaryOp, left: Operand, right: Operand) -> clif::Value {
        let is_raw = |operand: Operand| {
            !self.op_of(operand).is_constant()
                && matches!(self.representation(operand.source), Representation::Int | Representation::Unsigned)
        };
        let common = if is_raw(left) || is_raw(right) { Representation::Int } else { Representation::Word };
        let a = self.operand_as(left, common);
        let b = self.operand_as(right, common);
        self.builder.ins().icmp(conditions(op).0, a, b)
    }

    fn branching_test(&mut self, then: clif::Block, otherwise: clif::Block) {
        let operands = self.operands();
        let subject = operands[0];
        match self.function.body.insts[self.current].op {
            Op::IsKind(kinds) => {
                self.branch_on_kinds(subject, self.typer.tables().kinds[kinds].clone(), then, otherwise)
            }
            Op::HasMethod(name) => {
                let having = self.typer.split_by_method(subject.ty, name).passing;
                let outcomes = Outcomes { yes: then, maybe: otherwise, no: otherwise };
                let subject = self.settle_objects(subject, having, Question::HasMethod(name), outcomes);
                self.branch_on_kinds(subject, self.kinds_of(having), then, otherwise);
            }
            Op::IsType => self.type_test(subject, operands[1], then, otherwise),
            Op::Binary(op) => self.comparison(op, subject, operands[1], then, otherwise),
            _ => unreachable!("no other test needs a branch"),
        }
    }

    fn type_test(&mut self, subject: Operand, wanted: Operand, then: clif::Block, otherwise: clif::Block) {
        let split = self.typer.split_by_types(subject.ty, wanted.ty, Test::Arguments);
        let passing = self.kinds_of(split.passing);
        let doubtful = passing.intersection(&self.kinds_of(split.failing));
        if doubtful.is_empty() {
            return self.branch_on_kinds(subject, passing, then, otherwise);
        }
        let ask = self.new_block();
        let mut unsettled = subject;
        if let Some(known) = self.typer.known_type(wanted.ty) {
            let outcomes = Outcomes { yes: then, maybe: ask, no: otherwise };
            unsettled =
                self.settle_objects(subject, split.passing, Question::HasType(known, Test::Arguments), outcomes);
        }
        self.dispatch(unsettled, &[(doubtful, ask), (passing, then)], otherwise);
        self.enter(ask);
        self.ask_runtime(Entry::is_type, subject, wanted, then, otherwise);
    }

    pub fn answer_of_runtime(&mut self, entry: Entry, left: Operand, right: Operand) -> clif::Value {
        let args = self.words(&[left, right]);
        let cannot_fail = matches!(entry, Entry::is_type | Entry::identical | Entry::text_equal | Entry::text_contains);
        if cannot_fail { self.call_entry(entry, &args) } else { self.call_fallible(entry, &args).value }
    }

    fn ask_runtime(&mut self, entry: Entry, left: Operand, right: Operand, then: clif::Block, otherwise: clif::Block) {
        let answer = self.answer_of_runtime(entry, left, right);
        let holds = self.is_word(answer, abi::TRUE);
        self.branch(holds, then, otherwise);
    }

    fn comparison(&mut self, op: BinaryOp, left: Operand, right: Operand, then: clif::Block, otherwise: clif::Block) {
        let both = |bits| left.ty.may_be(bits) && right.ty.may_be(bits);
        let is_text =
            |own: Operand, other: Operand| own.ty.bits == kind::STRING && other.ty.is_only(kind::STRING | kind::NULL);
        if op == BinaryOp::Eq && (is_text(left, right) || is_text(right, left)) {
            return self.text_equality(left, right, then, otherwise);
        }
        if !matches!(op, BinaryOp::Is | BinaryOp::In) && [left, right].iter().all(|side| side.ty.bits == kind::STRING) {
            return self.text_order(op, left, right, then, otherwise);
        }
        if op == BinaryOp::In && left.ty.bits == kind::STRING && right.ty.bits == kind::STRING {
            return self.ask_runtime(Entry::text_contains, left, right, then, otherwise);
        }
        if !matches!(op, BinaryOp::In | BinaryOp::Is)
            && matches!((left.ty.bits, right.ty.bits), (kind::INT, kind::FLOAT) | (kind::FLOAT, kind::INT))
        {
            return self.mixed_order(op, left, right, then, otherwise);
        }
        let has_int_path = op != BinaryOp::In && both(kind::INT);
        let has_float_path = !matches!(op, BinaryOp::In | BinaryOp::Is) && both(kind::FLOAT);
        let mut slow = Fallback::for_numbers(&[left, right]);
        // A limit such as the largest `i64` is big, and loops compare with it often.
        let has_big_path = has_int_path && left.ty.bits | right.ty.bits == kind::INT;
        if has_int_path {
            let mut not_small = Fallback { block: None, is_cold: has_big_path };
            self.require_small(&[left, right], if has_float_path || has_big_path { &mut not_small } else { &mut slow });
            let holds = self.compare_ints(op, left, right);
            self.branch(holds, then, otherwise);
            not_small.block.into_iter().for_each(|block| self.enter(block));
        }
        if has_big_path {
            let [a, b] = [left, right].map(|operand| self.rank_beside_big(operand, &mut slow));
            let holds = self.builder.ins().icmp(conditions(op).0.unsigned(), a, b);
            self.branch(holds, then, otherwise);
        }
        if has_float_path {
            // An int is not converted, since that could round it.
            let [a, b] = [left, right].map(|operand| self.only_float(operand, &mut slow));
            let holds = self.builder.ins().fcmp(conditions(op).1, a, b);
            self.branch(holds, then, otherwise);
        }
        match slow.block {
            Some(slow) => self.enter(slow),
            None if has_int_path || has_float_path => return,
            None => {}
        }
        self.ask_runtime(conditions(op).2, left, right, then, otherwise);
    }

    /// An int against a float, which is inline while the int converts without rounding.
    fn mixed_order(&mut self, op: BinaryOp, left: Operand, right: Operand, then: clif::Block, otherwise: clif::Block) {
        let whole = if left.ty.bits == kind::INT { left } else { right };
        let mut slow = Fallback { block: None, is_cold: true };
        let a = self.number_as_float(left, &mut slow);
        let b = self.number_as_float(right, &mut slow);
        let int = self.int(whole);
        let slow = self.fallback(&mut slow);
        let shifted = self.builder.ins().iadd_imm_s(int, EXACT_IN_FLOAT);
        let is_exact = self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThanOrEqual, shifted, 2 * EXACT_IN_FLOAT);
        self.require(is_exact, slow);
        let holds = self.builder.ins().fcmp(conditions(op).1, a, b);
        self.branch(holds, then, otherwise);
        self.enter(slow);
        self.ask_runtime(conditions(op).2, left, right, then, otherwise);
    }

    fn only_float(&mut self, operand: Operand, otherwise: &mut Fallback) -> clif::Value {
        if operand.ty.bits == kind::FLOAT {
            return self.float(operand);
        }
        let word = self.word(operand);
        let is_float = self.is_tagged_float(word);
        let otherwise = self.fallback(otherwise);
        self.require(is_float, otherwise);
        self.untag_float(word)
    }

    /// The first bytes settle most comparisons, and all those of single characters.
    fn text_order(&mut self, op: BinaryOp, left: Operand, right: Operand, then: clif::Block, otherwise: clif::Block) {
        let [settled, ask] = [(); 2].map(|()| self.new_block());
        let [a, b] =
            [left, right].map(|operand| match self.text_literal(operand).as_ref().map(|text| text.as_bytes()) {
                Some(text @ [first, ..]) => (self.constant(text.len() as i64), self.constant((*first).into())),
                _ => {
                    let text = self.word(operand);
                    let start = self.constant(0);
                    let length = self.load_u32(text, offset_of!(abi::Text, byte_count));
                    self.require(length, ask);
                    (length, self.byte_at(text, start))
                }
            });
        let differ = self.builder.ins().icmp(IntCC::NotEqual, a.1, b.1);
        self.leave_if(differ, settled);
        let lengths = self.builder.ins().bor(a.0, b.0);
        let are_single = self.is_word(lengths, 1);
        self.branch(are_single, settled, ask);
        self.enter(settled);
        let holds = self.builder.ins().icmp(conditions(op).0, a.1, b.1);
        self.branch(holds, then, otherwise);
        self.enter(ask);
        self.ask_runtime(conditions(op).2, left, right, then, otherwise);
    }

    fn text_literal(&self, operand: Operand) -> Option<Symbol> {
        match self.op_of(operand) {
            Op::Literal(id) if let Const::String(text) = self.typer.tables().literals[id] => Some(text),
            _ => None,
        }
    }

    fn text_equality(&mut self, left: Operand, right: Operand, then: clif::Block, otherwise: clif::Block) {
        let literal = |operand: Operand| self.text_literal(operand);
        let known = literal(right).map(|text| (left, text)).or(literal(left).map(|text| (right, text)));
        [left, right].into_iter().for_each(|operand| self.require_kinds(operand, kind::STRING, otherwise));
        let byte_count = offset_of!(abi::Text, byte_count);
        if let Some((subject, text)) = known.filter(|(_, text)| text.len() <= 16) {
            let subject = self.word(subject);
            let length = self.load_u32(subject, byte_count);
            let is_as_long = self.is_word(length, text.len() as u64);
            self.require(is_as_long, otherwise);
            let data = self.load(I64, subject, offset_of!(abi::Text, data));
            let mut offset = 0;
            while offset < text.len() {
                let width = 1 << (text.len() - offset).min(8).ilog2();
                let wanted = text.as_bytes()[offset..offset + width]
                    .iter()
                    .rev()
                    .fold(0, |all, &byte| all << 8 | u64::from(byte));
                let ty = clif::Type::int_with_byte_size(width as u16).expect("it is 1, 2, 4 or 8");
                let found = self.builder.ins().load(ty, clif::MemFlagsData::new().with_notrap(), data, offset as i32);
                let matches = self.builder.ins().icmp_imm_u(IntCC::Equal, found, wanted as i64);
                self.require(matches, otherwise);
                offset += width;
            }
            return self.jump(then, &[]);
        }
        let a = self.word(left);
        let b = self.word(right);
        let is_same = self.builder.ins().icmp(IntCC::Equal, a, b);
        self.leave_if(is_same, then);
        let lengths = (self.load_u32(a, byte_count), self.load_u32(b, byte_count));
        let is_as_long = self.builder.ins().icmp(IntCC::Equal, lengths.0, lengths.1);
        self.require(is_as_long, otherwise);
        // The first bytes settle most comparisons, and all those of single characters.
        self.require(lengths.0, then);
        let start = self.constant(0);
        let firsts = (self.byte_at(a, start), self.byte_at(b, start));
        let start_alike = self.builder.ins().icmp(IntCC::Equal, firsts.0, firsts.1);
        self.require(start_alike, otherwise);
        let is_single = self.is_word(lengths.0, 1);
        self.leave_if(is_single, then);
        self.ask_runtime(Entry::text_equal, left, right, then, otherwise);
    }
}
