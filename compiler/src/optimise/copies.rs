//! Copies of blocks, for the passes that give one path a version of its own.

use crate::ir::graph::Graph;
use crate::ir::{Block, Body, Op, Slot, Value, promote, tidy};
use rustc_hash::{FxHashMap, FxHashSet};

pub fn defined_in(body: &Body, blocks: &[Block]) -> Vec<Value> {
    blocks
        .iter()
        .flat_map(|&block| body.blocks[block].params.iter().chain(&body.blocks[block].insts))
        .copied()
        .collect()
}

/// The blocks of each loop that holds no other, with its header first.
pub fn innermost_loops(graph: &Graph) -> Vec<Vec<Block>> {
    let outer: FxHashSet<Block> = graph.outer_loop.values().flatten().copied().collect();
    let mut loops = Vec::<Vec<Block>>::new();
    let mut positions = FxHashMap::default();
    for &block in &graph.order {
        if let Some(header) = graph.loop_of[block].filter(|header| !outer.contains(header)) {
            let position = *positions.entry(header).or_insert(loops.len());
            loops.resize(loops.len().max(position + 1), Vec::new());
            loops[position].push(block);
        }
    }
    loops
}

/// Comes before any copying. Code after a group may then follow either copy, so it reads the group's
/// values from slots. No block may be in two groups.
pub fn route_results_through_slots(body: &mut Body, groups: &[Vec<Block>]) {
    let mut group_of = FxHashMap::default();
    let mut definer = FxHashMap::default();
    for (group, blocks) in groups.iter().enumerate() {
        group_of.extend(blocks.iter().map(|&block| (block, group)));
        definer.extend(defined_in(body, blocks).into_iter().map(|value| (value, group)));
    }
    let mut slots: FxHashMap<Value, Slot> = FxHashMap::default();
    let mut reload = |body: &mut Body, block: Block, used: Value| {
        if definer.get(&used).is_none_or(|group| Some(group) == group_of.get(&block)) {
            return used;
        }
        let op = match body.insts[used].op {
            constant if constant.is_constant() => constant,
            _ => Op::SlotGet(*slots.entry(used).or_insert_with(|| body.new_slot())),
        };
        body.append(block, op, &[])
    };
    for block in body.blocks.ids() {
        for value in std::mem::take(&mut body.blocks[block].insts) {
            body.insts[value].args =
                body.insts[value].args.clone().into_iter().map(|used| reload(body, block, used)).collect();
            body.blocks[block].insts.push(value);
        }
        let mut exit = std::mem::take(&mut body.blocks[block].exit);
        exit.uses_mut().for_each(|used| *used = reload(body, block, *used));
        body.blocks[block].exit = exit;
    }
    for &block in groups.iter().flatten() {
        for value in defined_in(body, &[block]) {
            if let Some(&slot) = slots.get(&value) {
                body.append(block, Op::SlotSet(slot), &[value]);
            }
        }
    }
}

pub struct Copy {
    pub blocks: FxHashMap<Block, Block>,
    pub values: FxHashMap<Value, Value>,
}

/// Nothing leads to the copy yet. Its edges to `original`, if that is given, leave the copy.
pub fn copy_blocks(body: &mut Body, blocks: &[Block], original: Option<Block>) -> Copy {
    let values: FxHashMap<Value, Value> =
        defined_in(body, blocks).into_iter().map(|value| (value, body.insts.push(body.insts[value].clone()))).collect();
    let copies: FxHashMap<Block, Block> =
        blocks.iter().map(|&block| (block, body.blocks.push(body.blocks[block].clone()))).collect();
    let rename = |value: &mut Value| *value = values.get(value).copied().unwrap_or(*value);
    values.values().for_each(|&copy| body.insts[copy].args.iter_mut().for_each(rename));
    for &copy in copies.values() {
        let block = &mut body.blocks[copy];
        block.params.iter_mut().chain(&mut block.insts).chain(block.exit.uses_mut()).for_each(rename);
        for edge in block.exit.edges.iter_mut().filter(|edge| Some(edge.to) != original) {
            edge.to = copies.get(&edge.to).copied().unwrap_or(edge.to);
        }
    }
    Copy { blocks: copies, values }
}

/// Comes after all copying.
pub fn restore_form(body: &mut Body) {
    promote::promote_slots(body);
    tidy::tidy_untyped(body);
}
