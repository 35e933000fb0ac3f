//! Finds the value templates that a file can reach, since the parser must know their names.

use super::search::Search;
use super::{files, library};
use crate::source::Sources;
use gebc_grammar::survey::{Templates, survey};
use rustc_hash::FxHashSet;
use std::path::PathBuf;

#[derive(Default)]
pub struct Survey {
    pub names: Templates,
    followed: FxHashSet<String>,
}

impl Survey {
    pub fn add_text(&mut self, text: &str, search: &Search) {
        let imported = self.scan(text, search);
        self.add_files(imported, search);
    }

    /// A file that cannot be read is reported when it is loaded.
    pub fn add_files(&mut self, mut pending: Vec<PathBuf>, search: &Search) {
        while let Some(path) = pending.pop() {
            if let Ok(file) = files::read(&mut Sources::default(), &path, String::new()) {
                pending.extend(self.scan(&file.text, search));
            }
        }
    }

    /// Gives the files of the modules that no earlier text has imported.
    fn scan(&mut self, text: &str, search: &Search) -> Vec<PathBuf> {
        let mut imports = survey(text, &mut self.names);
        imports.retain(|module| !library::has(module) && self.followed.insert(module.clone()));
        imports.iter().filter_map(|module| search.find(module)).flatten().collect()
    }
}
