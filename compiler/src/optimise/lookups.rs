//! Spells out the search in each read of a dict or set, so that a test, a read and a write of one key
//! can share it.
//!
//! ```text
//! v2 = Index v0, v1         becomes    v3 = Find v0, v1
//!                                      v2 = Found v0, v3
//! ```

use crate::infer::Ty;
use crate::infer::{Analysis, operators::is_flat};
use crate::ir::tables::kind;
use crate::ir::{Body, Op};
use crate::resolve::hir::BinaryOp;

/// The position of the dict or set among the arguments of an instruction that only searches it.
fn searched(op: Op, args: &[Ty]) -> Option<usize> {
    let (position, kinds) = match op {
        Op::Index => (0, kind::DICT),
        Op::Binary(BinaryOp::In) => (1, kind::DICT | kind::SET),
        _ => return None,
    };
    (args[position].is_only(kinds) && is_flat(args[1 - position])).then_some(position)
}

/// Gives whether there was any.
pub fn split_lookups(body: &mut Body, analysis: &Analysis) -> bool {
    if !body.has_op(|op| matches!(op, Op::Index | Op::Binary(BinaryOp::In))) {
        return false;
    }
    let count = body.insts.len();
    for (block, _) in analysis.blocks.iter().filter(|(_, facts)| facts.is_reached && facts.stops_after.is_none()) {
        for value in std::mem::take(&mut body.blocks[block].insts) {
            if let Some(position) = searched(body.insts[value].op, analysis.arguments(value)) {
                let container = body.insts[value].args[position];
                let key = body.insts[value].args[1 - position];
                let entry = body.append_like(block, value, Op::Find, &[container, key]);
                let (op, args) = match position {
                    0 => (Op::Found, [container, entry]),
                    _ => (Op::Binary(BinaryOp::Gt), [entry, body.append_like(block, value, Op::Int(0), &[])]),
                };
                body.insts[value].op = op;
                body.insts[value].args = args[..].into();
            }
            body.blocks[block].insts.push(value);
        }
    }
    body.insts.len() > count
}
