//! The stages between a checked program and its object file, in order.

use crate::analysis::Analysed;
use crate::cache::CodeCache;
use crate::diagnostic::Diagnostic;
use crate::load::Loaded;
use crate::lower::Lowerer;
use crate::progress::Progress;
use crate::{codegen, optimise};

/// The key of a cached binary hashes this, so all that changes the output besides the source belongs here.
#[derive(Hash)]
pub struct Options {
    pub optimise: bool,
    pub assertions: bool,
    pub portable: bool,
    pub triple: target_lexicon::Triple,
    pub debug_info: bool,
    pub remarks: bool,
    pub emit: Emit,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Emit {
    Ir,
    Clif,
    Object,
}

pub struct Compiled {
    /// The object file, or text for `Emit::Ir` and `Emit::Clif`.
    pub bytes: Vec<u8>,
    pub remarks: Vec<Diagnostic>,
}

pub fn compile(
    analysed: Analysed,
    loaded: &Loaded,
    options: &Options,
    _code: &CodeCache,
    _progress: &Progress,
) -> Result<Compiled, Diagnostic> {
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
