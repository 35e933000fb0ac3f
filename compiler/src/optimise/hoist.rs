//! Moves what a loop does not change to just before it.

use super::effects::BlockEffects;
use super::infer::Analysis;
use super::{Optimiser, cold_blocks};
use crate::arena::Arena;
use crate::ir::graph::Graph;
use crate::ir::{Block, Body, Exit, ExitKind, Op, Value};

/// Gives every loop a block that leads only into it, and is the only way in.
pub fn add_preheaders(body: &mut Body) {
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

impl Optimiser<'_> {
    /// Gives whether anything moved. The graph stays valid.
    pub(super) fn hoist_invariants(
        &mut self,
        body: &mut Body,
        graph: &Graph,
        analysis: &Analysis,
        effects: &BlockEffects,
    ) -> bool {
        let (cold, undefined) = (cold_blocks(body, graph), body.maybe_undefined());
        let mut home = Arena::<Value, Block>::filled(body.insts.len(), Block(0));
        for (id, block) in body.blocks.iter() {
            block.params.iter().chain(&block.insts).for_each(|&value| home[value] = id);
        }
        let mut moved = false;
        for &block in graph.order.iter().filter(|&&block| graph.loop_of[block].is_some() && !cold[block]) {
            for value in analysis.running(body, block).to_vec() {
                let (inst, args) = (&body.insts[value], analysis.arguments(value));
                // It must be safe without any test that the loop makes, and an element's bounds are such a test.
                let is_untested = inst.args.iter().zip(args).all(|(&arg, &ty)| analysis.types[arg] == ty);
                let is_movable =
                    !matches!(inst.op, Op::Store(_) | Op::GlobalSet(_) | Op::SetElement | Op::Element | Op::ByteAt)
                        && is_untested
                        && !inst.args.iter().any(|arg| undefined.contains(arg));
                let Some(reads) =
                    self.world.reads(inst.op, args).filter(|_| is_movable && self.is_safe_anywhere(inst.op, args))
                else {
                    continue;
                };
                let is_invariant = |&header: &Block| {
                    !effects.loops[header].overlaps(reads)
                        && inst.args.iter().all(|&arg| !graph.is_in_loop(home[arg], header))
                };
                if let Some(outermost) = graph.loops_around(block).take_while(is_invariant).last() {
                    home[value] = graph.dominator[outermost];
                    body.blocks[home[value]].insts.push(value);
                    moved |= !inst.op.is_constant();
                }
            }
            body.blocks[block].insts.retain(|&value| home[value] == block);
        }
        moved
    }

    /// Whether it is cheap, and sound for every value of its arguments' types.
    fn is_safe_anywhere(&mut self, op: Op, args: &[super::Ty]) -> bool {
        use crate::ir::tables::kind;
        match op {
            Op::Load(field) => {
                args[0].bits == kind::OBJECT
                    && self.world.holders(args[0], field).len() == self.world.lattice.members(args[0]).len()
            }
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
