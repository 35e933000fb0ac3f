//! Reading and writing the entry that a search of a dict has found.

use super::entries::Entry;
use super::function::Translator;
use super::memory::AUX;
use super::values::{Held, Operand};
use crate::abi;
use crate::ir::tables::kind;
use cranelift_codegen::ir::types::{I32, I64};
use std::mem::offset_of;

const VALUE: usize = offset_of!(abi::TableEntry, value);

impl Translator<'_, '_> {
    pub fn find(&mut self, container: Operand, key: Operand) -> Held {
        let entry = if key.ty.bits == kind::STRING { Entry::dict_find_text } else { Entry::dict_find };
        let args = self.words(&[container, key]);
        Held::int(self.call_entry(entry, &args))
    }

    pub fn found(&mut self, entry: Operand) -> Held {
        let address = self.int(entry);
        let meeting = self.meeting(self.result_type());
        let missing = self.new_block();
        self.require(address, missing);
        let value = self.load(I64, address, VALUE);
        self.deliver(meeting, Held::word(value));
        self.enter(missing);
        let null = self.constant(abi::NULL as i64);
        self.meet(meeting, Held::word(null))
    }

    pub fn update(&mut self, [dict, key, value, entry]: [Operand; 4]) {
        let address = self.int(entry);
        let word = self.word(value);
        let [put, after] = [(); 2].map(|()| self.new_block());
        self.require(address, put);
        let table = self.backing(dict);
        let pins = self.load(I32, table, AUX);
        self.leave_if(pins, put);
        self.store_with_barrier(value, word, address, VALUE);
        self.jump(after, &[]);
        self.enter(put);
        let args = [self.word(dict), self.word(key), word];
        self.call_entry(Entry::dict_put, &args);
        self.jump(after, &[]);
        self.enter(after);
    }
}
