//! Which functions an error can leave.

use super::output::Functions;
use crate::arena::Arena;
use crate::infer::{Analysis, Typer, Typers};
use crate::ir::{Block, Body, ENTRY, ExitKind, InstanceId, Op};

/// An instruction that may throw.
struct Source {
    /// It throws only if this function can.
    callee: Option<InstanceId>,
    handler: Option<Block>,
}

/// The ways that an error may start in a body.
pub struct Escapes<'b> {
    body: &'b Body,
    sources: Arena<Block, Vec<Source>>,
}

impl<'b> Escapes<'b> {
    pub fn of(typer: Typer, body: &'b Body, analysis: &Analysis) -> Escapes<'b> {
        let source = |&value| {
            let inst = &body.insts[value];
            let callee = if let Op::Invoke(callee) = inst.op { Some(callee) } else { None };
            typer.can_throw(inst.op, analysis.arguments(value)).then_some(Source { callee, handler: inst.handler })
        };
        let in_block = |block| analysis.running(body, block).iter().filter_map(source).collect();
        Escapes { body, sources: body.blocks.ids().map(in_block).collect() }
    }

    /// Whether an error can leave the body. A handler counts only if something can throw to it.
    pub fn can_throw(&self, callee_can_throw: impl Fn(InstanceId) -> bool) -> bool {
        let mut seen = Arena::<Block, bool>::filled(self.body.blocks.len(), false);
        let mut pending = vec![ENTRY];
        while let Some(block) = pending.pop() {
            if std::mem::replace(&mut seen[block], true) {
                continue;
            }
            for source in self.sources[block].iter().filter(|source| source.callee.is_none_or(&callee_can_throw)) {
                let Some(handler) = source.handler else { return true };
                pending.push(handler);
            }
            let exit = &self.body.blocks[block].exit;
            let taken = if exit.kind == ExitKind::Try { 1 } else { exit.edges.len() };
            pending.extend(exit.edges[..taken].iter().map(|edge| edge.to));
        }
        false
    }
}

/// Starts from no function throwing, so that recursion alone does not make one.
pub fn find_throwers(typers: &Typers, functions: &mut Functions, order: &[InstanceId]) {
    let escapes = typers.map(order, |typer, &id| Escapes::of(typer, &functions[id].body, &functions[id].analysis));
    let mut throwers = rustc_hash::FxHashSet::default();
    let mut grew = true;
    while std::mem::take(&mut grew) {
        for (&id, own) in order.iter().zip(&escapes) {
            if !throwers.contains(&id) && own.can_throw(|callee| throwers.contains(&callee)) {
                throwers.insert(id);
                grew = true;
            }
        }
    }
    order.iter().for_each(|&id| functions[id].can_throw = throwers.contains(&id));
}
