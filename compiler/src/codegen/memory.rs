//! Objects: allocation, fields, flags and the write barrier.

use super::data::Item;
use super::entries::Entry;
use super::function::Translator;
use super::values::{Held, Operand, machine_type};
use crate::abi;
use crate::infer::operators::is_flat;
use crate::infer::{Representation, Ty};
use crate::ir::tables::{FieldRef, kind};
use crate::ir::{Op, Value};
use crate::resolve::hir::{ClassId, LocalId};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData};
use std::mem::{offset_of, size_of};

pub const AUX: usize = offset_of!(abi::Header, aux);

impl Translator<'_, '_> {
    pub fn load(&mut self, ty: clif::Type, base: clif::Value, offset: usize) -> clif::Value {
        self.builder.ins().load(ty, MemFlagsData::trusted(), base, offset as i32)
    }

    pub fn load_u32(&mut self, base: clif::Value, offset: usize) -> clif::Value {
        self.builder.ins().uload32(MemFlagsData::trusted(), base, offset as i32)
    }

    pub fn store(&mut self, value: clif::Value, base: clif::Value, offset: usize) {
        self.builder.ins().store(MemFlagsData::trusted(), value, base, offset as i32);
    }

    pub fn load_context(&mut self, offset: usize) -> clif::Value {
        let context = self.builder.ins().get_pinned_reg(I64);
        self.load(I64, context, offset)
    }

    pub fn store_context(&mut self, value: clif::Value, offset: usize) {
        let context = self.builder.ins().get_pinned_reg(I64);
        self.store(value, context, offset);
    }

    /// An object with its header written. The caller fills the rest before anything else can allocate.
    pub fn allocate(&mut self, class: u32, size: usize) -> clif::Value {
        let meeting = self.meeting(Ty::NULL);
        let slow = self.cold_block();
        if size as u64 <= abi::MAX_INLINE_ALLOCATION {
            let object = self.load_context(offset_of!(abi::Context, cursor));
            let limit = self.load_context(offset_of!(abi::Context, limit));
            let end = self.builder.ins().iadd_imm_s(object, size as i64);
            let fits = self.builder.ins().icmp(IntCC::UnsignedLessThanOrEqual, end, limit);
            self.require(fits, slow);
            self.store_context(end, offset_of!(abi::Context, cursor));
            self.deliver(meeting, Held::word(object));
        } else {
            self.jump(slow, &[]);
        }
        self.enter(slow);
        let size = self.constant(size as i64);
        let object = self.call_entry(Entry::allocate, &[size]);
        let object = self.meet(meeting, Held::word(object)).value;
        let header = self.constant(class.into());
        self.store(header, object, 0);
        object
    }

    fn field_offset(&self, field: FieldRef) -> usize {
        size_of::<abi::Header>() + 8 * self.typer.tables().fields[field].index as usize
    }

    /// Zeroes only the fields that the `following` instructions do not fill before anything can collect.
    pub fn new_object(&mut self, class: ClassId, following: &[Value]) -> Held {
        let mut unfilled = self.typer.tables().layouts[class].fields.clone();
        let object = self.allocate(class.0, size_of::<abi::Header>() + 8 * unfilled.len());
        for &value in following {
            let inst = &self.function.body.insts[value];
            let types = self.function.analysis.arguments(value);
            match inst.op {
                Op::Store(field)
                    if self.unit.fields[field] == Representation::Word
                        && matches!(
                            self.representation(inst.args[1]),
                            Representation::Float | Representation::Unsigned
                        ) =>
                {
                    break;
                }
                Op::Store(field) if inst.args[0] == self.current => {
                    unfilled.retain(|&own| own != field);
                    self.initialising.insert(value);
                }
                Op::Binary(_)
                    if types.iter().all(|ty| ty.is_small_int())
                        && self.function.analysis.types[value].is_small_int()
                        && is_inline(inst.op) => {}
                Op::Binary(_) if types.iter().all(|ty| ty.bits == kind::FLOAT) && is_inline(inst.op) => {}
                op if op.is_constant() => {}
                _ => break,
            }
        }
        for field in unfilled {
            let zero = self.constant(0);
            self.store(zero, object, self.field_offset(field));
        }
        Held::word(object)
    }

    pub fn load_field(&mut self, field: FieldRef, object: Operand) -> Held {
        let object = self.word(object);
        let representation = self.unit.fields[field];
        Held { value: self.load(machine_type(representation), object, self.field_offset(field)), representation }
    }

    pub fn store_field(&mut self, field: FieldRef, object: Operand, value: Operand) {
        let representation = self.unit.fields[field];
        let object = self.word(object);
        let stored = self.operand_as(value, representation);
        let offset = self.field_offset(field);
        if representation == Representation::Word && !self.initialising.contains(&self.current) {
            return self.store_with_barrier(value, stored, object, offset);
        }
        self.store(stored, object, offset);
    }

    /// Makes an object whole for other threads before a store lets them see it.
    pub fn publish(&mut self) {
        if self.unit.needs_fences {
            self.builder.ins().fence();
        }
    }

    /// `word` is `value` as a word.
    pub fn store_with_barrier(&mut self, value: Operand, word: clif::Value, base: clif::Value, offset: usize) {
        let is_static = self.op_of(value).is_constant() || !value.ty.may_be_pointer();
        if is_static {
            return self.store(word, base, offset);
        }
        self.publish();
        self.store(word, base, offset);
        // Numbers are seldom on the heap, so a test is cheaper than a mark.
        let after = value.ty.is_only(kind::INT | kind::FLOAT).then(|| {
            let mark = self.cold_block();
            let after = self.new_block();
            let tag = self.builder.ins().band_imm_u(word, 3);
            self.branch(tag, after, mark);
            self.enter(mark);
            after
        });
        let slot = self.builder.ins().iadd_imm_s(base, offset as i64);
        let card = self.builder.ins().ushr_imm_u(slot, i64::from(abi::CARD_SHIFT));
        let cards = self.load_context(offset_of!(abi::Context, cards));
        let card = self.builder.ins().iadd(cards, card);
        let dirty = self.builder.ins().iconst(clif::types::I8, 1);
        self.store(dirty, card, 0);
        if let Some(after) = after {
            self.jump(after, &[]);
            self.enter(after);
        }
    }

    /// The address of a global, and how it is held. Each has a whole word.
    fn global(&mut self, global: LocalId) -> (clif::Value, Representation) {
        (self.address(Item::Global(global)), self.typer.global_type(global).representation())
    }

    /// Whether a handler's view of a global can differ from the shared one. The library's own are always shared.
    fn is_isolated(&self, global: LocalId) -> bool {
        let program = self.typer.program();
        let local = &program.locals[global];
        self.typer.facts.isolates_globals
            && !program.modules[program.functions[local.owner].module].is_library
            && (local.is_reassigned || !is_flat(self.typer.global_type(global)))
    }

    pub fn load_global(&mut self, global: LocalId) -> Held {
        let (address, representation) = self.global(global);
        let ty = machine_type(representation);
        if !self.is_isolated(global) {
            return Held { value: self.load(ty, address, 0), representation };
        }
        let is_value = self.constant((representation == Representation::Word).into());
        let word = self.call_entry(Entry::load_global, &[address, is_value]);
        let value = match representation {
            Representation::Float => self.builder.ins().bitcast(ty, MemFlagsData::new(), word),
            Representation::Bool => self.builder.ins().ireduce(ty, word),
            Representation::Word | Representation::Int | Representation::Unsigned => word,
        };
        Held { value, representation }
    }

    pub fn store_global(&mut self, global: LocalId, value: Operand) {
        let (address, representation) = self.global(global);
        let value = self.operand_as(value, representation);
        self.publish();
        if !self.is_isolated(global) {
            return self.store(value, address, 0);
        }
        let word = match representation {
            Representation::Float => self.builder.ins().bitcast(I64, MemFlagsData::new(), value),
            Representation::Bool => self.builder.ins().uextend(I64, value),
            Representation::Word | Representation::Int | Representation::Unsigned => value,
        };
        let is_value = self.constant((representation == Representation::Word).into());
        self.call_entry(Entry::store_global, &[address, is_value, word]);
    }

    pub fn has_flag(&mut self, object: clif::Value, mask: u32) -> clif::Value {
        let flags = self.load(I32, object, AUX);
        let set = self.builder.ins().band_imm_u(flags, i64::from(mask));
        self.builder.ins().icmp_imm_u(IntCC::NotEqual, set, 0)
    }

    pub fn set_flag(&mut self, object: clif::Value, bits: u32) {
        let mut flags = self.load(I32, object, AUX);
        // A stamp replaces the one before it.
        if bits >> abi::flag::STAMP_SHIFT != 0 {
            flags = self.builder.ins().band_imm_u(flags, (1 << abi::flag::STAMP_SHIFT) - 1);
        }
        let flags = self.builder.ins().bor_imm_u(flags, i64::from(bits));
        self.store(flags, object, AUX);
    }
}

/// Whether an operator, on small ints with a small result or on floats, needs no call.
fn is_inline(op: Op) -> bool {
    use crate::resolve::hir::BinaryOp::*;
    matches!(op, Op::Binary(Add | Sub | Mul))
}
