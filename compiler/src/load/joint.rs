//! Loads several entry files as the [parts](super::parts) of one program.
//!
//! Each entry is loaded as it would be alone. A module that an earlier entry reached is shared if it would come out
//! the same: from the same files, under the same name, with the same imports. Otherwise it is loaded again.

use super::parts::Parts;
use super::search::Findings;
use super::{Entry, Grants, Imports, Key, Loaded, Loader, Origin, Parsed, Purpose, Wanted};
use gebc_grammar::ast::Span;
use gebc_grammar::survey::Templates;
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

/// Tells a joint program which of its parts to run, counting from 0.
pub const PART_VARIABLE: &str = "GEBC_TEST_PART";
const SWITCH: &str = include_str!("switch.gb");

pub struct Joint<'a> {
    pub loaded: Loaded,
    /// The entry of each part.
    pub entries: Vec<&'a Path>,
    /// The entries that are not in it, since they have errors or can be read only once.
    pub left_out: Vec<LeftOut<'a>>,
}

pub struct LeftOut<'a> {
    pub entry: &'a Path,
    /// Whether another of them imports this one, and so has all its errors.
    pub is_covered: bool,
}

pub fn load<'a>(entries: &[&'a Path], purpose: Purpose, grants: Grants) -> Joint<'a> {
    let (mut entries, unusual): (Vec<&Path>, Vec<&Path>) = entries.iter().partition(|entry| entry.is_file());
    let mut left_out: Vec<LeftOut> = unusual.into_iter().map(|entry| LeftOut { entry, is_covered: false }).collect();
    loop {
        let memory = Memory { keeps_trace_names: purpose != Purpose::Check, ..Memory::default() };
        let mut loader = Loader { grants, memory: Some(memory), ..Loader::default() };
        let parts: Vec<Part> = entries.iter().map(|entry| loader.part(entry, purpose)).collect();
        let (sound, faulty): (Vec<Part>, Vec<Part>) = parts.into_iter().partition(|part| part.is_sound);
        if faulty.is_empty() {
            return Joint { loaded: loader.into_joint(sound, purpose), entries, left_out };
        }
        let imported: FxHashSet<usize> = faulty.iter().flat_map(Part::imported).collect();
        for part in &faulty {
            let is_covered = part.entry_module.is_some_and(|module| imported.contains(&module));
            left_out.push(LeftOut { entry: part.entry, is_covered });
        }
        entries = sound.iter().map(|part| part.entry).collect();
    }
}

struct Part<'a> {
    entry: &'a Path,
    entry_module: Option<usize>,
    order: Vec<usize>,
    is_sound: bool,
}

impl Part<'_> {
    fn imported(&self) -> impl Iterator<Item = usize> {
        self.order.iter().copied().filter(|&module| Some(module) != self.entry_module)
    }
}

/// What the loader keeps from one part to the next.
#[derive(Default)]
pub(super) struct Memory {
    versions: FxHashMap<Key, Vec<Rc<Version>>>,
    pub(super) findings: Findings,
    /// The names of files in traces matter only to a program that runs.
    keeps_trace_names: bool,
    has_shared_an_error: bool,
}

/// One way in which a module has been loaded.
struct Version {
    index: usize,
    paths: Vec<PathBuf>,
    trace_names: Vec<String>,
    is_named_by_import: bool,
    templates: Templates,
    shown: String,
    wanted: Vec<Wanted>,
    has_errors: bool,
}

impl Loader {
    fn part<'a>(&mut self, entry: &'a Path, purpose: Purpose) -> Part<'a> {
        let errors_before = self.diagnostics.len();
        let entry_module = self.program(&Entry::File(entry), purpose);
        let has_shared_an_error =
            self.memory.as_mut().is_some_and(|memory| std::mem::take(&mut memory.has_shared_an_error));
        let is_sound = self.diagnostics.len() == errors_before && !has_shared_an_error;
        self.finished.clear();
        self.templates.restart();
        Part { entry, entry_module, order: std::mem::take(&mut self.order), is_sound }
    }

    fn into_joint(mut self, parts: Vec<Part>, purpose: Purpose) -> Loaded {
        if purpose == Purpose::Test && !parts.is_empty() {
            let mut parsed = Parsed::starting_at(self.sources.end());
            self.parse_own(&mut parsed, "<switch>".into(), SWITCH.into());
            self.finish(&Origin::library("<switch>"), parsed);
        }
        let orders = parts.into_iter().map(|part| part.order).collect();
        let parts = Arc::new(Parts::new(orders, self.modules.len()));
        Loaded { sources: self.sources, modules: self.modules, extensions: self.extensions, parts }
    }

    /// Adds a module that an earlier part loaded to this part, if one will do.
    pub(super) fn share(&mut self, origin: &Origin) -> Option<usize> {
        let trace_names = self.trace_names(origin);
        let versions = self.memory.as_ref()?.versions.get(&origin.key)?.iter();
        let alike = versions.filter(|version| version.trace_names == trace_names && self.reads_alike(version, origin));
        let alike: Vec<Rc<Version>> = alike.cloned().collect();
        let first = alike.first()?;
        let imports: Imports = self.import_all(&origin.key, first.shown.clone(), &first.wanted);
        let same = alike.iter().find(|version| self.modules[version.index].imports == imports)?;
        self.memory.as_mut()?.has_shared_an_error |= same.has_errors;
        self.start(&origin.key, same.index);
        Some(same.index)
    }

    /// Notes how the module that is about to be added was loaded.
    pub(super) fn remember(&mut self, origin: &Origin, parsed: &Parsed, wanted: Vec<Wanted>) {
        let trace_names = self.trace_names(origin);
        let Some(memory) = self.memory.as_mut().filter(|_| !parsed.runs_tests) else { return };
        let version = Version {
            index: self.modules.len(),
            paths: origin.paths.to_vec(),
            trace_names,
            is_named_by_import: parsed.declared.is_none(),
            templates: self.templates.names.clone(),
            shown: origin.shown(),
            wanted,
            has_errors: parsed.has_errors,
        };
        memory.versions.entry(origin.key.clone()).or_default().push(Rc::new(version));
    }

    fn trace_names(&self, origin: &Origin) -> Vec<String> {
        if self.memory.as_ref().is_some_and(|memory| memory.keeps_trace_names) {
            origin.paths.iter().map(|path| self.search.trace_name(path)).collect()
        } else {
            Vec::new()
        }
    }

    /// Whether parsing the module again would give the same tree under the same name.
    fn reads_alike(&self, version: &Version, origin: &Origin) -> bool {
        let module = &self.modules[version.index];
        let mut other_templates = version.templates.symmetric_difference(&self.templates.names);
        version.paths == origin.paths
            && (!version.is_named_by_import || module.name == origin.imported_as)
            && (module.is_library || !other_templates.any(|name| self.mentions(module.extent, name)))
    }

    fn mentions(&self, extent: Span, word: &str) -> bool {
        self.sources.files_in(extent).iter().any(|file| file.text.contains(word))
    }
}
