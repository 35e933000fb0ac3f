//! Moves what a loop does not change to just before it.
//!
//! ```text
//!     Jump b1(v1)                          v3 = Extent v0
//! b1(v2):                                  Jump b1(v1)
//!     v3 = Extent v0        becomes    b1(v2):
//!     v4 = Binary(Lt) v2, v3               v4 = Binary(Lt) v2, v3
//! ```

use super::block_effects::BlockEffects;
use super::effects;
use super::passes::Passes;
use crate::arena::Arena;
use crate::infer::{Analysis, Ty};
use crate::ir::cold_blocks;
use crate::ir::graph::Graph;
use crate::ir::tables::kind;
use crate::ir::{Block, Body, Exit, ExitKind, Op, Value};

/// Gives every loop a block that leads only into it, and is the only way in.
pub fn add_preheaders(body: &mut Body) {
    if !body.has_loop() {
        return;
    }
    let graph = Graph::new(body);
    for &header in graph.order.iter().filter(|&&block| graph.is_header(block)) {
        let outside: Vec<Block> =
            graph.predecessors[header].iter().copied().filter(|&from| !graph.dominates(header, from)).collect();
        if matches!(outside[..], [only] if body.blocks[only].exit.kind == ExitKind::Jump) {
            continue;
        }
        let preheader = body.new_block();
        let args: Vec<Value> = (0..body.blocks[header].params.len()).map(|_| body.new_param(preheader)).collect();
        body.blocks[preheader].exit = Exit::jump(header, &args);
        for from in outside {
            body.blocks[from]
                .exit
                .edges
                .iter_mut()
                .filter(|edge| edge.to == header)
                .for_each(|edge| edge.to = preheader);
        }
    }
}

impl Passes<'_> {
    /// Gives whether anything moved. The graph stays valid.
    pub(super) fn hoist_invariants(
        &self,
        body: &mut Body,
        graph: &Graph,
        analysis: &Analysis,
        effects: &BlockEffects,
    ) -> bool {
        if graph.order.iter().all(|&block| graph.loop_of[block].is_none()) {
            return false;
        }
        let cold = cold_blocks(body, graph);
        let undefined = body.maybe_undefined();
        let mut home = Arena::<Value, Block>::filled(body.insts.len(), Block(0));
        for (id, block) in body.blocks.iter() {
            block.params.iter().chain(&block.insts).for_each(|&value| home[value] = id);
        }
        let mut moved = false;
        for &block in graph.order.iter().filter(|&&block| graph.loop_of[block].is_some() && !cold[block]) {
            // Where a block stops is counted from its start, so nothing may leave such a block.
            if analysis.blocks[block].stops_after.is_some() {
                continue;
            }
            for value in analysis.running(body, block).to_vec() {
                let inst = &body.insts[value];
                let args = analysis.arguments(value);
                // It must be safe without any test that the loop makes, and an element's bounds are such a test.
                let is_untested = inst.args.iter().zip(args).all(|(&arg, &ty)| analysis.types[arg] == ty);
                let is_movable =
                    !matches!(inst.op, Op::Store(_) | Op::GlobalSet(_) | Op::SetElement | Op::Element | Op::ByteAt)
                        && is_untested
                        && !inst.args.iter().any(|arg| undefined.contains(arg));
                if !is_movable || !self.is_safe_anywhere(inst.op, args) {
                    continue;
                }
                let Some(reads) = effects::reads(self.typer, inst.op, args) else { continue };
                let is_invariant = |&header: &Block| {
                    !effects.loops[header].overlaps(&reads)
                        && inst.args.iter().all(|&arg| !graph.is_in_loop(home[arg], header))
                };
                if let Some(outermost) = graph.loops_around(block).take_while(is_invariant).last() {
                    home[value] = graph.dominator[outermost];
                    body.blocks[home[value]].insts.push(value);
                    moved |= !inst.op.is_constant();
                    // It neither throws nor writes, and its handler may go without taking it along.
                    body.insts[value].handler = None;
                }
            }
            body.blocks[block].insts.retain(|&value| home[value] == block);
        }
        moved
    }

    /// Whether it is cheap, and sound for every value of its arguments' types.
    fn is_safe_anywhere(&self, op: Op, args: &[Ty]) -> bool {
        match op {
            Op::Load(field) => self.typer.always_has_field(args[0], field),
            Op::HasFlag(_) => args[0].bits == kind::OBJECT,
            Op::Backing | Op::Extent => args[0].bits == kind::LIST || args[0].bits == kind::DICT,
            Op::Length | Op::ByteCount => args[0].is_only(kind::STRING | kind::BYTES),
            Op::Binary(_) | Op::Negate | Op::BitNot | Op::Cast | Op::Sqrt | Op::FloatAbs => {
                args.iter().all(|arg| arg.is_small_int() || arg.is_only(kind::FLOAT | kind::TYPE))
                    && !self.can_throw(op, args)
            }
            Op::GlobalGet(_) => true,
            _ => op.is_constant(),
        }
    }
}
