//! Calls: to generated functions, to natives, and to the runtime.

use super::entries::Entry;
use super::function::Translator;
use super::values::{Held, Operand};
use crate::abi;
use crate::ir::InstanceId;
use crate::resolve::hir::{Function, Program};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self as clif, InstBuilder, StackSlotData, StackSlotKind};
use cranelift_module::FuncId;
use std::mem::offset_of;

/// `geb.MODULE[.CLASS].name_in_snake_case`.
pub fn native_symbol(program: &Program, function: &Function) -> String {
    let mut symbol = format!("geb.{}.", program.modules[function.module].name);
    if let Some(class) = function.class {
        symbol += &format!("{}.", program.classes[class].name.text);
    }
    let mut follows_small = false;
    for letter in function.name.text.chars() {
        if letter.is_ascii_uppercase() && follows_small {
            symbol.push('_');
        }
        symbol.push(letter.to_ascii_lowercase());
        follows_small = letter.is_ascii_lowercase() || letter.is_ascii_digit();
    }
    symbol
}

impl Translator<'_, '_> {
    fn call(&mut self, callee: FuncId, args: &[clif::Value]) -> &[clif::Value] {
        let reference = *self.references.entry(callee).or_insert_with(|| self.unit.refer(callee, self.builder.func));
        let call = self.builder.ins().call(reference, args);
        self.builder.inst_results(call)
    }

    /// Off the fast path, the call preserves all registers.
    pub fn call_entry(&mut self, entry: Entry, args: &[clif::Value]) -> clif::Value {
        assert_eq!(args.len(), entry.arity());
        if !self.is_cold {
            let callee = self.unit.entry(entry);
            return self.call(callee, args)[0];
        }
        let stub = self.unit.stub(entry);
        self.call(stub, args);
        self.load_context(offset_of!(abi::Context, scratch))
    }

    /// For an entry point that may return `FAILED`.
    pub fn call_fallible(&mut self, entry: Entry, args: &[clif::Value]) -> Held {
        let result = self.call_entry(entry, args);
        self.check_failure(result)
    }

    /// An instruction that cannot throw may still run out of memory, which is then fatal.
    fn check_failure(&mut self, result: clif::Value) -> Held {
        let (op, types) = (self.function.body.insts[self.current].op, self.function.analysis.arguments(self.current));
        let target = if self.unit.world.can_throw(op, types) { self.on_throw() } else { self.out_of_memory() };
        let has_failed = self.is_word(result, abi::FAILED);
        self.leave_if(has_failed, target);
        Held::word(result)
    }

    fn out_of_memory(&mut self) -> clif::Block {
        let block = self.abandon.unwrap_or_else(|| self.cold_block());
        *self.abandon.insert(block)
    }

    /// Calls an entry point that always throws, and ends the block.
    pub fn throw_by(&mut self, entry: Entry, args: &[clif::Value]) {
        self.call_entry(entry, args);
        let target = self.on_throw();
        self.jump(target, &[]);
    }

    pub fn call_native(&mut self, symbol: &str, args: &[clif::Value]) -> Held {
        let native = self.unit.import(symbol, args.len());
        let result = self.call(native, args)[0];
        self.check_failure(result)
    }

    pub fn invoke(&mut self, id: InstanceId, operands: &[Operand]) -> Held {
        let callee = &self.functions[&id];
        let args: Vec<clif::Value> = operands
            .iter()
            .zip(&callee.params)
            .map(|(&operand, ty)| self.operand_as(operand, ty.representation()))
            .collect();
        let results = self.call(self.unit.ids[&id], &args).to_vec();
        if let Some(&has_failed) = results.get(1) {
            let target = self.on_throw();
            self.leave_if(has_failed, target);
        }
        Held { value: results[0], representation: callee.result.representation() }
    }

    /// Lays words out on the stack, and gives their address and count.
    pub fn argument_array(&mut self, operands: &[Operand]) -> [clif::Value; 2] {
        let (words, size) = (self.words(operands), 8 * operands.len() as u32);
        let area = *self.argument_area.get_or_insert_with(|| {
            self.builder.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, 0, 3))
        });
        let room = &mut self.builder.func.sized_stack_slots[area].size;
        *room = size.max(*room);
        let start = self.builder.ins().stack_addr(I64, area, 0);
        words.into_iter().enumerate().for_each(|(index, word)| self.store(word, start, 8 * index));
        [start, self.constant(operands.len() as i64)]
    }
}
