//! `gebc check`.

mod examine;

use super::{Reported, print};
use crate::diagnostic::{self, Diagnostic};
use crate::load::files;
use clap::Args;
use examine::{AskedFor, Examined, examine};
use std::collections::HashSet;
use std::path::PathBuf;

#[derive(Args)]
pub struct Check {
    /// Source files, or folders of them
    #[arg(default_value = ".")]
    paths: Vec<PathBuf>,
    /// Print the findings to stdout as a JSON list
    #[arg(long)]
    json: bool,
    /// Fail on warnings too
    #[arg(long)]
    strict: bool,
    /// Report errors only
    #[arg(long)]
    no_lint: bool,
    /// Refuse gebc's extensions to the language
    #[arg(long)]
    portable: bool,
}

impl Check {
    pub(super) fn run(&self) -> Result<(), Reported> {
        let paths = files::gather(&self.paths, |_| true)?;
        if paths.is_empty() {
            return Err(Diagnostic::general("there is no .gb file to check there").into());
        }
        let asked_for = AskedFor::new(&paths);
        let mut findings = Vec::new();
        let mut seen = HashSet::new();
        let mut failed = false;
        for Examined { sources, mut diagnostics, .. } in examine(&paths, &asked_for, self.portable) {
            diagnostic::tidy(&mut diagnostics);
            diagnostics.retain(|found| {
                let is_wanted = found.is_error() || !self.no_lint && asked_for.place_of(found, &sources).is_some();
                // A module that was examined with more than one file has given its findings more than once.
                is_wanted && seen.insert(found.to_json(&sources).to_string())
            });
            failed |= diagnostics.iter().any(|found| self.strict || found.is_error());
            if self.json {
                findings.extend(diagnostics.iter().map(|found| found.to_json(&sources)));
            } else {
                diagnostic::report(&diagnostics, &sources);
            }
        }
        if self.json {
            print(format!("{:#}\n", serde_json::Value::Array(findings)))?;
        }
        if failed { Err(Reported) } else { Ok(()) }
    }
}
