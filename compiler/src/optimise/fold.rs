//! Rewrites a body by its types: dead paths and needless checks go, and generic operations narrow.
//!
//! ```text
//! v1 = Int(0)
//! v2 = Binary(Lt) v0, v1      where v0 is `int 0..9`, becomes      Jump b2()
//! Branch v2 b1() b2()
//! ```

use super::passes::Passes;
use crate::abi::boundary;
use crate::arena::Arena;
use crate::infer::Ty;
use crate::infer::{Analysis, Test};
use crate::ir::tables::kind;
use crate::ir::{Aliases, Block, Body, Exit, ExitKind, Op, Value, tidy};
use crate::resolve::hir::{ClassId, Type, TypeId};
use rustc_hash::{FxHashMap, FxHashSet};

/// A body being rewritten, and the block that is being filled.
pub struct Rewrite<'b> {
    pub body: &'b mut Body,
    pub block: Block,
    pub aliases: Aliases,
}

impl Rewrite<'_> {
    pub fn emit(&mut self, like: Value, op: Op, args: &[Value]) -> Value {
        self.body.append_like(self.block, like, op, args)
    }

    pub fn keep(&mut self, value: Value, op: Op) {
        self.body.insts[value].op = op;
        self.body.blocks[self.block].insts.push(value);
    }

    pub fn finish(&mut self, exit: Exit, next: Block) {
        self.body.blocks[self.block].exit = exit;
        self.block = next;
    }
}

impl Passes<'_> {
    pub(super) fn fold(&self, body: &mut Body, analysis: &Analysis) {
        self.fold_with(body, analysis, |rewrite, value| self.rewrite(rewrite, value, analysis));
    }

    /// `rewrite_one` puts an instruction that can run, or what stands for it, in the block being filled.
    pub(super) fn fold_with(&self, body: &mut Body, analysis: &Analysis, rewrite_one: impl Fn(&mut Rewrite, Value)) {
        let mut removable = Arena::<Value, bool>::filled(body.insts.len(), false);
        let mut entered = FxHashSet::default();
        let outer_handlers = outer_handlers(body);
        let uses = body.use_counts();
        let mut running: Vec<Value> = Vec::new();
        let mut rewrite = Rewrite { block: Block(0), aliases: Aliases::default(), body };
        for (block, facts) in analysis.blocks.iter() {
            let running_count = analysis.running(rewrite.body, block).len();
            let data = &mut rewrite.body.blocks[block];
            let exit = std::mem::take(&mut data.exit);
            let params = data.params.clone();
            running.clear();
            running.extend(&data.insts[..running_count]);
            data.insts.clear();
            rewrite.block = block;
            if !facts.is_reached {
                continue;
            }
            params.into_iter().for_each(|param| self.replace_by_constant(&mut rewrite, param, analysis.types[param]));
            for &value in &running {
                let op = rewrite.body.insts[value].op;
                let args = analysis.arguments(value);
                let can_throw = self.can_throw(op, args);
                entered.extend(rewrite.body.insts[value].handler.filter(|_| can_throw));
                if !self.tag_literal(&mut rewrite, value, analysis, &uses) {
                    rewrite_one(&mut rewrite, value);
                }
                removable[value] = !can_throw && self.has_no_effect(op, args);
                if !op.is_constant() {
                    self.replace_by_constant(&mut rewrite, value, analysis.types[value]);
                }
            }
            let goes_on = facts.stops_after.is_none() && (exit.value.is_none() || !facts.tested.is_never());
            rewrite.body.blocks[rewrite.block].exit = if goes_on { prune(exit, &facts.taken) } else { Exit::default() };
        }
        rewrite.aliases.apply(rewrite.body);
        skip_idle_handlers(body, &entered, &outer_handlers);
        tidy::tidy(body, &|value, inst| inst.op.is_always_removable() || removable.get(value) == Some(&true));
    }

    /// Given that it cannot throw.
    fn has_no_effect(&self, op: Op, args: &[Ty]) -> bool {
        match op {
            Op::Binary(_) | Op::Negate | Op::BitNot | Op::Interpolate | Op::Cast | Op::Index => true,
            Op::Check(..) => !args[0].may_be(kind::COLLECTION),
            _ => false,
        }
    }

    fn replace_by_constant(&self, rewrite: &mut Rewrite, value: Value, ty: Ty) {
        let op = match ty.bits {
            kind::NULL => Op::Null,
            kind::ABSENT => Op::Absent,
            kind::TRUE | kind::FALSE => Op::Bool(ty.bits == kind::TRUE),
            kind::INT if let Some(constant) = ty.range.constant() => Op::Int(constant),
            kind::TYPE if let Some(known) = self.typer.known_type(ty) => Op::Type(known),
            _ => return,
        };
        let constant = rewrite.body.append(rewrite.block, op, &[]);
        rewrite.aliases.set(value, constant);
    }

    /// A list that is made just for a check that it must pass is made with its tag instead.
    fn tag_literal(&self, rewrite: &mut Rewrite, check: Value, analysis: &Analysis, uses: &Arena<Value, u32>) -> bool {
        let Op::Check(mode, _) = rewrite.body.insts[check].op else { return false };
        let list = rewrite.body.insts[check].args[0];
        let made = &rewrite.body.insts[list];
        let program = self.typer.program();
        let is_fresh = matches!(made.op, Op::NewList(Some(_)))
            && uses[list] == 1
            && rewrite.body.insts[made.args[0]].op == Op::Null;
        let wanted = self.typer.known_type(analysis.arguments(check)[1]).filter(|_| is_fresh);
        let Some(Type::Class(ClassId::LIST, parts)) = wanted.map(|wanted| &program.types[wanted]) else { return false };
        let insts = &rewrite.body.blocks[rewrite.block].insts;
        let Some(distance) = insts.iter().rev().take(16).position(|&near| near == list) else { return false };
        let passes =
            |&part: &TypeId| analysis.arguments(list)[1..].iter().all(|&ty| self.typer.always_passes(ty, part));
        let Some(part) = parts.first().copied().filter(passes) else { return false };
        if u64::from(mode) & boundary::UNTAGGED == 0 {
            let position = insts.len() - 1 - distance;
            let tag = rewrite.body.detached(Op::Type(part), &[]);
            rewrite.body.blocks[rewrite.block].insts.insert(position, tag);
            rewrite.body.insts[list].args[0] = tag;
        }
        rewrite.aliases.set(check, list);
        true
    }

    pub(super) fn rewrite(&self, rewrite: &mut Rewrite, value: Value, analysis: &Analysis) {
        let op = rewrite.body.insts[value].op;
        let args = analysis.arguments(value);
        let typer = self.typer;
        if self.is_identity(op, args) {
            return rewrite.aliases.set(value, rewrite.body.insts[value].args[0]);
        }
        let op = match op {
            Op::Push(false) => Op::Push(typer.admits_write(args[0], &args[1..])),
            Op::Length if args[0].bits == kind::LIST => {
                let list = rewrite.body.insts[value].args[0];
                rewrite.body.insts[value].args[0] = rewrite.emit(value, Op::Backing, &[list]);
                Op::Extent
            }
            Op::Writable if !self.summaries.pinned.includes_any(typer, args[0]) => Op::Backing,
            Op::Index | Op::SetIndex(_) if args[0].bits == kind::LIST && args[1].may_be(kind::INT) => {
                return self.expand_subscript(rewrite, value, args);
            }
            Op::SetIndex(false) if args[0].bits == kind::DICT => Op::SetIndex(typer.admits_write(args[0], &args[1..])),
            Op::SetIndex(false) if args[0].bits == kind::SET => Op::SetIndex(typer.admits_write(args[0], &args[1..2])),
            _ => op,
        };
        rewrite.keep(value, op);
    }

    /// Whether it only gives back its first argument.
    fn is_identity(&self, op: Op, args: &[Ty]) -> bool {
        match op {
            Op::Check(mode, _) => self.typer.checked_part(args[0], args[1], mode.into()).is_never(),
            Op::Cast => self.typer.split_by_types(args[0], args[1], Test::Class).failing.is_never(),
            Op::Freeze => !args[0].may_be(kind::COLLECTION | kind::OBJECT),
            Op::Interpolate => matches!(args, [only] if only.bits == kind::STRING),
            _ => false,
        }
    }

    /// Spells out the steps of a list's subscript, so that the other passes can share and hoist them.
    pub(super) fn expand_subscript(&self, rewrite: &mut Rewrite, value: Value, args: &[Ty]) {
        let op = rewrite.body.insts[value].op;
        let operands = rewrite.body.insts[value].args.clone();
        let list = operands[0];
        let key = operands[1];
        let other = (args[0].bits != kind::LIST).then(|| {
            let kinds = self.typer.tables().whole_kinds(kind::LIST);
            let then = rewrite.body.new_block();
            let other = rewrite.body.new_block();
            let is_list = rewrite.emit(value, Op::IsKind(kinds), &[list]);
            rewrite.finish(Exit::branch(is_list, then, other), then);
            other
        });
        let lists = self.typer.restrict(args[0], kind::LIST);
        if op == Op::SetIndex(false) && !self.typer.admits_write(lists, &args[2..]) {
            rewrite.emit(value, Op::CheckWrite, &[list, operands[2]]);
        }
        let store = rewrite.emit(value, if op == Op::Index { Op::Backing } else { Op::Writable }, &[list]);
        let length = rewrite.emit(value, Op::Extent, &[store]);
        let position = rewrite.emit(value, Op::CheckIndex, &[key, length, list]);
        let mut result = match op {
            Op::Index => rewrite.emit(value, Op::Element, &[store, position]),
            _ => rewrite.emit(value, Op::SetElement, &[store, position, operands[2]]),
        };
        if let Some(other) = other {
            let join = rewrite.body.new_block();
            rewrite.finish(Exit::jump(join, &[result]), other);
            let generic = rewrite.emit(value, op, &operands);
            rewrite.finish(Exit::jump(join, &[generic]), join);
            result = rewrite.body.new_param(join);
        }
        rewrite.aliases.set(value, result);
    }
}

/// The exit without the edges that are never taken.
fn prune(mut exit: Exit, taken: &[bool]) -> Exit {
    if taken.iter().all(|&is_taken| is_taken) {
        return exit;
    }
    fn keep<T>(items: &mut Vec<T>, taken: &[bool], count: usize) {
        let mut taken = taken.iter();
        items.retain(|_| taken.next() == Some(&true));
        // If the default has gone, the last case takes its place.
        items.truncate(count - 1);
    }
    let mut flags = taken.iter();
    exit.edges.retain(|_| flags.next() == Some(&true));
    match (exit.edges.len(), &mut exit.kind) {
        (0, _) => return Exit::default(),
        (1, _) => return Exit::along(exit.edges.remove(0)),
        (count, ExitKind::Switch(cases)) => keep(cases, taken, count),
        (count, ExitKind::Dispatch(cases)) => keep(cases, taken, count),
        _ => unreachable!("only a switch has more than two edges"),
    }
    exit
}

/// For each handler, the one around it.
fn outer_handlers(body: &Body) -> FxHashMap<Block, Option<Block>> {
    let caught = |handler: Block| {
        body.blocks[handler].insts.iter().map(|&value| &body.insts[value]).find(|inst| inst.op == Op::Caught)
    };
    body.handlers().map(|handler| (handler, caught(handler).and_then(|inst| inst.handler))).collect()
}

/// Code under a handler that nothing throws to passes to the handler around it. Even an instruction
/// that cannot throw must know its handler, which may read what it writes.
fn skip_idle_handlers(body: &mut Body, entered: &FxHashSet<Block>, outer: &FxHashMap<Block, Option<Block>>) {
    for inst in body.insts.values_mut() {
        while let Some(idle) = inst.handler.filter(|handler| !entered.contains(handler)) {
            inst.handler = outer.get(&idle).copied().flatten();
        }
    }
}
