//! Evaluating the arguments of a call, and matching them to parameters.

use super::builder::Builder;
use super::functions::callee_name;

use crate::ir::tables::Shape;
use crate::ir::{Block, Op, Value};
use crate::resolve::hir::*;

/// Where a parameter's value comes from, as positions among the arguments.
pub enum Source {
    Argument(usize),
    Default,
    Rest(Vec<usize>),
}

/// `None` for a call with a spread.
pub fn written_shape(call: &Call) -> Option<Shape> {
    let name = |argument: &Argument| match argument {
        Argument::Positional(_) => Some(None),
        Argument::Named(name, _) => Some(Some(name.text)),
        Argument::Spread(_) => None,
    };
    Some(Shape {
        type_args: call.type_args.len(),
        names: call.args.iter().map(name).collect::<Option<_>>()?,
        ..Shape::default()
    })
}

/// Named arguments claim their parameters first, and the others fill what is left in order.
pub fn bind(program: &Program, function: &Function, shape: &Shape) -> Result<Vec<Source>, String> {
    let name_of = |param: &Param| program.locals[param.local].name.text;
    let callee = || callee_name(program, function);
    let mut claimed: Vec<Option<usize>> = vec![None; function.params.len()];
    for (position, name) in shape.names.iter().enumerate().filter_map(|(position, name)| Some((position, (*name)?))) {
        let index = function.params.iter().position(|param| name_of(param) == name && !param.variadic);
        let index = index.ok_or_else(|| format!("{} has no parameter {name}", callee()))?;
        if claimed[index].replace(position).is_some() {
            return Err(format!("{} argument {name} passed more than once", callee()));
        }
    }
    let mut positional = (0..shape.names.len()).filter(|&position| shape.names[position].is_none());
    let mut sources = Vec::new();
    for (param, claimed) in function.params.iter().zip(claimed) {
        sources.push(match claimed {
            _ if param.variadic => Source::Rest(positional.by_ref().collect()),
            _ if let Some(position) = claimed.or_else(|| positional.next()) => Source::Argument(position),
            _ if param.default.is_some() => Source::Default,
            _ => return Err(format!("{} is missing argument {}", callee(), name_of(param))),
        });
    }
    match positional.next() {
        Some(_) => {
            Err(format!("{} expects at most {} arguments, got {}", callee(), function.params.len(), shape.names.len()))
        }
        None => Ok(sources),
    }
}

impl Builder<'_, '_> {
    /// Evaluates the type arguments and the arguments. `candidates` are the functions called, if known.
    pub(super) fn arguments(
        &mut self,
        call: &Call,
        candidates: &[FunctionId],
        expected: Option<TypeId>,
    ) -> (Shape, Vec<Value>) {
        let mut values: Vec<Value> = call.type_args.iter().map(|&ty| self.type_value(ty)).collect();
        let Some(shape) = written_shape(call) else {
            let pack = self.construct(self.program.core_class(CoreClass::ArgumentPack), &Shape::default(), &[]);
            for argument in &call.args {
                let value = self.expression(argument.value());
                match argument {
                    Argument::Positional(_) => self.send(pack, Symbol::from("add"), &[value]),
                    Argument::Spread(_) => self.send(pack, Symbol::from("spread"), &[value]),
                    Argument::Named(name, _) => {
                        let name = self.string(&name.text);
                        self.send(pack, Symbol::from("addNamed"), &[name, value])
                    }
                };
            }
            values.push(pack);
            return (Shape { type_args: call.type_args.len(), names: vec![None], packed: true, expected }, values);
        };
        let mut wanted = vec![None; call.args.len()];
        if let &[only] = candidates {
            let function = &self.program.functions[only];
            for (param, source) in function.params.iter().zip(bind(self.program, function, &shape).unwrap_or_default())
            {
                if let Source::Argument(position) = source {
                    wanted[position] = param.ty.filter(|&ty| {
                        self.program.type_params_in(ty).is_empty() && !self.program.modules[function.module].is_library
                    });
                }
            }
        }
        for (argument, wanted) in call.args.iter().zip(wanted) {
            let constructs =
                matches!(&argument.value().kind, ExprKind::Call(call) if matches!(call.callee, Callee::Construct(_)));
            values.push(self.expression_for(argument.value(), wanted.filter(|_| !constructs)));
        }
        (Shape { expected, ..shape }, values)
    }

    /// One value for each parameter, from those of a call without a spread.
    pub(super) fn bound_values(
        &mut self,
        function: &Function,
        shape: &Shape,
        values: &[Value],
    ) -> Result<Vec<Value>, String> {
        let args = &values[shape.type_args..];
        let sources = bind(self.program, function, shape)?;
        let value = |source| match source {
            Source::Argument(position) => args[position],
            Source::Default => self.emit(Op::Absent, &[]),
            Source::Rest(positions) => {
                let rest: Vec<Value> = positions.iter().map(|&position| args[position]).collect();
                self.list(&rest)
            }
        };
        Ok(sources.into_iter().map(value).collect())
    }

    /// One value for each parameter, from an `ArgumentPack`. Leaves for `misfit` if they do not fit.
    pub(super) fn unpacked_values(&mut self, function: &Function, pack: Value, misfit: Block) -> Vec<Value> {
        self.send(pack, Symbol::from("rewind"), &[]);
        let mut values = Vec::new();
        for param in &function.params {
            if param.variadic {
                values.push(self.send(pack, Symbol::from("rest"), &[]));
                continue;
            }
            let name = self.string(&self.program.locals[param.local].name.text);
            let is_given = self.send(pack, Symbol::from("has"), &[name]);
            if param.default.is_none() {
                self.require(is_given, misfit);
            }
            values.push(self.choose(
                is_given,
                |this| this.send(pack, Symbol::from("take"), &[name]),
                |this| this.emit(Op::Absent, &[]),
            ));
        }
        let has_more = self.send(pack, Symbol::from("hasMore"), &[]);
        let is_used_up = self.emit(Op::Not, &[has_more]);
        self.require(is_used_up, misfit);
        values
    }
}
