//! Choosing among overloads. The choice is made on the values at run time; inference folds it.

use super::arguments::{Source, bind};
use super::builder::Builder;
use super::calls::Invocation;
use super::functions::callee_name;
use crate::ir::tables::{Shape, kind};
use crate::ir::{Block, Exit, Op, Value};
use crate::resolve::hir::*;
use rustc_hash::FxHashSet;

pub fn names_overloaded_by_result(program: &Program) -> FxHashSet<Symbol> {
    let differ = |group: &&Group| {
        group.functions.iter().any(|&id| program.functions[id].returns != program.functions[group.functions[0]].returns)
    };
    program.groups.values().filter(differ).map(|group| group.name).collect()
}

impl Builder<'_, '_> {
    /// Calls the best of `functions` for the arguments.
    pub(super) fn call_best(&mut self, functions: &[FunctionId], call: &Invocation) -> Value {
        let (program, shape) = (self.program, call.shape);
        let first = &program.functions[functions[0]];
        if functions.len() == 1
            && let Some(result) = self.call_wrapper_alone(functions[0], call)
        {
            return result;
        }
        let fits = |&id: &FunctionId| shape.packed || bind(program, &program.functions[id], shape).is_ok();
        let mut candidates: Vec<FunctionId> = functions.iter().copied().filter(fits).collect();
        self.keep_expected_results(&mut candidates, shape);
        match candidates[..] {
            [only] if !shape.packed => {
                let args =
                    self.bound_values(&program.functions[only], shape, call.values).expect("it has been seen to fit");
                return self.call_bound(only, call, &args);
            }
            [] if functions.len() == 1 => return self.fail(&bind(program, first, shape).err().unwrap_or_default()),
            _ => {}
        }
        let beaten_by = |id| candidates.iter().filter(|&&other| self.is_better(other, id, shape)).count();
        let mut ranked = candidates.clone();
        ranked.sort_by_cached_key(|&id| (beaten_by(id), std::cmp::Reverse(program.functions[id].params.len())));

        let (meeting, [ambiguous]) = (self.meeting(), self.blocks());
        // An int suits a decimal or float parameter only if no overload takes the arguments as they are.
        for converts in [false, true] {
            for (rank, &id) in ranked.iter().enumerate() {
                if converts
                    && (ranked.len() == 1 || !program.functions[id].params.iter().any(|param| self.converts_int(param)))
                {
                    continue;
                }
                let [next] = self.blocks();
                let args = self.matching_values(id, call, (ranked.len() > 1).then_some(converts), next);
                for &rival in &ranked[rank + 1..] {
                    if !shape.packed && !self.is_better(id, rival, shape) {
                        let [clear] = self.blocks();
                        self.matching_values(rival, call, Some(converts), clear);
                        self.finish(Exit::jump(ambiguous, &[]), clear);
                    }
                }
                let result = self.call_bound(id, call, &args);
                self.deliver(meeting, result, next);
            }
        }
        let name = callee_name(program, first);
        let result = self.fail_call(&format!("no overload of {name} matches"), functions.len() == 1, &name, call);
        self.deliver(meeting, result, ambiguous);
        let result = self.fail_call(&format!("ambiguous call: several overloads of {name} match"), false, &name, call);
        self.meet(meeting, result)
    }

    fn fail_call(&mut self, problem: &str, is_only: bool, name: &str, call: &Invocation) -> Value {
        if call.shape.packed {
            let message = if is_only {
                format!("{name} is missing an argument, or was given too many")
            } else {
                format!("{problem} these arguments")
            };
            return self.fail(&message);
        }
        let mut parts = vec![self.string(&format!("{problem} ("))];
        for (index, &value) in call.values[call.shape.type_args..].iter().enumerate() {
            parts.extend([self.string(if index == 0 { "" } else { ", " }), self.emit(Op::TypeOf, &[value])]);
        }
        parts.push(self.string(")"));
        let message = self.emit(Op::Interpolate, &parts);
        self.call_core(CoreFunction::Fail, &[message])
    }

    /// Of overloads that take the same parameters, keeps those whose result suits the context.
    fn keep_expected_results(&self, candidates: &mut Vec<FunctionId>, shape: &Shape) {
        let Some(expected) = shape.expected else { return };
        let suits =
            |id: FunctionId| self.program.functions[id].returns.is_some_and(|ty| self.program.is_subtype(ty, expected));
        let all = candidates.clone();
        candidates.retain(|&id| {
            suits(id)
                || !all
                    .iter()
                    .any(|&other| suits(other) && self.wanted_types(other, shape) == self.wanted_types(id, shape))
        });
    }

    /// The type that an overload wants for each argument. A type parameter counts as `any`.
    fn wanted_types(&self, id: FunctionId, shape: &Shape) -> Vec<TypeId> {
        let function = &self.program.functions[id];
        let wanted = |param: &Param| {
            param.ty.filter(|&ty| !matches!(self.program.types[ty], Type::Param(_))).unwrap_or(TypeId::ANY)
        };
        if shape.packed {
            return function.params.iter().map(wanted).collect();
        }
        let mut types = vec![TypeId::ANY; shape.names.len()];
        for (param, source) in function.params.iter().zip(bind(self.program, function, shape).unwrap_or_default()) {
            match source {
                Source::Argument(position) => types[position] = wanted(param),
                Source::Rest(positions) => positions.into_iter().for_each(|position| types[position] = wanted(param)),
                Source::Default => {}
            }
        }
        types
    }

    /// Whether `id` wins when both it and `other` match.
    fn is_better(&self, id: FunctionId, other: FunctionId, shape: &Shape) -> bool {
        let program = self.program;
        let (own, others) = (self.wanted_types(id, shape), self.wanted_types(other, shape));
        let within =
            |a: &[TypeId], b: &[TypeId]| a.len() == b.len() && a.iter().zip(b).all(|(&a, &b)| program.is_subtype(a, b));
        let is_variadic = |id: FunctionId| program.functions[id].params.last().is_some_and(|param| param.variadic);
        match (program.functions[id].class, program.functions[other].class) {
            (Some(class), Some(above)) if class != above => program.is_subclass(class, above),
            _ => within(&own, &others) && (!within(&others, &own) || (is_variadic(other) && !is_variadic(id))),
        }
    }

    fn converts_int(&self, param: &Param) -> bool {
        let class =
            |ty| self.program.class_of(if let Type::Nullable(inner) = self.program.types[ty] { inner } else { ty });
        matches!(param.ty.and_then(class), Some(ClassId::FLOAT | ClassId::DECIMAL))
    }

    /// The values for an overload's parameters; leaves for `misfit` if it does not match.
    /// `tests` says whether to test their types, and if so whether an int may convert.
    fn matching_values(&mut self, id: FunctionId, call: &Invocation, tests: Option<bool>, misfit: Block) -> Vec<Value> {
        let function = &self.program.functions[id];
        let args = match call.shape.packed {
            true => self.unpacked_values(function, call.values[call.shape.type_args], misfit),
            false => self.bound_values(function, call.shape, call.values).expect("it has been seen to fit"),
        };
        let Some(converts) = tests else { return args };
        for (param, &value) in function.params.iter().zip(&args) {
            let Some(ty) = self.program.locals[param.local].ty else { continue };
            let [passed] = self.blocks();
            let must_test =
                self.is_kind(value, !(kind::ABSENT | if converts && self.converts_int(param) { kind::INT } else { 0 }));
            self.require(must_test, passed);
            let matches = self.is_type(value, ty);
            self.finish(Exit::branch(matches, passed, misfit), passed);
        }
        args
    }
}
