//! What each class does for each selector, and the small functions that carry that out.

use super::access::{is_in_place, split_asker};
use super::builder::Builder;
use super::calls::Invocation;
use super::layouts::Made;
use super::structs;
use super::{Key, Lowerer};
use crate::abi::flag;
use crate::ir::tables::{Selector, SelectorId, Shape};
use crate::ir::{Op, Value};
use crate::resolve::hir::*;
use crate::resolve::properties::{GET, SET};

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Member {
    /// Overloads that take the receiver first: methods, or the body of a closure.
    Methods(Vec<FunctionId>),
    /// Overloads that have no use for the receiver.
    Functions(GroupId),
    Undecorated(FunctionId),
    /// A method that may change its struct, called where there is no place to store that back to.
    OnCopy,
    Construct(ClassId),
    EnumFunction(ClassId),
    CallBound(FunctionId, bool),
    /// Reads a field or a static, and calls what it holds.
    CallValue,
    Field(FieldId),
    Static(LocalId),
    Bind(FunctionId),
    /// The singleton of a class.
    Constant(ClassId),
    TypeOf,
    /// `variant`, `fields` or `value` of an enum's variant.
    VariantPart(ClassId),
    /// `__call`, `__get` or `__set`.
    Dunder,
    /// A method that the compiler writes, for one class or for all that have nothing to say.
    Written(Option<ClassId>),
    Missing,
    /// Throws a `RuntimeError` with this message.
    Refused(Symbol),
    /// An instance lacks the field, unless reflection has added it.
    MaybeAdded,
}

impl Lowerer<'_> {
    pub(super) fn target_key(&mut self, class: ClassId, id: SelectorId) -> Key {
        let (selector, asker) = split_asker(self.tables.selectors[id]);
        let (Selector::Call(name, _) | Selector::Get(name) | Selector::Set(name)) = selector;
        let is_generator = |function: FunctionId| self.program.functions[function].kind == FunctionKind::Generator;
        let member = match self.made(class) {
            Some(Made::Closure(function)) if is_generator(function) && name == "$resumeGenerator" => {
                return Key::Function(function);
            }
            _ if name.starts_with('$') => Member::Written(self.written_for(class, &name)),
            Some(Made::Closure(function)) if is_generator(function) => {
                self.declared_member(self.program.core_class("generator"), selector)
            }
            Some(made) => self.made_member(made, selector),
            None => self.declared_member(class, selector),
        };
        let member = self.guard(member, selector, asker);
        let needs_copy = |method: FunctionId| {
            self.structs.classes.contains(&class)
                && self.structs.may_change(&self.program.functions[method].name.text)
                && !is_in_place(self.tables.selectors[id])
        };
        match (&member, selector) {
            (Member::Methods(functions), _) if needs_copy(functions[0]) => Key::Member(Member::OnCopy, id),
            (Member::Methods(functions), Selector::Get(_) | Selector::Set(_)) => Key::Function(functions[0]),
            (Member::Methods(functions), Selector::Call(_, shape))
                if self.takes_as_given(functions, &self.tables.shapes[shape]) =>
            {
                Key::Function(functions[0])
            }
            _ => Key::Member(member, id),
        }
    }

    fn takes_as_given(&self, functions: &[FunctionId], shape: &Shape) -> bool {
        let function = &self.program.functions[functions[0]];
        let is_plain = function.type_params.is_empty() && !self.classes.decorated_methods.contains_key(&functions[0]);
        let is_exact =
            shape.names.len() == function.params.len() && function.params.iter().all(|param| !param.variadic);
        functions.len() == 1
            && is_plain
            && is_exact
            && !shape.packed
            && shape.type_args == 0
            && shape.names.iter().all(Option::is_none)
    }

    fn declared_member(&self, class: ClassId, selector: Selector) -> Member {
        let program = self.program;
        let (Selector::Call(name, _) | Selector::Get(name) | Selector::Set(name)) = selector;
        let (field, methods) = (program.find_field(class, name), program.find_methods(class, name));
        let has = |dunder: &str| self.has_method(class, dunder.into());
        let declared = &program.classes[class];
        let is_variant = declared.kind == ClassKind::Variant;
        let is_part = is_variant
            && (name == "variant" || name == "fields" || (name == "value" && declared.backing_value.is_some()));
        let is_property = |&id: &FunctionId| {
            find_decorator(&program.functions[id].decorators, "property").is_some()
                && program.modules[program.functions[id].module].is_library
        };
        let [getter, setter] = [GET, SET].map(|verb| program.find_accessor(class, verb, name));
        let lacks =
            |verb: &str| Member::Refused(format!("property {}.{name} has no {verb}", declared.name.text).into());
        match (selector, field, program.find_static(class, name)) {
            (Selector::Get(_), ..) if let Some(getter) = getter => Member::Methods(vec![getter]),
            (Selector::Set(_), ..) if let Some(setter) = setter => Member::Methods(vec![setter]),
            (Selector::Get(_), None, _) if setter.is_some() => lacks("getter"),
            (Selector::Set(_), None, _) if getter.is_some() => lacks("setter"),
            (Selector::Call(..), ..) if methods.is_empty() && getter.is_some() => Member::CallValue,
            (Selector::Call(..), ..) if !methods.is_empty() => Member::Methods(methods),
            (Selector::Call(..), Some(_), _) | (Selector::Call(..), _, Some(Binding::Local(_))) => Member::CallValue,
            (Selector::Call(..), _, Some(Binding::Function(group))) => Member::Functions(group),
            (Selector::Call(..), ..) if name != "__invoke" && has("__call") => Member::Dunder,
            (Selector::Call(..), ..) if is_part => Member::CallValue,
            (Selector::Get(_), ..) if is_part => Member::VariantPart(class),
            (Selector::Get(_), Some(field), _) => Member::Field(field),
            (Selector::Get(_), ..) if methods.first().is_some_and(is_property) => Member::Methods(methods),
            (Selector::Get(_), ..) if name == "type" => Member::TypeOf,
            (Selector::Get(_), ..) if !methods.is_empty() => Member::Bind(methods[0]),
            (Selector::Get(_), _, Some(Binding::Local(local))) => Member::Static(local),
            (Selector::Get(_), ..) if has("__get") => Member::Dunder,
            (Selector::Get(_), ..) if !class.is_builtin() && self.uses("reflect.setField") => Member::MaybeAdded,
            (Selector::Set(_), Some(field), _) if !is_variant => Member::Field(field),
            (Selector::Set(_), ..) if has("__set") => Member::Dunder,
            _ => Member::Missing,
        }
    }

    fn made_member(&mut self, made: Made, selector: Selector) -> Member {
        let program = self.program;
        match (selector, made) {
            (Selector::Call(name, _), _) if name == "__invoke" => match made {
                Made::Closure(function) => Member::Methods(vec![function]),
                Made::Function(group) => Member::Functions(group),
                Made::Undecorated(function) => Member::Undecorated(function),
                Made::Bound(function, skips_decorators) => Member::CallBound(function, skips_decorators),
                Made::ClassValue(class) => Member::Construct(class),
                Made::Cell(_) => Member::Missing,
            },
            (Selector::Get(name), _) if name == "type" => Member::TypeOf,
            (Selector::Call(name, _) | Selector::Get(name) | Selector::Set(name), Made::ClassValue(class)) => {
                let variant = program.classes[class]
                    .variants
                    .iter()
                    .copied()
                    .find(|&variant| program.classes[variant].name.text == name);
                match (selector, program.find_static(class, name), variant) {
                    (Selector::Call(..), Some(Binding::Function(group)), _) => Member::Functions(group),
                    (Selector::Call(..), Some(_), _) => Member::CallValue,
                    (Selector::Call(..), _, Some(variant)) => Member::Construct(variant),
                    (Selector::Call(_, shape), ..)
                        if !self.tables.shapes[shape].packed
                            && program.enum_function(class, Name { text: name, span: Span::default() }).is_some() =>
                    {
                        Member::EnumFunction(class)
                    }
                    (Selector::Get(_), Some(Binding::Function(group)), _) => {
                        Member::Constant(self.class_for(Made::Function(group)))
                    }
                    (Selector::Get(_), _, Some(variant)) if program.classes[variant].fields.is_empty() => {
                        Member::Constant(variant)
                    }
                    (Selector::Set(_), Some(Binding::Local(local)), _) if program.locals[local].is_const => {
                        Member::Missing
                    }
                    (_, Some(Binding::Local(local)), _) => Member::Static(local),
                    _ => Member::Missing,
                }
            }
            _ => Member::Missing,
        }
    }
}

impl Builder<'_, '_> {
    pub(super) fn member(&mut self, member: &Member, selector: SelectorId) -> (String, bool) {
        let (selector, asker) = split_asker(self.lowerer.tables.selectors[selector]);
        self.asker = asker;
        let receiver = self.param();
        self.receiver = Some(receiver);
        let (verb, name, result) = match selector {
            Selector::Call(name, shape) => {
                let shape = self.lowerer.tables.shapes[shape].clone();
                let values = self.params(shape.value_count());
                ("call", name, self.call_member(member, name, &Invocation::new(Some(receiver), &shape, &values)))
            }
            Selector::Get(name) => ("get", name, self.get_member(member, name, receiver)),
            Selector::Set(name) => {
                let value = self.param();
                self.set_member(member, name, receiver, value);
                ("set", name, self.null())
            }
        };
        self.exit_with(result);
        let only_forwards =
            verb == "call" && !matches!(member, Member::Missing | Member::Refused(_) | Member::Written(_));
        let is_of_struct = matches!(name.as_str(), structs::COPY | structs::COPY_TO_CHANGE | structs::EQUALS);
        (format!("<{verb} {name}>"), only_forwards || is_of_struct || *member == Member::TypeOf)
    }

    fn fail_member(&mut self, failure: &str, name: Symbol, receiver: Value) -> Value {
        let name = self.string(&name);
        self.call_core(failure, &[receiver, name])
    }

    fn call_member(&mut self, member: &Member, name: Symbol, call: &Invocation) -> Value {
        let (receiver, Invocation { shape, values, .. }) = (call.receiver.expect("a member has a receiver"), *call);
        match *member {
            Member::Methods(ref functions) => {
                let first = &self.program.functions[functions[0]];
                self.class = first.class.filter(|_| first.has_receiver());
                self.call_best(functions, call)
            }
            Member::OnCopy => {
                let copy = self.send(receiver, structs::COPY_TO_CHANGE, &[]);
                let shape = self.lowerer.tables.shapes.intern(shape.clone());
                self.send_in_place(Selector::Call(name, shape), copy, values)
            }
            Member::Functions(group) => self.call_group(group, shape, values),
            Member::Undecorated(function) if self.program.functions[function].has_receiver() => {
                self.fail(&format!("{} needs an instance to be called on", self.program.functions[function].frame_name))
            }
            Member::Undecorated(function) => {
                self.call_best(&[function], &Invocation { receiver: None, skips_decorators: true, ..*call })
            }
            Member::Construct(class) => self.construct(class, shape, values),
            Member::EnumFunction(class) => {
                let (function, leading) = self
                    .program
                    .enum_function(class, Name { text: name, span: Span::default() })
                    .expect("it has been found");
                let mut args: Vec<Value> = leading.iter().map(|value| self.expression(value)).collect();
                args.extend(&values[shape.type_args..]);
                self.call_group(function, &Shape::positional(args.len()), &args)
            }
            Member::CallBound(function, skips_decorators) => {
                let field = self.own_field(Made::Bound(function, skips_decorators), 0);
                let this = self.emit(Op::Load(field), &[receiver]);
                self.asker = self.program.functions[function].class;
                match skips_decorators {
                    true => {
                        self.call_best(&[function], &Invocation { receiver: Some(this), skips_decorators, ..*call })
                    }
                    false => self.send_shaped(this, &self.program.functions[function].name.text, shape, values),
                }
            }
            Member::CallValue => {
                let callee = self.send_selector(Selector::Get(name), receiver, &[]);
                self.send_shaped(callee, "__invoke", shape, values)
            }
            Member::Dunder => {
                let args = &values[shape.type_args..];
                let args =
                    [self.string(&name), if shape.packed { self.send(args[0], "rest", &[]) } else { self.list(args) }];
                self.send(receiver, "__call", &args)
            }
            Member::Refused(message) => self.fail(&message),
            Member::Written(class) => self.written_method(class, &name, receiver, values),
            _ => self.fail_member(if name == "__invoke" { "failInvoke" } else { "failMethod" }, name, receiver),
        }
    }

    fn get_member(&mut self, member: &Member, name: Symbol, receiver: Value) -> Value {
        match *member {
            Member::Field(field) => self.emit(Op::Load(self.lowerer.field(field)), &[receiver]),
            Member::OnCopy => {
                let copy = self.send(receiver, structs::COPY_TO_CHANGE, &[]);
                self.send_in_place(Selector::Get(name), copy, &[])
            }
            Member::Static(local) => self.read(local),
            Member::Bind(function) => {
                let receiver = self.snapshot(receiver);
                self.make(Made::Bound(function, false), &[receiver])
            }
            Member::Refused(message) => self.fail(&message),
            Member::Constant(class) => self.emit(Op::Singleton(class), &[]),
            Member::TypeOf => self.emit(Op::TypeOf, &[receiver]),
            Member::VariantPart(variant) => {
                let declared = &self.program.classes[variant];
                match (name.as_str(), &declared.backing_value) {
                    // A combination of flags has no name of its own.
                    ("variant", None)
                        if self.program.parent(variant).is_some_and(|owner| self.program.classes[owner].is_flags) =>
                    {
                        self.emit(Op::Interpolate, &[receiver])
                    }
                    ("variant", _) => self.string(&declared.name.text),
                    ("value", Some(value)) => self.constant(value),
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
                let name = self.string(&name);
                self.send(receiver, "__get", &[name])
            }
            Member::MaybeAdded => self.fail_member("addedField", name, receiver),
            _ => self.fail_member("failField", name, receiver),
        }
    }

    fn set_member(&mut self, member: &Member, name: Symbol, receiver: Value, value: Value) {
        match *member {
            Member::Field(field) => self.set_field(field, receiver, value),
            Member::Refused(message) => _ = self.fail(&message),
            Member::Static(local) => {
                let value = self.admit(local, value);
                self.write(local, value);
            }
            Member::Dunder => {
                let name = self.string(&name);
                self.send_assignment(receiver, "__set", [name, value]);
            }
            _ => _ = self.fail_member("failField", name, receiver),
        }
    }

    fn set_field(&mut self, id: FieldId, receiver: Value, mut value: Value) {
        let field = &self.program.fields[id];
        (self.class, self.in_library) =
            (Some(field.owner), self.program.modules[self.program.classes[field.owner].module].is_library);
        let lock = if field.is_set_once { self.set_once_flag(field.owner) } else { 0 };
        for (mask, failure) in
            [(flag::FROZEN, "failFrozen"), (lock, "failSetOnce")].into_iter().filter(|&(mask, _)| mask != 0)
        {
            let is_locked = self.emit(Op::HasFlag(mask), &[receiver]);
            let is_free = self.emit(Op::Not, &[is_locked]);
            self.ensure(is_free, failure, |this| {
                if mask == lock { vec![receiver, this.string(&field.name.text)] } else { vec![receiver] }
            });
        }
        for decorator in field.decorators.iter().rev() {
            let Some(Expr { kind: ExprKind::Function(group), .. }) = decorator.callee else { continue };
            let call = Call { callee: Callee::Function(group), type_args: Vec::new(), args: decorator.args.clone() };
            let (mut shape, mut values) = self.arguments(&call, &[], None);
            if shape.packed {
                self.send(values[0], "add", &[value]);
            } else {
                shape.names.push(None);
                values.push(value);
            }
            value = self.call_group(group, &shape, &values);
        }
        let value = self.check_slot(value, field.ty);
        self.emit(Op::Store(self.lowerer.field(id)), &[receiver, value]);
        self.note_change(field.owner, receiver);
    }
}
