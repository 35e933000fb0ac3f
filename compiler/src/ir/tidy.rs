//! Clean-up that needs no types: dead code, needless parameters and blocks, and renumbering.

use super::graph::reverse_postorder;
use super::{Aliases, Block, BlockData, Body, ENTRY, Exit, ExitKind, Inst, Op, Value};
use crate::arena::Arena;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

/// `removable` names the instructions that may go if nothing uses them. All values are renumbered.
pub fn tidy(body: &mut Body, removable: &dyn Fn(Value, &Inst) -> bool) {
    let order = drop_unreachable_blocks(body);
    let incoming = incoming_edges(body);
    merge_parameters(body, &order, &incoming);
    remove_dead_code(body, &incoming, removable);
    let has_bypassed = bypass_empty_blocks(body, &order);
    let mut order = if has_bypassed { drop_unreachable_blocks(body) } else { order };
    merge_blocks(body, &mut order);
    renumber(body, &order);
}

pub fn tidy_untyped(body: &mut Body) {
    tidy(body, &|_, inst| inst.op.is_always_removable());
}

/// Gives the blocks that are left, in reverse postorder.
pub fn drop_unreachable_blocks(body: &mut Body) -> Vec<Block> {
    let order = reverse_postorder(body);
    if order.len() < body.blocks.len() {
        let mut reached = Arena::<Block, bool>::filled(body.blocks.len(), false);
        order.iter().for_each(|&block| reached[block] = true);
        for block in body.blocks.ids().filter(|&block| !reached[block]) {
            body.blocks[block] = BlockData::default();
        }
    }
    order
}

/// For each block, the edges into it, as a source block and an index among that one's edges.
pub type Incoming = Arena<Block, SmallVec<[(Block, usize); 2]>>;

pub fn incoming_edges(body: &Body) -> Incoming {
    let mut incoming: Incoming = body.blocks.ids().map(|_| SmallVec::new()).collect();
    for (from, block) in body.blocks.iter() {
        block.exit.edges.iter().enumerate().for_each(|(index, edge)| incoming[edge.to].push((from, index)));
    }
    incoming
}

/// Replaces each parameter that only ever gets one value, besides itself, by that value.
fn merge_parameters(body: &mut Body, order: &[Block], incoming: &Incoming) {
    if body.blocks.values().skip(1).all(|block| block.params.is_empty()) {
        return;
    }
    let mut aliases = Aliases::default();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for &block in &order[1..] {
            for (index, &param) in body.blocks[block].params.iter().enumerate() {
                if aliases.resolve(param) != param {
                    continue;
                }
                let given = incoming[block].iter().map(|&(from, edge)| body.blocks[from].exit.edges[edge].args[index]);
                let mut others = given.map(|value| aliases.resolve(value)).filter(|&value| value != param);
                if let Some(only) = others.next().filter(|&first| others.all(|value| value == first)) {
                    aliases.set(param, only);
                    changed = true;
                }
            }
        }
    }
    aliases.apply(body);
}

fn remove_dead_code(body: &mut Body, incoming: &Incoming, removable: &dyn Fn(Value, &Inst) -> bool) {
    let read_slots: FxHashSet<_> =
        body.listed().filter_map(|(_, inst)| if let Op::SlotGet(slot) = inst.op { Some(slot) } else { None }).collect();
    let is_needed = |value, inst: &Inst| match inst.op {
        Op::SlotSet(slot) => read_slots.contains(&slot),
        _ => !removable(value, inst),
    };
    let mut home = Arena::<Value, Option<(Block, usize)>>::filled(body.insts.len(), None);
    let mut pending: Vec<Value> = Vec::with_capacity(body.insts.len());
    pending.extend(body.listed().filter(|&(value, inst)| is_needed(value, inst)).map(|(value, _)| value));
    pending.extend(body.params());
    for (id, block) in body.blocks.iter() {
        pending.extend(block.exit.value);
        block.params.iter().enumerate().for_each(|(index, &param)| home[param] = Some((id, index)));
    }
    let mut live = Arena::<Value, bool>::filled(body.insts.len(), false);
    while let Some(value) = pending.pop() {
        if std::mem::replace(&mut live[value], true) {
            continue;
        }
        match home[value] {
            Some((block, index)) => pending
                .extend(incoming[block].iter().map(|&(from, edge)| body.blocks[from].exit.edges[edge].args[index])),
            None => pending.extend(&body.insts[value].args),
        }
    }
    for block in body.blocks.ids() {
        body.blocks[block].insts.retain(|&value| live[value]);
        if body.blocks[block].params.iter().all(|&param| live[param]) {
            continue;
        }
        let params = std::mem::take(&mut body.blocks[block].params);
        for &(from, edge) in &incoming[block] {
            let mut params = params.iter();
            body.blocks[from].exit.edges[edge].args.retain(|_| params.next().is_some_and(|&param| live[param]));
        }
        body.blocks[block].params = params.into_iter().filter(|&param| live[param]).collect();
    }
}

/// Sends edges past blocks that only jump on, and drops tests and `Try`s that no longer matter.
/// Gives whether any edge has changed.
fn bypass_empty_blocks(body: &mut Body, order: &[Block]) -> bool {
    let mut has_changed = false;
    let handlers: FxHashSet<Block> = body.listed().filter_map(|(_, inst)| inst.handler).collect();
    for &block in order.iter().rev() {
        let mut exit = std::mem::take(&mut body.blocks[block].exit);
        if exit.handler().is_some_and(|handler| !handlers.contains(&handler)) {
            exit = Exit::along(exit.edges.swap_remove(0));
            has_changed = true;
        }
        let is_jump = exit.kind == ExitKind::Jump;
        for edge in exit.edges.iter_mut().filter(|edge| !handlers.contains(&edge.to)) {
            let next = &body.blocks[edge.to];
            // An edge of a test keeps a block of its own to pass arguments from, where what the test showed holds.
            if next.insts.is_empty() && next.params.is_empty() && next.exit.kind == ExitKind::Jump && is_jump {
                *edge = next.exit.edges[0].clone();
                has_changed = true;
            }
        }
        let destination = |index: usize| {
            let next = &body.blocks[exit.edges[index].to];
            let only_jumps = next.insts.is_empty() && next.params.is_empty() && next.exit.kind == ExitKind::Jump;
            if only_jumps { &next.exit.edges[0] } else { &exit.edges[index] }
        };
        if exit.kind == ExitKind::Branch && destination(0) == destination(1) {
            exit = Exit::along(destination(0).clone());
            has_changed = true;
        }
        body.blocks[block].exit = exit;
    }
    has_changed
}

/// Takes the blocks that it empties out of `order`.
fn merge_blocks(body: &mut Body, order: &mut Vec<Block>) {
    let mut entries = Arena::<Block, u32>::filled(body.blocks.len(), 0);
    body.blocks.values().flat_map(|block| &block.exit.edges).for_each(|edge| entries[edge.to] += 1);
    let mut aliases = Aliases::default();
    for &block in order.iter() {
        while let Exit { kind: ExitKind::Jump, edges, .. } = &body.blocks[block].exit
            && entries[edges[0].to] == 1
            && edges[0].to != block
        {
            let edge = edges[0].clone();
            let next = std::mem::take(&mut body.blocks[edge.to]);
            entries[edge.to] = 0;
            next.params.iter().zip(edge.args).for_each(|(&param, value)| aliases.set(param, value));
            body.blocks[block].insts.extend(next.insts);
            body.blocks[block].exit = next.exit;
        }
    }
    order.retain(|&block| block == ENTRY || entries[block] > 0);
    aliases.apply(body);
}

/// Numbers blocks and values in order, leaving out those that are gone.
fn renumber(body: &mut Body, order: &[Block]) {
    let mut blocks = Arena::<Block, Block>::filled(body.blocks.len(), ENTRY);
    let mut values = Arena::<Value, Value>::filled(body.insts.len(), Value(u32::MAX));
    let value_count = body.blocks.values().map(|block| block.params.len() + block.insts.len()).sum();
    let mut fresh = Body {
        insts: Arena::with_capacity(value_count),
        blocks: Arena::with_capacity(order.len()),
        slot_count: body.slot_count,
    };
    for &old in order {
        let mut block = std::mem::take(&mut body.blocks[old]);
        for value in block.params.iter_mut().chain(&mut block.insts) {
            let inst = &mut body.insts[*value];
            values[*value] = fresh.insts.push(Inst { args: std::mem::take(&mut inst.args), ..*inst });
            *value = values[*value];
        }
        blocks[old] = fresh.blocks.push(block);
    }
    for inst in fresh.insts.values_mut() {
        inst.args.iter_mut().for_each(|used| *used = values[*used]);
        inst.handler = inst.handler.map(|handler| blocks[handler]);
    }
    for block in fresh.blocks.values_mut() {
        block.exit.uses_mut().for_each(|used| *used = values[*used]);
        block.exit.edges.iter_mut().for_each(|edge| edge.to = blocks[edge.to]);
    }
    *body = fresh;
}
