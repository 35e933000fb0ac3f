//! Builds a box only where one is needed, if that is seldom, so that the struct itself can stay in registers.

use super::Packer;
use super::changes::Changes;
use crate::abi::flag;
use crate::arena::Arena;
use crate::infer::Typer;
use crate::ir::cold_blocks;
use crate::ir::graph::Graph;
use crate::ir::{AtomId, Block, Body, ExitKind, Op, Value};
use rustc_hash::FxHashMap;

struct Boxed {
    atom: AtomId,
    home: Block,
    /// The block of each use that needs the box.
    needed_in: Vec<Block>,
}

impl Boxed {
    /// Whether a box at each use makes no more boxes than one at home, and on some path fewer.
    fn gains(&self, graph: &Graph, cold: &Arena<Block, bool>) -> bool {
        let home_loop = graph.loop_of[self.home];
        let repeats = |block: Block| graph.loop_of[block].is_some_and(|header| !graph.is_in_loop(self.home, header));
        let warm = || self.needed_in.iter().copied().filter(|&block| !cold[block]);
        let as_often = warm().filter(|&block| graph.loop_of[block] == home_loop).count();
        self.needed_in.iter().any(|&block| block != self.home) && as_often <= 1 && !warm().any(repeats)
    }
}

pub fn sink_boxes(typer: Typer, body: &mut Body, changes: &Changes) -> bool {
    let mut boxes = find_boxes(typer, body, changes);
    let graph = Graph::new(body);
    let cold = cold_blocks(body, &graph);
    boxes.retain(|_, boxed| boxed.gains(&graph, &cold));
    let nowhere = body.detached(Op::Undefined, &[]);
    let rebuild = |packer: &mut Packer, used: &mut Value| {
        if let Some(&Boxed { atom, .. }) = boxes.get(used) {
            let words = packer.unpack(atom, *used);
            *used = packer.pack(atom, &words);
        }
    };
    for block in body.blocks.ids() {
        for like in std::mem::take(&mut body.blocks[block].insts) {
            let op = body.insts[like].op;
            let mut args = std::mem::take(&mut body.insts[like].args);
            let mut packer = Packer { typer, body, block, like };
            args[op.operands_in_place()..].iter_mut().for_each(|used| rebuild(&mut packer, used));
            body.insts[like].args = args;
            body.blocks[block].insts.push(like);
        }
        let mut exit = std::mem::take(&mut body.blocks[block].exit);
        exit.uses_mut().for_each(|used| rebuild(&mut Packer { typer, body, block, like: nowhere }, used));
        body.blocks[block].exit = exit;
    }
    !boxes.is_empty()
}

fn find_boxes(typer: Typer, body: &Body, changes: &Changes) -> FxHashMap<Value, Boxed> {
    let mut boxes = FxHashMap::default();
    for (home, block) in body.blocks.iter() {
        for &value in block.insts.iter().filter(|&&value| !changes.is_lent(value)) {
            if let Op::Alloc(_, Some(atom)) = body.insts[value].op
                && typer.facts.flat.has(atom)
            {
                boxes.insert(value, Boxed { atom, home, needed_in: Vec::new() });
            }
        }
    }
    for (id, block) in body.blocks.iter() {
        let insts = || block.insts.iter().map(|&value| &body.insts[value]);
        for used in insts().flat_map(|inst| &inst.args[inst.op.operands_in_place()..]).copied().chain(block.exit.uses())
        {
            boxes.entry(used).and_modify(|boxed| boxed.needed_in.push(id));
        }
        // A new box would lack the locks, and one made ahead of a test would be made on every path.
        let locked = insts().filter(|inst| matches!(inst.op, Op::SetFlag(bits) if bits != flag::CHANGED));
        let tested = block.exit.uses().filter(|_| !matches!(block.exit.kind, ExitKind::Jump | ExitKind::Return));
        locked.map(|inst| inst.args[0]).chain(tested).for_each(|used| _ = boxes.remove(&used));
    }
    boxes
}
