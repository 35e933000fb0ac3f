//! Joins chains into one step: tests of one value into a switch, and concatenations into one string.
//!
//! ```text
//! v2 = Binary(Add) v0, v1   becomes    v3 = Interpolate v0, v1, v0
//! v3 = Binary(Add) v2, v0
//! ```

use crate::arena::Arena;
use crate::infer::{Analysis, operators::is_flat};
use crate::ir::tables::{KindsId, kind};
use crate::ir::{Block, Body, Exit, ExitKind, Op, Value};
use crate::resolve::hir::BinaryOp;

const MIN_SWITCH_CASES: usize = 4;
const MAX_JOINED_PARTS: usize = 16;

/// The parts are immutable, so it is of no account when they are shown. Gives whether there was any.
pub fn join_concatenations(body: &mut Body, analysis: &Analysis) -> bool {
    if !body.has_op(|op| matches!(op, Op::Binary(BinaryOp::Add) | Op::Interpolate)) {
        return false;
    }
    let uses = body.use_counts();
    let mut home = Arena::<Value, Option<Block>>::filled(body.insts.len(), None);
    for block in body.blocks.ids() {
        for value in analysis.running(body, block).to_vec() {
            let joins = match (body.insts[value].op, analysis.arguments(value)) {
                (Op::Binary(BinaryOp::Add), [left, right]) => {
                    left.bits == kind::STRING && right.is_only(kind::STRING | kind::NUMBER | kind::BOOL)
                }
                (Op::Interpolate, parts) => parts.iter().all(|&part| is_flat(part)),
                _ => false,
            };
            if !joins {
                continue;
            }
            let parts = |&part: &Value| {
                let inner = &body.insts[part].args;
                if home[part] == Some(block) && uses[part] == 1 && inner.len() < MAX_JOINED_PARTS {
                    inner.to_vec()
                } else {
                    vec![part]
                }
            };
            body.insts[value].args = body.insts[value].args.iter().flat_map(parts).collect();
            body.insts[value].op = Op::Interpolate;
            home[value] = Some(block);
        }
    }
    home.values().any(Option::is_some)
}

#[derive(Clone, Copy, PartialEq)]
enum Case {
    Int(i64),
    Kinds(KindsId),
}

/// Constants left in the blocks that a switch bypasses move up to it. Gives whether it made any.
pub fn make_switches(body: &mut Body, analysis: &Analysis) -> bool {
    if body.blocks.len() <= MIN_SWITCH_CASES {
        return false;
    }
    let mut has_made_one = false;
    let uses = body.use_counts();
    let mut entries = Arena::<Block, u32>::filled(body.blocks.len(), 0);
    body.blocks.values().flat_map(|block| &block.exit.edges).for_each(|edge| entries[edge.to] += 1);
    let test_of = |body: &Body, block: Block| {
        let Exit { kind: ExitKind::Branch, value: Some(test), .. } = body.blocks[block].exit else { return None };
        let inst = Some(&body.insts[test])
            .filter(|_| uses[test] == 1 && analysis.running(body, block).last() == Some(&test))?;
        match inst.op {
            Op::IsKind(kinds) => Some((inst.args[0], Case::Kinds(kinds))),
            Op::Binary(BinaryOp::Eq)
                if let Op::Int(case) = body.insts[inst.args[1]].op
                    && analysis.arguments(test)[0].is_small_int() =>
            {
                Some((inst.args[0], Case::Int(case)))
            }
            _ => None,
        }
    };
    for first in body.blocks.ids() {
        let Some((subject, case)) = test_of(body, first) else { continue };
        let mut chain = vec![(first, case)];
        loop {
            let next = body.blocks[chain[chain.len() - 1].0].exit.edges[1].to;
            let only_tests = || {
                body.blocks[next].params.is_empty()
                    && body.blocks[next].insts.iter().rev().skip(1).all(|&value| body.insts[value].op.is_constant())
            };
            match test_of(body, next)
                .filter(|&(own, _)| own == subject && entries[next] == 1 && next > first && only_tests())
            {
                Some((_, own))
                    if std::mem::discriminant(&own) == std::mem::discriminant(&case)
                        && chain.iter().all(|&(_, earlier)| earlier != own) =>
                {
                    chain.push((next, own))
                }
                _ => break,
            }
        }
        if chain.len() < MIN_SWITCH_CASES {
            continue;
        }
        let mut exit = Exit { value: Some(subject), ..Exit::default() };
        for (index, &(block, _)) in chain.iter().enumerate() {
            let mut insts = std::mem::take(&mut body.blocks[block].insts);
            let own = std::mem::take(&mut body.blocks[block].exit);
            insts.pop();
            body.blocks[first].insts.extend(insts);
            exit.edges.extend(own.edges.into_iter().take(if index + 1 == chain.len() { 2 } else { 1 }));
        }
        let cases = chain.iter().map(|&(_, case)| case);
        exit.kind = match case {
            Case::Int(_) => ExitKind::Switch(
                cases.filter_map(|case| if let Case::Int(case) = case { Some(case) } else { None }).collect(),
            ),
            Case::Kinds(_) => ExitKind::Dispatch(
                cases.filter_map(|case| if let Case::Kinds(case) = case { Some(case) } else { None }).collect(),
            ),
        };
        body.blocks[first].exit = exit;
        has_made_one = true;
    }
    has_made_one
}
