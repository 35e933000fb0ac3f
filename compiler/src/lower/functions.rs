//! A source function: its parameters, its result, and its self tail calls. Also the program's entry.

use super::builder::{Builder, Heading};
use super::cleanups::Leave;
use crate::abi::boundary;
use crate::ir::tables::{Shape, kind};
use crate::ir::{Block, Op, Slot, Value};
use crate::resolve::hir::*;
use crate::resolve::properties::SET;
use crate::resolve::queries::CORE;
use crate::resolve::walk::Node;
use crate::rules::{binding, operators, subtyping};

/// The loop that a function's calls to itself in tail position go round.
#[derive(Clone)]
pub struct TailCalls {
    start: Block,
    arguments: Vec<Slot>,
    count: Slot,
}

impl Builder<'_, '_> {
    pub(super) fn entry(&mut self) -> Value {
        let program = self.program;
        self.params(2);
        for (local, _) in program.locals.iter().filter(|(_, local)| local.may_be_read_early && local.is_captured) {
            let null = self.null();
            self.emit(Op::GlobalSet(local), &[null]);
        }
        self.start_modules();
        let mut code = self.int(0);
        let entry = program.modules.values().last().expect("a program has a module");
        if let Some(&Binding::Function(main)) = entry.exports.get(&"main".into()) {
            let takes_arguments = !program.functions[program.groups[main].functions[0]].params.is_empty();
            let args =
                if takes_arguments { vec![self.call_core(CoreFunction::ProgramArguments, &[])] } else { Vec::new() };
            let result = self.call_group(main, &Shape::positional(args.len()), &args);
            let is_code = self.is_kind(result, kind::INT);
            code = self.choose(is_code, |_| result, |_| code);
        }
        self.call_core(CoreFunction::RunDestructors, &[]);
        code
    }

    pub(super) fn source_function(&mut self, id: FunctionId) -> Heading {
        let function = &self.program.functions[id];
        let module = &self.program.modules[function.module];
        self.function = Some(id);
        self.class = function.class;
        self.in_library = module.is_library;
        self.caller = function.class;
        crate::bug::working_on(function.span);
        self.at(function.name.span);
        if function.has_receiver() || function.is_closure() {
            self.receiver = Some(self.param());
        }
        match (function.kind, &function.body) {
            (FunctionKind::Generator, Some(body)) => self.generator_body(id, body),
            _ => self.plain_body(id, function),
        }
        let takes_callable = function.params.iter().any(|param| param.ty.is_some_and(|ty| self.is_callable_type(ty)));
        let is_flexible =
            function.module == CORE || takes_callable || !function.type_params.is_empty() || function.body.is_none();
        let name = if module.name.is_empty() {
            function.frame_name.to_string()
        } else {
            format!("{}.{}", module.name, function.frame_name)
        };
        let is_shared = function.module == CORE && find_decorator(&function.decorators, "shared").is_some();
        Heading { name, per_call: is_flexible && !is_shared && function.kind != FunctionKind::TopLevel }
    }

    fn is_callable_type(&self, ty: TypeId) -> bool {
        match self.program.types[ty] {
            Type::Nullable(inner) => self.is_callable_type(inner),
            ref ty => matches!(ty, Type::Callable(_)),
        }
    }

    fn plain_body(&mut self, id: FunctionId, function: &Function) {
        let type_args = self.params(function.type_params.len());
        let args = self.params(function.params.len());
        if let (true, Some(this), Some(receiver)) = (function.has_receiver(), function.this, self.receiver) {
            let receiver = self.own_receiver(function, receiver);
            self.declare(this, receiver);
        }
        let Some(body) = &function.body else {
            let args = self.take_arguments(function, &type_args, &args);
            let args: Vec<Value> = self.receiver.into_iter().chain(args).collect();
            let result = self.emit(Op::Native(id, None), &args);
            return self.exit_with(result);
        };
        let run = |this: &mut Self, args: &[Value]| {
            this.take_arguments(function, &type_args, args);
            if function.kind == FunctionKind::Constructor {
                this.implicit_parent_constructor(id);
            }
            this.statements(body);
            let null = this.null();
            this.exit_with(null);
        };
        let returns_self_call = |node| match node {
            Node::Stmt(Stmt { kind: StmtKind::Return(Some(value)), .. }) => self.ends_in_self_call(value),
            _ => false,
        };
        if !body.iter().any(|stmt| Node::Stmt(stmt).any(&mut { returns_self_call })) {
            return run(self, &args);
        }
        let [start, handler] = self.blocks();
        let zero = self.int(0);
        let arguments = args.iter().map(|&arg| self.slot_holding(arg)).collect::<Vec<_>>();
        let count = self.slot_holding(zero);
        self.tail_calls = Some(TailCalls { start, arguments: arguments.clone(), count });
        self.guarded(handler, |this| {
            this.fall_into(start);
            let args: Vec<Value> = arguments.iter().map(|&slot| this.get(slot)).collect();
            run(this, &args);
        });
        self.block = handler;
        let name = self.string(&function.frame_name);
        let count = self.get(count);
        self.emit(Op::NoteTailCalls, &[name, count]);
        let error = self.emit(Op::Caught, &[]);
        self.throw(error);
    }

    /// Binds the type parameters, fills in defaults, checks each argument and declares its variable.
    fn take_arguments(&mut self, function: &Function, type_args: &[Value], args: &[Value]) -> Vec<Value> {
        let program = self.program;
        let typed = self.typed_arguments(function, args);
        for (&param, &given) in function.type_params.iter().zip(type_args) {
            let is_absent = self.is_kind(given, kind::ABSENT);
            let contract = self.choose(is_absent, Self::open_type, |_| given);
            let bound = self.choose(is_absent, |this| this.infer_type_argument(&[param], &typed), |_| given);
            self.given_types.insert(param, contract);
            if let TypeParamOwner::Function(local) = program.type_params[param].owner {
                self.declare(local, bound);
            }
            self.check_constraint(param, bound, &typed);
        }
        let take = |(param, &given): (&Param, &Value)| {
            let mut value = given;
            if let Some(default) = &param.default {
                let is_absent = self.is_kind(given, kind::ABSENT);
                value = self.choose(is_absent, |this| this.expression_for(default, param.ty), |_| given);
            }
            let Local { name, ty, .. } = program.locals[param.local];
            // `string name = null` is allowed as a default, so null must pass too.
            let defaults_to_null = matches!(param.default, Some(Expr { kind: ExprKind::Const(Const::Null), .. }));
            if function.name.text.starts_with(SET) {
                value = self.check_slot(value, ty);
            } else if let Some(ty) = ty {
                let accepted = if defaults_to_null { program.types.intern(Type::Nullable(ty)) } else { ty };
                let untagged = if param.variadic { boundary::UNTAGGED } else { 0 };
                let describe = |_| {
                    format!(
                        "{} expects {} for parameter '{}'",
                        callee_name(program, function),
                        program.show_type(ty),
                        name.text
                    )
                };
                value = self.check(value, accepted, boundary::PARAMETER | untagged, &describe);
            }

            if param.is_const {
                value = self.call_core(CoreFunction::FrozenCopy, &[value]);
            }
            self.declare(param.local, value);
            value
        };
        function.params.iter().zip(args).map(take).collect()
    }

    /// Each argument that has a declared type, with that type.
    pub(super) fn typed_arguments(&self, function: &Function, args: &[Value]) -> Vec<(TypeId, Value)> {
        function
            .params
            .iter()
            .zip(args)
            .filter_map(|(param, &value)| Some((self.program.locals[param.local].ty?, value)))
            .collect()
    }

    fn ends_in_self_call(&self, value: &Expr) -> bool {
        match &value.kind {
            ExprKind::Conditional(_, then, otherwise) => {
                self.ends_in_self_call(then) || self.ends_in_self_call(otherwise)
            }
            ExprKind::Match(_, arms) => arms.iter().any(|arm| self.ends_in_self_call(&arm.body)),
            ExprKind::Call(call) => self.is_self_call(call),
            _ => false,
        }
    }

    fn is_self_call(&self, call: &Call) -> bool {
        let Some(id) = self.function else { return false };
        let function = &self.program.functions[id];
        let is_own = match &call.callee {
            &Callee::Function(group) => self.program.groups[group].functions == [id],
            Callee::Method { object: Expr { kind: ExprKind::Local(object), .. }, name, .. } => {
                let is_only =
                    |class| self.lowerer.declares(name.text) == 1 && self.program.own_methods(class, name.text) == [id];
                Some(*object) == function.this && function.class.is_some_and(is_only)
            }
            _ => false,
        };
        let is_plain = function.type_params.is_empty() && !runs_any(&function.decorators);
        let fits = |names: Vec<_>| binding::bind_function(self.program, function, &names).fits();
        is_own && is_plain && binding::written_names(&call.args).is_some_and(fits)
    }

    pub(super) fn return_statement(&mut self, value: Option<&Expr>) {
        let function = &self.program.functions[self.function.expect("only source functions have statements")];
        let Some(value) = value else {
            let null = self.null();
            return self.leave_with(null);
        };
        if self.tail_calls.is_some() && self.ends_in_self_call(value) && !self.has_pending_cleanup() {
            return self.tail_position(function, value);
        }
        // The thunk of an async function checks the result, and a generator function gives its generator.
        let gives_generator = self.program.makes_generator(value);
        let returns = function
            .returns
            .filter(|_| !function.is_async && !gives_generator && function.kind != FunctionKind::Constructor);
        let result = self.expression_for(value, returns);
        self.at(value.span);
        // The cast that calls a dunder has its own error for a wrong result, so here an int only converts.
        let result = match operators::cast_target(function) {
            None => self.check_slot(result, returns),
            Some(target) if subtyping::converts_int(target) => {
                let is_int = self.is_kind(result, kind::INT);
                self.choose(is_int, |this| this.check_slot(result, returns), |_| result)
            }
            Some(_) => result,
        };
        self.leave_with(result);
    }

    fn leave_with(&mut self, result: Value) {
        self.set(self.result, result);
        self.leave(Leave::Return);
    }

    fn tail_position(&mut self, function: &Function, value: &Expr) {
        match (&value.kind, self.tail_calls.clone()) {
            (ExprKind::Conditional(condition, then, otherwise), _) => {
                let [yes, no] = self.blocks();
                self.condition(condition, yes, no);
                for (block, value) in [(yes, then), (no, otherwise)] {
                    self.block = block;
                    self.return_statement(Some(value));
                }
            }
            (ExprKind::Match(subject, arms), _) => {
                self.match_arms(subject, arms, value.span, &mut |this, body| this.return_statement(Some(body)))
            }
            (ExprKind::Call(call), Some(TailCalls { start, arguments, count })) => {
                let (shape, values) = self.arguments(call, &[], None);
                let bound = self.bound_values(function, &shape, &values);
                arguments.iter().zip(bound).for_each(|(&slot, value)| self.set(slot, value));
                let old = self.get(count);
                let one = self.int(1);
                let new = self.emit(Op::Binary(BinaryOp::Add), &[old, one]);
                self.set(count, new);
                self.leave(Leave::Jump { to: start, depth: 0 });
            }
            _ => unreachable!("only these can end in a call"),
        }
    }
}

/// How messages name a function.
pub fn callee_name(program: &Program, function: &Function) -> String {
    let module = &program.modules[function.module];
    if module.is_library && function.module != CORE && function.class.is_none() {
        return format!("{}.{}", module.name, function.frame_name);
    }
    function.frame_name.to_string()
}
