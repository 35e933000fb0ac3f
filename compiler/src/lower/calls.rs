//! Calls, and what may stand between a call and its function: decorators and mocks.

use super::builder::Builder;
use super::places::{may_write, value_at};
use super::{Key, Lowerer};
use crate::ir::tables::{Shape, kind};
use crate::ir::{Op, Value};
use crate::resolve::hir::*;
use crate::resolve::queries::CORE;

/// A call whose arguments have been evaluated.
#[derive(Clone, Copy)]
pub struct Invocation<'a> {
    /// The receiver of a method, or a closure itself.
    pub receiver: Option<Value>,
    pub shape: &'a Shape,
    pub values: &'a [Value],
    pub skips_decorators: bool,
}

impl<'a> Invocation<'a> {
    pub fn new(receiver: Option<Value>, shape: &'a Shape, values: &'a [Value]) -> Self {
        Invocation { receiver, shape, values, skips_decorators: false }
    }
}

impl Lowerer<'_> {
    pub(super) fn is_decorated(&self, id: FunctionId) -> bool {
        self.program.functions[id].wrapper.is_some() || self.classes.decorated_methods.contains_key(&id)
    }

    /// Whether a test may have put another function in the place of this one of the library.
    pub(super) fn may_be_mocked(&self, group: GroupId) -> bool {
        let function = &self.program.functions[self.program.groups[group].functions[0]];
        let module = &self.program.modules[function.module];
        let is_mockable =
            module.is_library && function.module != CORE && function.class.is_none() && module.name != "test";
        is_mockable && self.uses("test.mock")
    }
}

impl Builder<'_, '_> {
    pub(super) fn call(&mut self, call: &Call, wanted: Option<TypeId>, span: Span) -> Value {
        let program = self.program;
        let expected = |this: &Self, name| wanted.filter(|_| this.lowerer.overloaded_by_result.contains(&name));
        match &call.callee {
            &Callee::Function(group) => {
                let Group { name, ref functions } = program.groups[group];
                if let Some(intrinsic) = program.functions[functions[0]].intrinsic {
                    return self.intrinsic(intrinsic, call, span);
                }
                let (shape, values) = self.arguments(call, functions, expected(self, name));
                self.at(span);
                self.call_group(group, &shape, &values)
            }
            &Callee::Construct(class) => {
                let (mut shape, mut values) = self.arguments(call, program.find_constructors(class), None);
                // An annotation over a constructor call gives its type arguments.
                let wanted = wanted.map(|ty| program.without_null(ty));
                if let Some(ty) = wanted.filter(|&ty| program.class_of(ty) == Some(class) && shape.type_args == 0) {
                    let types: Vec<Value> = program.type_parts(ty).iter().map(|&part| self.type_value(part)).collect();
                    shape.type_args = types.len();
                    values.splice(0..0, types);
                }
                self.at(span);
                self.construct_decorated(class, &shape, &values)
            }
            Callee::Method { object, name, optional } => {
                self.call_method(object, *name, *optional, call, expected(self, name.text))
            }
            &Callee::Parent { ref this, class, name } => {
                let this = self.receiver_expression(this);
                let methods = name.map_or(Vec::new(), |name| program.find_methods(class, name.text));
                let (shape, values) = self.arguments(call, &methods, name.and_then(|name| expected(self, name.text)));
                self.at(span);
                let call = Invocation::new(Some(this), &shape, &values);
                match name {
                    None => self.run_constructor(class, &call),
                    Some(name) if methods.is_empty() => {
                        self.fail(&format!("unknown method {}.{}", program.class_name(class), name.text))
                    }
                    Some(_) => self.call_best(&methods, &call),
                }
            }
            Callee::Value(callee) => {
                self.call_method(callee, Name { text: Dunder::Invoke.symbol(), span }, false, call, None)
            }
        }
    }

    fn call_method(
        &mut self,
        object: &Expr,
        name: Name,
        optional: bool,
        call: &Call,
        expected: Option<TypeId>,
    ) -> Value {
        let mut place = self.receiver_place(object, &name.text);
        self.unless_null(value_at(&place), optional, |this| {
            let (shape, values) = this.arguments(call, &[], expected);
            this.at(name.span);
            if this.lowerer.structs.may_change(&name.text)
                && call.args.iter().any(|argument| may_write(argument.value()))
            {
                this.reread(&mut place);
            }
            this.send_to_place(&place, name.text, &shape, &values)
        })
    }

    pub(super) fn call_group(&mut self, group: GroupId, shape: &Shape, values: &[Value]) -> Value {
        let functions = &self.program.groups[group].functions;
        let real = |this: &mut Self| this.call_best(functions, &Invocation::new(None, shape, values));
        let function = &self.program.functions[functions[0]];
        let module = &self.program.modules[function.module];
        if self.in_library || !self.lowerer.may_be_mocked(group) {
            return real(self);
        }
        let name = self.string(&format!("{}.{}", module.name, function.name.text));
        let mock = self.call_core(CoreFunction::FindMock, &[name]);
        let is_real = self.is_kind(mock, kind::NULL);
        self.choose(is_real, real, |this| this.send_shaped(mock, Dunder::Invoke, shape, values))
    }

    /// A wrapper may take other arguments than its function, so a lone one gets them as they are.
    pub(super) fn call_wrapper_alone(&mut self, id: FunctionId, call: &Invocation) -> Option<Value> {
        let plain = Invocation { skips_decorators: true, ..*call };
        self.is_decorated(id, call).then(|| self.call_wrapper(id, call, |this| this.call_best(&[id], &plain)))
    }

    fn is_decorated(&self, id: FunctionId, call: &Invocation) -> bool {
        !call.skips_decorators && self.lowerer.is_decorated(id)
    }

    /// `plain` calls the function itself, for a call that comes before its decorators have run.
    fn call_wrapper(&mut self, id: FunctionId, call: &Invocation, plain: impl FnOnce(&mut Self) -> Value) -> Value {
        let invoke = |this: &mut Self, wrapper| this.send_shaped(wrapper, Dunder::Invoke, call.shape, call.values);
        let function = &self.program.functions[id];
        let kept_in = self.lowerer.classes.decorated_methods.get(&id).copied();
        let Some((field, receiver)) = kept_in.zip(call.receiver) else {
            let wrapper = self.read(function.wrapper.expect("it is decorated"));
            let is_early = self.is_kind(wrapper, kind::NULL);
            return self.choose(is_early, plain, |this| invoke(this, wrapper));
        };
        let kept = self.emit(Op::Load(field), &[receiver]);
        let wrapper = self.or_else(kept, |this| {
            let outer = this.receiver.replace(receiver);
            let wrapper = this.expression(
                &this
                    .program
                    .decorated(&function.decorators, Expr { kind: ExprKind::Undecorated(id), span: function.span }),
            );
            this.receiver = outer;
            this.emit(Op::Store(field), &[receiver, wrapper]);
            wrapper
        });
        invoke(self, wrapper)
    }

    /// Calls one function with a value for each of its parameters.
    pub(super) fn call_bound(&mut self, id: FunctionId, call: &Invocation, args: &[Value]) -> Value {
        let plain = |this: &mut Self| {
            let mut all: Vec<Value> = call.receiver.into_iter().collect();
            for index in 0..this.program.functions[id].type_params.len() {
                all.push(if index < call.shape.type_args { call.values[index] } else { this.emit(Op::Absent, &[]) });
            }
            all.extend(args);
            this.call_key(Key::Function(id), &all)
        };
        if self.is_decorated(id, call) { self.call_wrapper(id, call, plain) } else { plain(self) }
    }
}
