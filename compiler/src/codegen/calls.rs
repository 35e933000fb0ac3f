//! Calls: to generated functions, to natives, and to the runtime.

use super::entries::{Entry, word_signature};
use super::function::{Translator, parameter_representation, result_representation, signature};
use super::references::Reference;
use super::stubs::Stub;
use super::values::{Held, Operand};
use crate::abi;
use crate::ir::InstanceId;
use crate::resolve::hir::{FunctionId, Program};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self as clif, InstBuilder, StackSlotData, StackSlotKind};
use cranelift_codegen::isa::CallConv;
use std::mem::offset_of;

/// `geb.MODULE[.CLASS].name_in_snake_case`.
pub fn native_symbol(program: &Program, native: FunctionId) -> String {
    let function = &program.functions[native];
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
    pub fn call(&mut self, callee: Reference, args: &[clif::Value]) -> &[clif::Value] {
        let signature = || match callee {
            Reference::Function(id) => signature(&self.unit.program.functions[id]),
            Reference::Stub(stub) => stub.signature(),
            _ => word_signature(CallConv::SystemV, args.len(), 1),
        };
        let reference = self.references.function(callee, self.builder.func, signature);
        let call = self.builder.ins().call(reference, args);
        self.builder.inst_results(call)
    }

    /// Off the fast path, the call preserves all registers.
    pub fn call_entry(&mut self, entry: Entry, args: &[clif::Value]) -> clif::Value {
        assert_eq!(args.len(), entry.arity());
        if !self.is_cold {
            return self.call(Reference::Entry(entry), args)[0];
        }
        self.call(Reference::Stub(Stub::Slow(entry)), args);
        self.load_context(offset_of!(abi::Context, scratch))
    }

    /// For an entry point that may return `FAILED`.
    pub fn call_fallible(&mut self, entry: Entry, args: &[clif::Value]) -> Held {
        let result = self.call_entry(entry, args);
        self.check_failure(result)
    }

    /// An instruction that cannot throw may still run out of memory, which is then fatal.
    fn check_failure(&mut self, result: clif::Value) -> Held {
        let op = self.function.body.insts[self.current].op;
        let types = self.function.analysis.arguments(self.current);
        let target = if self.typer.can_throw(op, types) { self.on_throw() } else { self.out_of_memory() };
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

    pub fn call_native(&mut self, native: Reference, args: &[clif::Value]) -> Held {
        let result = self.call(native, args)[0];
        self.check_failure(result)
    }

    pub fn invoke(&mut self, id: InstanceId, operands: &[Operand]) -> Held {
        let callee = &self.unit.program.functions[id];
        let args: Vec<clif::Value> = operands
            .iter()
            .zip(&callee.params)
            .map(|(&operand, &ty)| self.operand_as(operand, parameter_representation(callee, ty)))
            .collect();
        let results = self.call(Reference::Function(id), &args).to_vec();
        if let Some(&has_failed) = results.get(1) {
            let target = self.on_throw();
            self.leave_if(has_failed, target);
        }
        Held { value: results[0], representation: result_representation(callee) }
    }

    /// Lays words out on the stack, and gives their address and count.
    pub fn argument_array(&mut self, operands: &[Operand]) -> [clif::Value; 2] {
        let words = self.words(operands);
        let size = 8 * operands.len() as u32;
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
