//! Runs the first turn of a loop apart. Its checks then come before the loop, where those that do not
//! change from turn to turn make the loop's own redundant.
//!
//! ```text
//!     Jump b1(v1)                          v3 = CheckIndex v0 ...     the first turn
//! b1(v2):                   becomes        Jump b1(v4)
//!     v3 = CheckIndex v0 ...           b1(v2):
//!     Jump b1(v4)                          v5 = CheckIndex v0 ...     now redundant
//! ```

use super::copies::{self, defined_in};
use crate::arena::Arena;
use crate::ir::cold_blocks;
use crate::ir::graph::Graph;
use crate::ir::{Block, Body, ExitKind, Op, Value};
use rustc_hash::FxHashSet;

const MAX_LOOP_SIZE: usize = 120;
const MAX_TEST_SIZE: usize = 2;

/// Gives whether any loop was peeled. Every loop must have a preheader.
pub fn peel_loops(body: &mut Body) -> bool {
    if !body.has_loop() {
        return false;
    }
    let graph = Graph::new(body);
    let cold = cold_blocks(body, &graph);
    let mut loops = copies::innermost_loops(&graph);
    loops.retain(|blocks| gains(body, blocks, &cold));
    copy_first_turns(body, &graph, &loops)
}

/// Moves the test of each inner loop to its end, so that a turn takes one jump rather than two.
/// Every loop must have a preheader.
pub fn rotate_loops(body: &mut Body) {
    let graph = Graph::new(body);
    let only_tests = |&header: &Block| {
        let block = &body.blocks[header];
        let leaves = block.exit.edges.iter().any(|edge| !graph.is_in_loop(edge.to, header));
        let repeats_itself = block.exit.edges.iter().any(|edge| edge.to == header);
        block.exit.kind == ExitKind::Branch && block.insts.len() <= MAX_TEST_SIZE && leaves && !repeats_itself
    };
    let headers = copies::innermost_loops(&graph).into_iter().map(|blocks| blocks[0]);
    let headers: Vec<Vec<Block>> = headers.filter(only_tests).map(|header| vec![header]).collect();
    copy_first_turns(body, &graph, &headers);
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

/// Each group starts with the header of a loop.
fn copy_first_turns(body: &mut Body, graph: &Graph, groups: &[Vec<Block>]) -> bool {
    if groups.is_empty() {
        return false;
    }
    copies::route_results_through_slots(body, groups);
    for blocks in groups {
        let header = blocks[0];
        body.blocks[graph.dominator[header]].exit.edges[0].to =
            copies::copy_blocks(body, blocks, Some(header)).blocks[&header];
    }
    copies::restore_form(body);
    true
}
