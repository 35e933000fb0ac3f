//! The one SSA form that lowering produces, the passes rewrite and code generation reads.
//!
//! Operations are generic: `Binary(Add)` adds whatever it is given. Inference gives every value a
//! proven type, and that type picks its representation and the machine code for its uses.
//!
//! An instruction that throws leaves for its `handler`, or else leaves the function. That edge is not
//! in the graph. Instead [`ExitKind::Try`] leads to the handler from before the guarded code, and
//! variables that the guarded code writes and the handler needs stay in slots.

mod cold;
pub mod graph;
mod op;
pub mod print;
pub mod promote;
mod selector;
pub mod signature;
pub mod tables;
pub mod tidy;
pub mod verify;

use crate::arena::{Arena, ids};
pub use cold::cold_blocks;
pub use op::*;
use rustc_hash::{FxHashMap, FxHashSet};
pub use selector::{Selector, Usage};
use smallvec::SmallVec;
use tables::{KindsId, PlaceId};

ids! {
    /// The result of an instruction, or a parameter of a block.
    Value = "v";
    Block = "b";
    /// A mutable variable of one function.
    Slot = "s";
    /// A lowered function, before inference.
    TemplateId = "template";
    /// A copy of a template for one context of use.
    InstanceId = "f";
    /// What inference tells heap values apart by: an allocation site, a class, or a type.
    AtomId = "atom";
}

pub const ENTRY: Block = Block(0);

pub type Values = SmallVec<[Value; 4]>;

#[derive(Clone, Default)]
pub struct Body {
    /// Includes instructions that no block lists any more.
    pub insts: Arena<Value, Inst>,
    /// The parameters of the first are the function's. Nothing jumps to it.
    pub blocks: Arena<Block, BlockData>,
    pub slot_count: u32,
}

#[derive(Clone)]
pub struct Inst {
    pub op: Op,
    pub args: Values,
    pub place: PlaceId,
    pub handler: Option<Block>,
}

#[derive(Clone, Default)]
pub struct BlockData {
    pub params: Vec<Value>,
    pub insts: Vec<Value>,
    pub exit: Exit,
}

#[derive(Clone, Default)]
pub struct Exit {
    pub kind: ExitKind,
    /// What is tested or returned.
    pub value: Option<Value>,
    pub edges: SmallVec<[Edge; 2]>,
}

#[derive(Clone, Default, Debug, PartialEq)]
pub enum ExitKind {
    #[default]
    Unreachable,
    Return,
    Jump,
    /// On a bool: the edge for true, then the one for false.
    Branch,
    /// On an int: an edge for each case, then the default.
    Switch(Vec<i64>),
    /// On the class of a value: an edge for each case, then the default.
    Dispatch(Vec<KindsId>),
    /// Takes its first edge. The second leads to a handler, with the arguments that it gets on a throw.
    Try,
}

#[derive(Clone, PartialEq)]
pub struct Edge {
    pub to: Block,
    pub args: Values,
}

impl Exit {
    pub fn new(kind: ExitKind, value: Option<Value>, targets: impl IntoIterator<Item = Block>) -> Exit {
        Exit { kind, value, edges: targets.into_iter().map(|to| Edge { to, args: Values::new() }).collect() }
    }

    pub fn jump(to: Block, args: &[Value]) -> Exit {
        Exit::along(Edge { to, args: args.into() })
    }

    pub fn along(edge: Edge) -> Exit {
        Exit { kind: ExitKind::Jump, value: None, edges: smallvec::smallvec![edge] }
    }

    pub fn branch(condition: Value, then: Block, otherwise: Block) -> Exit {
        Exit::new(ExitKind::Branch, Some(condition), [then, otherwise])
    }

    /// The handler that a `Try` leads to.
    pub fn handler(&self) -> Option<Block> {
        (self.kind == ExitKind::Try).then(|| self.edges[1].to)
    }

    pub fn uses(&self) -> impl Iterator<Item = Value> + '_ {
        self.value.into_iter().chain(self.edges.iter().flat_map(|edge| edge.args.iter().copied()))
    }

    pub fn uses_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        self.value.iter_mut().chain(self.edges.iter_mut().flat_map(|edge| edge.args.iter_mut()))
    }
}

impl Body {
    pub fn new_block(&mut self) -> Block {
        self.blocks.push(BlockData::default())
    }

    pub fn new_slot(&mut self) -> Slot {
        self.slot_count += 1;
        Slot(self.slot_count - 1)
    }

    /// An instruction that is in no block yet and cannot throw.
    pub fn detached(&mut self, op: Op, args: &[Value]) -> Value {
        self.insts.push(Inst { op, args: args.into(), place: PlaceId::HIDDEN, handler: None })
    }

    /// As `detached`, at the end of a block.
    pub fn append(&mut self, block: Block, op: Op, args: &[Value]) -> Value {
        let value = self.detached(op, args);
        self.blocks[block].insts.push(value);
        value
    }

    pub fn new_param(&mut self, block: Block) -> Value {
        let param = self.detached(Op::Param, &[]);
        self.blocks[block].params.push(param);
        param
    }

    /// Adds to `block` an instruction that takes its place and handler from `like`.
    pub fn append_like(&mut self, block: Block, like: Value, op: Op, args: &[Value]) -> Value {
        let Inst { place, handler, .. } = self.insts[like];
        let value = self.insts.push(Inst { op, args: args.into(), place, handler });
        self.blocks[block].insts.push(value);
        value
    }

    pub fn params(&self) -> &[Value] {
        &self.blocks[ENTRY].params
    }

    /// Every instruction that a block lists.
    pub fn listed(&self) -> impl Iterator<Item = (Value, &Inst)> {
        self.blocks.values().flat_map(|block| &block.insts).map(|&value| (value, &self.insts[value]))
    }

    /// The values that hold nothing on some path, and so may be used only where the program uses them.
    pub fn maybe_undefined(&self) -> FxHashSet<Value> {
        let mut flows: FxHashMap<Value, Vec<Value>> = FxHashMap::default();
        for edge in self.blocks.values().flat_map(|block| &block.exit.edges) {
            let pairs = edge.args.iter().zip(&self.blocks[edge.to].params);
            pairs.for_each(|(&arg, &param)| flows.entry(arg).or_default().push(param));
        }
        let mut pending: Vec<Value> =
            flows.keys().copied().filter(|&arg| self.insts[arg].op == Op::Undefined).collect();
        let mut found = FxHashSet::default();
        while let Some(value) = pending.pop() {
            found.insert(value);
            pending.extend(flows.remove(&value).into_iter().flatten());
        }
        found
    }

    /// How often each value is used.
    pub fn use_counts(&self) -> Arena<Value, u32> {
        let mut counts = Arena::filled(self.insts.len(), 0);
        let in_insts = self.listed().flat_map(|(_, inst)| inst.args.iter().copied());
        let in_exits = self.blocks.values().flat_map(|block| block.exit.uses());
        in_insts.chain(in_exits).for_each(|used| counts[used] += 1);
        counts
    }

    /// The block that each `Try` leads to on a throw.
    pub fn handlers(&self) -> impl Iterator<Item = Block> + '_ {
        self.blocks.values().filter_map(|block| block.exit.handler())
    }

    pub fn has_op(&self, is_wanted: impl Fn(Op) -> bool) -> bool {
        self.listed().any(|(_, inst)| is_wanted(inst.op))
    }

    /// The functions that it calls directly.
    pub fn callees(&self) -> impl Iterator<Item = InstanceId> + '_ {
        self.listed().filter_map(|(_, inst)| if let Op::Invoke(callee) = inst.op { Some(callee) } else { None })
    }

    /// Of a tidied body. Tidying numbers blocks in order, so a cycle shows as an edge that goes back.
    pub fn has_loop(&self) -> bool {
        self.blocks.iter().any(|(id, block)| block.exit.edges.iter().any(|edge| edge.to <= id))
    }

    /// A measure of how much code it makes.
    pub fn size(&self) -> usize {
        self.blocks.ids().map(|block| self.block_size(block)).sum::<usize>() + self.blocks.len() / 2
    }

    pub fn block_size(&self, block: Block) -> usize {
        self.blocks[block].insts.iter().filter(|&&value| !self.insts[value].op.is_constant()).count()
    }
}

/// Replacements of one value by another, applied in one sweep.
#[derive(Default)]
pub struct Aliases(Vec<Option<Value>>);

impl Aliases {
    pub fn set(&mut self, old: Value, new: Value) {
        let new = self.resolve(new);
        if old != new {
            self.0.resize(self.0.len().max(old.0 as usize + 1), None);
            self.0[old.0 as usize] = Some(new);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn resolve(&self, mut value: Value) -> Value {
        while let Some(&Some(next)) = self.0.get(value.0 as usize) {
            value = next;
        }
        value
    }

    pub fn apply(&self, body: &mut Body) {
        if self.0.is_empty() {
            return;
        }
        for block in body.blocks.values_mut() {
            block.exit.uses_mut().for_each(|used| *used = self.resolve(*used));
            for &value in &block.insts {
                body.insts[value].args.iter_mut().for_each(|used| *used = self.resolve(*used));
            }
        }
    }
}
