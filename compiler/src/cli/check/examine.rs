//! Finds the mistakes in many files. They are analysed as one joint program, so each module is analysed once.
//! A file is examined alone only where that could give another answer.

use crate::diagnostic::Diagnostic;
use crate::load::{self, Entry, Grants, Loaded, Module, Purpose, files, joint, manifest};
use crate::source::Sources;
use crate::{analysis, bug};
use gebc_grammar::ast::{Span, StmtKind, Symbol};
use rayon::prelude::*;
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The place of each file in the list that is being checked, by its identity.
pub(super) struct AskedFor(HashMap<PathBuf, usize>);

impl AskedFor {
    pub(super) fn new(paths: &[PathBuf]) -> AskedFor {
        AskedFor(paths.iter().map(|path| files::identity(path)).zip(0..).collect())
    }

    pub(super) fn place_of(&self, found: &Diagnostic, sources: &Sources) -> Option<usize> {
        self.place(sources.file(found.span?).path.as_ref()?)
    }

    fn place(&self, path: &Path) -> Option<usize> {
        self.0.get(&files::identity(path)).copied()
    }
}

/// What was found through one of the files.
pub(super) struct Examined {
    place: Option<usize>,
    pub(super) sources: Arc<Sources>,
    pub(super) diagnostics: Vec<Diagnostic>,
    declared: Option<Declared>,
}

/// The `module` line of a file.
struct Declared {
    name: Symbol,
    span: Span,
}

impl Declared {
    fn of(module: &Module) -> Option<Declared> {
        let line = module.statements.iter().find(|statement| matches!(statement.kind, StmtKind::Module(_)))?;
        Some(Declared { name: module.name, span: line.span })
    }
}

/// The results come in the order of the paths.
pub(super) fn examine(paths: &[PathBuf], asked_for: &AskedFor, portable: bool) -> Vec<Examined> {
    let mut alone: Vec<&Path> = paths.iter().map(PathBuf::as_path).collect();
    let mut examined = Vec::new();
    if paths.len() > 1 {
        let joint = joint::load(&alone, Purpose::Check, Grants::default());
        alone = joint.left_out.iter().filter(|file| !file.is_covered).map(|file| file.entry).collect();
        if !joint.entries.is_empty() {
            examined = examine_jointly(joint.loaded, &joint.entries, asked_for, portable, &mut alone);
        }
    }
    examined.par_extend(alone.par_iter().map(|path| examine_alone(path, asked_for, portable)));
    examined.sort_by_key(|one| one.place);
    let mut owners = Owners::new();
    for one in &mut examined {
        let second = one.declared.as_ref().and_then(|declared| second_declaration(declared, &one.sources, &mut owners));
        one.diagnostics.extend(second);
    }
    examined
}

/// Adds to `alone` the entries that it cannot answer for.
fn examine_jointly<'a>(
    loaded: Loaded,
    entries: &[&'a Path],
    asked_for: &AskedFor,
    portable: bool,
    alone: &mut Vec<&'a Path>,
) -> Vec<Examined> {
    let analysis = bug::with_place(&loaded.sources, || analysis::analyse(&loaded, portable));
    let mut doubtful = analysis.doubtful_modules;
    let mut by_place = HashMap::<usize, Vec<Diagnostic>>::new();
    let mut doubtful_parts = BTreeSet::new();
    for found in analysis.diagnostics {
        let module = found.span.and_then(|span| loaded.module_at(span));
        match (asked_for.place_of(&found, &loaded.sources), module) {
            (Some(_), Some(module)) if doubtful.contains(&module) => {}
            (Some(place), _) => by_place.entry(place).or_default().push(found),
            (None, _) if !found.is_error() => {}
            // Nothing asks that this module be right by itself, and each file that imports it may make it right.
            (None, Some(module)) => doubtful_parts.extend(loaded.parts.holding(module)),
            (None, None) => doubtful_parts.extend(0..entries.len()),
        }
    }
    doubtful_parts.extend(doubtful.drain().flat_map(|module| loaded.parts.holding(module)));
    alone.extend(doubtful_parts.into_iter().map(|part| entries[part]));

    let sources = Arc::new(loaded.sources);
    let mut examined = Vec::new();
    for (entry, order) in entries.iter().zip(loaded.parts.orders()) {
        let place = asked_for.place(entry);
        let diagnostics = place.and_then(|place| by_place.remove(&place)).unwrap_or_default();
        let declared = order.last().and_then(|&module| Declared::of(&loaded.modules[module]));
        examined.push(Examined { place, sources: sources.clone(), diagnostics, declared });
    }
    // A file that does not load by itself may still have been imported.
    for (place, diagnostics) in by_place {
        examined.push(Examined { place: Some(place), sources: sources.clone(), diagnostics, declared: None });
    }
    examined
}

fn examine_alone(path: &Path, asked_for: &AskedFor, portable: bool) -> Examined {
    let place = asked_for.place(path);
    match load::load(&Entry::File(path), Purpose::Check, Grants::default()) {
        Ok(loaded) => {
            let diagnostics = bug::with_place(&loaded.sources, || analysis::analyse(&loaded, portable).diagnostics);
            let declared = loaded.modules.last().and_then(Declared::of);
            Examined { place, sources: Arc::new(loaded.sources), diagnostics, declared }
        }
        Err(failure) => {
            let (sources, diagnostics) = analysis::explain(failure);
            Examined { place, sources: Arc::new(sources), diagnostics, declared: None }
        }
    }
}

/// The first file of each module checked so far, by the module's package and name.
type Owners = HashMap<(Option<PathBuf>, Symbol), PathBuf>;

fn second_declaration(declared: &Declared, sources: &Sources, owners: &mut Owners) -> Option<Diagnostic> {
    let path = sources.file(declared.span).path.as_ref()?;
    let package = manifest::find(&files::identity(path));
    let owner = owners.entry((package, declared.name)).or_insert_with(|| path.clone());
    let message = format!("{} also declares module `{}`", owner.display(), declared.name);
    let error = Diagnostic::error(declared.span, message).code("module");
    (owner != path).then(|| error.help("an import can reach only one of them"))
}
