//! The small functions that carry out what a class does for a selector, where that is more than to call a method.

use super::builder::{Builder, Heading};
use super::calls::Invocation;
use super::layouts::Made;
use super::targets::Member;
use crate::ir::tables::{SelectorId, Shape, kind};
use crate::ir::{Op, Selector, Usage, Value};
use crate::resolve::hir::*;

impl Builder<'_, '_> {
    pub(super) fn member(&mut self, member: &Member, selector: SelectorId) -> Heading {
        let Selector { name, usage, caller, .. } = self.lowerer.tables.selectors[selector];
        self.caller = caller;
        let receiver = self.param();
        self.receiver = Some(receiver);
        let (verb, result) = match usage {
            Usage::Call(shape) => {
                let shape = self.lowerer.tables.shapes[shape].clone();
                let values = self.params(shape.value_count());
                ("call", self.call_member(member, name, &Invocation::new(Some(receiver), &shape, &values)))
            }
            Usage::Get => ("get", self.get_member(member, name, receiver)),
            Usage::Set => {
                let value = self.param();
                self.set_member(member, name, receiver, value);
                ("set", self.null())
            }
        };
        self.exit_with(result);
        let per_call = match member {
            Member::TypeOf => true,
            Member::Missing | Member::Misfit | Member::Refused(_) | Member::TemplateArgument(..) => false,
            _ => matches!(usage, Usage::Call(_)),
        };
        Heading { name: format!("<{verb} {name}>"), per_call }
    }

    fn call_core_with_name(&mut self, function: CoreFunction, name: MemberName, receiver: Value) -> Value {
        let name = self.string(&name.symbol());
        self.call_core(function, &[receiver, name])
    }

    fn call_member(&mut self, member: &Member, name: MemberName, call: &Invocation) -> Value {
        let receiver = call.receiver.expect("a member has a receiver");
        let Invocation { shape, values, .. } = *call;
        match *member {
            Member::Methods(ref functions) => {
                let first = &self.program.functions[functions[0]];
                self.class = first.class.filter(|_| first.has_receiver());
                self.call_best(functions, call)
            }
            Member::OnCopy => {
                let copy = self.send(receiver, Generated::CopyStructToChange, &[]);
                let selector = self.call_selector(name, shape);
                self.send_in_place(selector, copy, values)
            }
            Member::Functions(group) => self.call_group(group, shape, values),
            Member::Misfit => {
                let question = Shape { asks_signature: true, ..Shape::default() };
                let signature = self.send_shaped(receiver, name, &question, &[]);
                self.fail_arguments(signature, shape)
            }
            Member::Undecorated(function) => {
                self.call_best(&[function], &Invocation { receiver: None, skips_decorators: true, ..*call })
            }
            Member::Construct(class) => self.construct(class, shape, values),
            Member::EnumFunction(class) => {
                let (function, leading) = self
                    .program
                    .enum_function(class, Name { text: name.symbol(), span: Span::default() })
                    .expect("it has been found");
                let mut args: Vec<Value> = leading.iter().map(|value| self.expression(value)).collect();
                args.extend(&values[shape.type_args..]);
                self.call_group(function, &Shape::positional(args.len()), &args)
            }
            Member::CallBound(function, skips_decorators) => {
                let field = self.own_field(Made::Bound(function, skips_decorators), 0);
                let this = self.emit(Op::Load(field), &[receiver]);
                self.caller = self.program.functions[function].class;
                match skips_decorators {
                    true => {
                        self.call_best(&[function], &Invocation { receiver: Some(this), skips_decorators, ..*call })
                    }
                    false => self.send_shaped(this, self.program.functions[function].name.text, shape, values),
                }
            }
            Member::CallValue => {
                let callee = self.send_selector(Selector::new(name, Usage::Get), receiver, &[]);
                self.send_shaped(callee, Dunder::Invoke, shape, values)
            }
            Member::Dunder => {
                let args = &values[shape.type_args..];
                let list = if shape.packed {
                    let start = self.int(0);
                    self.call_core(CoreFunction::PositionalArguments, &[args[0], start])
                } else {
                    self.list(args)
                };
                let args = [self.string(&name.symbol()), list];
                self.send(receiver, Dunder::Call, &args)
            }
            Member::Refused(message) => self.fail(&message),
            Member::TemplateArgument(class, param) => {
                self.class = Some(class);
                self.type_value(self.program.inherited_argument(class, param).unwrap_or(TypeId::OPEN))
            }
            _ if name == Dunder::Invoke.into() => self.call_core_with_name(CoreFunction::FailInvoke, name, receiver),
            _ => self.call_core_with_name(CoreFunction::FailMethod, name, receiver),
        }
    }

    fn get_member(&mut self, member: &Member, name: MemberName, receiver: Value) -> Value {
        match *member {
            Member::Field(field) => self.emit(Op::Load(self.lowerer.field(field)), &[receiver]),
            Member::OnCopy => {
                let copy = self.send(receiver, Generated::CopyStructToChange, &[]);
                self.send_in_place(Selector::new(name, Usage::Get), copy, &[])
            }
            Member::Static(local) => self.read(local),
            Member::Bind(function) => {
                let receiver = self.snapshot(receiver);
                self.make(Made::Bound(function, false), &[receiver])
            }
            Member::Refused(message) => self.fail(&message),
            Member::Constant(class) => self.emit(Op::Singleton(class), &[]),
            Member::TypeOf => self.emit(Op::TypeOf, &[receiver]),
            Member::VariantPart(variant, part) => {
                let declared = &self.program.classes[variant];
                match (part, &declared.backing_value) {
                    // A combination of flags has no name of its own.
                    (VariantPart::Name, None)
                        if self.program.parent(variant).is_some_and(|owner| self.program.classes[owner].is_flags) =>
                    {
                        self.emit(Op::Interpolate, &[receiver])
                    }
                    (VariantPart::Name, _) => self.string(&declared.name.text),
                    (VariantPart::Value, Some(value)) => self.constant(value),
                    _ => {
                        let payload: Vec<Value> = declared
                            .fields
                            .iter()
                            .map(|&field| self.get_member(&Member::Field(field), name, receiver))
                            .collect();
                        self.list(&payload)
                    }
                }
            }
            Member::Dunder => {
                let name = self.string(&name.symbol());
                self.send(receiver, Dunder::Get, &[name])
            }
            _ if self.lowerer.uses("reflect.setField") => {
                let is_object = self.is_kind(receiver, kind::OBJECT);
                self.choose(
                    is_object,
                    |this| this.call_core_with_name(CoreFunction::AddedField, name, receiver),
                    |this| this.call_core_with_name(CoreFunction::FailField, name, receiver),
                )
            }
            _ => self.call_core_with_name(CoreFunction::FailField, name, receiver),
        }
    }

    fn set_member(&mut self, member: &Member, name: MemberName, receiver: Value, value: Value) {
        match *member {
            Member::Field(field) => {
                self.class = Some(self.program.fields[field].owner);
                self.set_field(field, receiver, value);
            }
            Member::Refused(message) => _ = self.fail(&message),
            Member::Static(local) => {
                let value = self.admit(local, value);
                self.write(local, value);
            }
            Member::Dunder => {
                let name = self.string(&name.symbol());
                self.send_assignment(receiver, Dunder::Set, [name, value]);
            }
            _ => _ = self.call_core_with_name(CoreFunction::FailField, name, receiver),
        }
    }
}
