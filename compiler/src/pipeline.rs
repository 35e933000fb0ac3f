//! The stages between a loaded program and its object file, in order.

use crate::diagnostic::Diagnostic;
use crate::load::Loaded;
use crate::lower::Lowerer;
use crate::resolve::{self, hir};
use crate::{codegen, optimise};

pub struct Options {
    pub optimise: bool,
    pub assertions: bool,
    pub portable: bool,
    pub triple: target_lexicon::Triple,
    pub debug_info: bool,
    pub remarks: bool,
    pub emit: Emit,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Emit {
    Ir,
    Clif,
    Object,
}

pub struct Analysed(pub hir::Program);

/// Resolves and checks. There is no result if any diagnostic is an error.
pub fn analyse(loaded: &Loaded, portable: bool) -> (Option<Analysed>, Vec<Diagnostic>) {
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
    (is_sound.then_some(Analysed(program)), diagnostics)
}

pub struct Compiled {
    /// The object file, or text for `Emit::Ir` and `Emit::Clif`.
    pub bytes: Vec<u8>,
    pub remarks: Vec<Diagnostic>,
}

pub fn compile(analysed: Analysed, loaded: &Loaded, options: &Options) -> Result<Compiled, Diagnostic> {
    let lowerer = Lowerer::new(&analysed.0, &loaded.sources, options.assertions);
    let optimised = optimise::optimise(lowerer, options.optimise);
    let remarks = if options.remarks { optimised.remarks() } else { Vec::new() };
    let bytes = match options.emit {
        Emit::Ir => optimised.print().into(),
        Emit::Clif | Emit::Object => codegen::generate(optimised, options)?,
    };
    Ok(Compiled { bytes, remarks })
}

/// Whether to check the IR after every pass, as the tests do.
pub fn verifies() -> bool {
    std::env::var_os("GEBC_VERIFY").is_some()
}
