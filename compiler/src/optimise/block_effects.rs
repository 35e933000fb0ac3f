//! What each block and each loop of a body may write.

use super::effects::Effects;
use super::passes::Passes;
use super::summaries::Summaries;
use crate::arena::Arena;
use crate::infer::{Analysis, Ty, Typer};
use crate::ir::graph::Graph;
use crate::ir::{Block, Body, ExitKind, Op};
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
        for block in body.blocks.values().filter(|block| block.exit.kind == ExitKind::Try) {
            let handler = block.exit.edges[1].to;
            effects.on_entry[handler] = effects.all.clone();
            effects.own[handler] = effects.all.clone();
        }
        for &block in &graph.order {
            graph.loops_around(block).for_each(|header| _ = effects.loops[header].add(&effects.own[block]));
        }
        for &header in graph.order.iter().filter(|&&block| graph.is_header(block)) {
            // A loop that writes nothing may be waiting for another task to.
            if typer.facts.is_threaded && effects.loops[header].is_empty() {
                effects.loops[header] = Effects::ALL_VARIABLES;
            }
            effects.on_entry[header].add(&effects.loops[header]);
        }
        effects
    }
}

impl<'a> Passes<'a> {
    pub(super) fn writes(&self, op: Op, args: &[Ty]) -> Cow<'a, Effects> {
        self.summaries.writes(self.typer, op, args)
    }

    pub(super) fn block_effects(&self, body: &Body, graph: &Graph, analysis: &Analysis) -> BlockEffects {
        BlockEffects::of(self.typer, self.summaries, body, graph, analysis)
    }
}
