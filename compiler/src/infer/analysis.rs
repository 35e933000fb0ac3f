//! The types of one body's values. It walks the dominator tree, so that what a test has shown holds
//! in all the code below it, and follows only the edges that can be taken.

use super::lattice::Ty;
use super::typer::Typer;
use crate::arena::Arena;
use crate::ir::graph::Graph;
use crate::ir::{Block, BlockData, Body, ENTRY, ExitKind, Inst, Op, Slot, Value};
use smallvec::SmallVec;

/// Loops nested deeper than this settle together with the loop around them.
const SETTLED_ALONE_DEPTH: usize = 2;
/// A way out of a loop that is no longer than this, such as a throw, is visited on every turn.
const SHORT_EXIT_BLOCKS: usize = 1;

pub struct Analysis {
    /// Where each value is defined, which decides how it is held.
    pub types: Arena<Value, Ty>,
    /// The types of each instruction's arguments there, which tests may have narrowed.
    uses: Vec<Ty>,
    /// Where each instruction's part of `uses` starts, and last where they all end.
    first_use: Vec<u32>,
    pub blocks: Arena<Block, BlockFacts>,
    pub slots: Arena<Slot, Ty>,
    pub result: Ty,
}

#[derive(Clone)]
pub struct BlockFacts {
    pub is_reached: bool,
    /// How many instructions can run, if control never gets to the exit.
    pub stops_after: Option<usize>,
    /// The type of the value that the exit tests or returns.
    pub tested: Ty,
    pub taken: SmallVec<[bool; 2]>,
}

impl Analysis {
    /// Of a body in which nothing has been reached yet.
    pub fn unreached(body: &Body) -> Analysis {
        let mut first_use = Vec::with_capacity(body.insts.len() + 1);
        let mut use_count = 0;
        for inst in body.insts.values() {
            first_use.push(use_count);
            use_count += inst.args.len() as u32;
        }
        first_use.push(use_count);
        let unreached = |block: &BlockData| BlockFacts {
            is_reached: false,
            stops_after: None,
            tested: Ty::NEVER,
            taken: smallvec::smallvec![false; block.exit.edges.len()],
        };
        Analysis {
            types: Arena::filled(body.insts.len(), Ty::NEVER),
            uses: vec![Ty::NEVER; use_count as usize],
            first_use,
            blocks: body.blocks.values().map(unreached).collect(),
            slots: Arena::filled(body.slot_count as usize, Ty::NEVER),
            result: Ty::NEVER,
        }
    }

    /// The instructions of a block that can run.
    pub fn running<'b>(&self, body: &'b Body, block: Block) -> &'b [Value] {
        let facts = &self.blocks[block];
        let insts = &body.blocks[block].insts;
        &insts[..if facts.is_reached { facts.stops_after.unwrap_or(insts.len()) } else { 0 }]
    }

    /// Every instruction of the body that can run.
    pub fn all_running<'b>(&'b self, body: &'b Body) -> impl Iterator<Item = Value> + 'b {
        body.blocks.ids().flat_map(|block| self.running(body, block)).copied()
    }

    fn use_positions(&self, value: Value) -> std::ops::Range<usize> {
        let index = value.0 as usize;
        self.first_use[index] as usize..self.first_use[index + 1] as usize
    }

    pub fn arguments(&self, value: Value) -> &[Ty] {
        &self.uses[self.use_positions(value)]
    }

    pub fn arguments_mut(&mut self, value: Value) -> &mut [Ty] {
        let positions = self.use_positions(value);
        &mut self.uses[positions]
    }
}

/// Gives the instructions of a walk their types. The solver's also acts on what they do.
pub(super) trait Evaluator {
    /// Whether the same arguments always give the same outcome.
    const IS_PURE: bool;

    fn typer(&self) -> Typer<'_>;
    fn evaluate(&mut self, body: &Body, value: Value, args: &[Ty]) -> Outcome;
}

pub(super) struct Outcome {
    pub result: Ty,
    /// The receivers for which a `Send` may return.
    pub survivors: Option<Ty>,
}

impl Evaluator for Typer<'_> {
    const IS_PURE: bool = true;

    fn typer(&self) -> Typer<'_> {
        *self
    }

    fn evaluate(&mut self, body: &Body, value: Value, args: &[Ty]) -> Outcome {
        Outcome { result: self.result(body.insts[value].op, args), survivors: None }
    }
}

/// The edges that have been found to lead into a block.
#[derive(Clone, Copy)]
enum Entries {
    None,
    One { from: Block, edge: usize },
    Several,
}

pub(super) struct Walk<'a, E> {
    pub evaluator: &'a mut E,
    pub body: &'a Body,
    graph: &'a Graph,
    found: Analysis,
    /// The type of each value at the point of the walk.
    pub current: Arena<Value, Ty>,
    undo: Vec<(Value, Ty)>,
    entries: Arena<Block, Entries>,
    /// Blocks that an edge has changed since they were visited.
    stale: Arena<Block, bool>,
    stale_count: usize,
    slots_grew: bool,
    has_skipped_sequel: bool,
}

impl Typer<'_> {
    pub fn analyse(self, body: &Body, params: &[Ty]) -> Analysis {
        self.analyse_with(body, &Graph::new(body), params)
    }

    pub fn analyse_with(mut self, body: &Body, graph: &Graph, params: &[Ty]) -> Analysis {
        analyse(&mut self, body, graph, params)
    }
}

pub(super) fn analyse(evaluator: &mut impl Evaluator, body: &Body, graph: &Graph, params: &[Ty]) -> Analysis {
    let mut found = Analysis::unreached(body);
    found.blocks[ENTRY].is_reached = true;
    for (&param, &ty) in body.params().iter().zip(params) {
        found.types[param] = ty;
    }
    let mut walk = Walk {
        evaluator,
        body,
        graph,
        current: found.types.clone(),
        found,
        undo: Vec::with_capacity(body.blocks.len()),
        entries: Arena::filled(body.blocks.len(), Entries::None),
        stale: Arena::filled(body.blocks.len(), false),
        stale_count: 0,
        slots_grew: true,
        has_skipped_sequel: false,
    };
    while std::mem::take(&mut walk.slots_grew) || walk.stale_count > 0 {
        walk.visit(ENTRY, None);
    }
    walk.found
}

impl<E: Evaluator> Walk<'_, E> {
    pub(super) fn narrow(&mut self, value: Value, ty: Ty) {
        if self.current[value] != ty {
            self.undo.push((value, std::mem::replace(&mut self.current[value], ty)));
        }
    }

    fn restore(&mut self, depth: usize) {
        self.undo.drain(depth..).rev().for_each(|(value, ty)| self.current[value] = ty);
    }

    /// `settling` is the header of the loop that is being gone round until its types stop growing.
    fn visit(&mut self, block: Block, settling: Option<Block>) {
        if !self.found.blocks[block].is_reached {
            return;
        }
        // Settling a loop before the code after it keeps a run of loops linear.
        if settling.is_some_and(|header| self.is_sequel(block, header)) {
            self.has_skipped_sequel = true;
        } else if self.graph.is_header(block) && self.graph.loops_around(block).count() <= SETTLED_ALONE_DEPTH {
            self.settle(block, settling);
        } else {
            let depth = self.enter(block);
            self.graph.children[block].iter().for_each(|&child| self.visit(child, settling));
            self.restore(depth);
        }
    }

    /// Whether a block starts code after a loop that is too long to visit on every turn.
    fn is_sequel(&self, block: Block, header: Block) -> bool {
        self.graph.dominated_count(block) > SHORT_EXIT_BLOCKS && !self.graph.is_in_loop(block, header)
    }

    fn settle(&mut self, header: Block, outer: Option<Block>) {
        let graph = self.graph;
        let children = |are_inside: bool| {
            graph.children[header].iter().filter(move |&&child| graph.is_in_loop(child, header) == are_inside)
        };
        let had_skipped = self.has_skipped_sequel;
        let depth = loop {
            self.has_skipped_sequel = false;
            let depth = self.enter(header);
            children(true).for_each(|&child| self.visit(child, Some(header)));
            if !self.stale[header] {
                break depth;
            }
            self.restore(depth);
        };
        // What follows a way out from within the loop needs all that the tests on the way there have shown.
        if std::mem::replace(&mut self.has_skipped_sequel, had_skipped) {
            graph.children[header].iter().for_each(|&child| self.visit(child, outer));
        } else {
            children(false).for_each(|&child| self.visit(child, outer));
        }
        self.restore(depth);
    }

    /// Goes through one block. Gives the depth to restore once all that it dominates has been visited.
    fn enter(&mut self, block: Block) -> usize {
        self.stale_count -= usize::from(std::mem::take(&mut self.stale[block]));
        let depth = self.undo.len();
        if let Entries::One { from, edge } = self.entries[block] {
            self.assume_edge(from, edge);
        }
        self.body.blocks[block].params.iter().for_each(|&param| self.current[param] = self.found.types[param]);
        self.found.blocks[block].stops_after = self.instructions(block);
        if self.found.blocks[block].stops_after.is_none() {
            self.exit(block);
        }
        depth
    }

    fn instructions(&mut self, block: Block) -> Option<usize> {
        for (index, &value) in self.body.blocks[block].insts.iter().enumerate() {
            let inst = &self.body.insts[value];
            if inst.op.is_constant() && !self.found.types[value].is_never() {
                continue;
            }
            // A slot may be given what a variable holds before it has a value.
            if inst.args.iter().any(|&arg| self.current[arg].is_never()) && !matches!(inst.op, Op::SlotSet(_)) {
                return Some(index);
            }
            let mut is_as_before = E::IS_PURE && !matches!(inst.op, Op::SlotGet(_) | Op::SlotSet(_));
            for (used, &arg) in self.found.arguments_mut(value).iter_mut().zip(&inst.args) {
                is_as_before &= std::mem::replace(used, self.current[arg]) == self.current[arg];
            }
            if !is_as_before || self.found.types[value].is_never() {
                self.found.types[value] = self.instruction(value, inst);
            }
            let ty = self.found.types[value];
            self.current[value] = ty;
            if ty.is_never() && !matches!(inst.op, Op::Undefined | Op::SlotGet(_)) {
                return Some(index + 1);
            }
            self.assume_success(inst);
        }
        None
    }

    fn instruction(&mut self, value: Value, inst: &Inst) -> Ty {
        let args = self.found.arguments(value);
        match inst.op {
            Op::SlotGet(slot) => self.found.slots[slot],
            Op::SlotSet(slot) => {
                let old = self.found.slots[slot];
                let joined = self.evaluator.typer().join(old, args[0]);
                self.found.slots[slot] = Ty { range: joined.range.widen(old.range), ..joined };
                self.slots_grew |= joined != old;
                Ty::NULL
            }
            _ => {
                let Outcome { result, survivors } = self.evaluator.evaluate(self.body, value, args);
                if let Some(survivors) = survivors {
                    self.narrow(inst.args[0], survivors);
                }
                result
            }
        }
    }

    fn exit(&mut self, block: Block) {
        let exit = &self.body.blocks[block].exit;
        if let Some(value) = exit.value {
            self.found.blocks[block].tested = self.current[value];
        }
        if exit.kind == ExitKind::Return {
            self.found.result = self.evaluator.typer().join(self.found.result, self.found.blocks[block].tested);
        }
        for (index, edge) in exit.edges.iter().enumerate() {
            if edge.args.is_empty() && self.found.blocks[block].taken[index] {
                continue;
            }
            let depth = self.undo.len();
            if self.assume_edge(block, index) {
                let mut changed = !std::mem::replace(&mut self.found.blocks[block].taken[index], true);
                if changed {
                    self.found.blocks[edge.to].is_reached = true;
                    self.entries[edge.to] = match self.entries[edge.to] {
                        Entries::None => Entries::One { from: block, edge: index },
                        _ => Entries::Several,
                    };
                }
                let retreats = self.graph.retreats(block, edge.to);
                for (&param, &arg) in self.body.blocks[edge.to].params.iter().zip(&edge.args) {
                    let old = self.found.types[param];
                    let joined = self.evaluator.typer().join(old, self.current[arg]);
                    self.found.types[param] =
                        if retreats { Ty { range: joined.range.widen(old.range), ..joined } } else { joined };
                    changed |= joined != old;
                }
                if changed && retreats {
                    self.stale_count += usize::from(!std::mem::replace(&mut self.stale[edge.to], true));
                }
            }
            self.restore(depth);
        }
    }
}
