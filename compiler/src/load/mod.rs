//! Finds, reads and parses an entry file and every module that it reaches.
//!
//! The rules for a module's top level (only declarations, one `init` a file, no reserved name) are
//! enforced here, where files are still apart.

mod decode;
pub mod files;
pub mod joint;
pub mod library;
pub mod manifest;
pub mod outline;
pub mod parts;
mod search;
mod shape;
mod templates;
pub mod test_main;
pub mod walk;

use crate::diagnostic::Diagnostic;
use crate::source::Sources;
use gebc_grammar::ast::{self, Span, StmtKind, Symbol};
use gebc_grammar::extension::{Extension, Uses};
use gebc_grammar::survey::Templates;
use parts::Parts;
use rustc_hash::FxHashMap;
use search::Search;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub struct Loaded {
    pub sources: Sources,
    /// In dependency order: `core` first, the entry last.
    pub modules: Vec<Module>,
    /// The extensions that the user's files spell out.
    pub extensions: Uses,
    pub parts: Arc<Parts>,
}

impl Loaded {
    /// The index of the module that a span lies in.
    pub fn module_at(&self, span: Span) -> Option<usize> {
        self.modules.iter().position(|module| (module.extent.start..module.extent.end).contains(&span.start))
    }
}

/// From each dotted path, as written, to an index in `Loaded::modules`.
type Imports = FxHashMap<Symbol, usize>;

pub struct Module {
    /// Canonical, and empty for a script.
    pub name: Symbol,
    pub is_library: bool,
    /// Those of all its files, one after another.
    pub statements: Vec<ast::Stmt>,
    /// Covers all its files.
    pub extent: Span,
    pub imports: Imports,
}

pub struct Failure {
    pub sources: Sources,
    pub diagnostics: Vec<Diagnostic>,
    /// If the parser got past every error: the modules, and the source that they lack or only guess at.
    pub remains: Option<(Vec<Module>, Vec<Span>)>,
}

pub enum Entry<'a> {
    File(&'a Path),
    /// A module by its name, sought from a folder.
    Module(&'a str, &'a Path),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Build,
    /// A test file is joined to the module that it declares.
    Check,
    /// As `Check`, and the program runs the file's tests.
    Test,
}

/// What a program may do only if its build says so.
#[derive(Clone, Copy, Default, Hash)]
pub struct Grants {
    pub process_control: bool,
}

pub fn load(entry: &Entry, purpose: Purpose, grants: Grants) -> Result<Loaded, Failure> {
    let mut loader = Loader { grants, ..Loader::default() };
    loader.program(entry, purpose);
    let Loader { sources, modules, diagnostics, extensions, damaged, mended_count, .. } = loader;
    if diagnostics.is_empty() {
        Ok(Loaded { sources, modules, extensions, parts: Arc::default() })
    } else {
        let remains = (mended_count == diagnostics.len()).then_some((modules, damaged));
        Err(Failure { sources, diagnostics, remains })
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    Library(Symbol),
    /// The identity of the module's first file.
    User(PathBuf),
}

/// Where a module comes from.
struct Origin<'a> {
    key: Key,
    /// Its name, unless it declares one.
    imported_as: &'a str,
    /// Empty for a module of the library.
    paths: &'a [PathBuf],
}

impl Origin<'_> {
    fn library(name: &str) -> Origin<'_> {
        Origin { key: Key::Library(name.into()), imported_as: name, paths: &[] }
    }

    /// As a message names the module.
    fn shown(&self) -> String {
        self.paths.first().map_or_else(|| self.imported_as.into(), |path| files::shown(path).display().to_string())
    }
}

/// A module that another needs.
struct Wanted {
    path: Symbol,
    /// Nothing for a module that needs no import.
    import: Option<Span>,
}

#[derive(Default)]
struct Loader {
    grants: Grants,
    sources: Sources,
    search: Search,
    templates: templates::Survey,
    extensions: Uses,
    modules: Vec<Module>,
    identities: FxHashMap<PathBuf, PathBuf>,
    /// The modules of the program so far, by key and in order. In a joint program, those of the current part.
    finished: FxHashMap<Key, usize>,
    order: Vec<usize>,
    memory: Option<joint::Memory>,
    /// The modules whose imports are being loaded, outermost first, as a message names them.
    in_progress: Vec<(Key, String)>,
    diagnostics: Vec<Diagnostic>,
    /// How many of them the parser got past, and what source it gave up for that.
    mended_count: usize,
    damaged: Vec<Span>,
}

/// The modules that a program may use without importing them.
pub const AMBIENT_MODULES: [&str; 3] = ["reflect", "string", "bytes"];

pub use library::has as is_library_module;

/// A module's files, parsed, before its imports are loaded.
#[derive(Default)]
struct Parsed {
    declared: Option<String>,
    statements: Vec<ast::Stmt>,
    /// The modules that need no import and that its text may use.
    ambient: Vec<&'static str>,
    extent: Span,
    has_errors: bool,
    runs_tests: bool,
}

impl Parsed {
    fn starting_at(offset: u32) -> Parsed {
        Parsed { extent: Span::new(offset, offset), ..Parsed::default() }
    }

    fn wanted(&self) -> Vec<Wanted> {
        let mut wanted = Vec::new();
        walk::each_statement(&self.statements, &mut |statement| {
            if let StmtKind::Import { path, .. } | StmtKind::FromImport { path, .. } = &statement.kind {
                let span = path[0].span.to(path[path.len() - 1].span);
                wanted.push(Wanted { path: Symbol::from(&ast::dotted(path)), import: Some(span) });
            }
        });
        let ambient = self.ambient.iter().filter(|name| library::has(name));
        wanted.extend(ambient.map(|&name| Wanted { path: name.into(), import: None }));
        wanted
    }
}

impl Loader {
    /// Gives the entry's module, if it can be found.
    fn program(&mut self, entry: &Entry, purpose: Purpose) -> Option<usize> {
        self.library_module(library::CORE, None);
        self.entry(entry, purpose).unwrap_or_else(|error| {
            self.diagnostics.push(error);
            None
        })
    }

    fn entry(&mut self, entry: &Entry, purpose: Purpose) -> Result<Option<usize>, Diagnostic> {
        if let Entry::Module(name, _) = *entry
            && library::has(name)
        {
            return Ok(self.library_module(name, None));
        }
        let paths = self.find_entry(entry, purpose)?;
        if let Some(memory) = &mut self.memory {
            self.search.share_findings(&mut memory.findings);
        }
        self.templates.add_files(paths.iter().filter(|path| path.is_file()).cloned().collect(), &self.search);
        let origin = self.user_origin("", &paths);
        Ok(Some(if purpose == Purpose::Test { self.test_module(&origin) } else { self.user_module(&origin) }))
    }

    fn test_module(&mut self, origin: &Origin) -> usize {
        let mut parsed = self.parse_files(origin.paths);
        test_main::hide_main(&mut parsed.statements);
        let last_file = self.sources.files().last().map_or(0, |file| file.base);
        let own = parsed.statements.partition_point(|statement| statement.span.start < last_file);
        let main = test_main::source(&parsed.statements[own..]);
        self.parse_own(&mut parsed, "<tests>".into(), main);
        parsed.runs_tests = true;
        self.finish(origin, parsed)
    }

    /// Adds source that is gebc's own to a module.
    fn parse_own(&mut self, module: &mut Parsed, name: String, text: String) {
        let file = self.sources.add(name, None, text);
        let parsed = gebc_grammar::parse(&file.text, file.base, &Templates::default(), &mut Uses::new());
        self.diagnostics.extend(parsed.errors.into_iter().map(Diagnostic::from));
        module.statements.extend(parsed.statements.unwrap_or_default());
        module.extent.end = self.sources.end();
    }

    /// Sets up the search, and gives the files of the entry's module.
    fn find_entry(&mut self, entry: &Entry, purpose: Purpose) -> Result<Vec<PathBuf>, Diagnostic> {
        match *entry {
            Entry::File(path) => self.entry_files(path, purpose),
            Entry::Module(name, folder) => {
                self.search = Search::new(&mut self.sources, &files::identity(folder))?;
                self.search.find(name).ok_or_else(|| self.missing(name, None))
            }
        }
    }

    /// A test file comes after the other files of its module.
    fn entry_files(&mut self, written: &Path, purpose: Purpose) -> Result<Vec<PathBuf>, Diagnostic> {
        let is_on_disk = written.is_file();
        // A pipe has no folder and can be read only once.
        let path = if is_on_disk { files::identity(written) } else { written.to_owned() };
        let here = files::identity(Path::new("."));
        let folder = path.parent().filter(|_| is_on_disk).unwrap_or(&here);
        self.search = Search::new(&mut self.sources, folder)?;
        if let Some(link_folder) = written.parent().filter(|_| written.is_symlink()) {
            self.search.add_folder(&files::identity(&here.join(link_folder)));
        }
        let declared = is_on_disk.then(|| search::declared_name(&path)).flatten();
        let Some(name) = declared.filter(|name| !library::is_reserved(name)) else { return Ok(vec![path]) };

        // Without a manifest, a module's name still tells where the root of its tree lies.
        let own_path = name.replace('.', "/");
        for stem in [&path.with_extension(""), folder].into_iter().filter(|stem| stem.ends_with(&own_path)) {
            self.search.add_folder(stem.ancestors().nth(name.split('.').count()).unwrap_or(stem));
        }
        let found = self.search.find(&name).unwrap_or_default();
        if found.iter().any(|member| files::identity(member) == path) {
            return Ok(found);
        }
        if let (Purpose::Check, Some(other), false) = (purpose, found.first(), files::is_test(&path)) {
            let message = format!("`import {name};` would find {}, not this file", files::shown(other).display());
            return Err(
                self.at_module_line(&path, Diagnostic::general(message).help("give each module a name of its own"))
            );
        }
        if purpose == Purpose::Build || !files::is_test(&path) {
            return Ok(vec![path]);
        }
        let beside = search::files_declaring(folder, &name);
        let mut paths = if beside.is_empty() { found } else { beside };
        if paths.is_empty() {
            let error = Diagnostic::general(format!("this test belongs to module `{name}`, which has no source"));
            return Err(self.at_module_line(&path, error.help("put it beside the module, or drop this line")));
        }
        paths.push(path);
        Ok(paths)
    }

    fn at_module_line(&mut self, path: &Path, error: Diagnostic) -> Diagnostic {
        let span = shape::declared_module(&self.parse_file(path).0).map(|(_, span)| span);
        Diagnostic { span, ..error.code("module") }
    }

    /// Gives a user's file, and the ambient modules that it may use.
    fn parse_file(&mut self, path: &Path) -> (Vec<ast::Stmt>, Vec<&'static str>) {
        match files::read(&mut self.sources, path, self.search.trace_name(path)) {
            Ok(file) => {
                let ambient = AMBIENT_MODULES.into_iter().filter(|name| file.text.contains(&format!("{name}.")));
                self.templates.add_text(path, &file.text, &self.search);
                let parsed = gebc_grammar::parse(&file.text, file.base, &self.templates.names, &mut self.extensions);
                self.mended_count += if parsed.statements.is_some() { parsed.errors.len() } else { 0 };
                self.damaged.extend(parsed.damaged);
                self.diagnostics.extend(parsed.errors.into_iter().map(Diagnostic::from));
                (parsed.statements.unwrap_or_default(), ambient.collect())
            }
            Err(error) => {
                self.diagnostics.push(error);
                (Vec::new(), Vec::new())
            }
        }
    }

    fn parse_files(&mut self, paths: &[PathBuf]) -> Parsed {
        let mut parsed = Parsed::starting_at(self.sources.end());
        let errors_before = self.diagnostics.len();
        for path in paths {
            let (statements, ambient) = self.parse_file(path);
            if parsed.declared.is_some() && !files::is_test(path) {
                self.extensions
                    .extend(shape::declared_module(&statements).map(|(_, span)| (Extension::ModuleOverFiles, span)));
            }
            shape::check_user_file(&statements, &mut self.diagnostics);
            parsed.declared = parsed.declared.or(shape::declared_module(&statements).map(|(name, _)| name));
            parsed.ambient.extend(ambient);
            parsed.statements.extend(statements);
        }
        parsed.extent.end = self.sources.end();
        parsed.has_errors = self.diagnostics.len() > errors_before;
        parsed
    }

    fn user_origin<'a>(&mut self, imported_as: &'a str, paths: &'a [PathBuf]) -> Origin<'a> {
        Origin { key: Key::User(self.identity(&paths[0])), imported_as, paths }
    }

    fn identity(&mut self, path: &Path) -> PathBuf {
        self.identities.entry(path.to_owned()).or_insert_with_key(|path| files::identity(path)).clone()
    }

    fn user_module(&mut self, origin: &Origin) -> usize {
        self.share(origin).unwrap_or_else(|| {
            let parsed = self.parse_files(origin.paths);
            self.finish(origin, parsed)
        })
    }

    fn library_module(&mut self, name: &str, import: Option<Span>) -> Option<usize> {
        let origin = Origin::library(name);
        if let Some(known) = self.known(&origin.key, import) {
            return known;
        }
        if let Some(shared) = self.share(&origin) {
            return Some(shared);
        }
        let mut parsed = Parsed::starting_at(self.sources.end());
        let left_out = if self.grants.process_control { "/control.denied.gb" } else { "/control.granted.gb" };
        for (file_name, text) in library::files(name).filter(|(file_name, _)| !file_name.ends_with(left_out)) {
            self.parse_own(&mut parsed, file_name, text.into());
        }
        Some(self.finish(&origin, parsed))
    }

    /// For a module that has been met before: its index, or nothing if it closes a cycle.
    fn known(&mut self, key: &Key, import: Option<Span>) -> Option<Option<usize>> {
        if let Some(&index) = self.finished.get(key) {
            return Some(Some(index));
        }
        let start = self.in_progress.iter().position(|(open, _)| open == key)?;
        let cycle = self.in_progress[start..].iter().chain([&self.in_progress[start]]);
        let names: Vec<&str> = cycle.map(|(_, shown)| shown.as_str()).collect();
        let error = Diagnostic::general(format!("import cycle: {}", names.join(" -> "))).code("import");
        self.diagnostics
            .push(Diagnostic { span: import, ..error.help("move what they share into a module of its own") });
        Some(None)
    }

    /// Loads what a module imports, then adds the module itself.
    fn finish(&mut self, origin: &Origin, parsed: Parsed) -> usize {
        let wanted = parsed.wanted();
        let imports = self.import_all(&origin.key, origin.shown(), &wanted);
        self.remember(origin, &parsed, wanted);
        let name = parsed.declared.as_deref().unwrap_or(origin.imported_as).into();
        let is_library = matches!(origin.key, Key::Library(_));
        let index = self.modules.len();
        self.modules.push(Module { name, is_library, statements: parsed.statements, extent: parsed.extent, imports });
        self.start(&origin.key, index);
        index
    }

    /// Makes a module the next to start.
    fn start(&mut self, key: &Key, index: usize) {
        self.finished.insert(key.clone(), index);
        self.order.push(index);
    }

    fn import_all(&mut self, importer: &Key, shown: String, wanted: &[Wanted]) -> Imports {
        let is_library = matches!(importer, Key::Library(_));
        self.in_progress.push((importer.clone(), shown));
        let mut imports = Imports::default();
        for &Wanted { path, import } in wanted {
            if !imports.contains_key(&path) {
                imports.extend(self.import(&path, import, is_library).map(|index| (path, index)));
            }
        }
        self.in_progress.pop();
        imports
    }

    fn import(&mut self, written: &str, span: Option<Span>, from_library: bool) -> Option<usize> {
        let built_in = written.strip_prefix("geblang.").unwrap_or(written);
        if library::has(built_in) {
            return self.library_module(built_in, span);
        }
        let found = if from_library || library::is_reserved(written) { None } else { self.search.find(written) };
        let Some(paths) = found else {
            self.diagnostics.push(self.missing(written, span));
            return None;
        };
        let origin = self.user_origin(written, &paths);
        self.known(&origin.key, span).unwrap_or_else(|| Some(self.user_module(&origin)))
    }

    fn missing(&self, written: &str, span: Option<Span>) -> Diagnostic {
        let error = |message: String| Diagnostic { span, ..Diagnostic::general(message).code("import") };
        let built_in = written.strip_prefix("geblang.").unwrap_or(written);
        if library::is_reserved(built_in) {
            return error(format!("gebc does not have the built-in module `{built_in}` yet"));
        }
        if built_in != written {
            return error(format!("there is no built-in module `{built_in}`")).suggest(built_in, library::names());
        }
        let known = library::names().map(String::from).chain(self.search.neighbours(written));
        let mut error = error(format!("cannot find module `{written}`")).suggest(written, known);
        if !self.search.uninstalled.is_empty() {
            error = error.help(format!("run `gebc install` to fetch {}", self.search.uninstalled.join(", ")));
        }
        for root in self.search.absent_roots() {
            error = error.help(format!("the module root {} is not a folder", files::shown(root).display()));
        }
        let stems = self.search.candidates(written);
        let tried: Vec<String> = stems.iter().map(|stem| format!("{}.gb", files::shown(stem).display())).collect();
        error.help(format!("looked for {}", tried.join(", ")))
    }
}
