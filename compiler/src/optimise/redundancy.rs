//! Reuses results that are still good: repeated operations and loads, values just stored, and the
//! bounds checks that a comparison has already made.
//!
//! ```text
//! Store(x) v0, v1                      Store(x) v0, v1
//! v2 = Load(x) v0           becomes    v3 = Binary(Add) v1, v1
//! v3 = Binary(Add) v2, v2
//! ```

use super::block_effects::BlockEffects;
use super::effects::{self, Effects};
use super::passes::Passes;
use crate::infer::Analysis;
use crate::infer::Ty;
use crate::ir::graph::Graph;
use crate::ir::tables::kind;
use crate::ir::{Aliases, Block, Body, ENTRY, ExitKind, Op, Value, Values};
use crate::resolve::hir::BinaryOp;
use rustc_hash::{FxHashMap, FxHashSet};
use std::borrow::Cow;

/// Past this many blocks between a join and its dominator, all of the function's writes are assumed.
const MAX_BLOCKS_SEARCHED: usize = 200;

/// A result that so many writes have followed is not looked at again.
const MAX_WRITES_SEARCHED: usize = 200;

type Key = (Op, Values);

#[derive(Clone, Copy)]
struct Known {
    value: Value,
    /// How many writes had happened when it was last known to be good.
    since: usize,
}

struct Search<'a> {
    passes: &'a Passes<'a>,
    body: &'a mut Body,
    graph: &'a Graph,
    analysis: &'a Analysis,
    effects: &'a BlockEffects,
    known: FxHashMap<Key, Known>,
    undo: Vec<(Key, Option<Known>)>,
    /// What may have been written on the way to the current instruction, in order.
    writes: Vec<Cow<'a, Effects>>,
    /// Pairs of ints where the first is known to be less than the second.
    less: Vec<(Value, Value)>,
    aliases: Aliases,
    changed: bool,
}

impl Passes<'_> {
    /// Gives whether anything was removed.
    pub(super) fn remove_redundancy(
        &self,
        body: &mut Body,
        graph: &Graph,
        analysis: &Analysis,
        effects: &BlockEffects,
    ) -> bool {
        let mut search = Search {
            passes: self,
            body,
            graph,
            analysis,
            effects,
            known: FxHashMap::default(),
            undo: Vec::new(),
            writes: Vec::new(),
            less: Vec::new(),
            aliases: Aliases::default(),
            changed: false,
        };
        search.visit(ENTRY);
        search.aliases.apply(search.body);
        search.changed
    }
}

impl<'a> Search<'a> {
    fn visit(&mut self, block: Block) {
        let facts = &self.analysis.blocks[block];
        if !facts.is_reached || facts.stops_after.is_some() {
            return;
        }
        let undo_count = self.undo.len();
        let write_count = self.writes.len();
        let comparison_count = self.less.len();
        self.write(Cow::Owned(self.effects_before(block)));
        self.note_comparison(block);
        let mut insts = std::mem::take(&mut self.body.blocks[block].insts);
        insts.retain(|&value| self.is_needed(value));
        self.body.blocks[block].insts = insts;
        for &child in &self.graph.children[block] {
            self.visit(child);
        }
        self.less.truncate(comparison_count);
        self.writes.truncate(write_count);
        for (key, earlier) in self.undo.drain(undo_count..).rev() {
            match earlier {
                Some(earlier) => self.known.insert(key, earlier),
                None => self.known.remove(&key),
            };
        }
    }

    fn write(&mut self, effects: Cow<'a, Effects>) {
        if !effects.is_empty() {
            self.writes.push(effects);
        }
    }

    fn record(&mut self, key: Key, value: Value) {
        let earlier = self.known.insert(key.clone(), Known { value, since: self.writes.len() });
        self.undo.push((key, earlier));
    }

    /// The result that is recorded under a key, if nothing that it read has been written since.
    fn still_good(&self, key: &Key, reads: &Effects) -> Option<Value> {
        let known = self.known.get(key)?;
        let later = &self.writes[known.since..];
        let is_untouched = || later.len() <= MAX_WRITES_SEARCHED && !later.iter().any(|write| write.overlaps(reads));
        (reads.is_empty() || is_untouched()).then_some(known.value)
    }

    /// As `still_good`, for an operation that the current instruction could use the result of.
    fn earlier_result(&self, op: Op, args: &[Value], types: &[Ty]) -> Option<Value> {
        self.still_good(&(op, args.into()), &effects::reads(self.passes.typer, op, types)?)
    }

    /// What may be written on the way from the end of a block's dominator to its start.
    fn effects_before(&self, block: Block) -> Effects {
        let mut all = self.effects.on_entry[block].clone();
        let mut seen = FxHashSet::default();
        let mut pending = self.graph.predecessors[block].clone();
        while let Some(earlier) = pending.pop() {
            if earlier != self.graph.dominator[block] && !self.graph.dominates(block, earlier) && seen.insert(earlier) {
                all.add(&self.effects.own[earlier]);
                all.add(&self.effects.on_entry[earlier]);
                pending.extend(self.graph.predecessors[earlier].iter().copied());
            }
            if seen.len() > MAX_BLOCKS_SEARCHED {
                break;
            }
        }
        // A cycle that is no proper loop may come back through this block.
        if seen.len() > MAX_BLOCKS_SEARCHED || seen.iter().any(|&earlier| self.graph.retreats(earlier, block)) {
            all.add(&self.effects.all);
        }
        all
    }

    fn note_comparison(&mut self, block: Block) {
        let [from] = self.graph.predecessors[block][..] else { return };
        let exit = &self.body.blocks[from].exit;
        let (ExitKind::Branch, Some(condition)) = (&exit.kind, exit.value) else { return };
        let test = &self.body.insts[condition];
        let holds = exit.edges[0].to == block;
        let sides = match (test.op, holds) {
            (Op::Binary(BinaryOp::Lt), true) | (Op::Binary(BinaryOp::Ge), false) => (test.args[0], test.args[1]),
            (Op::Binary(BinaryOp::Gt), true) | (Op::Binary(BinaryOp::Le), false) => (test.args[1], test.args[0]),
            _ => return,
        };
        self.less.push((self.aliases.resolve(sides.0), self.aliases.resolve(sides.1)));
    }

    /// Lets a write to a dict use the search for its key, if one is still good.
    fn reuse_search(&mut self, write: Value, args: &[Value]) {
        if let Some(entry) = self.earlier_result(Op::Find, &args[..2], self.analysis.arguments(write)) {
            self.body.insts[write].op = Op::Update;
            self.body.insts[write].args.push(entry);
            self.changed = true;
        }
    }

    /// Storing a struct back writes all its fields, of which few have changed.
    fn stores_what_is_there(&self, op: Op, args: &[Value], types: &[Ty]) -> bool {
        let load = match op {
            Op::Store(field) => Op::Load(field),
            Op::SetElementField(field) => Op::ElementField(field),
            _ => return false,
        };
        args.split_last().is_some_and(|(&stored, place)| self.earlier_result(load, place, types) == Some(stored))
    }

    /// Whether a comparison has shown that a subscript is below a length.
    fn is_in_bounds(&self, index: Value, length: Value, index_type: Ty) -> bool {
        let mut recent = self.less.iter().rev().take(16);
        index_type.bits == kind::INT && index_type.range.low >= 0 && recent.any(|&pair| pair == (index, length))
    }

    fn is_needed(&mut self, value: Value) -> bool {
        let op = self.body.insts[value].op;
        let types = self.analysis.arguments(value);
        let mut args: Values = self.body.insts[value].args.iter().map(|&arg| self.aliases.resolve(arg)).collect();
        if op == Op::SetIndex(true) && types[0].bits == kind::DICT {
            self.reuse_search(value, &args);
        }
        if self.stores_what_is_there(op, &args, types) {
            self.changed = true;
            return false;
        }
        self.write(self.passes.writes(op, types));
        if let (Some(load), Some((&stored, place))) = (read_back(op, types), args.split_last()) {
            self.record((load, place.into()), stored);
            return true;
        }
        let Some(reads) = effects::reads(self.passes.typer, op, types) else { return true };
        if op == Op::CheckIndex {
            // The list is there only for the message.
            args.pop();
        }
        let key = (op, args);
        let in_bounds = || (op == Op::CheckIndex && self.is_in_bounds(key.1[0], key.1[1], types[0])).then(|| key.1[0]);
        let Some(earlier) = self.still_good(&key, &reads).or_else(in_bounds) else {
            self.record(key, value);
            return true;
        };
        self.aliases.set(value, earlier);
        self.changed |= !op.is_constant();
        false
    }
}

/// The operation that gives back what a write has stored.
fn read_back(write: Op, types: &[Ty]) -> Option<Op> {
    match write {
        Op::SetElementField(field) => Some(Op::ElementField(field)),
        Op::Store(field) => Some(Op::Load(field)),
        Op::GlobalSet(global) => Some(Op::GlobalGet(global)),
        Op::SetElement => Some(Op::Element),
        Op::SetIndex(_) if types[0].bits == kind::DICT && types[1].is_only(kind::INT | kind::STRING) => Some(Op::Index),
        _ => None,
    }
}
