//! Reading and writing members. `this.x` is a plain load or store where no subclass can make it anything
//! else, and any other use is a send.

use super::builder::Builder;
use crate::abi::flag;
use crate::ir::{Op, Selector, Usage, Value};
use crate::resolve::hir::*;

impl Builder<'_, '_> {
    pub(super) fn get_member_of(&mut self, receiver: Value, name: Symbol) -> Value {
        match self.field_of_this(receiver, name).filter(|&field| self.is_plain_field(Guarded::Read(field), name)) {
            Some(field) => self.emit(Op::Load(self.lowerer.field(field)), &[receiver]),
            None => self.send_selector(Selector::new(name, Usage::Get), receiver, &[]),
        }
    }

    pub(super) fn set_member_of(&mut self, receiver: Value, name: Symbol, value: Value) -> Value {
        let is_plain = |&field: &FieldId| {
            self.is_plain_field(Guarded::Write(field), name) && !runs_any(&self.program.fields[field].decorators)
        };
        match self.field_of_this(receiver, name).filter(is_plain) {
            Some(field) => self.set_field(field, receiver, value),
            None => self.send_selector(Selector::new(name, Usage::Set), receiver, &[value]),
        }
    }

    fn field_of_this(&self, receiver: Value, name: Symbol) -> Option<FieldId> {
        let class = *self.this_values.get(&receiver)?;
        self.program.find_field(class, name).filter(|_| self.program.classes[class].kind == ClassKind::Class)
    }

    /// Whether this code may use a field, and no property stands in its way. A subclass that declares a
    /// field again shares it, so only a property could.
    pub(super) fn is_plain_field(&self, access: Guarded, name: Symbol) -> bool {
        !self.program.property_names.contains(&name) && self.program.denial(access, self.caller).is_none()
    }

    /// Stores in a field, after its locks, its decorators and its type have had their say.
    pub(super) fn set_field(&mut self, id: FieldId, receiver: Value, value: Value) -> Value {
        let program = self.program;
        let field = &program.fields[id];
        self.ensure_clear(flag::FROZEN, receiver, CoreFunction::FailFrozen, |_| vec![receiver]);
        if field.is_set_once {
            let lock = self.set_once_flag(field.owner);
            let args = |this: &mut Self| vec![receiver, this.string(&field.name.text)];
            self.ensure_clear(lock, receiver, CoreFunction::FailSetOnce, args);
        }
        // Whether a collection gets a tag depends on who declares the field, not on who assigns it.
        let is_librarys = program.modules[program.classes[field.owner].module].is_library;
        let outer = std::mem::replace(&mut self.in_library, is_librarys);
        let value = field.decorators.iter().rev().fold(value, |value, decorator| self.transform(decorator, value));
        let value = self.check_slot(value, field.ty);
        self.in_library = outer;
        let stored = self.emit(Op::Store(self.lowerer.field(id)), &[receiver, value]);
        self.note_change(field.owner, receiver);
        stored
    }

    fn ensure_clear(
        &mut self,
        mask: u32,
        object: Value,
        failure: CoreFunction,
        args: impl FnOnce(&mut Self) -> Vec<Value>,
    ) {
        let is_locked = self.emit(Op::HasFlag(mask), &[object]);
        let is_free = self.emit(Op::Not, &[is_locked]);
        self.ensure(is_free, failure, args);
    }

    /// Passes a value through a field's decorator, as its last argument.
    fn transform(&mut self, decorator: &Decorator, value: Value) -> Value {
        let Some(Expr { kind: ExprKind::Function(group), .. }) = decorator.callee else { return value };
        let call = Call { callee: Callee::Function(group), type_args: Vec::new(), args: decorator.args.clone() };
        let (mut shape, mut values) = self.arguments(&call, &[], None);
        if shape.packed {
            self.call_core(CoreFunction::AddArgument, &[values[0], value]);
        } else {
            shape.names.push(None);
            values.push(value);
        }
        self.call_group(group, &shape, &values)
    }
}

#[cfg(test)]
mod tests {
    use crate::ir::Op;
    use crate::lower::Key;
    use crate::resolve::sample::Sample;

    /// The sends that are left in a method of `Base`.
    fn sends_in(method: &str, other_classes: &str) -> Vec<String> {
        let sample =
            Sample::new(&format!("class Base {{ int size; func run(): void {{ {method} }} }} {other_classes}"));
        let run = sample.program.find_methods(sample.class("Base"), "run".into())[0];
        let mut lowerer = sample.lowerer();
        let id = lowerer.template_id(Key::Function(run));
        let template = lowerer.template(id);
        let sends = template.body.listed().filter_map(|(_, inst)| match inst.op {
            Op::Send(selector) => Some(lowerer.tables.selectors[selector].to_string()),
            _ => None,
        });
        sends.collect()
    }

    #[test]
    fn a_plain_field_of_this_needs_no_send() {
        assert_eq!(sends_in("this.size += 1; this.other = 1;", "class Derived extends Base {}"), ["Set(other)"]);
    }

    #[test]
    fn a_field_that_a_property_may_replace_is_sent() {
        let derived = "class Derived extends Base { int size { get { return 1; } set {} } }";
        assert_eq!(sends_in("this.size += 1;", derived), ["Get(size)", "Set(size)"]);
    }
}
