//! The runtime's entry points, from the table that it is built from too.

use crate::abi;
use cranelift_codegen::ir::{AbiParam, Signature, types::I64};
use cranelift_codegen::isa::CallConv;

macro_rules! define {
    ($($(#[$doc:meta])* $name:ident($($argument:ident),*))*) => {
        #[allow(non_camel_case_types)]
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        pub enum Entry { $($name),* }

        impl Entry {
            pub fn symbol(self) -> &'static str {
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

impl Entry {
    pub fn signature(self) -> Signature {
        word_signature(CallConv::SystemV, self.arity(), 1)
    }
}
