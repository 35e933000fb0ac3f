//! Code that is quick to compile: one call into the runtime, in place of fast paths around such a call.

use super::arithmetic;
use super::comparisons;
use super::entries::Entry;
use super::function::Translator;
use super::values::{Held, Operand};
use crate::abi;
use crate::infer::Representation;
use crate::ir::Op;
use crate::ir::tables::kind;
use crate::resolve::hir::BinaryOp;

impl Translator<'_, '_> {
    /// `None` if the operation is to be translated in the usual way.
    pub fn compact_result(&mut self, op: Op, args: &[Operand]) -> Option<Held> {
        let is_raw = |arg: &Operand| arg.ty.representation() != Representation::Word;
        if !self.prefers_compact_code || args.iter().all(is_raw) {
            return None;
        }
        Some(match op {
            Op::Binary(_) if comparisons::is_test(op) => return None,
            Op::Binary(op) => self.runtime(arithmetic::entry(op), args),
            Op::Negate => self.runtime(Entry::negate, args),
            Op::BitNot => self.runtime(Entry::bit_not, args),
            Op::Cast => self.runtime(Entry::cast, args),
            Op::Index => self.runtime(Entry::index, args),
            Op::Check(mode, text) => self.check_in_runtime(mode.into(), text, args[0], args[1]),
            _ => return None,
        })
    }

    /// As `compact_result`, for a test. Gives its flag.
    pub fn compact_test(&mut self, op: Op, args: &[Operand]) -> Option<cranelift_codegen::ir::Value> {
        let entry = match op {
            _ if !self.prefers_compact_code => return None,
            Op::Binary(BinaryOp::Eq) if args.iter().all(|arg| arg.ty.bits == kind::STRING) => Entry::text_equal,
            Op::Binary(op) => comparisons::entry(op),
            Op::IsType => Entry::is_type,
            _ => return None,
        };
        let answer = self.answer_of_runtime(entry, args[0], args[1]);
        Some(self.is_word(answer, abi::TRUE))
    }
}
