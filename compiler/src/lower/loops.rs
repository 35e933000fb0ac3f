//! Loops. A `for` is written for lists, dicts and iterators at once, and inference keeps those it meets.

use super::builder::Builder;
use super::cleanups::Scope;
use super::places::{Origin, Step};
use crate::ir::tables::{Shape, kind};
use crate::ir::{Block, Exit, ExitKind, Op, Slot, Value};
use crate::resolve::hir::*;

const OVER_LIST: i64 = 0;
const OVER_DICT: i64 = 1;
const OVER_ITERATOR: i64 = 2;

#[derive(Clone, Copy)]
pub struct Iteration {
    mode: Slot,
    /// The pinned store or table, or the iterator.
    cursor: Slot,
}

/// A method whose list a loop need not make, since it can walk the receiver instead.
#[derive(Clone, Copy, PartialEq)]
enum View {
    Items,
    Keys,
    Values,
    Numbered,
}

impl View {
    fn of(source: &Expr) -> Option<(View, &Expr, Name)> {
        let ExprKind::Call(call) = &source.kind else { return None };
        let Callee::Method { object, name, optional: false } = &call.callee else { return None };
        let view = match name.text.as_str() {
            "items" | "entries" => View::Items,
            "keys" => View::Keys,
            "values" => View::Values,
            "enumerate" => View::Numbered,
            _ => return None,
        };
        (call.args.is_empty() && call.type_args.is_empty()).then_some((view, object, *name))
    }
}

impl Builder<'_, '_> {
    pub(super) fn plain_loop(&mut self, condition: Option<&Expr>, tests_first: bool, step: &[Expr], body: &[Stmt]) {
        let [test, start, next, exit] = self.blocks();
        self.finish(Exit::jump(if tests_first { test } else { start }, &[]), test);
        match condition {
            Some(condition) => self.condition(condition, start, exit),
            None => self.jump(start),
        }
        self.block = start;
        self.loop_body(body, exit, next);
        step.iter().for_each(|step| _ = self.expression(step));
        self.finish(Exit::jump(test, &[]), exit);
    }

    /// Leaves the builder in `next`.
    fn loop_body(&mut self, body: &[Stmt], exit: Block, next: Block) {
        self.scopes.push(Scope::Loop { exit, next });
        self.statements(body);
        self.scopes.pop();
        self.fall_into(next);
    }

    fn increment(&mut self, slot: Slot, step: Value) {
        let old = self.get(slot);
        let new = self.emit(Op::Binary(BinaryOp::Add), &[old, step]);
        self.set(slot, new);
    }

    pub(super) fn for_each(&mut self, binders: &[LocalId], fresh: bool, source: &Expr, body: &[Stmt]) {
        // One binding serves the whole loop only where a closure could tell.
        let is_shared = |binder: LocalId| !fresh && self.program.locals[binder].is_captured;
        let binders: Vec<(LocalId, bool)> = binders.iter().map(|&binder| (binder, is_shared(binder))).collect();
        for &(binder, _) in binders.iter().filter(|(_, is_shared)| *is_shared) {
            let null = self.null();
            self.declare(binder, null);
        }
        match (&source.kind, binders.as_slice()) {
            (ExprKind::Range { start, end, step, exclusive }, &[binder]) => {
                self.count(binder, start, end, step.as_deref(), *exclusive, body)
            }
            _ => self.iterate(&binders, source, body),
        }
    }

    fn bind_element(&mut self, (binder, is_shared): (LocalId, bool), value: Value) {
        let value = self.admit(binder, value);

        if is_shared { self.write(binder, value) } else { self.declare(binder, value) }
    }

    fn count(
        &mut self,
        binder: (LocalId, bool),
        start: &Expr,
        end: &Expr,
        step: Option<&Expr>,
        exclusive: bool,
        body: &[Stmt],
    ) {
        let first = self.expression(start);
        let last = self.expression(end);
        let written_step = step.map(|step| self.expression(step));
        self.at(start.span.to(end.span));
        let step =
            written_step.map(|step| self.call_core(CoreFunction::RangeStep, &[step])).unwrap_or_else(|| self.int(1));
        let over_text = self.is_kind(first, kind::STRING);
        let mut bound = |own, other| {
            let is_int = self.is_kind(own, kind::INT);
            let other_is_text = self.is_kind(other, kind::STRING);
            let is_plain = self.choose(other_is_text, |this| this.bool(false), |_| is_int);
            let bound = self.choose(
                is_plain,
                |this| this.cast(own, this.program.class_type(ClassId::INT)),
                |this| this.call_core(CoreFunction::RangeBound, &[own, other]),
            );
            self.slot_holding(bound)
        };
        let counter = bound(first, last);
        let last = bound(last, first);
        let step = self.slot_holding(step);
        let over_text = self.slot_holding(over_text);

        let [test, upwards, downwards, start, next, exit] = self.blocks();
        self.fall_into(test);
        let by = self.get(step);
        let zero = self.int(0);
        let ascends = self.emit(Op::Binary(BinaryOp::Gt), &[by, zero]);
        self.terminate(Exit::branch(ascends, upwards, downwards));
        let tests = if exclusive { [BinaryOp::Lt, BinaryOp::Gt] } else { [BinaryOp::Le, BinaryOp::Ge] };
        for (block, op) in [upwards, downwards].into_iter().zip(tests) {
            self.block = block;
            let args = [self.get(counter), self.get(last)];
            let goes_on = self.emit(Op::Binary(op), &args);
            self.finish(Exit::branch(goes_on, start, exit), start);
        }
        self.scoped(|this| {
            let current = this.get(counter);
            let over_text = this.get(over_text);
            let element =
                this.choose(over_text, |this| this.call_core(CoreFunction::CharacterOf, &[current]), |_| current);
            this.bind_element(binder, element);
            this.loop_body(body, exit, next);
        });
        let by = self.get(step);
        self.increment(counter, by);
        self.finish(Exit::jump(test, &[]), exit);
    }

    fn by_mode(&mut self, iteration: Iteration) -> [Block; 3] {
        let mode = self.get(iteration.mode);
        let blocks = self.blocks();
        self.terminate(Exit::new(ExitKind::Switch(vec![OVER_LIST, OVER_DICT]), Some(mode), blocks));
        blocks
    }

    /// With a view comes a bool: whether the receiver is built in, and so is what the loop walks.
    fn loop_source(&mut self, written: &Expr) -> (Value, Option<(View, Slot)>) {
        let found = View::of(written).filter(|(.., name)| !self.lowerer.structs.may_change(&name.text));
        let Some((view, object, name)) = found else { return (self.expression(written), None) };
        let object = self.expression(object);
        self.at(name.span);
        let applies = self.is_kind(object, if view == View::Numbered { kind::LIST } else { kind::DICT });
        let given = self.choose(applies, |_| object, |this| this.send(object, name.text, &[]));
        (given, Some((view, self.slot_holding(applies))))
    }

    fn iterate(&mut self, binders: &[(LocalId, bool)], written: &Expr, body: &[Stmt]) {
        let (given, view) = self.loop_source(written);
        self.at(written.span);
        let is_direct = self.is_kind(given, kind::LIST | kind::DICT);
        let source = self.choose(is_direct, |_| given, |this| this.call_core(CoreFunction::IterationSource, &[given]));
        let over_iterator = self.int(OVER_ITERATOR);
        let zero = self.int(0);
        let iteration = Iteration { mode: self.slot_holding(over_iterator), cursor: self.slot_holding(source) };
        let index = self.slot_holding(zero);
        let extent = self.slot_holding(zero);
        for (bits, mode) in [(kind::LIST, OVER_LIST), (kind::DICT, OVER_DICT)] {
            let is_this = self.is_kind(source, bits);
            self.when(is_this, |this| {
                let mode = this.int(mode);
                let pinned = this.emit(Op::Pin, &[source]);
                let count = this.emit(Op::Extent, &[pinned]);
                [(iteration.mode, mode), (iteration.cursor, pinned), (extent, count)]
                    .into_iter()
                    .for_each(|(slot, value)| this.set(slot, value));
            });
        }

        let [test, next, exit, handler] = self.blocks();
        let run = |this: &mut Self| {
            this.fall_into(test);
            let parts = this.next_element(iteration, (index, extent), view, binders.len(), [test, exit]);
            this.scoped(|this| {
                binders.iter().zip(parts).for_each(|(&binder, value)| this.bind_element(binder, value));
                this.loop_body(body, exit, next);
            });
            this.jump(test);
        };
        self.scopes.push(Scope::Iteration(iteration, self.handlers.len()));
        if self.lowerer.generators_clean_up && self.may_be_generator(written) {
            self.guarded(handler, run);
            self.block = handler;
            let error = self.emit(Op::Caught, &[]);
            self.end_iteration(iteration);
            self.throw(error);
        } else {
            run(self);
        }
        self.scopes.pop();
        self.block = exit;
        self.end_iteration(iteration);
    }

    fn may_be_generator(&self, source: &Expr) -> bool {
        match source.kind {
            ExprKind::Collection(..) => false,
            ExprKind::Local(local) => {
                !self.program.locals[local].ty.and_then(|ty| self.program.class_of(ty)).is_some_and(ClassId::is_builtin)
            }
            _ => true,
        }
    }

    /// Gives one value for each binder, or leaves for `exit` when there are no more.
    fn next_element(
        &mut self,
        iteration: Iteration,
        (index, extent): (Slot, Slot),
        view: Option<(View, Slot)>,
        binders: usize,
        [retry, exit]: [Block; 2],
    ) -> Vec<Value> {
        let [ready] = self.blocks();
        let parts: Vec<Value> = (0..binders).map(|_| self.body.new_param(ready)).collect();
        let deliver = |this: &mut Self, element: Value| {
            let mut values = vec![element];
            if binders > 1 {
                let count = this.int(binders as i64);
                let whole = this.call_core(CoreFunction::Unpackable, &[element, count]);
                let part = |position: usize| {
                    let position = this.int(position as i64);
                    this.emit(Op::Index, &[whole, position])
                };
                values = (0..binders).map(part).collect();
            }
            this.terminate(Exit::jump(ready, &values));
        };
        let deliver_pair = |this: &mut Self, pair: [Value; 2]| match binders {
            2 => this.terminate(Exit::jump(ready, &pair)),
            _ => {
                let pair = this.list(&pair);
                deliver(this, pair)
            }
        };
        let when_viewed = |this: &mut Self, wanted: View, finish: &dyn Fn(&mut Self)| {
            if let Some((_, applies)) = view.filter(|&(view, _)| view == wanted) {
                let applies = this.get(applies);
                let [otherwise] = this.blocks();
                this.require(applies, otherwise);
                finish(this);
                this.block = otherwise;
            }
        };
        let advance = |this: &mut Self| {
            let args = [this.get(index), this.get(extent)];
            let goes_on = this.emit(Op::Binary(BinaryOp::Lt), &args);
            this.require(goes_on, exit);
            let one = this.int(1);
            this.increment(index, one);
            [this.get(iteration.cursor), args[0]]
        };
        let [over_list, over_dict, over_iterator] = self.by_mode(iteration);

        self.block = over_list;
        let at = advance(self);
        let element = self.emit(Op::Element, &at);
        when_viewed(self, View::Numbered, &|this| deliver_pair(this, [at[1], element]));
        deliver(self, element);

        self.block = over_dict;
        let at = advance(self);
        let is_live = self.emit(Op::EntryIsLive, &at);
        self.require(is_live, retry);
        let entry = [self.emit(Op::EntryKey, &at), self.emit(Op::EntryValue, &at)];
        when_viewed(self, View::Keys, &|this| deliver(this, entry[0]));
        when_viewed(self, View::Values, &|this| deliver(this, entry[1]));
        deliver_pair(self, entry);

        self.block = over_iterator;
        let ask = |this: &mut Self, method: Dunder| {
            let iterator = Step { origin: Origin::Slot(iteration.cursor), value: this.get(iteration.cursor) };
            this.send_to_place(&[iterator], method.symbol(), &Shape::default(), &[])
        };
        let done = ask(self, Dunder::Done);
        let [more] = self.blocks();
        let done = self.truth(done);
        self.finish(Exit::branch(done, exit, more), more);
        let element = ask(self, Dunder::Next);
        deliver(self, element);

        self.block = ready;
        parts
    }

    pub(super) fn end_iteration(&mut self, iteration: Iteration) {
        let cursor = self.get(iteration.cursor);
        let mode = self.get(iteration.mode);
        let over_iterator = self.int(OVER_ITERATOR);
        let is_pinned = self.emit(Op::Binary(BinaryOp::Lt), &[mode, over_iterator]);
        self.choose(
            is_pinned,
            |this| this.emit(Op::Unpin, &[cursor]),
            |this| this.call_core(CoreFunction::CloseIterator, &[cursor]),
        );
    }
}
