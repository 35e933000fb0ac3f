//! Jump threading: a path that settles the test after a join gets a copy of that test, which then folds.
//! What it passes no longer merges with other paths, so a fresh object there can be taken apart.

use super::copies::{self, MAX_BODY_SIZE};
use super::infer::lattice::Ty;
use super::infer::{Analysis, World};
use crate::ir::graph::Graph;
use crate::ir::tables::kind;
use crate::ir::{Block, Body, ExitKind, Op, Value};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

const MAX_COPIED: usize = 4;

pub fn is_small_enough(body: &Body) -> bool {
    body.size() <= MAX_BODY_SIZE
}

/// Gives whether any jump was threaded.
pub fn thread_jumps(body: &mut Body, analysis: &Analysis, world: &mut World) -> bool {
    let graph = Graph::new(body);
    let (mut joins, mut edges, mut touched) = (Vec::new(), Vec::new(), FxHashSet::default());
    for &join in &graph.order[1..] {
        let data = &body.blocks[join];
        let is_in_cycle = graph.predecessors[join].iter().any(|&from| graph.retreats(from, join));
        let is_handler = graph.predecessors[join].iter().any(|&from| body.blocks[from].exit.kind == ExitKind::Try);
        let size = data.insts.iter().filter(|&&value| !body.insts[value].op.is_constant()).count();
        let is_whole = analysis.blocks[join].is_reached && analysis.blocks[join].stops_after.is_none();
        if data.params.is_empty() || data.exit.edges.len() < 2 || size > MAX_COPIED {
            continue;
        }
        if is_in_cycle || is_handler || !is_whole || graph.predecessors[join].iter().any(|from| touched.contains(from))
        {
            continue;
        }
        let earlier = edges.len();
        for &from in &graph.predecessors[join] {
            let index = body.blocks[from].exit.edges.iter().position(|edge| edge.to == join).expect("it leads there");
            let given: Vec<Ty> = body.blocks[from].exit.edges[index].args.iter().map(|&a| analysis.types[a]).collect();
            if !edges[earlier..].contains(&(from, index)) && (Entry { body, analysis, join, given }).settles(world) {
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
    fn settles(&self, world: &mut World) -> bool {
        let exit = &self.body.blocks[self.join].exit;
        let Some(tested) = exit.value.map(|value| self.type_of(value, world)) else { return false };
        match exit.kind {
            ExitKind::Branch => matches!(tested.bits, kind::TRUE | kind::FALSE),
            ExitKind::Switch(_) => tested.bits == kind::INT && tested.range.constant().is_some(),
            _ => world.lattice.classes(tested).len() == 1,
        }
    }

    fn type_of(&self, value: Value, world: &mut World) -> Ty {
        let (data, inst) = (&self.body.blocks[self.join], &self.body.insts[value]);
        if let Some(position) = data.params.iter().position(|&param| param == value) {
            return self.given[position];
        }
        if !data.insts.contains(&value) || !matches!(inst.op, Op::Not | Op::IsKind(_) | Op::IsType | Op::Binary(_)) {
            return self.analysis.types[value];
        }
        let args: SmallVec<[Ty; 2]> = inst.args.iter().map(|&arg| self.type_of(arg, world)).collect();
        if args.iter().any(|arg| arg.is_never()) { Ty::NEVER } else { world.transfer(self.body, value, &args) }
    }
}
