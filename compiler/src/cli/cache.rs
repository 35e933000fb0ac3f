//! `gebc cache`, and the variables of the environment that govern the cache.

use super::{Reported, print};
use crate::cache::{Cache, Kind, Usage};
use crate::diagnostic::Diagnostic;
use clap::Subcommand;
use std::env;
use std::path::PathBuf;

const DEFAULT_LIMIT_MIB: u64 = 1024;

#[derive(Subcommand)]
pub enum Action {
    /// Print where the cache is and what it holds
    Stats,
    /// Remove everything from the cache
    Clean,
}

impl Action {
    pub(super) fn run(&self) -> Result<(), Reported> {
        let cache = locate().ok_or_else(|| {
            Diagnostic::general("there is no cache folder").help("set XDG_CACHE_HOME or HOME to an absolute path")
        })?;
        match self {
            Action::Stats => print(statistics(&cache)),
            Action::Clean => {
                let folder = cache.folder().display();
                let removed =
                    cache.clean().map_err(|error| Diagnostic::general(format!("cannot clean {folder}: {error}")))?;
                print(format!("removed    {}\n", describe(&removed)))
            }
        }
    }
}

fn statistics(cache: &Cache) -> String {
    let mut text = format!("folder     {}\n", cache.folder().display());
    let mut total = Usage::default();
    for kind in Kind::ALL {
        let name = match kind {
            Kind::Programs => "programs",
            Kind::Code => "code",
            Kind::Libraries => "libraries",
        };
        let usage = cache.usage(kind);
        text += &format!("{name:<11}{}\n", describe(&usage));
        total.files += usage.files;
        total.bytes += usage.bytes;
    }
    text + &format!("total      {}\nlimit      {} MiB\n", describe(&total), cache.max_bytes() >> 20)
}

fn describe(usage: &Usage) -> String {
    let noun = if usage.files == 1 { "file" } else { "files" };
    format!("{} {noun}, {:.1} MiB", usage.files, usage.bytes as f64 / f64::from(1 << 20))
}

/// The cache that builds use, unless it is turned off.
pub(super) fn for_builds() -> Option<Cache> {
    let read_switch = |text: &str| ["on", "off"].contains(&text).then(|| text == "on");
    let is_on = setting("GEBC_CACHE", "`on` or `off`", read_switch).unwrap_or(true);
    is_on.then(locate).flatten()
}

fn locate() -> Option<Cache> {
    // The linker takes only paths that are text.
    let absolute = |variable| env::var(variable).ok().map(PathBuf::from).filter(|path| path.is_absolute());
    let parent = absolute("XDG_CACHE_HOME").or_else(|| Some(absolute("HOME")?.join(".cache")))?;
    let limit_mib = setting("GEBC_CACHE_MIB", "a whole number", |text| text.parse().ok()).unwrap_or(DEFAULT_LIMIT_MIB);
    Some(Cache::new(parent.join("gebc"), limit_mib.saturating_mul(1 << 20)))
}

/// A value that makes no sense gets a warning, since the cache never fails a build.
fn setting<T>(variable: &str, expected: &str, read: impl Fn(&str) -> Option<T>) -> Option<T> {
    let written = env::var_os(variable).filter(|value| !value.is_empty())?;
    let value = written.to_str().and_then(read);
    if value.is_none() {
        eprintln!("warning: {variable} is ignored: it must be {expected}, not `{}`", written.display());
    }
    value
}
