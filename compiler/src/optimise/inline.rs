//! Inlining.
//!
//! ```text
//! v2 = Invoke(double) v1      becomes      v2 = Binary(Add) v1, v1
//! ```

use super::optimised::Optimised;
use super::passes::Passes;
use crate::ir::graph::Graph;
use crate::ir::tables::{PlaceId, Tables};
use crate::ir::{Aliases, Block, BlockData, Body, ENTRY, Edge, Exit, ExitKind, Inst, Op, Slot, Value};
use crate::ir::{InstanceId, cold_blocks, tidy};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// No larger than the call that it replaces.
const TINY: usize = 6;
const SMALL: usize = 30;
const IN_LOOP: usize = 120;
/// For a function that takes or gives a fresh object, which may then be taken apart.
const LARGE: usize = 400;
/// A function this small is inlined into itself.
const RECURSIVE: usize = 40;
/// A region stops growing here, apart from tiny callees. Each loop is a region, without the loops in it, and
/// so is the code outside all loops.
const MAX_REGION: usize = 2500;

struct Candidate {
    callee: InstanceId,
    region_size: usize,
    is_cold: bool,
    is_in_loop: bool,
    /// For each argument, whether it is an object that the caller has just made.
    fresh: SmallVec<[bool; 8]>,
}

impl Candidate {
    fn takes_fresh_object(&self) -> bool {
        self.fresh.contains(&true)
    }

    /// Whether the callee writes to a fresh object that it is given and lets it go nowhere, as with an iterator.
    /// Inlined, the object becomes variables. Reads alone would be hoisted without that.
    fn works_on_fresh_object(&self, callee: &Body) -> bool {
        let works_on = |param: Value| {
            let mut is_written = false;
            for (_, inst) in callee.listed() {
                let in_place = inst.op.operands_in_place();
                if inst.args[in_place..].contains(&param) {
                    return false;
                }
                is_written |= matches!(inst.op, Op::Store(_)) && inst.args[0] == param;
            }
            is_written
        };
        callee.params().iter().zip(&self.fresh).any(|(&param, &is_fresh)| is_fresh && works_on(param))
    }
}

impl<'a> Passes<'a> {
    /// Gives whether any call was inlined.
    pub(super) fn inline_calls(&self, id: InstanceId, body: &mut Body) -> bool {
        let has_inlined = self.inline_chosen(body, |call| self.worthwhile_body(call));
        let is_recursive = body.callees().any(|callee| callee == id);
        if is_recursive {
            self.inline_recursion(id, body);
        }
        has_inlined || is_recursive
    }

    fn inline_recursion(&self, id: InstanceId, body: &mut Body) {
        self.simplify(body);
        let copies = body.callees().filter(|&callee| callee == id).count();
        let size = body.size();
        let returns = body.blocks.values().any(|block| block.exit.kind == ExitKind::Return);
        if size > RECURSIVE || body.has_loop() || !returns {
            return;
        }
        let original = body.clone();
        for _ in (1..=2).filter(|&round| size * copies.pow(round) <= RECURSIVE * 2) {
            self.inline_chosen(body, |call| (call.callee == id && !call.is_cold).then_some(&original));
        }
    }

    /// Scalar replacement may show that what a call is given is a fresh object. Gives whether any was inlined.
    pub(super) fn inline_for_fresh_objects(&self, body: &mut Body) -> bool {
        let is_fresh = |&arg: &Value| matches!(body.insts[arg].op, Op::Alloc(..));
        body.listed().any(|(_, inst)| matches!(inst.op, Op::Invoke(_)) && inst.args.iter().any(is_fresh))
            && self.inline_chosen(body, |call| self.worthwhile_body(call).filter(|_| call.takes_fresh_object()))
    }

    fn worthwhile_body(&self, call: &Candidate) -> Option<&'a Body> {
        let callee = self.finished.get(call.callee)?;
        (callee.size <= self.size_limit(call, callee)).then_some(&callee.function.body)
    }

    fn size_limit(&self, call: &Candidate, optimised: &Optimised) -> usize {
        let callee = &optimised.function;
        let is_hopeless = optimised.size > LARGE || callee.result.is_never() || call.region_size > MAX_REGION;
        if optimised.size <= TINY || call.is_cold || is_hopeless || callee.body.callees().any(|own| own == call.callee)
        {
            return TINY;
        }
        let saves_object = call.takes_fresh_object() || self.typer.flat_struct(callee.result).is_some();
        // A call costs little beside a loop, which has the registers to itself in a function of its own.
        match (callee.body.has_loop(), call.is_in_loop) {
            _ if saves_object && (call.is_in_loop || callee.resumes) => LARGE,
            _ if call.works_on_fresh_object(&callee.body) => LARGE,
            (false, false) if saves_object => IN_LOOP,
            (false, true) => IN_LOOP,
            (true, true) => SMALL * 2,
            (_, false) => SMALL,
        }
    }

    /// `choose` gives the body to put in place of a call. Gives whether any call was chosen.
    fn inline_chosen<'b>(&self, body: &mut Body, choose: impl Fn(&Candidate) -> Option<&'b Body>) -> bool {
        if body.callees().next().is_none() {
            return false;
        }
        let graph = Graph::new(body);
        let cold = cold_blocks(body, &graph);
        let block_count = body.blocks.len();
        let mut region_sizes: FxHashMap<Option<Block>, usize> = FxHashMap::default();
        for &block in &graph.order {
            *region_sizes.entry(graph.loop_of[block]).or_default() += body.block_size(block);
        }
        let mut aliases = Aliases::default();
        for &original in &graph.order {
            let insts = std::mem::take(&mut body.blocks[original].insts);
            let exit = std::mem::take(&mut body.blocks[original].exit);
            let region_size = region_sizes.entry(graph.loop_of[original]).or_default();
            let mut block = original;
            for value in insts {
                let is_fresh = |&arg: &Value| matches!(body.insts[aliases.resolve(arg)].op, Op::Alloc(..));
                let chosen = match body.insts[value].op {
                    Op::Invoke(callee) => choose(&Candidate {
                        callee,
                        region_size: *region_size,
                        is_cold: cold[original],
                        is_in_loop: graph.loop_of[original].is_some(),
                        fresh: body.insts[value].args.iter().map(is_fresh).collect(),
                    }),
                    _ => None,
                };
                match chosen {
                    Some(callee) => {
                        *region_size += callee.size();
                        block = splice(body, block, value, callee, self.typer.tables(), &mut aliases);
                    }
                    None => body.blocks[block].insts.push(value),
                }
            }
            body.blocks[block].exit = exit;
        }
        let has_grown = body.blocks.len() > block_count;
        if has_grown {
            aliases.apply(body);
            tidy::tidy_untyped(body);
        }
        has_grown
    }
}

/// Copies `callee` in after `block`, in place of `call`, and gives the block where the caller goes on.
fn splice(body: &mut Body, block: Block, call: Value, callee: &Body, tables: &Tables, aliases: &mut Aliases) -> Block {
    let Inst { args, place, handler, .. } = body.insts[call].clone();
    let values = body.insts.len() as u32;
    let blocks = body.blocks.len() as u32;
    let slots = body.slot_count;
    let value = |old: Value| Value(old.0 + values);
    let target = |old: Block| Block(old.0 + blocks);
    let mut places: FxHashMap<PlaceId, PlaceId> = FxHashMap::default();
    let mut inlined = |own: PlaceId| *places.entry(own).or_insert_with(|| tables.inlined_at(own, place));
    body.slot_count += callee.slot_count;
    for inst in callee.insts.values() {
        let op = match inst.op {
            Op::SlotGet(slot) => Op::SlotGet(Slot(slot.0 + slots)),
            Op::SlotSet(slot) => Op::SlotSet(Slot(slot.0 + slots)),
            op => op,
        };
        let place = if op.is_constant() { inst.place } else { inlined(inst.place) };
        body.insts.push(Inst {
            op,
            args: inst.args.iter().copied().map(value).collect(),
            place,
            handler: inst.handler.map(target).or(handler),
        });
    }
    let after = Block(blocks + callee.blocks.len() as u32);
    let mut results = Vec::new();
    for old in callee.blocks.values() {
        let edge = |edge: &Edge| Edge { to: target(edge.to), args: edge.args.iter().copied().map(value).collect() };
        let exit = match old.exit {
            Exit { kind: ExitKind::Return, value: Some(result), .. } => {
                results.push(value(result));
                Exit::jump(after, &[value(result)])
            }
            _ => Exit {
                kind: old.exit.kind.clone(),
                value: old.exit.value.map(value),
                edges: old.exit.edges.iter().map(edge).collect(),
            },
        };
        let all = |old: &[Value]| old.iter().copied().map(value).collect();
        body.blocks.push(BlockData { params: all(&old.params), insts: all(&old.insts), exit });
    }
    body.blocks[block].exit = Exit::jump(target(ENTRY), &args);
    body.new_block();
    let merged = body.new_param(after);
    aliases.set(call, if let [only] = results[..] { only } else { merged });
    after
}
