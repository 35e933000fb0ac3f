//! The types of one body's values. It walks the dominator tree, so that what a test has shown holds
//! in all the code below it, and follows only the edges that can be taken.

use super::World;
use super::calls::Target;
use super::lattice::Ty;
use crate::arena::Arena;
use crate::ir::graph::Graph;
use crate::ir::tables::Kinds;
use crate::ir::{Block, Body, ENTRY, ExitKind, Op, Slot, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// Loops nested deeper than this settle together with the loop around them.
const SETTLED_ALONE_DEPTH: usize = 2;

pub struct Analysis {
    /// Where each value is defined, which decides how it is held.
    pub types: Arena<Value, Ty>,
    /// The types of each instruction's arguments there, which tests may have narrowed.
    uses: Vec<Ty>,
    first_use: Arena<Value, (u32, u32)>,
    pub blocks: Arena<Block, BlockFacts>,
    pub slots: Arena<Slot, Ty>,
    pub targets: FxHashMap<Value, Vec<Target>>,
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
    /// The instructions of a block that can run.
    pub fn running<'b>(&self, body: &'b Body, block: Block) -> &'b [Value] {
        let (facts, insts) = (&self.blocks[block], &body.blocks[block].insts);
        &insts[..if facts.is_reached { facts.stops_after.unwrap_or(insts.len()) } else { 0 }]
    }

    pub fn arguments(&self, value: Value) -> &[Ty] {
        let (start, end) = self.first_use[value];
        &self.uses[start as usize..end as usize]
    }
}

pub(super) struct Walk<'a, 'p> {
    pub world: &'a mut World<'p>,
    pub body: &'a Body,
    graph: &'a Graph,
    found: Analysis,
    /// The type of each value at the point of the walk.
    pub current: Arena<Value, Ty>,
    undo: Vec<(Value, Ty)>,
    /// For each block, how many edges lead in, and the last of them.
    entries: Arena<Block, (u32, Block, usize)>,
    /// Blocks that an edge has changed since they were visited.
    stale: Arena<Block, bool>,
    stale_count: usize,
    slots_grew: bool,
}

impl World<'_> {
    pub fn analyse(&mut self, body: &Body, params: &[Ty]) -> Analysis {
        self.analyse_with(body, &Graph::new(body), params)
    }

    pub fn analyse_with(&mut self, body: &Body, graph: &Graph, params: &[Ty]) -> Analysis {
        let mut total = 0;
        let span = |inst: &crate::ir::Inst| {
            total += inst.args.len() as u32;
            (total - inst.args.len() as u32, total)
        };
        let first_use = body.insts.values().map(span).collect();
        let unreached = |block: &crate::ir::BlockData| BlockFacts {
            is_reached: false,
            stops_after: None,
            tested: Ty::NEVER,
            taken: smallvec::smallvec![false; block.exit.edges.len()],
        };
        let mut found = Analysis {
            types: Arena::filled(body.insts.len(), Ty::NEVER),
            uses: vec![Ty::NEVER; total as usize],
            first_use,
            blocks: body.blocks.values().map(unreached).collect(),
            slots: Arena::filled(body.slot_count as usize, Ty::NEVER),
            targets: FxHashMap::default(),
            result: Ty::NEVER,
        };
        found.blocks[ENTRY].is_reached = true;
        body.params().iter().zip(params).for_each(|(&param, &ty)| found.types[param] = ty);
        let count = body.blocks.len();
        let (current, entries, stale) =
            (found.types.clone(), Arena::filled(count, (0, ENTRY, 0)), Arena::filled(count, false));
        let mut walk = Walk {
            world: self,
            body,
            graph,
            found,
            current,
            undo: Vec::new(),
            entries,
            stale,
            stale_count: 0,
            slots_grew: true,
        };
        while std::mem::take(&mut walk.slots_grew) || walk.stale_count > 0 {
            walk.visit(ENTRY, None);
        }
        walk.found
    }
}

impl Walk<'_, '_> {
    pub(super) fn narrow(&mut self, value: Value, ty: Ty) {
        if self.current[value] != ty {
            self.undo.push((value, std::mem::replace(&mut self.current[value], ty)));
        }
    }

    fn restore(&mut self, depth: usize) {
        self.undo.drain(depth..).rev().for_each(|(value, ty)| self.current[value] = ty);
    }

    /// With `within`, keeps to the loop of that header.
    fn visit(&mut self, block: Block, within: Option<Block>) {
        if !self.found.blocks[block].is_reached || within.is_some_and(|header| !self.graph.is_in_loop(block, header)) {
            return;
        }
        // Settling a loop before the code after it keeps a run of loops linear.
        if self.graph.is_header(block) && self.graph.loops_around(block).count() <= SETTLED_ALONE_DEPTH {
            self.visit_tree(block, Some(block));
            while self.stale[block] {
                self.visit_tree(block, Some(block));
            }
        }
        self.visit_tree(block, within);
    }

    fn visit_tree(&mut self, block: Block, within: Option<Block>) {
        self.stale_count -= usize::from(std::mem::take(&mut self.stale[block]));
        let depth = self.undo.len();
        if let (1, from, edge) = self.entries[block] {
            self.assume_edge(from, edge);
        }
        self.body.blocks[block].params.iter().for_each(|&param| self.current[param] = self.found.types[param]);
        self.found.blocks[block].stops_after = self.instructions(block);
        if self.found.blocks[block].stops_after.is_none() {
            self.exit(block);
        }
        for &child in &self.graph.children[block] {
            self.visit(child, within);
        }
        self.restore(depth);
    }

    fn instructions(&mut self, block: Block) -> Option<usize> {
        let mut args: SmallVec<[Ty; 4]> = SmallVec::new();
        for (index, &value) in self.body.blocks[block].insts.iter().enumerate() {
            let inst = &self.body.insts[value];
            args.clear();
            args.extend(inst.args.iter().map(|&arg| self.current[arg]));
            // A slot may be given what a variable holds before it has a value.
            if args.iter().any(|arg| arg.is_never()) && !matches!(inst.op, Op::SlotSet(_)) {
                return Some(index);
            }
            let start = self.found.first_use[value].0 as usize;
            self.found.uses[start..start + args.len()].copy_from_slice(&args);
            let ty = self.instruction(value, &args);
            (self.found.types[value], self.current[value]) = (ty, ty);
            if ty.is_never() && !matches!(inst.op, Op::Undefined | Op::SlotGet(_)) {
                return Some(index + 1);
            }
            self.assume_success(inst, &args);
        }
        None
    }

    fn instruction(&mut self, value: Value, args: &[Ty]) -> Ty {
        match self.body.insts[value].op {
            Op::SlotGet(slot) => self.found.slots[slot],
            Op::SlotSet(slot) => {
                let old = self.found.slots[slot];
                let joined = self.world.lattice.join(old, args[0]);
                self.found.slots[slot] = Ty { range: joined.range.widen(old.range), ..joined };
                self.slots_grew |= joined != old;
                Ty::NULL
            }
            Op::Call(template) => {
                let (instance, result) = self.world.call(value, template, args);
                self.found.targets.insert(value, vec![Target { receivers: Kinds::default(), instance }]);
                result
            }
            Op::Send(selector) => {
                let (targets, result, survivors) = self.world.send(value, selector, args);
                self.found.targets.insert(value, targets);
                self.narrow(self.body.insts[value].args[0], survivors);
                result
            }
            _ => self.world.transfer(self.body, value, args),
        }
    }

    fn exit(&mut self, block: Block) {
        let exit = &self.body.blocks[block].exit;
        if let Some(value) = exit.value {
            self.found.blocks[block].tested = self.current[value];
        }
        if exit.kind == ExitKind::Return {
            self.found.result = self.world.lattice.join(self.found.result, self.found.blocks[block].tested);
        }
        for (index, edge) in exit.edges.iter().enumerate() {
            let depth = self.undo.len();
            if self.assume_edge(block, index) {
                let mut changed = !std::mem::replace(&mut self.found.blocks[block].taken[index], true);
                if changed {
                    self.found.blocks[edge.to].is_reached = true;
                    self.entries[edge.to] = (self.entries[edge.to].0 + 1, block, index);
                }
                let retreats = self.graph.retreats(block, edge.to);
                for (&param, &arg) in self.body.blocks[edge.to].params.iter().zip(&edge.args) {
                    let old = self.found.types[param];
                    let joined = self.world.lattice.join(old, self.current[arg]);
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
