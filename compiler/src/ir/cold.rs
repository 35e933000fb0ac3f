//! Which blocks seldom run.

use super::graph::Graph;
use super::{Block, Body, ENTRY, ExitKind};
use crate::arena::Arena;

/// The blocks that can only end in a throw, and the handlers.
pub fn cold_blocks(body: &Body, graph: &Graph) -> Arena<Block, bool> {
    let mut cold = Arena::<Block, bool>::filled(body.blocks.len(), false);
    for &block in graph.order.iter().rev() {
        let exit = &body.blocks[block].exit;
        cold[block] = exit.kind != ExitKind::Return
            && graph.loop_of[block].is_none()
            && exit.edges.iter().all(|edge| cold[edge.to]);
    }
    for &block in &graph.order[1..] {
        // Code that leads into a loop is not cold, and neither is a function that only throws or exits.
        let enters_handler = |&from: &Block| body.blocks[from].exit.handler() == Some(block);
        cold[block] |= graph.predecessors[block].iter().all(enters_handler);
    }
    if cold[ENTRY] {
        cold.values_mut().for_each(|is_cold| *is_cold = false);
    }
    cold
}
