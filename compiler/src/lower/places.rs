//! Changing a struct where it lies: `a.b[i].c = v` changes a copy of `a.b[i]` and assigns that back, and
//! so on outwards for as long as the holder is a struct too.

use super::builder::Builder;
use crate::abi::flag;
use crate::ir::tables::{Shape, kind};
use crate::ir::{Exit, Op, Slot, Value};
use crate::resolve::hir::*;
use crate::resolve::walk::Node;

/// Where a value was read from. A field or an element is of the step before.
#[derive(Clone, Copy)]
pub enum Origin {
    Variable(LocalId),
    Slot(Slot),
    Field(Symbol),
    Element(Value),
    /// Nothing holds it, so a change is lost.
    Temporary,
    /// It is changed as it is: `this`, or what cannot be a struct.
    Reference,
}

#[derive(Clone, Copy)]
pub struct Step {
    pub origin: Origin,
    pub value: Value,
}

/// The steps that lead to a value, outermost first.
pub type Place = Vec<Step>;

type Action<'a, 'l, 'p> = &'a dyn Fn(&mut Builder<'l, 'p>, Value) -> Value;

pub fn value_at(place: &[Step]) -> Value {
    place[place.len() - 1].value
}

/// Whether evaluating `expr` might change a place that has been read before it.
pub fn may_write(expr: &Expr) -> bool {
    Node::Expr(expr)
        .any(&mut |node| matches!(node, Node::Expr(Expr { kind: ExprKind::Call(_) | ExprKind::Assign { .. }, .. })))
}

impl<'l, 'p> Builder<'l, 'p> {
    /// Evaluates `expr`, which is the receiver of `method`.
    pub(super) fn receiver_place(&mut self, expr: &Expr, method: &str) -> Place {
        if self.lowerer.structs.may_change(method) { self.place_of(expr) } else { self.reference(expr) }
    }

    /// Evaluates `holder`, which stands before the `.` or the `[` of `part`.
    pub(super) fn holder_place(&mut self, part: &Expr, holder: &Expr) -> Place {
        if self.lowerer.structs.holder_of(part).is_some() { self.place_of(holder) } else { self.reference(holder) }
    }

    fn reference(&mut self, expr: &Expr) -> Place {
        vec![Step { origin: Origin::Reference, value: self.receiver_expression(expr) }]
    }

    fn place_of(&mut self, expr: &Expr) -> Place {
        let (mut place, origin, value) = match &expr.kind {
            &ExprKind::Local(local) if self.lowerer.structs.changed_variables.contains(&local) => {
                (Place::new(), Origin::Variable(local), self.read(local))
            }
            &ExprKind::Local(local) if self.is_this(local) => return self.reference(expr),
            ExprKind::Member { object, name, optional } => {
                let holder = self.holder_place(expr, object);
                let value = self.get_field(value_at(&holder), *name, *optional);
                (holder, Origin::Field(name.text), value)
            }
            ExprKind::Index(container, key) => {
                let holder = self.holder_place(expr, container);
                let key = self.expression(key);
                self.at(expr.span);
                let value = self.index(value_at(&holder), key);
                (holder, Origin::Element(key), value)
            }
            _ => (Place::new(), Origin::Temporary, self.expression(expr)),
        };
        place.push(Step { origin, value });
        place
    }

    /// Reads the structs along a place again, so that storing them back undoes nothing that has happened since.
    /// Getters and `__index` are not run a second time.
    pub(super) fn reread(&mut self, place: &mut [Step]) {
        for index in 0..place.len() {
            let Step { origin, value } = place[index];
            let holder = place[index.saturating_sub(1)].value;
            if matches!(origin, Origin::Temporary | Origin::Reference) {
                continue;
            }
            let read = |this: &mut Self| match origin {
                Origin::Variable(local) => this.read(local),
                Origin::Field(name) if !this.program.property_names.contains(&name) => this.get_member_of(holder, name),
                Origin::Element(key) => {
                    let is_plain = this.is_kind(holder, kind::COLLECTION);
                    this.choose(is_plain, |this| this.emit(Op::Index, &[holder, key]), |_| value)
                }
                _ => value,
            };
            place[index].value = self.if_struct(value, read, |_| value);
        }
    }

    pub(super) fn assign_field(&mut self, holder: &[Step], name: Symbol, value: Value) {
        self.change(holder, false, &|this, object| this.set_member_of(object, name, value));
    }

    pub(super) fn assign_element(&mut self, holder: &[Step], key: Value, value: Value) {
        self.change(holder, false, &|this, container| {
            this.set_index(container, key, value);
            this.null()
        });
    }

    pub(super) fn send_to_place(&mut self, place: &[Step], name: Symbol, shape: &Shape, args: &[Value]) -> Value {
        if !self.lowerer.structs.may_change(&name) {
            return self.send_shaped(value_at(place), name, shape, args);
        }
        let selector = self.call_selector(name, shape);
        self.change(place, true, &|this, receiver| this.send_in_place(selector, receiver, args))
    }

    fn change(&mut self, place: &[Step], is_call: bool, action: Action<'_, 'l, 'p>) -> Value {
        let Step { origin, value } = place[place.len() - 1];
        if let Origin::Reference = origin {
            return action(self, value);
        }
        let on_copy = |this: &mut Self| {
            let copy = this.send(value, Generated::CopyStructToChange, &[]);
            if is_call {
                return this.call_on_copy(place, copy, action);
            }
            let result = action(this, copy);
            this.store_back(place, copy, false);
            result
        };
        self.if_struct(value, on_copy, |this| action(this, value))
    }

    /// What a method has changed stays changed even if it then throws.
    fn call_on_copy(&mut self, place: &[Step], copy: Value, call: Action<'_, 'l, 'p>) -> Value {
        let [handler, returned] = self.blocks();
        let mut result = copy;
        self.guarded(handler, |this| result = call(this, copy));
        self.finish(Exit::jump(returned, &[]), handler);
        let error = self.emit(Op::Caught, &[]);
        self.store_back(place, copy, true);
        self.throw(error);
        self.block = returned;
        self.store_back(place, copy, true);
        result
    }

    fn store_back(&mut self, place: &[Step], copy: Value, may_be_stale: bool) {
        let origin = place[place.len() - 1].origin;
        let mut holder = place[..place.len() - 1].to_vec();
        let is_changed = self.emit(Op::HasFlag(flag::CHANGED), &[copy]);
        self.when(is_changed, |this| {
            if may_be_stale {
                this.reread(&mut holder);
            }
            let value = this.settled(copy);
            match origin {
                Origin::Variable(local) if this.is_constant(local) => {
                    _ = this.call_core(CoreFunction::FailFrozen, &[value])
                }
                Origin::Variable(local) => this.write(local, value),
                Origin::Slot(slot) => this.set(slot, value),
                Origin::Field(name) => this.assign_field(&holder, name, value),
                Origin::Element(key) => this.assign_element(&holder, key, value),
                Origin::Temporary | Origin::Reference => {}
            }
        });
    }

    fn is_constant(&self, local: LocalId) -> bool {
        let declared = &self.program.locals[local];
        let params = &self.program.functions[declared.owner].params;
        declared.is_const || params.iter().any(|param| param.local == local && param.is_const)
    }
}
