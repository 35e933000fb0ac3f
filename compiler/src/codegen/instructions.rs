//! Sends each instruction to the code that translates it.

use super::comparisons::is_test;
use super::data::Item;
use super::entries::Entry;
use super::function::Translator;
use super::references::Reference;
use super::values::{Held, Operand};
use crate::abi;
use crate::infer::Representation;
use crate::ir::tables::kind;
use crate::ir::{Op, Value};
use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use std::mem::offset_of;

impl Translator<'_, '_> {
    /// Translates the current instruction. `following` are the rest of its block.
    pub fn instruction(&mut self, following: &[Value]) {
        let op = self.function.body.insts[self.current].op;
        if op.is_constant() {
            return;
        }
        let args = self.operands();
        let result = match self.effect(op, &args) {
            true => Held::word(self.constant(abi::NULL as i64)),
            false => self.compact_result(op, &args).unwrap_or_else(|| self.result(op, &args, following)),
        };
        let ty = self.result_type();
        let representation = self.representation(self.current);
        if result.representation == Representation::Word
            && matches!(representation, Representation::Int | Representation::Unsigned)
        {
            self.words_of_ints.insert(self.current, result.value);
        }
        if !ty.is_never() {
            self.values[self.current] = Some(Held { value: self.convert(result, representation, ty), representation });
        }
    }

    /// Translates an instruction that has no result; false if it is another kind.
    fn effect(&mut self, op: Op, args: &[Operand]) -> bool {
        match op {
            Op::Store(field) => self.store_field(field, args[0], args[1]),
            Op::GlobalSet(global) => self.store_global(global, args[0]),
            Op::SlotSet(slot) => {
                let value = self.operand_as(args[0], self.function.analysis.slots[slot].representation());
                self.builder.def_var(self.slots[slot], value);
            }
            Op::SetFlag(bits) => {
                let object = self.word(args[0]);
                self.set_flag(object, bits);
            }
            Op::Unpin => {
                let backing = self.word(args[0]);
                self.change_pins(backing, false);
            }
            Op::Shorten => self.shorten(args[0]),
            Op::CheckWrite => self.check_write(args[0], args[1], "assign"),
            Op::SetElement => {
                let store = self.word(args[0]);
                let index = self.int(args[1]);
                self.set_element(store, args[0].ty, index, args[2]);
            }
            Op::SetElementField(field) => {
                let store = self.word(args[0]);
                let index = self.int(args[1]);
                self.set_element_field(field, store, index, args[2]);
            }
            Op::PushFields(class) => self.push_fields(class, args[0], &args[1..]),
            Op::Push(false) if self.prefers_compact_code => _ = self.runtime(Entry::list_push, args),
            Op::Push(is_proven) => {
                if !is_proven {
                    self.check_write(args[0], args[1], "push");
                }
                self.push(args[0], args[1]);
            }
            Op::SetIndex(true) if args[0].ty.is_only(kind::DICT | kind::SET) => {
                _ = self.runtime_infallible(Entry::dict_put, args)
            }
            Op::Update => self.update([args[0], args[1], args[2], args[3]]),
            Op::SetIndex(_) => _ = self.runtime(Entry::set_index, args),
            Op::NoteTailCalls => _ = self.runtime_infallible(Entry::note_tail_calls, args),
            Op::Throw => {
                let error = self.word(args[0]);
                let nowhere = self.cold_block();
                self.throw_by(Entry::throw, &[error]);
                self.enter(nowhere);
            }
            _ => return false,
        }
        true
    }

    pub fn runtime(&mut self, entry: Entry, args: &[Operand]) -> Held {
        let args = self.words(args);
        self.call_fallible(entry, &args)
    }

    fn runtime_infallible(&mut self, entry: Entry, args: &[Operand]) -> Held {
        let args = self.words(args);
        Held::word(self.call_entry(entry, &args))
    }

    fn result(&mut self, op: Op, args: &[Operand], following: &[Value]) -> Held {
        match op {
            _ if is_test(op) => self.test_value(),
            Op::Binary(op) => match self.unsigned_arithmetic(op, args[0], args[1]) {
                Some(result) => result,
                None => self.arithmetic(op, args[0], args[1]),
            },
            Op::Negate | Op::BitNot => self.negate(args[0], op == Op::BitNot),
            Op::Sqrt | Op::FloatAbs => {
                let float = self.float(args[0]);
                Held::float(if op == Op::Sqrt {
                    self.builder.ins().sqrt(float)
                } else {
                    self.builder.ins().fabs(float)
                })
            }
            Op::Interpolate
                if args.len() == 2 && args.iter().all(|part| part.ty.bits == crate::ir::tables::kind::STRING) =>
            {
                self.runtime(Entry::concatenate, args)
            }
            Op::Interpolate => {
                let array = self.argument_array(args);
                self.call_fallible(Entry::interpolate, &array)
            }
            Op::LowBits => Held::int(self.low_bits(args[0])),
            Op::Wrapping(op) => {
                let a = self.int(args[0]);
                let b = self.int(args[1]);
                Held::int(self.wrapping(op, a, b))
            }
            Op::KeepBits(bits) => {
                let word = self.int(args[0]);
                Held::unsigned(self.builder.ins().band_imm_s(word, ((1u128 << bits) - 1) as i64))
            }
            Op::ByteCount => {
                let text = self.word(args[0]);
                Held::int(self.load_u32(text, offset_of!(abi::Text, byte_count)))
            }
            Op::ByteAt => {
                let text = self.word(args[0]);
                let offset = self.int(args[1]);
                Held::int(self.byte_at(text, offset))
            }

            Op::Check(mode, text) => self.check(mode.into(), text, args[0], args[1]),
            Op::Cast => self.cast(args[0], args[1]),
            Op::TypeOf => self.runtime_infallible(Entry::type_of, args),
            Op::MakeType(template) => {
                let [start, count] = self.argument_array(args);
                let template = self.address(Item::Type(template));
                Held::word(self.call_entry(Entry::make_type, &[template, start, count]))
            }
            Op::ElementType(of_values) => {
                let args = [self.word(args[0]), self.constant(super::data::tagged(of_values.into()))];
                self.call_native(Reference::Symbol("geb.core.element_type"), &args)
            }

            Op::NewList(site) => self.new_list(site.expect("specialising has filled it in"), args[0], &args[1..]),
            Op::NewDict(_, capacity) => self.new_dict(Entry::new_dict, capacity, args),
            Op::NewSet(_) => self.new_dict(Entry::new_set, 0, args),
            Op::Index => self.index(args[0], args[1]),
            Op::Find => self.find(args[0], args[1]),
            Op::Found => self.found(args[1]),
            Op::Length => self.length(args[0]),
            Op::Freeze => self.freeze(args[0]),
            Op::Forget => self.held(args[0]),
            Op::Backing => Held::word(self.backing(args[0])),
            Op::Pin => {
                let backing = self.backing(args[0]);
                self.change_pins(backing, true);
                Held::word(backing)
            }
            Op::Writable => self.writable(args[0]),
            Op::Extent => {
                let backing = self.word(args[0]);
                Held::int(self.extent(backing))
            }
            Op::CheckIndex => self.check_index(args[0], args[1], args[2]),
            Op::Element => self.element(args[0], args[1]),
            Op::ElementField(field) => self.element_field(field, args[0], args[1]),
            Op::EntryIsLive => {
                let hash = self.entry_part(args[0], args[1], offset_of!(abi::TableEntry, hash));
                Held::bool(self.builder.ins().icmp_imm_u(IntCC::NotEqual, hash, 0))
            }
            Op::EntryKey => Held::word(self.entry_part(args[0], args[1], offset_of!(abi::TableEntry, key))),
            Op::EntryValue => Held::word(self.entry_part(args[0], args[1], offset_of!(abi::TableEntry, value))),

            Op::Alloc(class, _) => self.new_object(class, following),
            Op::Load(field) => self.load_field(field, args[0]),
            Op::HasFlag(mask) => {
                let object = self.word(args[0]);
                Held::bool(self.has_flag(object, mask))
            }
            Op::GlobalGet(global) => self.load_global(global),
            Op::SlotGet(slot) => Held {
                value: self.builder.use_var(self.slots[slot]),
                representation: self.function.analysis.slots[slot].representation(),
            },

            Op::Invoke(callee) => self.invoke(callee, args),
            Op::InvokeByTable(selector) => self.invoke_by_table(selector, args),
            Op::Native(function, _) => {
                let args = self.words(args);
                self.call_native(Reference::Native(function), &args)
            }
            Op::Caught => {
                let error = self.load_context(offset_of!(abi::Context, error));
                let none = self.constant(0);
                self.store_context(none, offset_of!(abi::Context, error));
                Held::word(error)
            }
            _ => unreachable!("{op:?} does not survive specialising"),
        }
    }
}
