//! Loop versioning: where subscripts follow a loop's counters, tests before the loop choose a copy of it
//! that has no bounds checks.
//!
//! ```text
//! b1(i): Branch i < end                    Branch end <= length b2(0) b1(0)
//!     v1 = CheckIndex i, length        b1(i): as before
//!     SetElement store, v1  becomes    b2(i): Branch i < end
//!                                          SetElement store, i
//! ```

use super::copies;
use crate::abi::MAX_LENGTH;
use crate::infer::Analysis;
use crate::infer::operators::opposite;
use crate::ir::graph::Graph;
use crate::ir::tables::{KindsId, kind};
use crate::ir::{Aliases, Block, Body, Edge, Exit, ExitKind, Op, Value};
use crate::resolve::hir::BinaryOp;
use rustc_hash::{FxHashMap, FxHashSet};

const MAX_LOOP_SIZE: usize = 100;
const MAX_DEPTH: u32 = 4;
/// A loop with fewer turns would spend more on the tests than it saves.
const FEWEST_TURNS: i64 = 6;
/// Times a subscript, this leaves room in the inline range.
const MAX_STRIDE: i64 = 1 << 26;

/// An int that can be worked out before the loop.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Term {
    Constant(i64),
    /// What a counter starts at, by its position among the header's parameters.
    Start(usize),
    Fixed(Value),
    /// A fixed value that must not be negative.
    Stride(Value),
    Binary(BinaryOp, Box<Term>, Box<Term>),
}

impl Term {
    fn apply(self, op: BinaryOp, other: Term) -> Term {
        match (op, self, other) {
            (BinaryOp::Sub, own, Term::Constant(less)) => own.apply(BinaryOp::Add, Term::Constant(-less)),
            (BinaryOp::Add, own, Term::Constant(0)) => own,
            (BinaryOp::Add, Term::Constant(a), Term::Constant(b)) => Term::Constant(a + b),
            (BinaryOp::Add, Term::Binary(BinaryOp::Add, own, offset), more @ Term::Constant(_)) => {
                own.apply(op, offset.apply(op, more))
            }
            (op, own, other) => Term::Binary(op, Box::new(own), Box::new(other)),
        }
    }
}

/// A bounds check, with the least and the greatest subscript that it can meet.
struct Check {
    inst: Value,
    low: Term,
    high: Term,
    length: Term,
}

/// Gives whether any loop was copied. Every loop must have a preheader.
pub fn version_loops(body: &mut Body, analysis: &Analysis, ints: KindsId) -> bool {
    let graph = Graph::new(body);
    let undefined = body.maybe_undefined();
    let plan = |blocks: Vec<Block>| {
        let checks = Counted::of(body, &graph, analysis, &undefined, &blocks)?.checks(&blocks[1..]);
        (!checks.is_empty()).then_some((blocks, checks))
    };
    let (loops, checks): (Vec<_>, Vec<_>) = copies::innermost_loops(&graph).into_iter().filter_map(plan).unzip();
    if loops.is_empty() {
        return false;
    }
    // The tests come first, since they may use what an earlier loop leaves.
    let mut entrances = Vec::new();
    for (blocks, checks) in loops.iter().zip(&checks) {
        entrances.push(Guards::before(body, graph.dominator[blocks[0]], ints).require_all(checks));
    }
    copies::route_results_through_slots(body, &loops);
    let mut aliases = Aliases::default();
    for ((blocks, checks), entrance) in loops.iter().zip(&checks).zip(entrances) {
        let copy = copies::copy_blocks(body, blocks, None);
        body.blocks[entrance].exit.edges[0].to = copy.blocks[&blocks[0]];
        let needless: Vec<Value> = checks.iter().map(|check| copy.values[&check.inst]).collect();
        needless.iter().for_each(|&check| aliases.set(check, body.insts[check].args[0]));
        copy.blocks.values().for_each(|&block| body.blocks[block].insts.retain(|value| !needless.contains(value)));
    }
    aliases.apply(body);
    copies::restore_form(body);
    true
}

/// A loop whose header keeps its counters between bounds.
struct Counted<'a> {
    body: &'a Body,
    own: FxHashSet<Value>,
    undefined: &'a FxHashSet<Value>,
    bounds: FxHashMap<Value, (Term, Term)>,
}

impl<'a> Counted<'a> {
    fn of(
        body: &'a Body,
        graph: &Graph,
        analysis: &Analysis,
        undefined: &'a FxHashSet<Value>,
        blocks: &[Block],
    ) -> Option<Counted<'a>> {
        use BinaryOp::*;
        let own: FxHashSet<Value> = copies::defined_in(body, blocks).into_iter().collect();
        let is_plain = |&block: &Block| {
            let facts = &analysis.blocks[block];
            facts.is_reached && facts.stops_after.is_none() && body.blocks[block].exit.kind != ExitKind::Try
        };
        let calls = own.iter().any(|&value| matches!(body.insts[value].op, Op::Invoke(_) | Op::Native(..)));
        let header = blocks[0];
        let exit = &body.blocks[blocks[0]].exit;
        if own.len() > MAX_LOOP_SIZE || calls || !blocks.iter().all(is_plain) || exit.kind != ExitKind::Branch {
            return None;
        }
        let test = exit.value?;
        let mut counted = Counted { body, own, undefined, bounds: FxHashMap::default() };
        let Op::Binary(op @ (Lt | Le | Gt | Ge)) = body.insts[test].op else { return None };
        let op = match [0, 1].map(|edge| graph.is_in_loop(exit.edges[edge].to, header)) {
            [true, false] => op,
            [false, true] => opposite(op),
            _ => return None,
        };
        let sides = &body.insts[test].args;
        let (lesser, greater) = if matches!(op, Lt | Le) { (sides[0], sides[1]) } else { (sides[1], sides[0]) };
        let end = |value: Value, direction: i64| {
            let Some(position) = body.blocks[header].params.iter().position(|&param| param == value) else {
                return counted.fixed(value);
            };
            let edges = blocks.iter().flat_map(|&block| &body.blocks[block].exit.edges);
            let mut next = edges.filter(|edge| edge.to == header).map(|edge| edge.args[position]);
            let range = analysis.types[value].range;
            let is_short = range.high.saturating_sub(range.low) < FEWEST_TURNS;
            (!is_short && next.all(|next| moves(body, analysis, value, next, direction)))
                .then_some(Term::Start(position))
        };
        let low = end(lesser, 1)?;
        let high = end(greater, -1)?;
        let gap = Term::Constant(matches!(op, Lt | Gt).into());
        counted.bounds.insert(lesser, (low.clone(), high.clone().apply(Sub, gap.clone())));
        counted.bounds.insert(greater, (low.apply(Add, gap), high));
        Some(counted)
    }

    fn fixed(&self, value: Value) -> Option<Term> {
        match self.body.insts[value].op {
            Op::Int(constant) => (constant.abs() <= MAX_LENGTH).then_some(Term::Constant(constant)),
            _ => (!self.own.contains(&value) && !self.undefined.contains(&value)).then_some(Term::Fixed(value)),
        }
    }

    /// The least and the greatest that a value can be below the header.
    fn span(&self, value: Value, depth: u32) -> Option<(Term, Term)> {
        use BinaryOp::*;
        if let Some(known) = self.fixed(value).map(|term| (term.clone(), term)).or(self.bounds.get(&value).cloned()) {
            return Some(known);
        }
        let inst = Some(&self.body.insts[value]).filter(|_| depth < MAX_DEPTH)?;
        let Op::Binary(op @ (Add | Sub | Mul)) = inst.op else { return None };
        let left = self.span(inst.args[0], depth + 1)?;
        let right = self.span(inst.args[1], depth + 1)?;
        let stride = |value: Value| match self.fixed(value)? {
            Term::Constant(constant) => (0..=MAX_STRIDE).contains(&constant).then_some(Term::Constant(constant)),
            _ => Some(Term::Stride(value)),
        };
        let (own, other) = match op {
            Add => (left, right),
            Sub => (left, (right.1, right.0)),
            _ if let Some(stride) = stride(inst.args[1]) => (left, (stride.clone(), stride)),
            _ => (right, stride(inst.args[0]).map(|stride| (stride.clone(), stride))?),
        };
        Some((own.0.apply(op, other.0), own.1.apply(op, other.1)))
    }

    fn checks(&self, blocks: &[Block]) -> Vec<Check> {
        let check = |&inst: &Value| {
            let args = &Some(&self.body.insts[inst]).filter(|inst| inst.op == Op::CheckIndex)?.args;
            let (low, high) = self.span(args[0], 0)?;
            // One that must fail is there for a turn that skips it, or counts from the end.
            let is_hopeless = matches!(low, Term::Constant(..0));
            Some(Check { inst, low, high, length: self.fixed(args[1])? }).filter(|_| !is_hopeless)
        };
        blocks.iter().flat_map(|&block| &self.body.blocks[block].insts).filter_map(check).collect()
    }
}

/// Whether `next` is `counter` after a step that is never against `direction`.
fn moves(body: &Body, analysis: &Analysis, counter: Value, next: Value, direction: i64) -> bool {
    let inst = &body.insts[next];
    let Op::Binary(op @ (BinaryOp::Add | BinaryOp::Sub)) = inst.op else { return false };
    let step = analysis.arguments(next)[1];
    let rises = (op == BinaryOp::Add) == (direction > 0);
    inst.args[0] == counter && step.bits == kind::INT && if rises { step.range.low >= 0 } else { step.range.high <= 0 }
}

/// A chain of tests, any of which may leave for the loop as it was. Those that types settle fold away.
struct Guards<'a> {
    body: &'a mut Body,
    block: Block,
    entrance: Edge,
    otherwise: Block,
    ints: KindsId,
    values: FxHashMap<Term, Value>,
    required: FxHashSet<(Value, Value)>,
}

impl<'a> Guards<'a> {
    fn before(body: &'a mut Body, preheader: Block, ints: KindsId) -> Guards<'a> {
        let exit = std::mem::take(&mut body.blocks[preheader].exit);
        let otherwise = body.new_block();
        let entrance = exit.edges[0].clone();
        let values = FxHashMap::default();
        let required = FxHashSet::default();
        body.blocks[otherwise].exit = exit;
        Guards { body, block: preheader, entrance, otherwise, ints, values, required }
    }

    /// Gives the block that enters the loop once all the tests have passed.
    fn require_all(mut self, checks: &[Check]) -> Block {
        for Check { low, high, length, .. } in checks {
            self.require_order(&Term::Constant(0), low);
            // With its offset on the other side, the test also bounds the value itself.
            let (high, offset) = match high {
                Term::Binary(BinaryOp::Add, own, offset) if let Term::Constant(offset) = **offset => (&**own, offset),
                _ => (high, 0),
            };
            self.require_order(high, &length.clone().apply(BinaryOp::Sub, Term::Constant(offset + 1)));
        }
        self.body.blocks[self.block].exit = Exit::along(self.entrance);
        self.block
    }

    fn emit(&mut self, op: Op, args: &[Value]) -> Value {
        self.body.append(self.block, op, args)
    }

    fn require(&mut self, op: Op, args: &[Value]) {
        let test = self.emit(op, args);
        let next = self.body.new_block();
        self.body.blocks[self.block].exit = Exit::branch(test, next, self.otherwise);
        self.block = next;
    }

    fn require_order(&mut self, lesser: &Term, greater: &Term) {
        let sides = (self.value(lesser), self.value(greater));
        if self.required.insert(sides) {
            self.require(Op::Binary(BinaryOp::Le), &[sides.0, sides.1]);
        }
    }

    fn within(&mut self, value: Value, low: i64, high: i64) -> Value {
        self.require(Op::IsKind(self.ints), &[value]);
        for (op, bound) in [(BinaryOp::Le, high), (BinaryOp::Ge, low)] {
            let bound = self.value(&Term::Constant(bound));
            self.require(Op::Binary(op), &[value, bound]);
        }
        value
    }

    fn value(&mut self, term: &Term) -> Value {
        if let Some(&known) = self.values.get(term) {
            return known;
        }
        let value = match *term {
            Term::Constant(constant) => self.emit(Op::Int(constant), &[]),
            Term::Start(position) => self.within(self.entrance.args[position], -MAX_LENGTH, MAX_LENGTH),
            Term::Fixed(value) => self.within(value, -MAX_LENGTH, MAX_LENGTH),
            Term::Stride(value) => self.within(value, 0, MAX_STRIDE),
            Term::Binary(op, ref left, ref right) => {
                let args = [self.value(left), self.value(right)];
                self.emit(Op::Binary(op), &args)
            }
        };
        self.values.insert(term.clone(), value);
        value
    }
}
