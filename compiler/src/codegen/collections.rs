//! Lists, dicts, sets and the subscripts of strings.

use super::arithmetic::Fallback;
use super::data::{CHARACTER_SIZE, Item, store_class};
use super::entries::Entry;
use super::function::Translator;
use super::memory::AUX;
use super::values::{Held, Operand, machine_type};
use crate::abi::{self, class};
use crate::infer::Range;
use crate::infer::Storage;
use crate::infer::{Representation, Ty};
use crate::ir::AtomId;
use crate::ir::tables::{Kinds, kind};
use crate::resolve::hir::ClassId;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I32, I64};
use cranelift_codegen::ir::{self as clif, InstBuilder};
use std::mem::{offset_of, size_of};

/// A list's store and a dict's table are found, and measured, at the same offsets.
const BACKING: usize = offset_of!(abi::List, store);
const EXTENT: usize = offset_of!(abi::Store, length);
const _: () = assert!(BACKING == offset_of!(abi::Dict, table) && EXTENT == offset_of!(abi::Table, used));
pub const ELEMENTS: usize = size_of::<abi::Store>();

/// The room in an empty list that its own function pushes to.
const FIRST_CAPACITY: usize = 4;

fn representation(storage: Storage) -> Representation {
    match storage {
        Storage::Words | Storage::Structs(_) => Representation::Word,
        Storage::Floats => Representation::Float,
        Storage::Bools => Representation::Bool,
    }
}

fn width(storage: Storage) -> usize {
    machine_type(representation(storage)).bytes() as usize
}

impl Translator<'_, '_> {
    pub fn new_list(&mut self, site: AtomId, tag: Operand, elements: &[Operand]) -> Held {
        let storage = self.typer.site_storage(site);
        let tag = self.tag(tag);
        let values: Vec<clif::Value> =
            elements.iter().map(|&element| self.operand_as(element, representation(storage))).collect();
        let will_grow = self.pushed_to.contains(&self.current) && !matches!(storage, Storage::Structs(_));
        let spare = if values.is_empty() && will_grow { FIRST_CAPACITY } else { 0 };
        let capacity = values.len() + spare;
        let store = if capacity == 0 {
            self.address(Item::EmptyStore(storage))
        } else if let Storage::Structs(class) = storage {
            self.new_struct_store(class, elements)
        } else {
            let store = self.allocate(store_class(storage), ELEMENTS + (capacity * width(storage)).next_multiple_of(8));
            let length_and_capacity = self.constant((capacity as i64) << 32 | values.len() as i64);
            self.store(length_and_capacity, store, EXTENT);
            let zero = self.zero(representation(storage));
            values
                .into_iter()
                .chain(std::iter::repeat_n(zero, spare))
                .enumerate()
                .for_each(|(index, value)| self.store(value, store, ELEMENTS + index * width(storage)));
            store
        };
        let list = self.allocate(class::LIST, size_of::<abi::List>());
        self.store(store, list, BACKING);
        self.store(tag, list, offset_of!(abi::List, tag));
        Held::word(list)
    }

    pub fn new_dict(&mut self, entry: Entry, capacity: u32, tags: &[Operand]) -> Held {
        let capacity = self.constant(capacity.into());
        let dict = self.call_entry(entry, &[capacity]);
        for (&tag, offset) in tags.iter().zip([offset_of!(abi::Dict, key_tag), offset_of!(abi::Dict, value_tag)]) {
            if tag.ty.bits != kind::NULL {
                let word = self.tag(tag);
                self.store_with_barrier(tag, word, dict, offset);
            }
        }
        Held::word(dict)
    }

    pub fn backing(&mut self, collection: Operand) -> clif::Value {
        let collection = self.word(collection);
        self.load(I64, collection, BACKING)
    }

    pub fn extent(&mut self, backing: clif::Value) -> clif::Value {
        self.load_u32(backing, EXTENT)
    }

    /// The count stops at zero, since racing readers may lose each other's changes to it.
    pub fn change_pins(&mut self, backing: clif::Value, adds: bool) {
        let pins = self.load(I32, backing, AUX);
        let is_pinned = self.builder.ins().icmp_imm_u(IntCC::NotEqual, pins, 0);
        let step = if adds { self.builder.ins().iconst(I32, 1) } else { self.builder.ins().bmask(I32, is_pinned) };
        let pins = self.builder.ins().iadd(pins, step);
        self.store(pins, backing, AUX);
    }

    pub fn writable(&mut self, list: Operand) -> Held {
        let store = self.backing(list);
        let meeting = self.meeting(Ty::NULL);
        let pinned = self.cold_block();
        let pins = self.load(I32, store, AUX);
        self.leave_if(pins, pinned);
        self.deliver(meeting, Held::word(store));
        self.enter(pinned);
        let list = self.word(list);
        let copy = self.call_entry(Entry::list_unshare, &[list]);
        self.meet(meeting, Held::word(copy))
    }

    pub fn length(&mut self, sized: Operand) -> Held {
        let meeting = self.meeting(Ty::int(Range::LENGTH));
        let word = self.word(sized);
        let groups: Vec<u16> = [kind::LIST, kind::DICT | kind::SET, kind::STRING | kind::BYTES]
            .into_iter()
            .filter(|&bits| sized.ty.may_be(bits))
            .collect();
        let cases: Vec<(Kinds, clif::Block)> =
            groups.into_iter().map(|bits| (Kinds { bits, classes: Vec::new() }, self.new_block())).collect();
        let ty = self.typer.restrict(sized.ty, kind::COLLECTION | kind::STRING | kind::BYTES);
        match cases.last() {
            Some(&(_, last)) => self.dispatch(Operand { ty, ..sized }, &cases, last),
            None => self.unreachable(),
        }
        for (kinds, block) in cases {
            self.enter(block);
            let holder = if kinds.bits & kind::COLLECTION != 0 { self.backing(sized) } else { word };
            let length = self.load_u32(
                holder,
                match kinds.bits {
                    kind::LIST => EXTENT,
                    bits if bits & kind::DICT != 0 => offset_of!(abi::Table, live),
                    _ => offset_of!(abi::Text, char_count),
                },
            );
            self.deliver(meeting, Held::int(length));
        }
        self.enter_meeting(meeting)
    }

    pub fn check_index(&mut self, key: Operand, length: Operand, container: Operand) -> Held {
        let length = self.int(length);
        let mut bad = Fallback { block: None, is_cold: true };
        self.require_small(&[key], &mut bad);
        let mut index = self.int(key);
        let bad = self.fallback(&mut bad);
        if key.ty.range.high < 0 {
            index = self.builder.ins().iadd(index, length);
        }
        let is_inside = self.builder.ins().icmp(IntCC::UnsignedLessThan, index, length);
        let meeting = self.meeting(Ty::int(Range::LENGTH));
        let from_end = (key.ty.range.low < 0 && key.ty.range.high >= 0).then(|| self.cold_block());
        self.require(is_inside, from_end.unwrap_or(bad));
        self.deliver(meeting, Held::int(index));
        if let Some(from_end) = from_end {
            self.enter(from_end);
            let index = self.builder.ins().iadd(index, length);
            let is_inside = self.builder.ins().icmp(IntCC::UnsignedLessThan, index, length);
            self.require(is_inside, bad);
            self.deliver(meeting, Held::int(index));
        }
        self.enter(bad);
        let args = self.words(&[container, key]);
        self.throw_by(Entry::bad_index, &args);
        self.enter_meeting(meeting)
    }

    /// Runs `access` for each kind of store that a list of this type may have.
    fn by_storage(
        &mut self,
        store: clif::Value,
        list: Ty,
        result: Ty,
        mut access: impl FnMut(&mut Self, Storage) -> Held,
    ) -> Held {
        let storages = self.typer.storages(list);
        let (&last, others) = storages.split_last().unwrap_or((&Storage::Words, &[]));
        if others.is_empty() {
            return access(self, last);
        }
        let meeting = self.meeting(result);
        let class = self.load_u32(store, 0);
        for &storage in others {
            let is_this = self.is_word(class, store_class(storage).into());
            let next = self.new_block();
            self.require(is_this, next);
            let held = access(self, storage);
            self.deliver(meeting, held);
            self.enter(next);
        }
        let held = access(self, last);
        self.meet(meeting, held)
    }

    /// The address `ELEMENTS` bytes before an element.
    fn element_base(&mut self, store: clif::Value, index: clif::Value, storage: Storage) -> clif::Value {
        let offset = self.builder.ins().ishl_imm_u(index, i64::from(width(storage).ilog2()));
        self.builder.ins().iadd(store, offset)
    }

    pub fn element(&mut self, list: Operand, index: Operand) -> Held {
        let store = self.word(list);
        let index = self.int(index);
        self.by_storage(store, list.ty, self.result_type(), |this, storage| {
            if let Storage::Structs(class) = storage {
                return this.boxed_element(store, index, class);
            }
            let base = this.element_base(store, index, storage);
            let representation = representation(storage);
            Held { value: this.load(machine_type(representation), base, ELEMENTS), representation }
        })
    }

    pub fn set_element(&mut self, store: clif::Value, list: Ty, index: clif::Value, value: Operand) {
        self.by_storage(store, list, Ty::NULL, |this, storage| {
            if let Storage::Structs(class) = storage {
                this.set_from_box(store, index, class, value);
                return Held::word(this.constant(0));
            }
            let stored = this.operand_as(value, representation(storage));
            let base = this.element_base(store, index, storage);
            if storage == Storage::Words {
                this.store_with_barrier(value, stored, base, ELEMENTS)
            } else {
                this.store(stored, base, ELEMENTS)
            }
            Held::word(this.constant(0))
        });
    }

    pub fn check_write(&mut self, list: Operand, value: Operand, verb: &str) {
        let word = self.word(list);
        let slow = self.new_block();
        let after = self.new_block();
        let is_frozen = self.has_flag(word, abi::flag::FROZEN);
        self.leave_if(is_frozen, slow);
        let tag = self.load(I64, word, offset_of!(abi::List, tag));
        self.require(tag, after);
        // A type of any other form than a class has the class id of null.
        if let Some(class) = self.typer.only_class(value.ty).filter(|&class| class != ClassId::NULL) {
            let named = self.load_u32(tag, offset_of!(abi::Type, class));
            let is_named = self.is_word(named, class.0.into());
            self.leave_if(is_named, after);
        }
        let form = self.load_u32(tag, AUX);
        let takes_all = self.is_word(form, abi::form::ANY.into());
        self.branch(takes_all, after, slow);
        self.enter(slow);
        let args = [word, self.word(value), self.text(verb)];
        self.call_fallible(Entry::list_check_write, &args);
        self.jump(after, &[]);
        self.enter(after);
    }

    pub fn push(&mut self, list: Operand, value: Operand) {
        self.append(list, |this, store, index| this.set_element(store, list.ty, index, value));
    }

    /// `write` is given the store and the index of the new element.
    pub fn append(&mut self, list: Operand, write: impl FnOnce(&mut Self, clif::Value, clif::Value)) {
        let attempt = self.new_block();
        let full = self.cold_block();
        self.jump(attempt, &[]);
        self.enter(attempt);
        let store = self.backing(list);
        let length = self.extent(store);
        let capacity = self.load_u32(store, offset_of!(abi::Store, capacity));
        let has_room = self.builder.ins().icmp(IntCC::UnsignedLessThan, length, capacity);
        let ready = self.new_block();
        self.branch(has_room, ready, full);
        self.enter(full);
        let word = self.word(list);
        self.call_fallible(Entry::list_grow, &[word]);
        self.jump(attempt, &[]);
        self.enter(ready);
        write(self, store, length);
        self.publish();
        let longer = self.builder.ins().iadd_imm_s(length, 1);
        self.builder.ins().istore32(clif::MemFlagsData::trusted(), longer, store, EXTENT as i32);
    }

    pub fn shorten(&mut self, store: Operand) {
        let store = self.word(store);
        let after = self.new_block();
        let length = self.extent(store);
        self.require(length, after);
        let shorter = self.builder.ins().iadd_imm_s(length, -1);
        self.builder.ins().istore32(clif::MemFlagsData::trusted(), shorter, store, EXTENT as i32);
        self.jump(after, &[]);
        self.enter(after);
    }

    pub fn entry_part(&mut self, table: Operand, index: Operand, offset: usize) -> clif::Value {
        let table = self.word(table);
        let index = self.int(index);
        let distance = self.builder.ins().imul_imm_s(index, size_of::<abi::TableEntry>() as i64);
        let base = self.builder.ins().iadd(table, distance);
        self.load(I64, base, size_of::<abi::Table>() + offset)
    }

    pub fn byte_at(&mut self, text: clif::Value, offset: clif::Value) -> clif::Value {
        let data = self.load(I64, text, offset_of!(abi::Text, data));
        let address = self.builder.ins().iadd(data, offset);
        let byte = self.load(I8, address, 0);
        self.builder.ins().uextend(I64, byte)
    }

    pub fn index(&mut self, container: Operand, key: Operand) -> Held {
        if container.ty.bits == kind::DICT {
            let args = self.words(&[container, key]);
            return Held::word(self.call_entry(Entry::dict_get, &args));
        }
        let meeting = self.meeting(self.result_type());
        if container.ty.bits == kind::STRING && key.ty.may_be(kind::INT) {
            let text = self.word(container);
            let mut slow = Fallback { block: None, is_cold: true };
            self.require_small(&[key], &mut slow);
            let index = self.int(key);
            let slow = self.fallback(&mut slow);
            let bytes = self.load_u32(text, offset_of!(abi::Text, byte_count));
            let characters = self.load_u32(text, offset_of!(abi::Text, char_count));
            for (condition, a, b) in [(IntCC::Equal, bytes, characters), (IntCC::UnsignedLessThan, index, bytes)] {
                let holds = self.builder.ins().icmp(condition, a, b);
                self.require(holds, slow);
            }
            let byte = self.byte_at(text, index);
            let table = self.address(Item::Characters);
            let distance = self.builder.ins().imul_imm_s(byte, CHARACTER_SIZE as i64);
            let character = self.builder.ins().iadd(table, distance);
            self.deliver(meeting, Held::word(character));
            self.enter(slow);
        }
        let args = self.words(&[container, key]);
        let result = self.call_fallible(Entry::index, &args);
        self.meet(meeting, result)
    }
}
