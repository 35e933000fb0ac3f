//! Which overloads a call can reach, and which of two wins where both match.

use super::binding::bind_function;
use crate::resolve::hir::*;
use std::cmp::Reverse;

/// What ranking needs to know of a call.
pub struct Ranking<'a> {
    pub program: &'a Program,
    /// The name of each argument that has one. `None` for a call with a spread.
    pub names: Option<&'a [Option<Symbol>]>,
    /// The type that the context wants of the result.
    pub expected: Option<TypeId>,
}

impl Ranking<'_> {
    /// The overloads whose parameters fit the call, in the order to try them in.
    pub fn candidates(&self, overloads: &[FunctionId]) -> Vec<FunctionId> {
        let program = self.program;
        let fits = |&id: &FunctionId| {
            self.names.is_none_or(|names| bind_function(program, &program.functions[id], names).fits())
        };
        let fitting: Vec<FunctionId> = overloads.iter().copied().filter(fits).collect();
        if fitting.len() < 2 {
            return fitting;
        }
        let kept: Vec<FunctionId> =
            fitting.iter().copied().filter(|&id| !self.yields_by_result(id, &fitting)).collect();
        let beaten_by = |id: FunctionId| kept.iter().filter(|&&other| self.is_better(other, id)).count();
        let mut ranked = kept.clone();
        ranked.sort_by_cached_key(|&id| (beaten_by(id), Reverse(program.functions[id].params.len())));
        ranked
    }

    /// Whether `id` wins when both it and `other` match.
    pub fn is_better(&self, id: FunctionId, other: FunctionId) -> bool {
        let program = self.program;
        if let (Some(class), Some(above)) = (program.functions[id].class, program.functions[other].class)
            && class != above
        {
            return program.is_subclass(class, above);
        }
        let own_types = self.wanted_types(id);
        let other_types = self.wanted_types(other);
        let within = |narrow: &[TypeId], wide: &[TypeId]| {
            narrow.len() == wide.len() && narrow.iter().zip(wide).all(|(&sub, &ty)| program.is_subtype(sub, ty))
        };
        let is_variadic = |id: FunctionId| program.functions[id].params.last().is_some_and(|param| param.variadic);
        let wins_a_tie = is_variadic(other) && !is_variadic(id);
        within(&own_types, &other_types) && (wins_a_tie || !within(&other_types, &own_types))
    }

    /// Whether a rival takes the same parameters, and only its result suits the context.
    fn yields_by_result(&self, id: FunctionId, rivals: &[FunctionId]) -> bool {
        let Some(expected) = self.expected else { return false };
        let program = self.program;
        let suits = |id: FunctionId| program.functions[id].returns.is_some_and(|ty| program.is_subtype(ty, expected));
        !suits(id) && rivals.iter().any(|&rival| suits(rival) && self.wanted_types(rival) == self.wanted_types(id))
    }

    /// The type that an overload wants for each argument. A type parameter counts as `any`.
    fn wanted_types(&self, id: FunctionId) -> Vec<TypeId> {
        let function = &self.program.functions[id];
        let wanted = |param: &Param| {
            param.ty.filter(|&ty| !matches!(self.program.types[ty], Type::Param(_))).unwrap_or(TypeId::ANY)
        };
        let Some(names) = self.names else { return function.params.iter().map(wanted).collect() };
        let mut types = vec![TypeId::ANY; names.len()];
        for (index, position) in bind_function(self.program, function, names).pairs() {
            types[position] = wanted(&function.params[index]);
        }
        types
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::resolve::sample::Sample;

    /// The candidates among the overloads of `f`, by their places in the source.
    fn ranked(source: &str, names: &[Option<Symbol>], expected: Option<ClassId>) -> Vec<usize> {
        let sample = Sample::new(source);
        let program = &sample.program;
        let overloads = sample.overloads("f");
        let ranking =
            Ranking { program, names: Some(names), expected: expected.map(|class| program.class_type(class)) };
        let place = |id: FunctionId| overloads.iter().position(|&own| own == id).unwrap();
        ranking.candidates(overloads).into_iter().map(place).collect()
    }

    #[test]
    fn a_narrower_overload_comes_first_and_a_variadic_one_after_its_equal() {
        let source = "func f(any x) {} func f(int ...x) {} func f(int x) {} func f(int x, int y) {}";
        assert_eq!(ranked(source, &[None], None), [2, 1, 0]);
    }

    #[test]
    fn a_name_picks_its_overload() {
        let source = "func f(int width) {} func f(int radius) {}";
        assert_eq!(ranked(source, &[Some("Radius".into())], None), [1]);
    }

    #[test]
    fn the_context_picks_among_results() {
        let source = r#"func f(): int { return 1; } func f(): string { return ""; }"#;
        assert_eq!(ranked(source, &[], Some(ClassId::STRING)), [1]);
        assert_eq!(ranked(source, &[], None), [0, 1]);
    }
}
