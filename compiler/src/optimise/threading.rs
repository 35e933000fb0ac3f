//! Jump threading: a path that settles the test after a join gets a copy of that test, which then folds.
//! What it passes no longer merges with other paths, so a fresh object there can be taken apart.
//!
//! ```text
//! b1(): Jump b3(true)                  b1(): Branch true b4() b5()
//! b2(): Jump b3(false)      becomes    b2(): Branch false b4() b5()
//! b3(v1): Branch v1 b4() b5()
//! ```

use super::copies;
use crate::infer::Ty;
use crate::infer::{Analysis, Typer};
use crate::ir::graph::Graph;
use crate::ir::tables::kind;
use crate::ir::{Block, Body, ENTRY, ExitKind, Op, Value};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

const MAX_COPIED: usize = 4;

/// Whether a block is a join that is small enough to copy, and ends in a test.
fn is_short_test(body: &Body, block: Block) -> bool {
    let data = &body.blocks[block];
    block != ENTRY && !data.params.is_empty() && data.exit.edges.len() > 1 && body.block_size(block) <= MAX_COPIED
}

pub fn may_thread(body: &Body) -> bool {
    body.blocks.ids().any(|block| is_short_test(body, block))
}

/// Gives whether any jump was threaded.
pub fn thread_jumps(body: &mut Body, analysis: &Analysis, typer: Typer) -> bool {
    let graph = Graph::new(body);
    let mut joins = Vec::new();
    let mut edges = Vec::new();
    let mut touched = FxHashSet::default();
    for &join in graph.order.iter().filter(|&&block| is_short_test(body, block)) {
        let is_in_cycle = graph.predecessors[join].iter().any(|&from| graph.retreats(from, join));
        let is_handler = graph.predecessors[join].iter().any(|&from| body.blocks[from].exit.kind == ExitKind::Try);
        let is_whole = analysis.blocks[join].is_reached && analysis.blocks[join].stops_after.is_none();
        if is_in_cycle || is_handler || !is_whole || graph.predecessors[join].iter().any(|from| touched.contains(from))
        {
            continue;
        }
        let earlier = edges.len();
        for &from in &graph.predecessors[join] {
            let index = body.blocks[from].exit.edges.iter().position(|edge| edge.to == join).expect("it leads there");
            let given: Vec<Ty> = body.blocks[from].exit.edges[index].args.iter().map(|&a| analysis.types[a]).collect();
            if !edges[earlier..].contains(&(from, index)) && (Entry { body, analysis, join, given }).settles(typer) {
                edges.push((from, index));
            }
        }
        if edges.len() > earlier {
            touched.insert(join);
            joins.push(vec![join]);
        }
    }
    if joins.is_empty() {
        return false;
    }
    copies::route_results_through_slots(body, &joins);
    for (from, index) in edges {
        let join = body.blocks[from].exit.edges[index].to;
        body.blocks[from].exit.edges[index].to = copies::copy_blocks(body, &[join], None).blocks[&join];
    }
    copies::restore_form(body);
    true
}

/// One way into a join, with the types that it gives to the parameters.
struct Entry<'a> {
    body: &'a Body,
    analysis: &'a Analysis,
    join: Block,
    given: Vec<Ty>,
}

impl Entry<'_> {
    fn settles(&self, typer: Typer) -> bool {
        let exit = &self.body.blocks[self.join].exit;
        let Some(tested) = exit.value.map(|value| self.type_of(value, typer)) else { return false };
        match exit.kind {
            ExitKind::Branch => matches!(tested.bits, kind::TRUE | kind::FALSE),
            ExitKind::Switch(_) => tested.bits == kind::INT && tested.range.constant().is_some(),
            _ => typer.only_class(tested).is_some(),
        }
    }

    fn type_of(&self, value: Value, typer: Typer) -> Ty {
        let data = &self.body.blocks[self.join];
        let inst = &self.body.insts[value];
        if let Some(position) = data.params.iter().position(|&param| param == value) {
            return self.given[position];
        }
        if !data.insts.contains(&value) || !matches!(inst.op, Op::Not | Op::IsKind(_) | Op::IsType | Op::Binary(_)) {
            return self.analysis.types[value];
        }
        let args: SmallVec<[Ty; 2]> = inst.args.iter().map(|&arg| self.type_of(arg, typer)).collect();
        if args.iter().any(|arg| arg.is_never()) { Ty::NEVER } else { typer.result(inst.op, &args) }
    }
}
