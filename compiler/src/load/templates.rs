//! Finds the value templates that a file can reach, since the parser must know their names.

use super::search::Search;
use super::{files, library};
use crate::source::Sources;
use gebc_grammar::survey::{Templates, survey};
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

#[derive(Default)]
pub struct Survey {
    pub names: Templates,
    followed: FxHashSet<String>,
    scans: FxHashMap<PathBuf, Rc<Scan>>,
}

/// What one file declares and imports.
#[derive(Default)]
struct Scan {
    templates: Templates,
    imports: Vec<String>,
}

impl Scan {
    fn of(text: &str) -> Scan {
        let mut templates = Templates::default();
        let mut imports = survey(text, &mut templates);
        imports.retain(|module| !library::has(module));
        Scan { templates, imports }
    }

    /// A file that cannot be read is reported when it is loaded.
    fn of_file(path: &Path) -> Scan {
        files::read(&mut Sources::default(), path, String::new()).map(|file| Scan::of(&file.text)).unwrap_or_default()
    }
}

impl Survey {
    /// Turns to another program, which may have files in common with the last.
    pub fn restart(&mut self) {
        self.names.clear();
        self.followed.clear();
    }

    /// For a file that `add_files` has not reached, such as a pipe, which can be read only once.
    pub fn add_text(&mut self, path: &Path, text: &str, search: &Search) {
        if !self.scans.contains_key(path) {
            let imported = self.absorb(&Scan::of(text), search);
            self.add_files(imported, search);
        }
    }

    pub fn add_files(&mut self, mut pending: Vec<PathBuf>, search: &Search) {
        while let Some(path) = pending.pop() {
            let scan = self.scans.entry(path).or_insert_with_key(|path| Rc::new(Scan::of_file(path))).clone();
            pending.extend(self.absorb(&scan, search));
        }
    }

    /// Gives the files of the modules that no earlier text has imported.
    fn absorb(&mut self, scan: &Scan, search: &Search) -> Vec<PathBuf> {
        self.names.extend(&scan.templates);
        let new = scan.imports.iter().filter(|&module| self.followed.insert(module.clone()));
        new.filter_map(|module| search.find(module)).flatten().collect()
    }
}
