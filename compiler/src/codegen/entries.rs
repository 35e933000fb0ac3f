//! The runtime's entry points, from the table that it is built from too.

use super::Unit;
use crate::abi;
use cranelift_codegen::ir::{self as clif, AbiParam, InstBuilder, MemFlagsData, Signature, types::I64};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_module::{FuncId, Linkage, Module};
use std::mem::offset_of;

macro_rules! define {
    ($($(#[$doc:meta])* $name:ident($($argument:ident),*))*) => {
        #[allow(non_camel_case_types)]
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        pub enum Entry { $($name),* }

        impl Entry {
            fn symbol(self) -> &'static str {
                match self { $(Entry::$name => concat!("gebc_", stringify!($name))),* }
            }

            pub fn arity(self) -> usize {
                match self { $(Entry::$name => <[&str]>::len(&[$(stringify!($argument)),*])),* }
            }
        }
    };
}

abi::entry_points!(define);

pub fn word_signature(convention: CallConv, params: usize, results: usize) -> Signature {
    let words = |count| vec![AbiParam::new(I64); count];
    Signature { params: words(params), returns: words(results), call_conv: convention }
}

impl Unit<'_> {
    /// A function of the runtime or the library that takes and gives words.
    pub fn import(&mut self, symbol: &str, arity: usize) -> FuncId {
        let signature = word_signature(CallConv::SystemV, arity, 1);
        self.module.declare_function(symbol, Linkage::Import, &signature).expect("a symbol has one signature")
    }

    pub fn entry(&mut self, entry: Entry) -> FuncId {
        self.import(entry.symbol(), entry.arity())
    }

    /// A way to call an entry point that preserves every register, so that a slow path costs the fast
    /// one nothing. That convention has no result, so the stub leaves it in the context.
    pub fn stub(&mut self, entry: Entry) -> FuncId {
        if let Some(&known) = self.stubs.get(&entry) {
            return known;
        }
        let signature = word_signature(CallConv::PreserveAll, entry.arity(), 0);
        let id = self
            .module
            .declare_function(&format!("{}.slow", entry.symbol()), Linkage::Local, &signature)
            .expect("the name is new");
        let (mut function, mut scratch) =
            (clif::Function::with_name_signature(Default::default(), signature), FunctionBuilderContext::new());
        let target = self.entry(entry);
        let target = self.refer(target, &mut function);
        let mut builder = FunctionBuilder::new(&mut function, &mut scratch);
        let block = builder.create_block();
        builder.append_block_params_for_function_params(block);
        builder.switch_to_block(block);
        let args = builder.block_params(block).to_vec();
        let call = builder.ins().call(target, &args);
        let (result, context) = (builder.inst_results(call)[0], builder.ins().get_pinned_reg(I64));
        builder.ins().store(MemFlagsData::trusted(), result, context, offset_of!(abi::Context, scratch) as i32);
        builder.ins().return_(&[]);
        builder.seal_all_blocks();
        builder.finalize(self.module.target_config());
        self.translated.push((id, function));
        self.stubs.insert(entry, id);
        id
    }

    /// Everything is linked into one executable, so every call is a near one.
    pub fn refer(&mut self, callee: FuncId, caller: &mut clif::Function) -> clif::FuncRef {
        let reference = self.module.declare_func_in_func(callee, caller);
        caller.dfg.ext_funcs[reference].colocated = true;
        reference
    }
}
