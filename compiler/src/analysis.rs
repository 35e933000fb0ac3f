//! The stages that find a user's mistakes in a loaded program.

use crate::diagnostic::Diagnostic;
use crate::load::{Failure, Loaded};
use crate::resolve::queries::BUILTIN_NAMES;
use crate::resolve::{self, hir};
use crate::source::Sources;
use gebc_grammar::ast::Span;
use rustc_hash::FxHashSet;

pub struct Analysed(pub hir::Program);

pub struct Analysis {
    /// Nothing if any diagnostic is an error.
    pub analysed: Option<Analysed>,
    pub diagnostics: Vec<Diagnostic>,
    /// The modules of a joint program that may mean something else in one of its parts alone.
    pub doubtful_modules: FxHashSet<usize>,
}

/// Resolves and checks.
pub fn analyse(loaded: &Loaded, portable: bool) -> Analysis {
    // The checker tells which enum a `.Case` belongs to, and that may reveal the type of one inside it.
    let mut cases = hir::ImplicitCases::default();
    let (program, mut diagnostics, findings) = loop {
        let (program, diagnostics) = resolve::resolve(loaded, &cases);
        let findings = crate::check::check(&program, &diagnostics);
        let known = cases.len();
        cases.extend(&findings.cases);
        if cases.len() == known {
            break (program, diagnostics, findings);
        }
    };
    diagnostics.extend(findings.diagnostics);
    if portable {
        for &(extension, span) in loaded.extensions.iter().chain(&program.extensions).chain(&findings.extensions) {
            let (name, advice) = extension.describe();
            let error = Diagnostic::error(span, format!("{name} is an extension, which `--portable` refuses"));
            diagnostics.push(error.code("portable").help(advice));
        }
    }
    let is_sound = !diagnostics.iter().any(Diagnostic::is_error);
    let doubtful_modules = doubtful_modules(loaded, &program, &cases);
    Analysis { analysed: is_sound.then_some(Analysed(program)), diagnostics, doubtful_modules }
}

/// A `.Case` may be sought among all enums, so that of another part may have settled it or made it ambiguous.
fn doubtful_modules(loaded: &Loaded, program: &hir::Program, cases: &hir::ImplicitCases) -> FxHashSet<usize> {
    if !loaded.parts.is_joint() {
        return FxHashSet::default();
    }
    let settled_from_outside = cases.iter().filter_map(|(&case, &enum_name)| {
        let module = loaded.module_at(case)?;
        (!loaded.parts.is_always_with(module, loaded.module_at(enum_name)?)).then_some(module)
    });
    let unsettled = program.open_cases.keys().filter_map(|&case| loaded.module_at(case));
    settled_from_outside.chain(unsettled).collect()
}

/// The errors of a program that did not load, and those in the rest of it that cannot follow from them.
pub fn explain(Failure { sources, mut diagnostics, remains }: Failure) -> (Sources, Vec<Diagnostic>) {
    let Some((modules, damaged)) = remains else { return (sources, diagnostics) };
    let loaded = Loaded { sources, modules, extensions: Default::default(), parts: Default::default() };
    let text_of = |span: Span| {
        let file = loaded.sources.file(span);
        file.text.get(file.local(span.start)..file.local(span.end)).unwrap_or_default()
    };
    let is_common =
        |word: &&str| BUILTIN_NAMES.contains(word) || ["any", "void", "func", "let", "this", "return"].contains(word);
    let doubtful: FxHashSet<&str> =
        damaged.iter().flat_map(|&span| words(text_of(span))).filter(|word| !is_common(word)).collect();
    let is_independent = |found: &Diagnostic| {
        let Some(span) = found.span.filter(|_| found.is_error()) else { return false };
        let quoted = found.message.split('`').skip(1).step_by(2);
        let mut named = quoted.chain(text_of(span).lines().take(1)).flat_map(words);
        !named.any(|word| doubtful.contains(word))
            && !damaged.iter().any(|own| own.start < span.end && span.start < own.end)
    };
    let found = crate::bug::with_place(&loaded.sources, || analyse(&loaded, false).diagnostics);
    diagnostics.extend(found.into_iter().filter(is_independent));
    (loaded.sources, diagnostics)
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_alphanumeric() && letter != '_')
        .filter(|word| word.starts_with(|first: char| !first.is_numeric()))
}
