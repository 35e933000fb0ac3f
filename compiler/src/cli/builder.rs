//! Takes a loaded program to a binary, by way of the cache. `build`, `run` and `test` all go through here.

use crate::analysis::{self, Analysed, Analysis};
use crate::cache::{Cache, CodeCache, ProgramKey};
use crate::diagnostic::{self, Diagnostic};
use crate::link::{self, Kit, Output, Symbols};
use crate::load::outline::{Guess, Outline};
use crate::load::{Entry, Grants, Loaded};
use crate::pipeline::{self, Emit, Options};
use crate::progress::{Progress, Stage};
use crate::source::Sources;
use crate::{bug, status_line};
use clap::Args;
use std::io::Write;

#[derive(Args)]
pub struct CodeFlags {
    /// -O0 skips the optimiser; the program prints the same
    #[arg(short = 'O', value_name = "LEVEL", default_value_t = 2, value_parser = clap::value_parser!(u8).range(0..=3))]
    level: u8,
    /// Leave out every `assert`, with its arguments
    #[arg(long)]
    no_assert: bool,
    /// Let the program signal any process and change its user or group
    #[arg(long)]
    allow_process_control: bool,
    /// Neither read nor write the cache
    #[arg(long)]
    no_cache: bool,
    /// Print the time spent in each stage, and the costliest functions
    #[arg(long)]
    timings: bool,
}

impl CodeFlags {
    pub(super) fn grants(&self) -> Grants {
        Grants { process_control: self.allow_process_control }
    }

    pub(super) fn options(&self, kit: &Kit, emit: Emit) -> Options {
        let triple = kit.triple.parse().expect("the build script names a real target");
        Options {
            optimise: self.level > 0,
            assertions: !self.no_assert,
            portable: false,
            triple,
            debug_info: false,
            remarks: false,
            emit,
        }
    }

    /// A binary to run on this machine.
    pub(super) fn host_recipe(&self) -> Recipe {
        let kit = Kit::host();
        Recipe {
            options: self.options(kit, Emit::Object),
            grants: self.grants(),
            kit,
            symbols: Symbols::Keep,
            package_object: None,
        }
    }
}

/// All that decides a binary, its source aside.
#[derive(Hash)]
pub(super) struct Recipe {
    pub(super) options: Options,
    pub(super) grants: Grants,
    pub(super) kit: &'static Kit,
    pub(super) symbols: Symbols,
    pub(super) package_object: Option<Vec<u8>>,
}

/// A program that has only to be written out.
pub(super) enum Prepared {
    Cached { binary: Vec<u8> },
    Compiled { object: Vec<u8>, key: Option<ProgramKey> },
}

pub(super) struct Builder {
    cache: Option<Cache>,
    pub(super) progress: Progress,
}

impl Builder {
    /// Does the work with its progress on the terminal, and then prints the timings and trims the cache.
    pub(super) fn with<T>(flags: &CodeFlags, work: impl FnOnce(&Builder) -> T) -> T {
        let cache = if flags.no_cache { None } else { super::cache::for_builds() };
        let progress = if flags.timings { Progress::timing() } else { Progress::silent() };
        let builder = Builder { cache, progress };
        builder.progress.begin(Stage::Load, None);
        let result = builder.progress.shown_during(|| work(&builder));
        if let Some(cache) = &builder.cache {
            builder.progress.begin(Stage::Cache, None);
            cache.trim();
        }
        if let Some(report) = builder.progress.report() {
            let _ = status_line::clear().write_all(report.as_bytes());
        }
        result
    }

    /// Warnings are left to `gebc check`.
    pub(super) fn analyse(&self, loaded: &Loaded, options: &Options) -> Result<Analysed, Vec<Diagnostic>> {
        self.progress.begin(Stage::Check, None);
        let Analysis { analysed, mut diagnostics, .. } =
            bug::with_place(&loaded.sources, || analysis::analyse(loaded, options.portable));
        diagnostics.retain(Diagnostic::is_error);
        analysed.ok_or(diagnostics)
    }

    /// Gives the object file, or the text that the options ask for.
    pub(super) fn compile(
        &self,
        analysed: Analysed,
        loaded: &Loaded,
        options: &Options,
    ) -> Result<Vec<u8>, Diagnostic> {
        self.progress.begin(Stage::Cache, None);
        let code = self.cache_of_results().map_or_else(CodeCache::disabled, CodeCache::open);
        let compile = || pipeline::compile(analysed, loaded, options, &code, &self.progress);
        let compiled = bug::with_place(&loaded.sources, compile)?;
        self.progress.begin(Stage::Cache, None);
        code.commit();
        for remark in &compiled.remarks {
            let _ = writeln!(status_line::clear(), "{}", remark.render(&loaded.sources, diagnostic::wants_colour()));
        }
        Ok(compiled.bytes)
    }

    /// Looks for the binary without loading its program. The sources are what it read instead.
    pub(super) fn recall(&self, entry: &Entry, recipe: &Recipe) -> Option<(Prepared, Sources)> {
        let cache = self.cache_of_programs(recipe)?;
        let guess = Guess::new(entry)?;
        self.progress.begin(Stage::Cache, None);
        let binary = cache.program(&ProgramKey::new(&(recipe, guess.outline()))?)?;
        Some((Prepared::Cached { binary }, guess.sources))
    }

    /// `analyse` is called only if the cache lacks the binary.
    pub(super) fn prepare<E: From<Vec<Diagnostic>>>(
        &self,
        loaded: &Loaded,
        recipe: &Recipe,
        analyse: impl FnOnce() -> Result<Analysed, E>,
    ) -> Result<Prepared, E> {
        self.progress.begin(Stage::Cache, None);
        let cache = self.cache_of_programs(recipe);
        let key = cache.and_then(|_| ProgramKey::new(&(recipe, Outline::of(loaded))));
        if let Some(binary) = cache.zip(key.as_ref()).and_then(|(cache, key)| cache.program(key)) {
            return Ok(Prepared::Cached { binary });
        }
        let object = self.compile(analyse()?, loaded, &recipe.options).map_err(|error| vec![error])?;
        Ok(Prepared::Compiled { object, key })
    }

    pub(super) fn write(&self, prepared: Prepared, recipe: &Recipe, output: Output) -> Result<(), Diagnostic> {
        let (object, key) = match prepared {
            Prepared::Cached { binary } => return output.write_program(&binary),
            Prepared::Compiled { object, key } => (object, key),
        };
        self.progress.begin(Stage::Link, None);
        let objects: Vec<&[u8]> = std::iter::once(&*object).chain(recipe.package_object.as_deref()).collect();
        link::link(&objects, recipe.kit, recipe.symbols, &output, self.cache.as_ref())?;
        if let (Some(cache), Some(key)) = (&self.cache, key) {
            self.progress.begin(Stage::Cache, None);
            let _ = cache.keep_program(&key, &output.draft());
        }
        output.publish()
    }

    /// Remarks come from compiling, and are not kept.
    fn cache_of_programs(&self, recipe: &Recipe) -> Option<&Cache> {
        self.cache_of_results().filter(|_| !recipe.options.remarks)
    }

    /// A build that verifies its own work must do all of it.
    fn cache_of_results(&self) -> Option<&Cache> {
        self.cache.as_ref().filter(|_| pipeline::may_use_cache())
    }
}
