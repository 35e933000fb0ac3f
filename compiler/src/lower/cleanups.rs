//! `try`, and what must run on the way out of a scope.

use super::builder::Builder;
use super::loops::Iteration;
use crate::ir::{Block, Exit, ExitKind, Op, Slot};
use crate::resolve::hir::*;

#[derive(Clone)]
pub enum Scope {
    Loop {
        exit: Block,
        next: Block,
    },
    /// A `for` over a collection or an iterator, with the number of handlers outside it.
    Iteration(Iteration, usize),
    /// Every way out shares one copy of the `finally` block, which then goes on by `way`.
    Finally {
        entry: Block,
        way: Slot,
        ways: Vec<Leave>,
    },
}

#[derive(Clone, Copy, PartialEq)]
pub enum Leave {
    /// The result is in its slot.
    Return,
    /// `depth` scopes stay open.
    Jump {
        to: Block,
        depth: usize,
    },
    Rethrow(Slot),
}

impl Builder<'_, '_> {
    pub(super) fn enter_try(&mut self, handler: Block) {
        let [body] = self.blocks();
        self.finish(Exit::new(ExitKind::Try, None, [body, handler]), body);
        self.handlers.push(handler);
    }

    pub(super) fn guarded(&mut self, handler: Block, build: impl FnOnce(&mut Self)) {
        self.enter_try(handler);
        build(self);
        self.handlers.pop();
    }

    /// Whether a call made here returns into something that still has work to do.
    pub(super) fn has_pending_cleanup(&self) -> bool {
        // The first handler is the one that counts tail calls.
        self.handlers.len() > 1 || self.scopes.iter().any(|scope| !matches!(scope, Scope::Loop { .. }))
    }

    /// `break` (with `ends`) or `continue`, out of `outwards` inner loops first.
    pub(super) fn leave_loop(&mut self, outwards: usize, ends: bool) {
        let mut loops = self.scopes.iter().enumerate().rev().filter_map(|(index, scope)| match *scope {
            Scope::Loop { exit, next } => Some(Leave::Jump { to: if ends { exit } else { next }, depth: index + 1 }),
            _ => None,
        });
        let leave = loops.nth(outwards).expect("resolution has found the loop");
        self.leave(leave);
    }

    pub(super) fn leave(&mut self, leave: Leave) {
        let depth = match leave {
            Leave::Return => 0,
            Leave::Jump { depth, .. } => depth,
            Leave::Rethrow(slot) => {
                let error = self.get(slot);
                return self.throw(error);
            }
        };
        for index in (depth..self.scopes.len()).rev() {
            match self.scopes[index] {
                Scope::Loop { .. } => {}
                Scope::Iteration(iteration, outer_handlers) => {
                    let inner = self.handlers.split_off(outer_handlers);
                    self.end_iteration(iteration);
                    self.handlers.extend(inner);
                }
                Scope::Finally { .. } => return self.pass_through_finally(index, leave),
            }
        }
        match leave {
            Leave::Jump { to, .. } => self.jump(to),
            _ => {
                let result = if self.resumption.is_some() { self.bool(false) } else { self.get(self.result) };
                self.exit_with(result);
            }
        }
    }

    fn pass_through_finally(&mut self, scope: usize, leave: Leave) {
        let Scope::Finally { entry, way, ref mut ways } = self.scopes[scope] else {
            unreachable!("the caller has matched it")
        };
        let number = ways.iter().position(|&known| known == leave).unwrap_or_else(|| {
            ways.push(leave);
            ways.len() - 1
        });
        let number = self.int(number as i64);
        self.set(way, number);
        self.jump(entry);
    }

    pub(super) fn try_finally(&mut self, body: impl FnOnce(&mut Self), finally: &[Stmt]) {
        let [entry, handler, after] = self.blocks();
        let depth = self.scopes.len();
        let zero = self.int(0);
        let null = self.null();
        let way = self.slot_holding(zero);
        let error = self.slot_holding(null);
        self.scopes.push(Scope::Finally { entry, way, ways: Vec::new() });
        self.guarded(handler, body);
        self.pass_through_finally(depth, Leave::Jump { to: after, depth });
        self.block = handler;
        let caught = self.emit(Op::Caught, &[]);
        self.set(error, caught);
        self.pass_through_finally(depth, Leave::Rethrow(error));
        let Some(Scope::Finally { ways, .. }) = self.scopes.pop() else { unreachable!("it was pushed above") };

        self.block = entry;
        self.statements(finally);
        let number = self.get(way);
        let targets = ways.iter().map(|_| self.body.new_block()).collect::<Vec<_>>();
        self.terminate(Exit::new(
            ExitKind::Switch((0..ways.len() as i64 - 1).collect()),
            Some(number),
            targets.clone(),
        ));
        for (leave, block) in ways.into_iter().zip(targets) {
            self.block = block;
            self.leave(leave);
        }
        self.block = after;
    }

    pub(super) fn try_catch(&mut self, body: &[Stmt], catches: &[Catch]) {
        if catches.is_empty() {
            return self.statements(body);
        }
        let [handler, after] = self.blocks();
        self.guarded(handler, |this| this.statements(body));
        self.finish(Exit::jump(after, &[]), handler);
        let error = self.emit(Op::Caught, &[]);
        for catch in catches {
            let [next] = self.blocks();
            if let Some(ty) = catch.ty {
                let matches = self.is_type(error, ty);
                self.require(matches, next);
            }
            self.scoped(|this| {
                catch.local.into_iter().for_each(|local| this.declare(local, error));
                this.statements(&catch.body);
            });
            self.finish(Exit::jump(after, &[]), next);
        }
        self.throw(error);
        self.block = after;
    }
}
