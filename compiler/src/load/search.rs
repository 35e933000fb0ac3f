//! Where the files of a user's module lie.

use super::files;
use super::manifest::{self, Manifest, Origin};
use crate::diagnostic::Diagnostic;
use crate::source::Sources;
use std::cell::RefCell;
use std::collections::{HashMap, HashSet, VecDeque};
use std::path::{Path, PathBuf};
use std::rc::Rc;

#[derive(Clone, PartialEq, Eq, Hash)]
struct Root {
    folder: PathBuf,
    /// The package's own name and the name it is mounted under: a module's name may begin with either.
    prefixes: Vec<String>,
}

/// The files of each module that has been sought under one list of roots.
type Found = Rc<RefCell<HashMap<String, Option<Vec<PathBuf>>>>>;

/// What the searches for the parts of a joint program have found.
#[derive(Default)]
pub struct Findings(HashMap<Vec<Root>, Found>);

#[derive(Default)]
pub struct Search {
    roots: Vec<Root>,
    found: Found,
    /// Traces name the files under each of these folders by its label and the rest of their path.
    labels: Vec<(PathBuf, String)>,
    /// Git dependencies that have not been fetched.
    pub uninstalled: Vec<String>,
}

impl Search {
    /// The search for a program whose entry lies in `folder`, which is absolute.
    pub fn new(sources: &mut Sources, folder: &Path) -> Result<Search, Diagnostic> {
        let mut search = Search::default();
        match manifest::find(folder) {
            Some(path) => search.add_packages(sources, path)?,
            None => search.labels.push((folder.to_owned(), String::new())),
        }
        search.add_folder(folder);
        let extra = std::env::var_os("GEBLANG_PATH").unwrap_or_default();
        for folder in std::env::split_paths(&extra).filter(|folder| !folder.as_os_str().is_empty()) {
            search.add_folder(&files::identity(&folder));
        }
        Ok(search)
    }

    pub fn add_folder(&mut self, folder: &Path) {
        if self.roots.iter().all(|root| root.folder != folder) {
            self.roots.push(Root { folder: folder.to_owned(), prefixes: Vec::new() });
            self.labels.push((folder.to_owned(), String::new()));
            self.found = Found::default();
        }
    }

    pub fn share_findings(&mut self, findings: &mut Findings) {
        self.found = findings.0.entry(self.roots.clone()).or_default().clone();
    }

    /// Adds a package and then its dependencies, nearest first.
    fn add_packages(&mut self, sources: &mut Sources, top: PathBuf) -> Result<(), Diagnostic> {
        let top_folder = top.parent().unwrap_or(&top).to_owned();
        let mut pending = VecDeque::from([(top, None::<String>)]);
        let mut seen = HashSet::new();
        while let Some((path, mount)) = pending.pop_front() {
            if !seen.insert((files::identity(&path), mount.clone())) {
                continue;
            }
            let package = Manifest::read(sources, &path)?;
            let prefixes: Vec<String> = package.name.iter().chain(&mount).cloned().collect();
            self.labels.push((package.folder.clone(), mount.unwrap_or_default()));
            self.roots.extend(package.roots.into_iter().map(|folder| Root { folder, prefixes: prefixes.clone() }));
            for dependency in package.dependencies {
                let vendored =
                    [&top_folder, &package.folder].map(|folder| folder.join("vendor").join(&dependency.name));
                let folder = match &dependency.origin {
                    Origin::Path(folder) => Some(folder),
                    Origin::Git { .. } => vendored.iter().find(|folder| folder.is_dir()),
                };
                match (folder, folder.and_then(|folder| manifest::path_in(folder)), &dependency.origin) {
                    (_, Some(path), _) => pending.push_back((path, Some(dependency.name))),
                    (None, ..) => self.uninstalled.push(dependency.name),
                    (Some(folder), None, Origin::Git { .. }) => {
                        self.roots.push(Root { folder: folder.clone(), prefixes: vec![dependency.name] })
                    }
                    (Some(folder), None, Origin::Path(_)) => {
                        let (name, folder) = (&dependency.name, files::shown(folder));
                        let message = format!("the dependency `{name}` has no geblang.yaml in {}", folder.display());
                        return Err(Diagnostic::error(dependency.span, message).code("manifest"));
                    }
                }
            }
        }
        Ok(())
    }

    /// Each path, without `.gb`, at which a module may lie, in the order of the search.
    pub fn candidates(&self, module: &str) -> Vec<PathBuf> {
        let mut stems = Vec::new();
        for root in &self.roots {
            stems.push(root.folder.join(module.replace('.', "/")));
            for rest in root.prefixes.iter().filter_map(|prefix| module.strip_prefix(prefix.as_str())) {
                match rest.strip_prefix('.') {
                    Some(inner) => stems.push(root.folder.join(inner.replace('.', "/"))),
                    None if rest.is_empty() => stems.push(root.folder.join("init")),
                    None => {}
                }
            }
        }
        stems
    }

    /// The files of a module: `name.gb`, `name/init.gb`, or those of `name/` that declare it.
    pub fn find(&self, module: &str) -> Option<Vec<PathBuf>> {
        self.found.borrow_mut().entry(module.to_owned()).or_insert_with(|| self.seek(module)).clone()
    }

    fn seek(&self, module: &str) -> Option<Vec<PathBuf>> {
        self.candidates(module).into_iter().find_map(|stem| {
            let single = stem.with_added_extension("gb");
            if single.is_file() {
                return Some(vec![single]);
            }
            let init = stem.join("init.gb");
            let mut members = files_declaring(&stem, module);
            members.retain(|member| *member != init);
            members.extend(init.is_file().then_some(init));
            (!members.is_empty()).then_some(members)
        })
    }

    pub fn absent_roots(&self) -> impl Iterator<Item = &PathBuf> {
        self.roots.iter().map(|root| &root.folder).filter(|folder| !folder.is_dir())
    }

    /// The names of the modules that lie beside the place where this one was sought.
    pub fn neighbours(&self, module: &str) -> Vec<String> {
        let parent = &module[..module.rfind('.').map_or(0, |dot| dot + 1)];
        let beside = self.candidates(module).into_iter().filter_map(|stem| files::list(stem.parent()?).ok()).flatten();
        let sources = beside.filter(|path| files::is_source(path));
        sources.filter_map(|path| Some(format!("{parent}{}", path.file_stem()?.to_str()?))).collect()
    }

    /// A file's name in traces. It never depends on where the project lies.
    pub fn trace_name(&self, path: &Path) -> String {
        let labelled =
            self.labels.iter().find_map(|(folder, label)| Some(Path::new(label).join(path.strip_prefix(folder).ok()?)));
        labelled.unwrap_or_else(|| path.file_name().unwrap_or_default().into()).to_string_lossy().into_owned()
    }
}

/// The files of a folder, tests aside, that open with `module NAME;`.
pub fn files_declaring(folder: &Path, module: &str) -> Vec<PathBuf> {
    let mut paths = files::list(folder).unwrap_or_default();
    paths.retain(|path| {
        files::is_source(path) && !files::is_test(path) && declared_name(path).as_deref() == Some(module)
    });
    paths
}

/// Reads only a file's opening, so that a mistake further down does not hide it from its module.
pub fn declared_name(path: &Path) -> Option<String> {
    let mut scratch = Sources::default();
    let _ = files::read(&mut scratch, path, String::new());
    let mut rest = scratch.files().first()?.text.as_str();
    loop {
        rest = rest.trim_start();
        rest = match rest.strip_prefix("/*") {
            Some(comment) => comment.split_once("*/")?.1,
            None if rest.starts_with('#') => rest.split_once('\n')?.1,
            None => break,
        };
    }
    let name = rest.strip_prefix("module")?.strip_prefix(char::is_whitespace)?.split_once(';')?.0.trim();
    name.chars().all(|letter| letter.is_alphanumeric() || "_.".contains(letter)).then(|| name.to_owned())
}
