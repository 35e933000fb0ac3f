//! Reuses results that are still good: repeated operations and loads, values just stored, and the
//! bounds checks that a comparison has already made.

use super::Optimiser;
use super::effects::{BlockEffects, Effects};
use super::infer::Analysis;
use super::infer::lattice::Ty;
use crate::ir::graph::Graph;
use crate::ir::tables::kind;
use crate::ir::{Aliases, Block, Body, ENTRY, ExitKind, Op, Value, Values};
use crate::resolve::hir::BinaryOp;
use rustc_hash::{FxHashMap, FxHashSet};

/// Past this many blocks between a join and its dominator, all of the function's writes are assumed.
const MAX_BLOCKS_SEARCHED: usize = 200;

type Key = (Op, Values);

struct Search<'a, 'p> {
    optimiser: &'a mut Optimiser<'p>,
    body: &'a mut Body,
    graph: &'a Graph,
    analysis: &'a Analysis,
    effects: &'a BlockEffects,
    /// Each result, with the time that it was last known to be good.
    known: FxHashMap<Key, (Value, u32)>,
    undo: Vec<(Key, Option<(Value, u32)>)>,
    /// Pairs of ints where the first is known to be less than the second.
    less: Vec<(Value, Value)>,
    clock: u32,
    aliases: Aliases,
    changed: bool,
}

/// When each location was last written, on the way to the current block.
#[derive(Clone)]
struct Writes(Box<[u32; 128]>);

impl Writes {
    fn locations(effects: Effects) -> impl Iterator<Item = usize> {
        let rest = std::iter::successors(Some(effects.0), |bits| Some(bits & bits.wrapping_sub(1)));
        rest.take_while(|&bits| bits != 0).map(|bits| bits.trailing_zeros() as usize)
    }
}

impl Optimiser<'_> {
    pub(super) fn remove_redundancy(
        &mut self,
        body: &mut Body,
        graph: &Graph,
        analysis: &Analysis,
        effects: &BlockEffects,
    ) -> bool {
        let (known, aliases) = (FxHashMap::default(), Aliases::default());
        let mut search = Search {
            optimiser: self,
            body,
            graph,
            analysis,
            effects,
            known,
            undo: Vec::new(),
            less: Vec::new(),
            clock: 0,
            aliases,
            changed: false,
        };
        search.visit(ENTRY, Writes(Box::new([0; 128])));
        search.aliases.apply(search.body);
        search.changed
    }
}

impl Search<'_, '_> {
    fn visit(&mut self, block: Block, mut writes: Writes) {
        let (depth, comparisons) = (self.undo.len(), self.less.len());
        self.write(&mut writes, self.effects_before(block));
        self.note_comparison(block);
        let facts = &self.analysis.blocks[block];
        if !facts.is_reached || facts.stops_after.is_some() {
            return;
        }
        let mut insts = std::mem::take(&mut self.body.blocks[block].insts);
        insts.retain(|&value| self.is_needed(value, &mut writes));
        self.body.blocks[block].insts = insts;
        for &child in &self.graph.children[block] {
            self.visit(child, writes.clone());
        }
        self.less.truncate(comparisons);
        for (key, earlier) in self.undo.drain(depth..).rev() {
            match earlier {
                Some(earlier) => self.known.insert(key, earlier),
                None => self.known.remove(&key),
            };
        }
    }

    fn write(&mut self, writes: &mut Writes, effects: Effects) {
        self.clock += 1;
        Writes::locations(effects).for_each(|location| writes.0[location] = self.clock);
    }

    fn record(&mut self, key: Key, value: Value) {
        let earlier = self.known.insert(key.clone(), (value, self.clock));
        self.undo.push((key, earlier));
    }

    /// What may be written on the way from the end of a block's dominator to its start.
    fn effects_before(&self, block: Block) -> Effects {
        let (mut all, mut seen) = (self.effects.on_entry[block], FxHashSet::default());
        let mut pending = self.graph.predecessors[block].to_vec();
        while let Some(earlier) = pending.pop() {
            if earlier != self.graph.dominator[block] && !self.graph.dominates(block, earlier) && seen.insert(earlier) {
                all = all | self.effects.own[earlier] | self.effects.on_entry[earlier];
                pending.extend(&self.graph.predecessors[earlier]);
            }
            if seen.len() > MAX_BLOCKS_SEARCHED {
                return self.effects.all | all;
            }
        }
        // A cycle that is no proper loop may come back through this block.
        let comes_back = seen.iter().any(|&earlier| self.graph.retreats(earlier, block));
        if comes_back { self.effects.all | all } else { all }
    }

    fn note_comparison(&mut self, block: Block) {
        let [from] = self.graph.predecessors[block][..] else { return };
        let exit = &self.body.blocks[from].exit;
        let (ExitKind::Branch, Some(condition)) = (&exit.kind, exit.value) else { return };
        let (test, holds) = (&self.body.insts[condition], exit.edges[0].to == block);
        let sides = match (test.op, holds) {
            (Op::Binary(BinaryOp::Lt), true) | (Op::Binary(BinaryOp::Ge), false) => (test.args[0], test.args[1]),
            (Op::Binary(BinaryOp::Gt), true) | (Op::Binary(BinaryOp::Le), false) => (test.args[1], test.args[0]),
            _ => return,
        };
        self.less.push((self.aliases.resolve(sides.0), self.aliases.resolve(sides.1)));
    }

    /// Lets a write to a dict use the search for its key, if one is still good.
    fn reuse_search(&mut self, write: Value, args: &[Value], writes: &Writes) {
        let Some(&(entry, time)) = self.known.get(&(Op::Find, args[..2].into())) else { return };
        let reads = self.optimiser.world.reads(Op::Find, self.analysis.arguments(write)).unwrap_or(Effects::ALL);
        if Writes::locations(reads).all(|location| writes.0[location] <= time) {
            self.body.insts[write].op = Op::Update;
            self.body.insts[write].args.push(entry);
            self.changed = true;
        }
    }

    /// Storing a struct back writes all its fields, of which few have changed.
    fn stores_what_is_there(&mut self, op: Op, args: &[Value], types: &[Ty], writes: &Writes) -> bool {
        let load = match op {
            Op::Store(field) => Op::Load(field),
            Op::SetElementField(field) => Op::ElementField(field),
            _ => return false,
        };
        let (place, stored) = (&args[..args.len() - 1], args[args.len() - 1]);
        let reads = self.optimiser.world.reads(load, types).unwrap_or(Effects::ALL);
        self.known.get(&(load, place.into())).is_some_and(|&(held, time)| {
            held == stored && Writes::locations(reads).all(|location| writes.0[location] <= time)
        })
    }

    fn is_needed(&mut self, value: Value, writes: &mut Writes) -> bool {
        let (op, types) = (self.body.insts[value].op, self.analysis.arguments(value));
        let mut args: Values = self.body.insts[value].args.iter().map(|&arg| self.aliases.resolve(arg)).collect();
        let (reads, written) = (self.optimiser.world.reads(op, types), self.optimiser.writes(op, types));
        if op == Op::SetIndex(true) && types[0].bits == kind::DICT {
            self.reuse_search(value, &args, writes);
        }
        if self.stores_what_is_there(op, &args, types, writes) {
            self.changed = true;
            return false;
        }
        self.write(writes, written);
        let read_back = match op {
            Op::SetElementField(field) => Some(Op::ElementField(field)),
            Op::Store(field) => Some(Op::Load(field)),
            Op::GlobalSet(global) => Some(Op::GlobalGet(global)),
            Op::SetElement => Some(Op::Element),
            Op::SetIndex(_) if types[0].bits == kind::DICT && types[1].is_only(kind::INT | kind::STRING) => {
                Some(Op::Index)
            }
            _ => None,
        };
        if let (Some(load), Some(&stored)) = (read_back, args.last()) {
            self.record((load, args[..args.len() - 1].into()), stored);
            return true;
        }
        let Some(reads) = reads else { return true };
        if op == Op::CheckIndex {
            args.pop();
        }
        let key = (op, args);
        let is_good = |&&(_, time): &&(Value, u32)| Writes::locations(reads).all(|location| writes.0[location] <= time);
        let is_in_bounds = || {
            op == Op::CheckIndex
                && types[0].bits == kind::INT
                && types[0].range.low >= 0
                && self.less.iter().rev().take(16).any(|&pair| pair == (key.1[0], key.1[1]))
        };
        let Some(earlier) = self
            .known
            .get(&key)
            .filter(is_good)
            .map(|&(earlier, _)| earlier)
            .or_else(|| is_in_bounds().then(|| key.1[0]))
        else {
            self.record(key, value);
            return true;
        };
        self.aliases.set(value, earlier);
        self.changed |= !op.is_constant();
        false
    }
}
