//! Values in their representations, and the conversions between those. A conversion checks nothing:
//! inference has proved that the value fits.

use super::data::{Item, tagged};
use super::entries::Entry;
use super::function::Translator;
use crate::abi;
use crate::infer::{Representation, Ty};
use crate::ir::tables::kind;
use crate::ir::{Op, Value};
use crate::resolve::hir::Const;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData};
use num_traits::ToPrimitive;
use std::mem::offset_of;

/// An argument of an instruction, with its type there.
#[derive(Clone, Copy)]
pub struct Operand {
    pub source: Value,
    pub ty: Ty,
}

#[derive(Clone, Copy)]
pub struct Held {
    pub value: clif::Value,
    pub representation: Representation,
}

impl Held {
    pub fn word(value: clif::Value) -> Held {
        Held { value, representation: Representation::Word }
    }

    pub fn int(value: clif::Value) -> Held {
        Held { value, representation: Representation::Int }
    }

    pub fn unsigned(value: clif::Value) -> Held {
        Held { value, representation: Representation::Unsigned }
    }

    pub fn float(value: clif::Value) -> Held {
        Held { value, representation: Representation::Float }
    }

    pub fn bool(value: clif::Value) -> Held {
        Held { value, representation: Representation::Bool }
    }
}

/// A block where the paths of one instruction meet with its result.
#[derive(Clone, Copy)]
pub struct Meeting {
    block: clif::Block,
    ty: Ty,
}

pub fn machine_type(representation: Representation) -> clif::Type {
    match representation {
        Representation::Word | Representation::Int | Representation::Unsigned => I64,
        Representation::Float => F64,
        Representation::Bool => I8,
    }
}

impl Translator<'_, '_> {
    pub fn constant(&mut self, value: i64) -> clif::Value {
        self.builder.ins().iconst(I64, value)
    }

    pub fn zero(&mut self, representation: Representation) -> clif::Value {
        match representation {
            Representation::Float => self.builder.ins().f64const(0.0),
            _ => self.builder.ins().iconst(machine_type(representation), 0),
        }
    }

    pub fn address(&mut self, item: Item) -> clif::Value {
        let symbol = self.references.data(item, self.builder.func);
        self.builder.ins().symbol_value(I64, symbol)
    }

    pub fn text(&mut self, text: &str) -> clif::Value {
        self.address(Item::Text(text.into()))
    }

    pub fn op_of(&self, operand: Operand) -> Op {
        self.function.body.insts[operand.source].op
    }

    /// The operand as it is kept. A constant is made afresh at each use, to keep no register busy.
    pub fn held(&mut self, operand: Operand) -> Held {
        let item = match self.op_of(operand) {
            Op::Null => return Held::word(self.constant(abi::NULL as i64)),
            Op::Absent => return Held::word(self.constant(abi::ABSENT as i64)),
            Op::Bool(value) => return Held::bool(self.builder.ins().iconst(I8, i64::from(value))),
            Op::Int(value) => return Held::int(self.constant(value)),
            Op::Float(bits) => return Held::float(self.builder.ins().f64const(f64::from_bits(bits))),
            Op::Literal(id) => Item::Literal(id),
            Op::Type(ty) => Item::Type(ty),
            Op::Singleton(class) => Item::Singleton(class),
            _ => return self.values[operand.source].unwrap_or_else(|| Held::word(self.constant(0))),
        };
        Held::word(self.address(item))
    }

    pub fn operand_as(&mut self, operand: Operand, wanted: Representation) -> clif::Value {
        match (self.op_of(operand), wanted) {
            _ if operand.ty.is_never() => self.zero(wanted),
            (_, Representation::Word) if let Some(&word) = self.words_of_ints.get(&operand.source) => word,
            (Op::Int(value), Representation::Word) => self.constant(tagged(value)),
            (Op::Literal(id), Representation::Unsigned)
                if let Const::Int(big) = &self.typer.tables().literals[id]
                    && let Some(value) = big.to_u64() =>
            {
                self.constant(value as i64)
            }
            (Op::Bool(value), Representation::Word) => self.constant(if value { abi::TRUE } else { abi::FALSE } as i64),
            (Op::Float(bits), Representation::Word) => {
                match bits.wrapping_add(abi::FLOAT_BIAS).rotate_left(abi::FLOAT_ROTATION) {
                    word if word & 3 == abi::FLOAT_TAG => self.constant(word as i64),
                    _ => self.address(Item::BoxedFloat(bits)),
                }
            }
            _ => {
                let held = self.held(operand);
                self.convert(held, wanted, operand.ty)
            }
        }
    }

    pub fn word(&mut self, operand: Operand) -> clif::Value {
        self.operand_as(operand, Representation::Word)
    }

    pub fn words(&mut self, operands: &[Operand]) -> Vec<clif::Value> {
        operands.iter().map(|&operand| self.word(operand)).collect()
    }

    pub fn int(&mut self, operand: Operand) -> clif::Value {
        self.operand_as(operand, Representation::Int)
    }

    pub fn float(&mut self, operand: Operand) -> clif::Value {
        self.operand_as(operand, Representation::Float)
    }

    /// `ty` is the type of the value. On a path that cannot be taken the two may not go together.
    pub fn convert(&mut self, held: Held, wanted: Representation, ty: Ty) -> clif::Value {
        use Representation::*;
        let value = held.value;
        match (held.representation, wanted) {
            (own, _) if own == wanted => value,
            (Int, Unsigned) | (Unsigned, Int) => value,
            (Unsigned, Word) if !ty.is_small_int() => self.box_unsigned(value),
            (Word, Unsigned) if !ty.range.is_small() => self.low_bits_of_word(value, true),
            (Int | Unsigned, Word) => {
                let doubled = self.builder.ins().ishl_imm_u(value, 1);
                self.builder.ins().iadd_imm_s(doubled, 1)
            }
            (Word, Int | Unsigned) => self.builder.ins().sshr_imm_u(value, 1),
            (Bool, Word) => {
                let wide = self.builder.ins().uextend(I64, value);
                let shifted = self.builder.ins().ishl_imm_u(wide, i64::from((abi::TRUE - abi::FALSE).ilog2()));
                self.builder.ins().iadd_imm_s(shifted, abi::FALSE as i64)
            }
            (Word, Bool) => self.is_word(value, abi::TRUE),
            (Float, Word) => self.box_float(value),
            (Word, Float) if ty.may_be(kind::FLOAT) => self.unbox_float(value),
            _ => self.zero(wanted),
        }
    }

    pub fn is_word(&mut self, value: clif::Value, word: abi::Word) -> clif::Value {
        self.builder.ins().icmp_imm_s(IntCC::Equal, value, word as i64)
    }

    pub fn is_tagged_float(&mut self, word: clif::Value) -> clif::Value {
        let tag = self.builder.ins().band_imm_u(word, 3);
        self.is_word(tag, abi::FLOAT_TAG)
    }

    fn box_float(&mut self, float: clif::Value) -> clif::Value {
        let meeting = self.meeting(Ty::NULL);
        let slow = self.cold_block();
        let bits = self.builder.ins().bitcast(I64, MemFlagsData::new(), float);
        let biased = self.builder.ins().iadd_imm_s(bits, abi::FLOAT_BIAS as i64);
        let word = self.builder.ins().rotl_imm_u(biased, i64::from(abi::FLOAT_ROTATION));
        let fits = self.is_tagged_float(word);
        self.require(fits, slow);
        self.deliver(meeting, Held::word(word));
        self.enter(slow);
        let boxed = self.call_entry(Entry::box_float, &[bits]);
        self.meet(meeting, Held::word(boxed)).value
    }

    pub fn untag_float(&mut self, word: clif::Value) -> clif::Value {
        let biased = self.builder.ins().rotr_imm_u(word, i64::from(abi::FLOAT_ROTATION));
        let bits = self.builder.ins().iadd_imm_s(biased, -(abi::FLOAT_BIAS as i64));
        self.builder.ins().bitcast(F64, MemFlagsData::new(), bits)
    }

    fn unbox_float(&mut self, word: clif::Value) -> clif::Value {
        let meeting = self.meeting(Ty::FLOAT);
        let boxed = self.cold_block();
        let is_tagged = self.is_tagged_float(word);
        self.require(is_tagged, boxed);
        let float = self.untag_float(word);
        self.deliver(meeting, Held::float(float));
        self.enter(boxed);
        let float = self.load(F64, word, offset_of!(abi::BoxedFloat, value));
        self.meet(meeting, Held::float(float)).value
    }

    pub fn meeting(&mut self, ty: Ty) -> Meeting {
        let block = self.new_block();
        self.builder.append_block_param(block, machine_type(ty.representation()));
        Meeting { block, ty }
    }

    /// Ends the current block.
    pub fn deliver(&mut self, meeting: Meeting, result: Held) {
        let value = self.convert(result, meeting.ty.representation(), meeting.ty);
        self.jump(meeting.block, &[value]);
    }

    pub fn enter_meeting(&mut self, meeting: Meeting) -> Held {
        self.enter(meeting.block);
        Held { value: self.builder.block_params(meeting.block)[0], representation: meeting.ty.representation() }
    }

    /// Delivers the last result, and goes on with whichever was delivered.
    pub fn meet(&mut self, meeting: Meeting, result: Held) -> Held {
        self.deliver(meeting, result);
        self.enter_meeting(meeting)
    }

    /// The type of the current instruction's result.
    pub fn result_type(&self) -> Ty {
        self.function.analysis.types[self.current]
    }

    pub fn operands(&self) -> Vec<Operand> {
        let inst = &self.function.body.insts[self.current];
        let types = self.function.analysis.arguments(self.current);
        inst.args.iter().zip(types).map(|(&source, &ty)| Operand { source, ty }).collect()
    }
}
