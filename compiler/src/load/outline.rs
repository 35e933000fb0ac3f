//! The *outline* of a program: the user's files, and which of their modules each import leads to.
//!
//! Loading depends on nothing else but gebc itself, so the cache keeps a binary under the outline of its program.
//! A manifest, a variable of the environment or a new file matters only if it changes that.
//!
//! An outline can also be guessed without parsing. The guess need not be right: if it equals the true outline of a
//! program that was built before, then the files are the same, so their imports are, and those lead to the same files.

use super::{Entry, Loaded, Loader, Purpose, files, library};
use crate::source::Sources;
use gebc_grammar::ast::Span;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use std::path::PathBuf;

pub struct Outline<'a> {
    sources: &'a Sources,
    modules: Vec<Module>,
    parts: &'a [Vec<usize>],
}

#[derive(Clone)]
struct Module {
    extent: Span,
    /// From each dotted path to an index among the user's modules.
    imports: BTreeMap<String, usize>,
}

impl Outline<'_> {
    pub fn of(loaded: &Loaded) -> Outline<'_> {
        let own = || loaded.modules.iter().enumerate().filter(|(_, module)| !module.is_library);
        let own_indexes: FxHashMap<usize, usize> = own().map(|(index, _)| index).zip(0..).collect();
        let outline = |module: &super::Module| {
            let imports = module.imports.iter();
            let imports = imports.filter_map(|(path, index)| Some((path.to_string(), *own_indexes.get(index)?)));
            Module { extent: module.extent, imports: imports.collect() }
        };
        let modules = own().map(|(_, module)| outline(module)).collect();
        Outline { sources: &loaded.sources, modules, parts: loaded.parts.orders() }
    }
}

impl Hash for Outline<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.parts, self.modules.len()).hash(state);
        for module in &self.modules {
            let files = self.sources.files_in(module.extent);
            (&module.imports, files.len()).hash(state);
            for file in files {
                (&file.name, file.path.is_some(), &file.text).hash(state);
            }
        }
    }
}

pub struct Guess {
    /// The manifests too.
    pub sources: Sources,
    modules: Vec<Module>,
}

impl Guess {
    /// Nothing if there is any sign of an error, or if the entry can be read only once.
    pub fn new(entry: &Entry) -> Option<Guess> {
        let is_ordinary = match *entry {
            Entry::File(path) => path.is_file(),
            Entry::Module(name, _) => !library::has(name),
        };
        if !is_ordinary {
            return None;
        }
        let mut guesser = Guesser::default();
        let paths = guesser.loader.find_entry(entry, Purpose::Build).ok()?;
        guesser.module(&paths)?;
        Some(Guess { sources: guesser.loader.sources, modules: guesser.modules })
    }

    pub fn outline(&self) -> Outline<'_> {
        Outline { sources: &self.sources, modules: self.modules.clone(), parts: &[] }
    }
}

#[derive(Default)]
struct Guesser {
    loader: Loader,
    modules: Vec<Module>,
    /// By the identity of its first file. A module has no index until its imports have theirs.
    indexes: FxHashMap<PathBuf, Option<usize>>,
}

impl Guesser {
    fn module(&mut self, paths: &[PathBuf]) -> Option<usize> {
        let identity = self.loader.identity(&paths[0]);
        if let Some(&known) = self.indexes.get(&identity) {
            return known;
        }
        self.indexes.insert(identity.clone(), None);
        let start = self.loader.sources.end();
        let mut written = Vec::new();
        for path in paths {
            let file = files::read(&mut self.loader.sources, path, self.loader.search.trace_name(path)).ok()?;
            written.extend(likely_imports(&file.text).map(String::from));
        }
        let extent = Span::new(start, self.loader.sources.end());
        let mut imports = BTreeMap::new();
        for path in written.into_iter().filter(|path| !library::is_reserved(path)) {
            if let Some(found) = self.loader.search.find(&path) {
                imports.insert(path, self.module(&found)?);
            }
        }
        self.indexes.insert(identity, Some(self.modules.len()));
        self.modules.push(Module { extent, imports });
        Some(self.modules.len() - 1)
    }
}

/// The path after each `import` or `from` that opens a line or follows a `;`.
fn likely_imports(text: &str) -> impl Iterator<Item = &str> {
    let lines = text.lines().map(str::trim_start).filter(|line| !line.starts_with('#'));
    lines.flat_map(|line| line.split(';')).filter_map(|statement| {
        let statement = statement.trim_start();
        let rest = statement.strip_prefix("import ").or_else(|| statement.strip_prefix("from "))?.trim_start();
        let path = rest.split(|letter: char| !letter.is_alphanumeric() && letter != '_' && letter != '.').next()?;
        Some(path.trim_matches('.')).filter(|path| !path.is_empty())
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::load::{Grants, load};

    fn is_guessed(main: &str) -> bool {
        let folder = tempfile::tempdir().unwrap();
        let files = [("main.gb", main), ("a.gb", "import io;\nimport b;"), ("b.gb", "export func f(): void {}")];
        files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
        let entry = Entry::File(&folder.path().join("main.gb"));
        let loaded = load(&entry, Purpose::Build, Grants::default()).ok().unwrap();
        let digest = |outline: Outline| {
            let mut hasher = std::hash::DefaultHasher::new();
            outline.hash(&mut hasher);
            hasher.finish()
        };
        digest(Outline::of(&loaded)) == digest(Guess::new(&entry).unwrap().outline())
    }

    #[test]
    fn usual_imports_are_guessed_and_a_wrong_guess_matches_nothing() {
        assert!(is_guessed("import json; import a as first;\r\n# import gone;\nfrom b import f;"));
        assert!(is_guessed("func g(): void {\n    import b;\n}"));
        assert!(!is_guessed("import\nb;"));
        assert!(!is_guessed("/*\nimport b;\n*/"));
    }
}
