//! Where each variable lives: in a slot, a cell, a closure or a global.

use super::builder::Builder;
use super::layouts::Made;
use crate::abi::boundary;
use crate::ir::tables::FieldRef;
use crate::ir::{Op, Value};
use crate::resolve::hir::*;

fn is_global(local: &Local) -> bool {
    local.is_module_level && local.is_captured
}

impl Builder<'_, '_> {
    fn is_in_cell(&self, local: LocalId) -> bool {
        let declared = &self.program.locals[local];
        let is_written = declared.is_reassigned || self.lowerer.structs.changed_variables.contains(&local);
        declared.is_captured && is_written && !declared.is_module_level
    }

    /// Makes a fresh binding.
    pub(super) fn declare(&mut self, local: LocalId, mut value: Value) {
        let declared = &self.program.locals[local];
        if is_global(declared) {
            self.emit(Op::GlobalSet(local), &[value]);
            return;
        }
        if self.is_in_cell(local) {
            value = self.make(Made::Cell(local), &[value]);
        }
        let slot = self.slot_holding(value);
        self.variables.insert(local, slot);
    }

    /// An instance of a made class, with its own fields in order.
    pub(super) fn make(&mut self, made: Made, values: &[Value]) -> Value {
        let class = self.lowerer.class_for(made);
        if values.is_empty() {
            return self.emit(Op::Singleton(class), &[]);
        }
        let object = self.emit(Op::Alloc(class, None), &[]);
        for (index, &value) in values.iter().enumerate() {
            let field = self.own_field(made, index);
            self.emit(Op::Store(field), &[object, value]);
        }
        object
    }

    pub(super) fn own_field(&mut self, made: Made, index: usize) -> FieldRef {
        let class = self.lowerer.class_for(made);
        self.lowerer.tables.layouts[class].fields[self.lowerer.first_own_field(class) + index]
    }

    pub(super) fn closure(&mut self, function: FunctionId) -> Value {
        let captures: Vec<LocalId> = self.lowerer.captures(function).collect();
        let mut values: Vec<Value> = captures.into_iter().map(|local| self.holder(local)).collect();
        if self.program.functions[function].kind != FunctionKind::Generator {
            return self.make(Made::Closure(function), &values);
        }
        values.insert(0, self.int(super::generators::UNSTARTED));
        let generator = self.make(Made::Closure(function), &values);
        self.initialise_fields(self.program.core_class(CoreClass::Generator), generator);
        generator
    }

    pub(super) fn can_reach(&self, local: LocalId) -> bool {
        self.variables.contains_key(&local)
            || self.function.is_some_and(|function| self.program.functions[function].captures.contains(&local))
    }

    /// What a closure would keep for a variable: its value, or its cell.
    fn holder(&mut self, local: LocalId) -> Value {
        if let Some(&slot) = self.variables.get(&local) {
            return self.get(slot);
        }
        let captured = self
            .function
            .and_then(|function| Some((function, self.lowerer.captures(function).position(|own| own == local)?)));
        let Some(((function, index), closure)) = captured.zip(self.receiver) else {
            // Only a function that is hoisted above a variable's declaration can get here.
            return self.null();
        };
        let is_generator = self.program.functions[function].kind == FunctionKind::Generator;
        let field = self.own_field(Made::Closure(function), index + usize::from(is_generator));
        self.emit(Op::Load(field), &[closure])
    }

    pub(super) fn read(&mut self, local: LocalId) -> Value {
        let declared = &self.program.locals[local];
        if let Some(value) = &declared.constant {
            return self.constant(value);
        }
        if is_global(declared) {
            return self.emit(Op::GlobalGet(local), &[]);
        }
        let holder = self.holder(local);
        if !self.is_in_cell(local) {
            return holder;
        }
        let field = self.own_field(Made::Cell(local), 0);
        self.emit(Op::Load(field), &[holder])
    }

    /// Checks `value` against the variable's declared type.
    pub(super) fn admit(&mut self, local: LocalId, value: Value) -> Value {
        self.check_slot(value, self.program.locals[local].ty)
    }

    pub(super) fn check_slot(&mut self, value: Value, ty: Option<TypeId>) -> Value {
        ty.map_or(value, |ty| self.check(value, ty, boundary::SLOT, &|shown| shown))
    }

    pub(super) fn write(&mut self, local: LocalId, value: Value) {
        let declared = &self.program.locals[local];
        if is_global(declared) {
            self.emit(Op::GlobalSet(local), &[value]);
        } else if self.is_in_cell(local) {
            let cell = self.holder(local);
            let field = self.own_field(Made::Cell(local), 0);
            self.emit(Op::Store(field), &[cell, value]);
        } else {
            self.set(self.variables[&local], value);
        }
    }

    /// The receiver of the method that this code belongs to.
    pub(super) fn this(&mut self) -> Option<Value> {
        match self.function.map(|function| &self.program.functions[function]) {
            Some(function) if function.is_closure() => {
                function.this.filter(|&this| self.can_reach(this)).map(|this| self.read(this))
            }
            _ => self.receiver,
        }
    }
}
