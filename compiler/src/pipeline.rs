//! The stages between a checked program and its object file, in order.

use crate::analysis::Analysed;
use crate::cache::CodeCache;
use crate::codegen::Settings;
use crate::diagnostic::Diagnostic;
use crate::infer::Limits;
use crate::load::Loaded;
use crate::lower::Lowerer;
use crate::optimise::Watch;
use crate::progress::{Progress, Stage};
use crate::{baseline, codegen, infer, optimise};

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
    code: &CodeCache,
    progress: &Progress,
) -> Result<Compiled, Diagnostic> {
    let verifies = verifies();
    progress.begin(Stage::Infer, None);
    let lowerer = Lowerer::new(&analysed.0, &loaded.sources, options.assertions);
    let program = if options.optimise {
        let typed = infer::solve(lowerer, limits(), progress);
        optimise::optimise(typed, code, &Watch { progress, verifies, observer: None })
    } else {
        baseline::build(lowerer, progress)
    };
    if verifies {
        optimise::verify_program(&program);
    }
    let remarks = if options.remarks { program.remarks() } else { Vec::new() };
    let settings =
        Settings { triple: &options.triple, optimises: options.optimise, debug_info: options.debug_info, verifies };
    let bytes = match options.emit {
        Emit::Ir => program.print().into(),
        Emit::Clif => codegen::print(&program, &settings)?.into(),
        Emit::Object => codegen::generate(&program, &settings, code, progress)?,
    };
    Ok(Compiled { bytes, remarks })
}

/// The tests also build with `GEBC_VERIFY=tight`.
fn limits() -> Limits {
    if std::env::var_os("GEBC_VERIFY").is_some_and(|value| value == "tight") { Limits::TIGHT } else { Limits::USUAL }
}

/// A build that verifies must do all its work, unless it is the cache that it verifies.
pub fn may_use_cache() -> bool {
    std::env::var_os("GEBC_VERIFY").is_none_or(|value| value == "cache")
}

/// Whether to check the IR after every pass, as the tests do.
fn verifies() -> bool {
    std::env::var_os("GEBC_VERIFY").is_some()
}
