//! Choosing among overloads. The choice is made on the values at run time; inference folds it.

use super::builder::Builder;
use super::calls::Invocation;
use super::functions::callee_name;
use crate::ir::tables::kind;
use crate::ir::{Block, Exit, Op, Value};
use crate::resolve::hir::*;
use crate::rules::overloads::Ranking;
use crate::rules::{binding, subtyping};
use rustc_hash::FxHashSet;

pub fn names_overloaded_by_result(program: &Program) -> FxHashSet<Symbol> {
    let differ = |group: &&Group| {
        group.functions.iter().any(|&id| program.functions[id].returns != program.functions[group.functions[0]].returns)
    };
    program.groups.values().filter(differ).map(|group| group.name).collect()
}

/// A call that tries several overloads in turn.
struct Choice<'a> {
    call: &'a Invocation<'a>,
    ranking: Ranking<'a>,
    candidates: Vec<FunctionId>,
    /// For a call with a spread, how many arguments an overload must take by name.
    least_named: Option<Value>,
    /// Where each overload delivers its result.
    meeting: Block,
    ambiguous: Block,
}

impl Builder<'_, '_> {
    /// Calls the best of `functions` for the arguments.
    pub(super) fn call_best(&mut self, functions: &[FunctionId], call: &Invocation) -> Value {
        if let &[only] = functions {
            return self.call_wrapper_alone(only, call).unwrap_or_else(|| self.call_only(only, call));
        }
        let program = self.program;
        let shape = call.shape;
        let ranking = Ranking { program, names: (!shape.packed).then_some(&shape.names[..]), expected: shape.expected };
        let candidates = ranking.candidates(functions);
        if let &[only] = &candidates[..] {
            return self.call_only(only, call);
        }
        let meeting = self.meeting();
        let [ambiguous] = self.blocks();
        let choice = Choice { call, ranking, candidates, least_named: None, meeting, ambiguous };
        if shape.packed {
            self.try_by_names_taken(choice);
        } else {
            self.try_each(&choice);
        }
        let name = callee_name(program, &program.functions[functions[0]]);
        let result = self.fail_choice(&format!("no overload of {name} matches"), call);
        self.deliver(meeting, result, ambiguous);
        let result = self.fail_choice(&format!("ambiguous call: several overloads of {name} match"), call);
        self.meet(meeting, result)
    }

    fn call_only(&mut self, id: FunctionId, call: &Invocation) -> Value {
        let function = &self.program.functions[id];
        let parameters = binding::parameters(self.program, function);
        let given = &call.values[call.shape.type_args..];
        if call.shape.packed {
            let signature = self.signature_text(function);
            self.call_core(CoreFunction::BindArguments, &[given[0], signature]);
            let args = self.unpacked_values(&parameters, given[0]);
            return self.call_bound(id, call, &args);
        }
        let matching = binding::bind(&parameters, &call.shape.names);
        if !matching.fits() {
            let signature = self.signature_text(function);
            return self.fail_arguments(signature, call.shape);
        }
        let args = self.matched_values(matching, given);
        self.call_bound(id, call, &args)
    }

    /// The overload that drops the fewest keys of a spread dict wins, so each round asks for one name fewer.
    fn try_by_names_taken(&mut self, choice: Choice) {
        let param_counts = choice.candidates.iter().map(|&id| self.program.functions[id].params.len());
        let most_params = self.int(param_counts.max().unwrap_or(0) as i64);
        let pack = choice.call.values[choice.call.shape.type_args];
        let most_named = self.call_core(CoreFunction::NamedArgumentCount, &[pack, most_params]);
        let round = self.meeting();
        let least_named = self.meet(round, most_named);
        self.try_each(&Choice { least_named: Some(least_named), ..choice });

        let [exhausted] = self.blocks();
        let zero = self.int(0);
        let can_ask_less = self.emit(Op::Binary(BinaryOp::Gt), &[least_named, zero]);
        self.require(can_ask_less, exhausted);
        let one = self.int(1);
        let fewer = self.emit(Op::Binary(BinaryOp::Sub), &[least_named, one]);
        self.deliver(round, fewer, exhausted);
    }

    /// Goes on if no overload matches.
    fn try_each(&mut self, choice: &Choice) {
        // An int suits a decimal or float parameter only if no overload takes the arguments as they are.
        for converts in [false, true] {
            for (rank, &id) in choice.candidates.iter().enumerate() {
                if converts && !self.program.functions[id].params.iter().any(|param| self.converts_int(param)) {
                    continue;
                }
                let [next] = self.blocks();
                let args = self.matching_values(id, choice, converts, next);
                for &rival in &choice.candidates[rank + 1..] {
                    if !choice.call.shape.packed && !choice.ranking.is_better(id, rival) {
                        let [clear] = self.blocks();
                        self.matching_values(rival, choice, converts, clear);
                        self.finish(Exit::jump(choice.ambiguous, &[]), clear);
                    }
                }
                let result = self.call_bound(id, choice.call, &args);
                self.deliver(choice.meeting, result, next);
            }
        }
    }

    fn fail_choice(&mut self, problem: &str, call: &Invocation) -> Value {
        if call.shape.packed {
            return self.fail(&format!("{problem} these arguments"));
        }
        let mut parts = vec![self.string(&format!("{problem} ("))];
        for (index, &value) in call.values[call.shape.type_args..].iter().enumerate() {
            parts.extend([self.string(if index == 0 { "" } else { ", " }), self.emit(Op::TypeOf, &[value])]);
        }
        parts.push(self.string(")"));
        let message = self.emit(Op::Interpolate, &parts);
        self.call_core(CoreFunction::Fail, &[message])
    }

    fn converts_int(&self, param: &Param) -> bool {
        let class = param.ty.and_then(|ty| self.program.class_of(self.program.without_null(ty)));
        class.is_some_and(subtyping::converts_int)
    }

    /// The values for an overload's parameters; leaves for `misfit` if it does not match.
    /// With `converts`, an int matches a parameter that would convert it.
    fn matching_values(&mut self, id: FunctionId, choice: &Choice, converts: bool, misfit: Block) -> Vec<Value> {
        let function = &self.program.functions[id];
        let call = choice.call;
        let args = match choice.least_named {
            Some(least_named) => {
                let pack = call.values[call.shape.type_args];
                let signature = self.signature_text(function);
                let fits = self.call_core(CoreFunction::TryArguments, &[pack, signature, least_named]);
                self.require(fits, misfit);
                self.unpacked_values(&binding::parameters(self.program, function), pack)
            }
            None => self.bound_values(function, call.shape, call.values),
        };
        for (param, &value) in function.params.iter().zip(&args) {
            let Some(ty) = self.program.locals[param.local].ty else { continue };
            let [passed] = self.blocks();
            let untested = if converts && self.converts_int(param) { kind::ABSENT | kind::INT } else { kind::ABSENT };
            let must_test = self.is_kind(value, !untested);
            self.require(must_test, passed);
            let matches = self.is_type(value, ty);
            self.finish(Exit::branch(matches, passed, misfit), passed);
        }
        args
    }
}
