//! A generator's body as a state machine: a function of the generator and of whether to close it,
//! which runs to the next `yield` and gives whether it reached one.

use super::builder::Builder;
use super::cleanups::Leave;
use super::layouts::Made;
use crate::abi::visibility;
use crate::ir::tables::FieldRef;
use crate::ir::{Block, Body, Exit, ExitKind, Op, Slot, Value, tidy};
use crate::resolve::hir::*;
use crate::resolve::walk::Node;
use rustc_hash::{FxHashMap, FxHashSet};

/// The state while it runs and after it has ended, so that a throw ends it too.
const STOPPED: i64 = 0;
pub const UNSTARTED: i64 = 1;

pub struct Resumption {
    class: ClassId,
    state: FieldRef,
    closing: Value,
    /// Where each state goes on, from `UNSTARTED` up.
    entries: Vec<Block>,
    saves: FxHashMap<Slot, FieldRef>,
}

impl Resumption {
    /// A `yield` saves every variable in scope; only some are needed afterwards.
    pub fn drop_unread_saves(&self, body: &mut Body) {
        let mut unread: FxHashSet<FieldRef> = self.saves.values().copied().collect();
        body.listed().for_each(|(_, inst)| {
            if let Op::Load(field) = inst.op {
                unread.remove(&field);
            }
        });
        tidy::tidy(body, &|_, inst| {
            matches!(inst.op, Op::Store(field) if unread.contains(&field)) || inst.op.is_always_removable()
        });
    }
}

pub fn cleans_up(function: &Function) -> bool {
    let mut has_finally = |node| matches!(node, Node::Stmt(Stmt { kind: StmtKind::Try { finally: Some(_), .. }, .. }));
    function.kind == FunctionKind::Generator
        && function.body.iter().flatten().any(|stmt| Node::Stmt(stmt).any(&mut has_finally))
}

impl Builder<'_, '_> {
    pub(super) fn generator_body(&mut self, id: FunctionId, body: &[Stmt]) {
        let generator = self.receiver.expect("a generator is a closure");
        let closing = self.param();
        let class = self.lowerer.class_for(Made::Closure(id));
        let field = self.own_field(Made::Closure(id), 0);
        let state = self.emit(Op::Load(field), &[generator]);
        let stopped = self.int(STOPPED);
        self.emit(Op::Store(field), &[generator, stopped]);
        let entry = self.block;
        let [start, run, end] = self.blocks();
        self.resumption =
            Some(Resumption { class, state: field, closing, entries: vec![start], saves: FxHashMap::default() });
        self.block = start;
        self.finish(Exit::branch(closing, end, run), run);
        self.statements(body);
        self.fall_into(end);
        self.leave(Leave::Return);
        let entries = &self.resumption.as_ref().expect("it was just set").entries;
        let cases = (UNSTARTED..).take(entries.len()).collect();
        self.body.blocks[entry].exit =
            Exit::new(ExitKind::Switch(cases), Some(state), entries.iter().copied().chain([end]));
    }

    pub(super) fn yield_value(&mut self, value: Value) {
        let generator = self.receiver.expect("a generator is a closure");
        let mut resumption = self.resumption.take().expect("only a generator yields");
        self.emit(Op::Store(self.lowerer.yielded_field(resumption.class)), &[generator, value]);
        let mut saved = Vec::new();
        for slot in self.in_scope.clone() {
            let add =
                || self.lowerer.tables.add_field(resumption.class, format!("{slot:?}").into(), visibility::HIDDEN);
            let field = *resumption.saves.entry(slot).or_insert_with(add);
            self.lowerer.tables.saved_variables.insert(field);
            let value = self.get(slot);
            self.emit(Op::Store(field), &[generator, value]);
            saved.push((slot, field));
        }
        let state = self.int(UNSTARTED + resumption.entries.len() as i64);
        let yielded = self.bool(true);
        self.emit(Op::Store(resumption.state), &[generator, state]);
        self.exit_with(yielded);

        resumption.entries.push(self.block);
        let closing = resumption.closing;
        self.resumption = Some(resumption);
        let handlers = std::mem::take(&mut self.handlers);
        for (slot, field) in saved {
            let value = self.emit(Op::Load(field), &[generator]);
            self.set(slot, value);
        }
        handlers.into_iter().for_each(|handler| self.enter_try(handler));
        self.when(closing, |this| this.leave(Leave::Return));
    }
}
