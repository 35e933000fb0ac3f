//! Which argument of a call goes to which parameter.
//!
//! Named arguments claim their parameters first, and the others fill what is left in order:
//!
//! ```text
//! func connect(string host, int port = 80, bool tls = true)
//! connect(Host: "a", 443)     host: argument 0, port: argument 1, tls: its default
//! ```
//!
//! The arguments of a call with a spread are known only at run time, where `matchArguments` in
//! `stdlib/core/arguments.gb` follows the same rule.

use crate::resolve::hir::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Parameter {
    pub name: Symbol,
    pub need: Need,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    Required,
    /// It has a default.
    Optional,
    /// It is variadic, and takes every positional argument that is left.
    Rest,
}

/// Where a parameter's value comes from. Arguments are counted as they are written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Source {
    Argument(usize),
    Default,
    Rest(Vec<usize>),
}

/// One way in which a call does not fit. Each but `Missing` holds the position of an argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Misfit {
    UnknownName(usize),
    /// A variadic parameter cannot be given by name.
    NamedRest(usize),
    /// An earlier argument has named the same parameter.
    Repeated(usize),
    /// The index of a required parameter that gets no argument.
    Missing(usize),
    /// The first positional argument that no parameter is left for.
    Surplus(usize),
}

#[derive(Debug, PartialEq, Eq)]
pub struct Matching {
    /// One for each parameter. That of a missing one is `Source::Default`.
    pub sources: Vec<Source>,
    pub misfits: Vec<Misfit>,
}

impl Matching {
    pub fn fits(&self) -> bool {
        self.misfits.is_empty()
    }

    /// The index of each parameter, with the position of each argument that it receives.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        self.sources.iter().enumerate().flat_map(|(index, source)| {
            let positions = match source {
                Source::Argument(position) => std::slice::from_ref(position),
                Source::Rest(positions) => positions,
                Source::Default => &[],
            };
            positions.iter().map(move |&position| (index, position))
        })
    }
}

pub fn parameters(program: &Program, function: &Function) -> Vec<Parameter> {
    let parameter = |param: &Param| {
        let need = match param.default {
            _ if param.variadic => Need::Rest,
            Some(_) => Need::Optional,
            None => Need::Required,
        };
        Parameter { name: program.locals[param.local].name.text, need }
    };
    function.params.iter().map(parameter).collect()
}

/// A variant is constructed as if each field of its payload were a parameter.
pub fn payload_parameters(program: &Program, variant: ClassId) -> Vec<Parameter> {
    let parameter = |&field: &FieldId| Parameter { name: program.fields[field].name.text, need: Need::Required };
    program.classes[variant].fields.iter().map(parameter).collect()
}

/// The name of each argument that has one. `None` for a call with a spread.
pub fn written_names(args: &[Argument]) -> Option<Vec<Option<Symbol>>> {
    let name = |argument: &Argument| match argument {
        Argument::Positional(_) => Some(None),
        Argument::Named(name, _) => Some(Some(name.text)),
        Argument::Spread(_) => None,
    };
    args.iter().map(name).collect()
}

pub fn bind_function(program: &Program, function: &Function, names: &[Option<Symbol>]) -> Matching {
    bind(&parameters(program, function), names)
}

/// `names` has an entry for each argument, which is `None` for a positional one.
pub fn bind(parameters: &[Parameter], names: &[Option<Symbol>]) -> Matching {
    let named = names.iter().enumerate().filter_map(|(position, &name)| Some((position, name?)));
    let positional = (0..names.len()).filter(|&position| names[position].is_none());
    assign(parameters, named, positional)
}

/// As much of the matching as the source shows. A spread may give any parameter, so with one nothing
/// counts as missing, and the positional arguments after it are left out.
pub fn bind_written(parameters: &[Parameter], args: &[Argument]) -> Matching {
    let first_spread = args.iter().position(|argument| matches!(argument, Argument::Spread(_)));
    let named = args.iter().enumerate().filter_map(|(position, argument)| match argument {
        Argument::Named(name, _) => Some((position, name.text)),
        Argument::Positional(_) | Argument::Spread(_) => None,
    });
    let known = 0..first_spread.unwrap_or(args.len());
    let positional = known.filter(|&position| matches!(args[position], Argument::Positional(_)));
    let mut matching = assign(parameters, named, positional);
    if first_spread.is_some() {
        matching.misfits.retain(|misfit| !matches!(misfit, Misfit::Missing(_)));
    }
    matching
}

/// Whether some call with so many arguments fits, if it names the right ones.
pub fn may_take(parameters: &[Parameter], count: usize) -> bool {
    let with_need = |need: Need| parameters.iter().filter(|parameter| parameter.need == need).count();
    with_need(Need::Required) <= count && (count <= parameters.len() || with_need(Need::Rest) > 0)
}

fn assign(
    parameters: &[Parameter],
    named: impl Iterator<Item = (usize, Symbol)>,
    mut positional: impl Iterator<Item = usize>,
) -> Matching {
    let mut misfits = Vec::new();
    let mut claims = vec![None; parameters.len()];
    for (position, name) in named {
        match parameter_named(parameters, name) {
            None => misfits.push(Misfit::UnknownName(position)),
            Some(index) if parameters[index].need == Need::Rest => misfits.push(Misfit::NamedRest(position)),
            Some(index) if claims[index].is_some() => misfits.push(Misfit::Repeated(position)),
            Some(index) => claims[index] = Some(position),
        }
    }
    let mut sources = Vec::with_capacity(parameters.len());
    for (index, parameter) in parameters.iter().enumerate() {
        if parameter.need == Need::Rest {
            sources.push(Source::Rest(positional.by_ref().collect()));
            continue;
        }
        let position = claims[index].or_else(|| positional.next());
        if position.is_none() && parameter.need == Need::Required {
            misfits.push(Misfit::Missing(index));
        }
        sources.push(position.map_or(Source::Default, Source::Argument));
    }
    misfits.extend(positional.next().map(Misfit::Surplus));
    Matching { sources, misfits }
}

/// A name matches in any case, but the parameter that is spelled exactly so comes first.
fn parameter_named(parameters: &[Parameter], name: Symbol) -> Option<usize> {
    let exact = parameters.iter().position(|parameter| parameter.name == name);
    exact.or_else(|| parameters.iter().position(|parameter| lower_case(&parameter.name).eq(lower_case(&name))))
}

/// A letter at a time, as the library's `string.lower` does it.
fn lower_case(name: &str) -> impl Iterator<Item = char> {
    name.chars().map(|letter| letter.to_lowercase().next().unwrap_or(letter))
}

#[cfg(test)]
mod tests {
    use super::Source::{Argument as At, Default, Rest};
    use super::*;

    /// `a b? c*` stands for a required, an optional and a variadic parameter.
    fn declared(text: &str) -> Vec<Parameter> {
        let parameter = |word: &str| {
            let need = match word.chars().last() {
                Some('?') => Need::Optional,
                Some('*') => Need::Rest,
                _ => Need::Required,
            };
            Parameter { name: word.trim_end_matches(['?', '*']).into(), need }
        };
        text.split_whitespace().map(parameter).collect()
    }

    /// `_` stands for a positional argument.
    fn matching(parameters: &str, arguments: &str) -> Matching {
        let names: Vec<_> = arguments.split_whitespace().map(|word| (word != "_").then(|| word.into())).collect();
        bind(&declared(parameters), &names)
    }

    fn sources(parameters: &str, arguments: &str) -> Vec<Source> {
        let matching = matching(parameters, arguments);
        assert_eq!(matching.misfits, []);
        matching.sources
    }

    #[test]
    fn positional_arguments_fill_what_names_leave() {
        assert_eq!(sources("host port? tls?", "host _"), [At(0), At(1), Default]);
        assert_eq!(sources("host port? tls?", "_ _ host"), [At(2), At(0), At(1)]);
        assert_eq!(sources("base sep? parts*", "_ _ sep _"), [At(0), At(2), Rest(vec![1, 3])]);
        assert_eq!(sources("parts*", ""), [Rest(vec![])]);
    }

    #[test]
    fn names_match_in_any_case_and_an_exact_one_wins() {
        assert_eq!(sources("count größe", "GRÖßE Count"), [At(1), At(0)]);
        assert_eq!(sources("n? N?", "N"), [Default, At(0)]);
        assert_eq!(sources("n N", "N n"), [At(1), At(0)]);
    }

    #[test]
    fn each_misfit_says_where_it_is() {
        assert_eq!(matching("a", "_ b").misfits, [Misfit::UnknownName(1)]);
        assert_eq!(matching("a", "a A").misfits, [Misfit::Repeated(1)]);
        assert_eq!(matching("rest*", "rest").misfits, [Misfit::NamedRest(0)]);
        assert_eq!(matching("a b? c", "b").misfits, [Misfit::Missing(0), Misfit::Missing(2)]);
        assert_eq!(matching("a", "_ a _").misfits, [Misfit::Surplus(0)]);
    }

    #[test]
    fn a_spread_hides_what_follows_it_and_may_give_what_is_missing() {
        let value = || Expr { kind: ExprKind::Const(Const::Null), span: Span::default() };
        let name = Name { text: "D".into(), span: Span::default() };
        let args = [
            Argument::Positional(value()),
            Argument::Spread(value()),
            Argument::Positional(value()),
            Argument::Named(name, value()),
        ];
        let matching = bind_written(&declared("a b c d"), &args);
        assert!(matching.fits());
        assert_eq!(matching.pairs().collect::<Vec<_>>(), [(0, 0), (3, 3)]);
    }

    #[test]
    fn counts_lie_between_the_required_and_the_declared() {
        let taken = |text: &str| (0..5).filter(|&count| may_take(&declared(text), count)).collect::<Vec<_>>();
        assert_eq!(taken("a b?"), [1, 2]);
        assert_eq!(taken("a b rest*"), [2, 3, 4]);
    }
}
