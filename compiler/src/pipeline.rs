//! The stages between a loaded program and its object file, in order.

use crate::diagnostic::Diagnostic;
use crate::load::Loaded;
use crate::resolve::{self, hir};

pub struct Options {
    pub optimise: bool,
    pub assertions: bool,
    pub triple: target_lexicon::Triple,
    pub debug_info: bool,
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
pub fn analyse(loaded: &Loaded) -> (Option<Analysed>, Vec<Diagnostic>) {
    let (program, mut diagnostics) = resolve::resolve(loaded);
    diagnostics.extend(crate::check::check(&program, &diagnostics));
    let is_sound = !diagnostics.iter().any(Diagnostic::is_error);
    (is_sound.then_some(Analysed(program)), diagnostics)
}

/// Gives the object file, or text for `Emit::Ir` and `Emit::Clif`.
pub fn compile(_analysed: Analysed, _loaded: &Loaded, _options: &Options) -> Result<Vec<u8>, Diagnostic> {
    Err(Diagnostic::general("code generation is not built yet"))
}
