//! Inlining.

use super::{Optimiser, cold_blocks};
use crate::ir::graph::Graph;
use crate::ir::tables::Tables;
use crate::ir::{
    Aliases, Block, BlockData, Body, ENTRY, Edge, Exit, ExitKind, Inst, InstanceId, Op, Slot, Value, tidy,
};

/// No larger than the call that it replaces.
const TINY: usize = 6;
const SMALL: usize = 30;
const IN_LOOP: usize = 120;
/// For a function with one caller, or one that is given a fresh object which may then be taken apart.
const LARGE: usize = 400;
/// A function this small is inlined into itself.
const RECURSIVE: usize = 40;
/// A caller stops growing here, apart from tiny callees.
const MAX_CALLER: usize = 2500;

impl Optimiser<'_> {
    pub(super) fn inline_calls(&mut self, id: InstanceId, body: &mut Body) {
        self.inline_chosen(body, |this, call| this.functions[&call.callee].is_final && this.is_worthwhile(call), None);
        if !super::callees(body).any(|callee| callee == id) {
            return;
        }
        let analysis = self.world.analyse(body, &self.functions[&id].params);
        self.fold(body, &analysis, false);
        let copies = super::callees(body).filter(|&callee| callee == id).count();
        let original = body.clone();
        let has_loop = has_loop(&original);
        for round in 1..=2 {
            if !has_loop && original.size() * copies.pow(round) <= RECURSIVE * 2 && original.size() <= RECURSIVE {
                self.inline_chosen(body, |_, call| call.callee == id && !call.is_cold, Some(&original));
            }
        }
    }

    /// Scalar replacement may show that what a call is given is a fresh object. Gives whether any was inlined.
    pub(super) fn inline_for_fresh_objects(&mut self, body: &mut Body) -> bool {
        let is_fresh = |&arg: &Value| matches!(body.insts[arg].op, Op::Alloc(..));
        let is_chosen = |this: &Self, call: &Candidate| {
            call.takes_fresh_object && this.functions[&call.callee].is_final && this.is_worthwhile(call)
        };
        body.listed().any(|(_, inst)| matches!(inst.op, Op::Invoke(_)) && inst.args.iter().any(is_fresh))
            && self.inline_chosen(body, is_chosen, None)
    }

    fn is_worthwhile(&self, call: &Candidate) -> bool {
        let callee = &self.functions[&call.callee];
        let size = callee.body.size();
        if size <= TINY || call.is_cold || callee.result.is_never() || call.caller_size > MAX_CALLER {
            return size <= TINY;
        }
        if super::callees(&callee.body).any(|inner| inner == call.callee) {
            return false;
        }
        // A call costs little beside a loop, which has the registers to itself in a function of its own.
        let is_only_call = self.call_counts.get(&call.callee) == Some(&1);
        let saves_object = call.takes_fresh_object || self.world.flat_struct(callee.result).is_some();
        let limit = match (has_loop(&callee.body), call.is_in_loop) {
            _ if saves_object && (is_only_call || call.is_in_loop || callee.resumes) => LARGE,
            (true, true) => SMALL * 2,
            (true, false) => SMALL,
            (false, _) if is_only_call => LARGE,
            (false, true) => IN_LOOP,
            (false, false) => SMALL,
        };
        size <= limit
    }

    /// `own` is the body to use in place of the callee's. Gives whether any call was chosen.
    fn inline_chosen(
        &mut self,
        body: &mut Body,
        choose: impl Fn(&Self, &Candidate) -> bool,
        own: Option<&Body>,
    ) -> bool {
        let (graph, block_count) = (Graph::new(body), body.blocks.len());
        let cold = cold_blocks(body, &graph);
        let (mut aliases, mut caller_size) = (Aliases::default(), body.size());
        for &original in &graph.order {
            let BlockData { insts, exit, .. } = &mut body.blocks[original];
            let (insts, exit, mut block) = (std::mem::take(insts), std::mem::take(exit), original);
            for value in insts {
                let candidate = |callee| {
                    let takes_fresh_object = body.insts[value]
                        .args
                        .iter()
                        .any(|&arg| matches!(body.insts[aliases.resolve(arg)].op, Op::Alloc(..)));
                    Candidate {
                        callee,
                        caller_size,
                        takes_fresh_object,
                        is_cold: cold[original],
                        is_in_loop: graph.loop_of[original].is_some(),
                    }
                };
                match body.insts[value].op {
                    Op::Invoke(callee) if choose(self, &candidate(callee)) => {
                        let callee = own.unwrap_or(&self.functions[&callee].body);
                        caller_size += callee.size();
                        block = splice(body, block, value, callee, &mut self.world.lowerer.tables, &mut aliases);
                    }
                    _ => body.blocks[block].insts.push(value),
                }
            }
            body.blocks[block].exit = exit;
        }
        let has_grown = body.blocks.len() > block_count;
        aliases.apply(body);
        tidy::tidy_untyped(body);
        has_grown
    }
}

struct Candidate {
    callee: InstanceId,
    caller_size: usize,
    is_cold: bool,
    is_in_loop: bool,
    takes_fresh_object: bool,
}

/// Tidying numbers blocks in order, so a cycle shows as an edge that goes back.
pub fn has_loop(body: &Body) -> bool {
    body.blocks.iter().any(|(id, block)| block.exit.edges.iter().any(|edge| edge.to <= id))
}

/// Copies `callee` in after `block`, in place of `call`, and gives the block where the caller goes on.
fn splice(
    body: &mut Body,
    block: Block,
    call: Value,
    callee: &Body,
    tables: &mut Tables,
    aliases: &mut Aliases,
) -> Block {
    let Inst { args, place, handler, .. } = body.insts[call].clone();
    let (values, blocks, slots) = (body.insts.len() as u32, body.blocks.len() as u32, body.slot_count);
    let (value, target) = (|old: Value| Value(old.0 + values), |old: Block| Block(old.0 + blocks));
    body.slot_count += callee.slot_count;
    for inst in callee.insts.values() {
        let op = match inst.op {
            Op::SlotGet(slot) => Op::SlotGet(Slot(slot.0 + slots)),
            Op::SlotSet(slot) => Op::SlotSet(Slot(slot.0 + slots)),
            op => op,
        };
        let place = if op.is_constant() { inst.place } else { tables.inlined_at(inst.place, place) };
        body.insts.push(Inst {
            op,
            args: inst.args.iter().copied().map(value).collect(),
            place,
            handler: inst.handler.map(target).or(handler),
        });
    }
    let (after, mut results) = (Block(blocks + callee.blocks.len() as u32), Vec::new());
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
