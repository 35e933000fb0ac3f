//! Turns slots into SSA values, by the placement of Cytron and others.

use super::graph::Graph;
use super::{Aliases, Block, Body, ENTRY, Op, Slot, Value};
use crate::arena::Arena;

#[derive(Clone, Default)]
struct Accesses {
    writers: Vec<Block>,
    /// Blocks that read it before they write it.
    readers: Vec<Block>,
    is_written_under_handler: bool,
}

/// A slot stays if guarded code writes it and a handler may read it, since no edge carries that value.
pub fn promote_slots(body: &mut Body) {
    super::tidy::drop_unreachable_blocks(body);
    let graph = Graph::new(body);
    let accesses = find_accesses(body, &graph);
    let frontiers = dominance_frontiers(body, &graph);
    let mut is_handler = Arena::<Block, bool>::filled(body.blocks.len(), false);
    body.handlers().for_each(|handler| is_handler[handler] = true);

    let mut promoted = Arena::<Slot, bool>::filled(accesses.len(), true);
    let mut merges = Arena::<Block, Vec<(Slot, Value)>>::filled(body.blocks.len(), Vec::new());
    // Each holds the last slot that it was true for, which saves clearing them.
    let mut writes = Arena::<Block, Option<Slot>>::filled(body.blocks.len(), None);
    let mut live = writes.clone();
    let mut merged = writes.clone();
    for (slot, access) in accesses.iter().filter(|(_, access)| !access.readers.is_empty()) {
        let mark = Some(slot);
        if let [only] = access.writers[..]
            && access.readers.iter().all(|&reader| reader != only && graph.dominates(only, reader))
        {
            continue;
        }
        access.writers.iter().for_each(|&block| writes[block] = mark);
        let mut pending = access.readers.clone();
        while let Some(block) = pending.pop() {
            if std::mem::replace(&mut live[block], mark) != mark {
                promoted[slot] &= !(is_handler[block] && access.is_written_under_handler);
                pending.extend(graph.predecessors[block].iter().filter(|&&from| writes[from] != mark));
            }
        }
        let mut pending = if promoted[slot] { access.writers.clone() } else { Vec::new() };
        while let Some(block) = pending.pop() {
            for &join in &frontiers[block] {
                if std::mem::replace(&mut merged[join], mark) != mark {
                    pending.push(join);
                    if live[join] == mark {
                        merges[join].push((slot, body.new_param(join)));
                    }
                }
            }
        }
    }
    rename(body, &graph, &promoted, &merges);
}

fn find_accesses(body: &Body, graph: &Graph) -> Arena<Slot, Accesses> {
    let mut accesses = Arena::<Slot, Accesses>::filled(body.slot_count as usize, Accesses::default());
    for &block in &graph.order {
        for inst in body.blocks[block].insts.iter().map(|&value| &body.insts[value]) {
            let (Op::SlotGet(slot) | Op::SlotSet(slot)) = inst.op else { continue };
            let access = &mut accesses[slot];
            let is_write = matches!(inst.op, Op::SlotSet(_));
            access.is_written_under_handler |= is_write && inst.handler.is_some();
            if access.writers.last() != Some(&block) {
                if is_write { &mut access.writers } else { &mut access.readers }.push(block);
            }
        }
    }
    accesses
}

fn dominance_frontiers(body: &Body, graph: &Graph) -> Arena<Block, Vec<Block>> {
    let mut frontiers = Arena::<Block, Vec<Block>>::filled(body.blocks.len(), Vec::new());
    for &join in graph.order.iter().filter(|&&block| graph.predecessors[block].len() > 1) {
        for mut block in graph.predecessors[join].iter().copied() {
            while block != graph.dominator[join] && frontiers[block].last() != Some(&join) {
                frontiers[block].push(join);
                block = graph.dominator[block];
            }
        }
    }
    frontiers
}

fn rename(body: &mut Body, graph: &Graph, promoted: &Arena<Slot, bool>, merges: &Arena<Block, Vec<(Slot, Value)>>) {
    let undefined = body.detached(Op::Undefined, &[]);
    body.blocks[ENTRY].insts.insert(0, undefined);
    let mut current = Arena::<Slot, Value>::filled(promoted.len(), undefined);
    let mut undo: Vec<(Slot, Value)> = Vec::new();
    let mut aliases = Aliases::default();
    let mut pending = vec![(ENTRY, 0)];
    while let Some((block, depth)) = pending.pop() {
        undo.drain(depth..).rev().for_each(|(slot, value)| current[slot] = value);
        for &(slot, param) in &merges[block] {
            undo.push((slot, std::mem::replace(&mut current[slot], param)));
        }
        let data = &mut body.blocks[block];
        data.insts.retain(|&value| {
            match body.insts[value].op {
                Op::SlotGet(slot) if promoted[slot] => aliases.set(value, current[slot]),
                Op::SlotSet(slot) if promoted[slot] => {
                    undo.push((slot, std::mem::replace(&mut current[slot], body.insts[value].args[0])))
                }
                _ => return true,
            }
            false
        });
        for edge in &mut data.exit.edges {
            edge.args.extend(merges[edge.to].iter().map(|&(slot, _)| current[slot]));
        }
        pending.extend(graph.children[block].iter().map(|&child| (child, undo.len())));
    }
    aliases.apply(body);
}
