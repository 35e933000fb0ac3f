//! Evaluating the arguments of a call, and turning them into one value for each parameter.

use super::builder::Builder;
use super::signatures::Signature;
use crate::ir::tables::Shape;
use crate::ir::{Op, Value};
use crate::resolve::hir::*;
use crate::rules::binding::{self, Matching, Need, Parameter, Source};

impl Builder<'_, '_> {
    /// Evaluates the type arguments and the arguments. `candidates` are the functions called, if known.
    pub(super) fn arguments(
        &mut self,
        call: &Call,
        candidates: &[FunctionId],
        expected: Option<TypeId>,
    ) -> (Shape, Vec<Value>) {
        let mut values: Vec<Value> = call.type_args.iter().map(|&ty| self.type_value(ty)).collect();
        let shape = Shape { type_args: call.type_args.len(), expected, ..Shape::default() };
        let Some(names) = binding::written_names(&call.args) else {
            values.push(self.argument_pack(&call.args));
            return (Shape { names: vec![None], packed: true, ..shape }, values);
        };
        for (argument, wanted) in call.args.iter().zip(self.declared_types(candidates, &names)) {
            let constructs =
                matches!(&argument.value().kind, ExprKind::Call(call) if matches!(call.callee, Callee::Construct(_)));
            values.push(self.expression_for(argument.value(), wanted.filter(|_| !constructs)));
        }
        (Shape { names, ..shape }, values)
    }

    /// The type that each argument is wanted as, where one function of the program's own is called.
    fn declared_types(&self, candidates: &[FunctionId], names: &[Option<Symbol>]) -> Vec<Option<TypeId>> {
        let program = self.program;
        let mut types = vec![None; names.len()];
        let &[only] = candidates else { return types };
        let function = &program.functions[only];
        if program.modules[function.module].is_library {
            return types;
        }
        let matching = binding::bind_function(program, function, names);
        for (param, source) in function.params.iter().zip(&matching.sources).filter(|_| matching.fits()) {
            if let &Source::Argument(position) = source {
                types[position] = param.ty.filter(|&ty| program.type_params_in(ty).is_empty());
            }
        }
        types
    }

    fn argument_pack(&mut self, args: &[Argument]) -> Value {
        let pack = self.construct(self.program.core_class(CoreClass::ArgumentPack), &Shape::default(), &[]);
        for argument in args {
            let value = self.expression(argument.value());
            match argument {
                Argument::Positional(_) => self.call_core(CoreFunction::AddArgument, &[pack, value]),
                Argument::Spread(_) => self.call_core(CoreFunction::SpreadArguments, &[pack, value]),
                Argument::Named(name, _) => {
                    let name = self.string(&name.text);
                    self.call_core(CoreFunction::AddNamedArgument, &[pack, name, value])
                }
            };
        }
        pack
    }

    /// One value for each parameter, from those of a call that has no spread and is known to fit.
    pub(super) fn bound_values(&mut self, function: &Function, shape: &Shape, values: &[Value]) -> Vec<Value> {
        let matching = binding::bind_function(self.program, function, &shape.names);
        self.matched_values(matching, &values[shape.type_args..])
    }

    pub(super) fn matched_values(&mut self, matching: Matching, args: &[Value]) -> Vec<Value> {
        assert!(matching.fits(), "the call has been seen to fit");
        let value = |source| match source {
            Source::Argument(position) => args[position],
            Source::Default => self.emit(Op::Absent, &[]),
            Source::Rest(positions) => {
                let rest: Vec<Value> = positions.iter().map(|&position| args[position]).collect();
                self.list(&rest)
            }
        };
        matching.sources.into_iter().map(value).collect()
    }

    pub(super) fn signature_text(&mut self, function: &Function) -> Value {
        self.string(&Signature::of(self.program, function).text())
    }

    /// One value for each parameter, from an `ArgumentPack` that has just been matched to them.
    pub(super) fn unpacked_values(&mut self, parameters: &[Parameter], pack: Value) -> Vec<Value> {
        let value = |(index, parameter): (i64, &Parameter)| {
            let args = [pack, self.int(index)];
            let take = |this: &mut Self| this.call_core(CoreFunction::TakeArgument, &args);
            match parameter.need {
                Need::Required => take(self),
                Need::Rest => self.call_core(CoreFunction::TakeRest, &args),
                Need::Optional => {
                    let is_given = self.call_core(CoreFunction::HasArgument, &args);
                    self.choose(is_given, take, |this| this.emit(Op::Absent, &[]))
                }
            }
        };
        (0..).zip(parameters).map(value).collect()
    }
}
