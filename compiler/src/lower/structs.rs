//! Structs as values.
//!
//! An instance never changes once a variable, a field or a collection holds it, so binding and passing
//! one copy nothing, and the optimiser may take it apart or build it again anywhere. A change is made
//! to a private copy, which `places` then stores back.

use super::builder::Builder;
use crate::abi::{flag, visibility};
use crate::ir::{Op, Value};
use crate::resolve::hir::*;

impl Builder<'_, '_> {
    pub(super) fn has_structs(&self) -> bool {
        self.lowerer.structs.all.is_some()
    }

    pub(super) fn if_struct(
        &mut self,
        value: Value,
        then: impl FnOnce(&mut Self) -> Value,
        otherwise: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let Some(structs) = self.lowerer.structs.all else { return otherwise(self) };
        let is_struct = self.emit(Op::IsKind(structs), &[value]);
        self.choose(is_struct, then, otherwise)
    }

    /// `value`, or a copy if it is a struct.
    pub(super) fn snapshot(&mut self, value: Value) -> Value {
        self.if_struct(value, |this| this.send(value, Generated::CopyStruct, &[]), |_| value)
    }

    /// A struct that has been built or changed, in a form that nothing can change further.
    pub(super) fn settled(&mut self, value: Value) -> Value {
        let Some(leaking) = self.lowerer.structs.leaking else { return value };
        let may_leak = self.emit(Op::IsKind(leaking), &[value]);
        self.choose(may_leak, |this| this.send(value, Generated::CopyStruct, &[]), |_| value)
    }

    pub(super) fn is_this(&self, local: LocalId) -> bool {
        self.program.functions[self.program.locals[local].owner].this == Some(local)
    }

    /// What stands before a `.`. Only there is `this` the struct itself, which may be in the middle of a change.
    pub(super) fn receiver_expression(&mut self, object: &Expr) -> Value {
        match object.kind {
            ExprKind::Local(local) => {
                let value = self.read(local);
                let method = &self.program.functions[self.program.locals[local].owner];
                if let Some(class) = method.class.filter(|_| self.is_this(local)) {
                    self.this_values.insert(value, class);
                }
                value
            }
            _ => self.expression(object),
        }
    }

    /// The `this` of a method or a constructor.
    pub(super) fn own_receiver(&mut self, function: &Function, receiver: Value) -> Value {
        let is_captured = function.this.is_some_and(|this| self.program.locals[this].is_captured);
        if function.kind == FunctionKind::Constructor {
            function.class.into_iter().for_each(|class| self.note_change(class, receiver));
        } else if is_captured && !self.lowerer.structs.may_change(&function.name.text) {
            // Its caller may go on changing the struct, which the closure must not see.
            return self.snapshot(receiver);
        }
        receiver
    }

    /// Marks a struct as one that must be stored back.
    pub(super) fn note_change(&mut self, class: ClassId, object: Value) {
        if self.program.classes[class].is_struct && !self.lowerer.tables.layouts[class].fields.is_empty() {
            self.emit(Op::SetFlag(flag::CHANGED), &[object]);
        }
    }

    /// A struct is frozen by the place that holds it.
    pub(super) fn freeze(&mut self, value: Value) -> Value {
        self.if_struct(value, |_| value, |this| this.emit(Op::Freeze, &[value]))
    }

    /// `==` as the runtime does it. Structs are compared field by field here, so that they need no boxes.
    pub(super) fn plain_equality(&mut self, left: Value, right: Value) -> Value {
        let by_runtime = |this: &mut Self| this.emit(Op::Binary(BinaryOp::Eq), &[left, right]);
        let has_constant = self.op_of(left).is_constant() || self.op_of(right).is_constant();
        let Some(plain) = self.lowerer.structs.without_eq.filter(|_| !has_constant) else { return by_runtime(self) };
        let is_plain = self.emit(Op::IsKind(plain), &[left]);
        self.choose(is_plain, |this| this.send(left, Generated::EqualsStruct, &[right]), by_runtime)
    }

    /// `is`. A struct has no identity, so it is the same as any that it equals.
    pub(super) fn identity(&mut self, left: Value, right: Value) -> Value {
        self.if_struct(
            left,
            |this| this.plain_equality(left, right),
            |this| this.emit(Op::Binary(BinaryOp::Is), &[left, right]),
        )
    }

    pub(super) fn equal_structs(&mut self, class: ClassId, left: Value, right: Value) -> Value {
        let meeting = self.meeting();
        let [different] = self.blocks();
        let is_same_class = self.is_class(right, class);
        self.require(is_same_class, different);
        for field in self.lowerer.tables.layouts[class].fields.clone() {
            if let visibility::HIDDEN | visibility::TYPE_BINDING = self.lowerer.tables.fields[field].visibility {
                continue;
            }
            let [own, other] = [left, right].map(|object| self.emit(Op::Load(field), &[object]));
            let is_equal = self.plain_equality(own, other);
            self.require(is_equal, different);
        }
        let yes = self.bool(true);
        self.deliver(meeting, yes, different);
        let no = self.bool(false);
        self.meet(meeting, no)
    }

    pub(super) fn copy_struct(&mut self, class: ClassId, original: Value, locks: bool) -> Value {
        let declared = &self.program.classes[class];
        let fields = self.lowerer.tables.layouts[class].fields.clone();
        if fields.is_empty() {
            return original;
        }
        let bindings: Vec<_> = declared.type_params.iter().map(|param| self.lowerer.classes.bindings[param]).collect();
        let types: Vec<Value> = bindings.into_iter().map(|field| self.emit(Op::Load(field), &[original])).collect();
        let mut values = Vec::new();
        for &field in &fields {
            // A hidden field keeps a decorated method, which is bound to the original.
            let is_hidden = self.lowerer.tables.fields[field].visibility == visibility::HIDDEN;
            values.push(if is_hidden { self.null() } else { self.emit(Op::Load(field), &[original]) });
        }
        let copy = self.emit(Op::Alloc(class, None), &types);
        for (field, value) in fields.into_iter().zip(values) {
            self.emit(Op::Store(field), &[copy, value]);
        }
        if let (true, lock @ 1..) = (locks, self.set_once_flag(class)) {
            self.emit(Op::SetFlag(lock), &[copy]);
        }
        if locks && declared.is_immutable {
            self.emit(Op::Freeze, &[copy]);
        }
        copy
    }
}
