//! Compiles test files. As many as can be go into one joint program, so that what they share is compiled once.

use crate::analysis::{self, Analysed};
use crate::bug;
use crate::cli::builder::{Builder, CodeFlags, Recipe};
use crate::diagnostic::{self, Diagnostic};
use crate::link::Output;
use crate::load::{self, Entry, Loaded, Purpose, joint};
use crate::progress::Stage;
use crate::source::Sources;
use std::collections::{BTreeSet, HashMap};
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};

/// An edit of one file compiles its whole program again, so a program holds no more files than this.
const MAX_PARTS: usize = 64;

pub(super) struct Runnable {
    pub(super) binary: PathBuf,
    /// Which part of the binary the file is, if that is a joint program.
    pub(super) part: Option<usize>,
}

/// The error is what the compiler has to say.
pub(super) type Compiled = Result<Runnable, String>;

/// Gives a result for each path, in their order. The binaries go into `folder`.
pub(super) fn compile_all(paths: &[PathBuf], builder: &Builder, flags: &CodeFlags, folder: &Path) -> Vec<Compiled> {
    let mut compiler = Compiler { builder, flags, recipe: flags.host_recipe(), folder, binary_count: 0 };
    let paths: Vec<&Path> = paths.iter().map(PathBuf::as_path).collect();
    let batch_size = paths.len().div_ceil(paths.len().div_ceil(MAX_PARTS));
    let mut results = Vec::new();
    for batch in paths.chunks(batch_size) {
        let mut together = compiler.together(batch.to_vec());
        results.extend(batch.iter().map(|path| together.remove(path).map_or_else(|| compiler.alone(path), Ok)));
    }
    results
}

struct Compiler<'a> {
    builder: &'a Builder,
    flags: &'a CodeFlags,
    recipe: Recipe,
    folder: &'a Path,
    binary_count: usize,
}

/// Why a program was not built.
enum Refusal {
    Errors(Vec<Diagnostic>),
    /// These parts of a joint program have errors, or might mean something else there than alone.
    Parts(BTreeSet<usize>),
    /// A panic, which has been reported.
    Bug,
}

impl From<Vec<Diagnostic>> for Refusal {
    fn from(errors: Vec<Diagnostic>) -> Refusal {
        Refusal::Errors(errors)
    }
}

impl Compiler<'_> {
    /// Leaves out each file that is in any doubt, so that every message comes from a file compiled alone.
    fn together<'p>(&mut self, mut paths: Vec<&'p Path>) -> HashMap<&'p Path, Runnable> {
        while paths.len() > 1 {
            self.builder.progress.begin(Stage::Load, None);
            let joint = joint::load(&paths, Purpose::Test, self.flags.grants());
            if joint.entries.len() < 2 {
                break;
            }
            let builder = self.builder;
            let entries = joint.entries.into_iter().enumerate();
            match self.build(&joint.loaded, || analyse_jointly(&joint.loaded, builder)) {
                Ok(binary) => {
                    return entries
                        .map(|(part, path)| (path, Runnable { binary: binary.clone(), part: Some(part) }))
                        .collect();
                }
                Err(Refusal::Parts(refused)) if !refused.is_empty() => {
                    paths = entries.filter(|(part, _)| !refused.contains(part)).map(|(_, path)| path).collect();
                }
                Err(_) => break,
            }
        }
        HashMap::new()
    }

    fn alone(&mut self, path: &Path) -> Compiled {
        self.builder.progress.begin(Stage::Load, None);
        let loaded = load::load(&Entry::File(path), Purpose::Test, self.flags.grants()).map_err(|failure| {
            let (sources, errors) = analysis::explain(failure);
            rendered(errors, &sources)
        })?;
        let builder = self.builder;
        let options = self.flags.host_recipe().options;
        match self.build(&loaded, || Ok(builder.analyse(&loaded, &options)?)) {
            Ok(binary) => Ok(Runnable { binary, part: None }),
            Err(Refusal::Errors(errors)) => Err(rendered(errors, &loaded.sources)),
            Err(Refusal::Parts(_) | Refusal::Bug) => Err("a bug in gebc stopped it; see the report above".into()),
        }
    }

    /// A bug that one file runs into does not keep the others from running.
    fn build(
        &mut self,
        loaded: &Loaded,
        analyse: impl FnOnce() -> Result<Analysed, Refusal>,
    ) -> Result<PathBuf, Refusal> {
        let prepare = AssertUnwindSafe(|| self.builder.prepare(loaded, &self.recipe, analyse));
        let prepared = panic::catch_unwind(prepare).unwrap_or(Err(Refusal::Bug))?;
        let binary = self.folder.join(format!("test-{}", self.binary_count));
        self.binary_count += 1;
        let output = Output::new(&binary, &loaded.sources);
        output.and_then(|output| self.builder.write(prepared, &self.recipe, output)).map_err(|error| vec![error])?;
        Ok(binary)
    }
}

fn analyse_jointly(loaded: &Loaded, builder: &Builder) -> Result<Analysed, Refusal> {
    builder.progress.begin(Stage::Check, None);
    let analysis = bug::with_place(&loaded.sources, || analysis::analyse(loaded, false));
    let errors = analysis.diagnostics.iter().filter(|found| found.is_error());
    let mut modules = analysis.doubtful_modules;
    modules.extend(errors.filter_map(|error| loaded.module_at(error.span?)));
    let parts: BTreeSet<usize> = modules.into_iter().flat_map(|module| loaded.parts.holding(module)).collect();
    analysis.analysed.filter(|_| parts.is_empty()).ok_or(Refusal::Parts(parts))
}

fn rendered(mut errors: Vec<Diagnostic>, sources: &Sources) -> String {
    diagnostic::tidy(&mut errors);
    diagnostic::render_all(&errors, sources, false)
}
