//! `gebc check`.

use super::{Reported, print};
use crate::diagnostic::{self, Diagnostic};
use crate::load::{self, Entry, Loaded, Purpose, files, manifest};
use crate::source::Sources;
use crate::{analysis, bug};
use clap::Args;
use gebc_grammar::ast::{StmtKind, Symbol};
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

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
        let asked_for: HashSet<PathBuf> = paths.iter().map(|path| files::identity(path)).collect();
        let (mut findings, mut seen, mut failed) = (Vec::new(), HashSet::new(), false);
        let mut owners = Owners::new();
        for path in &paths {
            let (sources, mut diagnostics) = examine(path, self.portable, &mut owners);
            diagnostic::tidy(&mut diagnostics);
            diagnostics.retain(|found| {
                let file = found.span.and_then(|span| sources.file(span).path.as_ref());
                let is_wanted = found.is_error()
                    || !self.no_lint && file.is_some_and(|file| asked_for.contains(&files::identity(file)));
                // A module is met again through each file that imports it.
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

fn examine(path: &Path, portable: bool, owners: &mut Owners) -> (Sources, Vec<Diagnostic>) {
    match load::load(&Entry::File(path), Purpose::Check, load::Grants::default()) {
        Ok(loaded) => {
            let mut diagnostics = bug::with_place(&loaded.sources, || analysis::analyse(&loaded, portable).1);
            diagnostics.extend(second_declaration(&loaded, owners));
            (loaded.sources, diagnostics)
        }
        Err(failure) => analysis::explain(failure),
    }
}

/// The first file of each module checked so far, by the module's package and name.
type Owners = HashMap<(Option<PathBuf>, Symbol), PathBuf>;

fn second_declaration(loaded: &Loaded, owners: &mut Owners) -> Option<Diagnostic> {
    let entry = loaded.modules.last()?;
    let span = entry.statements.iter().find(|statement| matches!(statement.kind, StmtKind::Module(_)))?.span;
    let path = loaded.sources.file(span).path.as_ref()?;
    let owner = owners.entry((manifest::find(&files::identity(path)), entry.name)).or_insert_with(|| path.clone());
    let message = format!("{} also declares module `{}`", owner.display(), entry.name);
    (owner != path)
        .then(|| Diagnostic::error(span, message).code("module").help("an import can reach only one of them"))
}
