//! Lists whose store holds the fields of structs.

use super::collections::ELEMENTS;
use super::data::store_class;
use super::function::Translator;
use super::values::{Held, Operand, machine_type};
use crate::abi;
use crate::infer::Representation;
use crate::infer::Storage;
use crate::ir::tables::{FieldLayout, FieldRef};
use crate::resolve::hir::ClassId;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self as clif, InstBuilder};

use std::mem::offset_of;

const FIELDS: usize = size_of::<abi::Header>();

impl Translator<'_, '_> {
    fn struct_fields(&self, class: ClassId) -> Vec<FieldRef> {
        self.typer.tables().layouts[class].fields.clone()
    }

    /// The address `ELEMENTS` bytes before a struct.
    fn struct_base(&mut self, store: clif::Value, index: clif::Value, class: ClassId) -> clif::Value {
        let width = 8 * self.struct_fields(class).len();
        let offset = self.builder.ins().imul_imm_s(index, width as i64);
        self.builder.ins().iadd(store, offset)
    }

    fn load_words(&mut self, class: ClassId, base: clif::Value, offset: usize) -> Vec<clif::Value> {
        (0..self.struct_fields(class).len()).map(|index| self.load(I64, base, offset + 8 * index)).collect()
    }

    pub fn new_struct_store(&mut self, class: ClassId, elements: &[Operand]) -> clif::Value {
        let boxes = self.words(elements);
        let size = 8 * self.struct_fields(class).len();
        let store = self.allocate(store_class(Storage::Structs(class)), ELEMENTS + size * boxes.len());
        let length_and_capacity = self.constant((boxes.len() as i64) << 32 | boxes.len() as i64);
        self.store(length_and_capacity, store, offset_of!(abi::Store, length));
        for (position, boxed) in boxes.into_iter().enumerate() {
            for (index, word) in self.load_words(class, boxed, FIELDS).into_iter().enumerate() {
                self.store(word, store, ELEMENTS + size * position + 8 * index);
            }
        }
        store
    }

    pub fn boxed_element(&mut self, store: clif::Value, index: clif::Value, class: ClassId) -> Held {
        let base = self.struct_base(store, index, class);
        let words = self.load_words(class, base, ELEMENTS);
        let boxed = self.allocate(class.0, FIELDS + 8 * words.len());
        words.into_iter().enumerate().for_each(|(index, word)| self.store(word, boxed, FIELDS + 8 * index));
        Held::word(boxed)
    }

    pub fn set_from_box(&mut self, store: clif::Value, index: clif::Value, class: ClassId, value: Operand) {
        let base = self.struct_base(store, index, class);
        let boxed = self.word(value);
        let words = self.load_words(class, boxed, FIELDS);
        for (position, (field, word)) in self.struct_fields(class).into_iter().zip(words).enumerate() {
            match self.unit.fields[field] {
                Representation::Word => self.store_with_barrier(value, word, base, ELEMENTS + 8 * position),
                _ => self.store(word, base, ELEMENTS + 8 * position),
            }
        }
    }

    pub fn element_field(&mut self, field: FieldRef, store: Operand, index: Operand) -> Held {
        let FieldLayout { owner, index: position, .. } = self.typer.tables().fields[field];
        let store = self.word(store);
        let index = self.int(index);
        let representation = self.unit.fields[field];
        let base = self.struct_base(store, index, owner);
        Held { value: self.load(machine_type(representation), base, ELEMENTS + 8 * position as usize), representation }
    }

    pub fn set_element_field(&mut self, field: FieldRef, store: clif::Value, index: clif::Value, value: Operand) {
        let stored = self.operand_as(value, self.unit.fields[field]);
        self.store_element_field(field, [store, index, stored], value);
    }

    fn store_element_field(&mut self, field: FieldRef, [store, index, stored]: [clif::Value; 3], value: Operand) {
        let FieldLayout { owner, index: position, .. } = self.typer.tables().fields[field];
        let base = self.struct_base(store, index, owner);
        let offset = ELEMENTS + 8 * position as usize;
        match self.unit.fields[field] {
            Representation::Word => self.store_with_barrier(value, stored, base, offset),
            _ => self.store(stored, base, offset),
        }
    }

    pub fn push_fields(&mut self, class: ClassId, list: Operand, values: &[Operand]) {
        // Boxing a float may collect, and the collector does not look past the length, so all are converted first.
        let own = self.struct_fields(class);
        let convert = |(field, &value)| (field, self.operand_as(value, self.unit.fields[field]), value);
        let fields: Vec<(FieldRef, clif::Value, Operand)> = own.into_iter().zip(values).map(convert).collect();
        self.append(list, |this, store, index| {
            fields
                .into_iter()
                .for_each(|(field, stored, value)| this.store_element_field(field, [store, index, stored], value))
        });
    }
}
