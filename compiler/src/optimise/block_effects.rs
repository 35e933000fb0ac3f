//! What each block and each loop of a body may write.

use super::effects::{self, Effects};
use super::passes::Passes;
use super::summaries::Summaries;
use crate::arena::Arena;
use crate::infer::{Analysis, Ty, Typer};
use crate::ir::graph::Graph;
use crate::ir::{Block, Body, Op, Value};
use rustc_hash::FxHashMap;
use std::borrow::Cow;

pub struct BlockEffects {
    pub own: Arena<Block, Effects>,
    /// What may have happened before a handler or a loop's header that no earlier block shows.
    pub on_entry: Arena<Block, Effects>,
    /// By header.
    pub loops: Arena<Block, Effects>,
    pub all: Effects,
}

impl BlockEffects {
    pub fn of(typer: Typer, summaries: &Summaries, body: &Body, graph: &Graph, analysis: &Analysis) -> BlockEffects {
        let none = || Arena::<Block, Effects>::filled(body.blocks.len(), Effects::NONE);
        let mut effects = BlockEffects { own: none(), on_entry: none(), loops: none(), all: Effects::NONE };
        for &block in &graph.order {
            for &value in analysis.running(body, block) {
                effects.own[block].add(&summaries.writes(typer, body.insts[value].op, analysis.arguments(value)));
            }
            effects.all.add(&effects.own[block]);
        }
        for handler in body.handlers() {
            effects.on_entry[handler] = effects.all.clone();
            effects.own[handler] = effects.all.clone();
        }
        for &block in &graph.order {
            graph.loops_around(block).for_each(|header| _ = effects.loops[header].add(&effects.own[block]));
        }
        let headers = || graph.order.iter().copied().filter(|&block| graph.is_header(block));
        if typer.facts.is_threaded && body.has_loop() {
            // A loop that writes nothing may be waiting for another task to. That is judged by its own writes.
            for header in headers() {
                if effects.loops[header].is_empty() {
                    effects.loops[header] = Effects::ALL_VARIABLES;
                }
            }
            effects.add_polled_variables(typer, body, graph, analysis);
        }
        for header in headers() {
            effects.on_entry[header].add(&effects.loops[header]);
        }
        effects
    }

    /// Another task may write a variable that a loop tests, such as a flag that tells it to stop. So the loop
    /// counts as writing it, and reads it afresh on each turn.
    fn add_polled_variables(&mut self, typer: Typer, body: &Body, graph: &Graph, analysis: &Analysis) {
        let in_loops = || graph.order.iter().copied().filter(|&block| graph.loop_of[block].is_some());
        let tested = feeding(body, in_loops().filter_map(|block| body.blocks[block].exit.value));
        for block in in_loops() {
            for &value in analysis.running(body, block).iter().filter(|&&value| tested[value]) {
                let op = body.insts[value].op;
                if let (Op::Load(_) | Op::GlobalGet(_), Some(read)) =
                    (op, effects::reads(typer, op, analysis.arguments(value)))
                {
                    graph.loops_around(block).for_each(|header| _ = self.loops[header].add(&read));
                }
            }
        }
    }
}

/// Marks these values, and all that they are worked out from. It stops at what a collection holds and at an
/// object's flags: most loops test those, and would lose their hoisting.
fn feeding(body: &Body, values: impl Iterator<Item = Value>) -> Arena<Value, bool> {
    let mut sources: FxHashMap<Value, Vec<Value>> = FxHashMap::default();
    for edge in body.blocks.values().flat_map(|block| &block.exit.edges) {
        let pairs = body.blocks[edge.to].params.iter().zip(&edge.args);
        pairs.for_each(|(&param, &arg)| sources.entry(param).or_default().push(arg));
    }
    let mut is_marked = Arena::<Value, bool>::filled(body.insts.len(), false);
    let mut pending: Vec<Value> = values.collect();
    while let Some(value) = pending.pop() {
        let inst = &body.insts[value];
        let stops = matches!(inst.op, Op::Backing | Op::Writable | Op::Pin | Op::CheckIndex | Op::HasFlag(_));
        if !std::mem::replace(&mut is_marked[value], true) && !stops {
            pending.extend(&inst.args);
            pending.extend(sources.get(&value).into_iter().flatten());
        }
    }
    is_marked
}

impl<'a> Passes<'a> {
    pub(super) fn writes(&self, op: Op, args: &[Ty]) -> Cow<'a, Effects> {
        self.summaries.writes(self.typer, op, args)
    }

    pub(super) fn block_effects(&self, body: &Body, graph: &Graph, analysis: &Analysis) -> BlockEffects {
        BlockEffects::of(self.typer, self.summaries, body, graph, analysis)
    }
}
