//! Small functions that code generation writes once, for all the others to call.

use super::Unit;
use super::entries::{Entry, word_signature};
use super::references::{Reference, References, Translated};
use super::selector_tables;
use crate::abi::{self, class};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData, Signature};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use std::mem::offset_of;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Stub {
    /// Calls an entry point and preserves every register, so that a slow path costs the fast one nothing.
    /// That convention has no result, so the stub leaves it in the context.
    Slow(Entry),
    /// Takes a selector's table and any value, and gives the function for that value's class.
    Lookup,
}

impl Stub {
    pub fn symbol(self) -> String {
        match self {
            Stub::Slow(entry) => format!("{}.slow", entry.symbol()),
            Stub::Lookup => "gebc.lookup".into(),
        }
    }

    pub fn signature(self) -> Signature {
        match self {
            Stub::Slow(entry) => word_signature(CallConv::PreserveAll, entry.arity(), 0),
            Stub::Lookup => word_signature(CallConv::SystemV, 2, 1),
        }
    }
}

pub fn translate(unit: &Unit, stub: Stub) -> Translated {
    let mut function = clif::Function::with_name_signature(Default::default(), stub.signature());
    let mut references = References::default();
    let mut scratch = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut function, &mut scratch);
    let block = builder.create_block();
    builder.append_block_params_for_function_params(block);
    builder.switch_to_block(block);
    let args = builder.block_params(block).to_vec();
    match stub {
        Stub::Slow(entry) => {
            let callee = references.function(Reference::Entry(entry), builder.func, || entry.signature());
            let call = builder.ins().call(callee, &args);
            let result = builder.inst_results(call)[0];
            let context = builder.ins().get_pinned_reg(I64);
            builder.ins().store(MemFlagsData::trusted(), result, context, offset_of!(abi::Context, scratch) as i32);
            builder.ins().return_(&[]);
        }
        Stub::Lookup => {
            let class = class_of_word(&mut builder, args[1]);
            let found = selector_tables::look_up(&mut builder, args[0], class, false);
            builder.ins().return_(&[found]);
        }
    }
    builder.seal_all_blocks();
    builder.finalize(unit.isa.frontend_config());
    references.finish(Reference::Stub(stub), function)
}

fn class_of_word(builder: &mut FunctionBuilder, word: clif::Value) -> clif::Value {
    let found = builder.create_block();
    let found_class = builder.append_block_param(found, I64);
    let found_if = |builder: &mut FunctionBuilder, value: clif::Value, equals: abi::Word, class: u32| {
        let holds = builder.ins().icmp_imm_s(IntCC::Equal, value, equals as i64);
        let class = builder.ins().iconst(I64, i64::from(class));
        let next = builder.create_block();
        builder.ins().brif(holds, found, &[class.into()], next, &[]);
        builder.switch_to_block(next);
    };
    let int_tag = builder.ins().band_imm_u(word, 1);
    found_if(builder, int_tag, 1, class::INT);
    let float_tag = builder.ins().band_imm_u(word, 3);
    found_if(builder, float_tag, abi::FLOAT_TAG, class::FLOAT);
    let constants =
        [(abi::NULL, class::NULL), (abi::ABSENT, class::NULL), (abi::FALSE, class::BOOL), (abi::TRUE, class::BOOL)];
    constants.into_iter().for_each(|(constant, class)| found_if(builder, word, constant, class));
    let on_heap = builder.ins().uload32(MemFlagsData::trusted(), word, 0);
    builder.ins().jump(found, &[on_heap.into()]);
    builder.switch_to_block(found);
    found_class
}
