//! Runs the first turn of a loop apart. Its checks then come before the loop, where those that do not
//! change from turn to turn make the loop's own redundant.

use super::cold_blocks;
use crate::arena::Arena;
use crate::ir::graph::Graph;
use crate::ir::{Block, Body, ExitKind, Op, Slot, Value, promote, tidy};
use rustc_hash::{FxHashMap, FxHashSet};

const MAX_LOOP_SIZE: usize = 120;
const MAX_TEST_SIZE: usize = 2;
const MAX_BODY_SIZE: usize = 1500;

/// Gives whether any loop was peeled. Every loop must have a preheader.
pub fn peel_loops(body: &mut Body) -> bool {
    let graph = Graph::new(body);
    let cold = cold_blocks(body, &graph);
    let outer: FxHashSet<Block> = graph.outer_loop.values().flatten().copied().collect();
    let mut members = Arena::<Block, Vec<Block>>::filled(body.blocks.len(), Vec::new());
    graph
        .order
        .iter()
        .for_each(|&block| graph.loop_of[block].into_iter().for_each(|header| members[header].push(block)));
    let innermost = members.iter().filter(|(header, blocks)| !blocks.is_empty() && !outer.contains(header));
    let chosen: Vec<&Vec<Block>> =
        innermost.map(|(_, blocks)| blocks).filter(|blocks| gains(body, blocks, &cold)).collect();
    if chosen.is_empty() || body.size() > MAX_BODY_SIZE {
        return false;
    }
    chosen.iter().for_each(|blocks| route_results_through_slots(body, blocks));
    chosen.iter().for_each(|blocks| copy_first_turn(body, blocks, graph.dominator[blocks[0]]));
    promote::promote_slots(body);
    tidy::tidy_untyped(body);
    true
}

/// Moves the test of each inner loop to its end, so that a turn takes one jump rather than two.
/// Every loop must have a preheader.
pub fn rotate_loops(body: &mut Body) {
    let graph = Graph::new(body);
    let outer: FxHashSet<Block> = graph.outer_loop.values().flatten().copied().collect();
    let only_tests = |&header: &Block| {
        let block = &body.blocks[header];
        let leaves = block.exit.edges.iter().any(|edge| !graph.is_in_loop(edge.to, header));
        let repeats_itself = block.exit.edges.iter().any(|edge| edge.to == header);
        block.exit.kind == ExitKind::Branch && block.insts.len() <= MAX_TEST_SIZE && leaves && !repeats_itself
    };
    let headers: Vec<Block> = graph
        .order
        .iter()
        .copied()
        .filter(|block| graph.is_header(*block) && !outer.contains(block))
        .filter(only_tests)
        .collect();
    if headers.is_empty() || body.size() > MAX_BODY_SIZE {
        return;
    }
    headers.iter().for_each(|&header| route_results_through_slots(body, &[header]));
    headers.iter().for_each(|&header| copy_first_turn(body, &[header], graph.dominator[header]));
    promote::promote_slots(body);
    tidy::tidy_untyped(body);
}

fn defined_in(body: &Body, blocks: &[Block]) -> Vec<Value> {
    blocks
        .iter()
        .flat_map(|&block| body.blocks[block].params.iter().chain(&body.blocks[block].insts))
        .copied()
        .collect()
}

/// Whether the loop is small, and checks something that it does not change.
fn gains(body: &Body, blocks: &[Block], cold: &Arena<Block, bool>) -> bool {
    let own: FxHashSet<Value> =
        defined_in(body, blocks).into_iter().filter(|&value| !body.insts[value].op.is_constant()).collect();
    let is_fixed = |value: Value| !own.contains(&value);
    let checks_fixed = |&value: &Value| {
        matches!(body.insts[value].op, Op::CheckIndex)
            && [0, 2].iter().all(|&arg| is_fixed(body.insts[value].args[arg]))
    };
    let guards_fixed = |&block: &Block| {
        let exit = &body.blocks[block].exit;
        let subject =
            |value: Value| if let Op::IsKind(_) = body.insts[value].op { body.insts[value].args[0] } else { value };
        exit.edges.iter().any(|edge| cold[edge.to]) && exit.value.is_some_and(|value| is_fixed(subject(value)))
    };
    let is_simple =
        own.len() <= MAX_LOOP_SIZE && blocks.iter().all(|&block| body.blocks[block].exit.kind != ExitKind::Try);
    is_simple && (own.iter().any(checks_fixed) || blocks.iter().any(guards_fixed))
}

/// Code after the loop may now follow either copy, so it reads the loop's values from slots.
fn route_results_through_slots(body: &mut Body, blocks: &[Block]) {
    let own: FxHashSet<Value> = defined_in(body, blocks).into_iter().collect();
    let mut slots: FxHashMap<Value, Slot> = FxHashMap::default();
    let mut reload = |body: &mut Body, block: Block, used: Value| {
        if !own.contains(&used) {
            return used;
        }
        let slot = *slots.entry(used).or_insert_with(|| body.new_slot());
        let value = body.detached(Op::SlotGet(slot), &[]);
        body.blocks[block].insts.push(value);
        value
    };
    for block in body.blocks.ids().filter(|block| !blocks.contains(block)) {
        for value in std::mem::take(&mut body.blocks[block].insts) {
            body.insts[value].args =
                body.insts[value].args.clone().into_iter().map(|used| reload(body, block, used)).collect();
            body.blocks[block].insts.push(value);
        }
        let mut exit = std::mem::take(&mut body.blocks[block].exit);
        exit.uses_mut().for_each(|used| *used = reload(body, block, *used));
        body.blocks[block].exit = exit;
    }
    for &block in blocks {
        for value in defined_in(body, &[block]) {
            if let Some(&slot) = slots.get(&value) {
                let save = body.detached(Op::SlotSet(slot), &[value]);
                body.blocks[block].insts.push(save);
            }
        }
    }
}

/// The header comes first in `blocks`.
fn copy_first_turn(body: &mut Body, blocks: &[Block], preheader: Block) {
    let values: FxHashMap<Value, Value> =
        defined_in(body, blocks).into_iter().map(|value| (value, body.insts.push(body.insts[value].clone()))).collect();
    let copies: FxHashMap<Block, Block> =
        blocks.iter().map(|&block| (block, body.blocks.push(body.blocks[block].clone()))).collect();
    let rename = |value: &mut Value| *value = values.get(value).copied().unwrap_or(*value);
    values.values().for_each(|&copy| body.insts[copy].args.iter_mut().for_each(rename));
    for &copy in copies.values() {
        let block = &mut body.blocks[copy];
        block.params.iter_mut().chain(&mut block.insts).chain(block.exit.uses_mut()).for_each(rename);
        for edge in block.exit.edges.iter_mut().filter(|edge| edge.to != blocks[0]) {
            edge.to = copies.get(&edge.to).copied().unwrap_or(edge.to);
        }
    }
    body.blocks[preheader].exit.edges[0].to = copies[&blocks[0]];
}
