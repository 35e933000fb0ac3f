//! `geblang.yaml`: a package's name, module roots and dependencies.

use super::files;
use crate::diagnostic::Diagnostic;
use crate::source::{SourceFile, Sources};
use gebc_grammar::ast::Span;
use std::path::{Path, PathBuf};
use yaml_rust2::{Yaml, YamlLoader};

const FILE_NAMES: [&str; 3] = ["geblang.yaml", "geblang.yml", "geblang.json"];

pub struct Manifest {
    pub path: PathBuf,
    pub folder: PathBuf,
    pub name: Option<String>,
    pub version: Option<String>,
    pub roots: Vec<PathBuf>,
    /// Folders and patterns as written, each with its place.
    pub resources: Vec<(String, Span)>,
    pub dependencies: Vec<Dependency>,
    /// All that was written, for the keys that loading does not need.
    pub document: Yaml,
}

pub struct Dependency {
    pub name: String,
    pub origin: Origin,
    pub span: Span,
}

pub enum Origin {
    Path(PathBuf),
    Git { url: String, version: Option<String> },
}

/// The manifest in this very folder.
pub fn path_in(folder: &Path) -> Option<PathBuf> {
    FILE_NAMES.iter().map(|name| folder.join(name)).find(|path| path.is_file())
}

/// The manifest in this folder or the nearest one above it.
pub fn find(folder: &Path) -> Option<PathBuf> {
    folder.ancestors().find_map(path_in)
}

/// Parses a file that holds one YAML mapping.
pub fn parse_yaml(file: &SourceFile) -> Result<Yaml, Diagnostic> {
    let documents = YamlLoader::load_from_str(&file.text).map_err(|error| {
        let lines = file.text.split_inclusive('\n').take(error.marker().line().saturating_sub(1));
        let line_start: usize = lines.map(str::len).sum();
        let column: usize = file.text[line_start..].chars().take(error.marker().col()).map(char::len_utf8).sum();
        let at = file.base + (line_start + column) as u32;
        let fault = Diagnostic::error(Span::new(at, at), format!("this is not valid YAML: {}", error.info()));
        match file.text.find(['\t', '\u{A0}']).map(|at| file.text[at..].starts_with('\t')) {
            Some(true) => fault.help("the file has a tab; YAML is indented with spaces"),
            Some(false) => fault.help("the file has a no-break space (U+00A0); type a plain space in its place"),
            None => fault,
        }
        .code("manifest")
    })?;
    match documents.into_iter().next() {
        None | Some(Yaml::Null) => Ok(Yaml::Hash(Default::default())),
        Some(mapping @ Yaml::Hash(_)) => Ok(mapping),
        Some(_) => Err(Diagnostic::error(Span::new(file.base, file.base), "this file must hold `key: value` lines")
            .code("manifest")),
    }
}

/// A scalar as it was written: `version: 1.10` is no number.
pub fn scalar(value: &Yaml) -> Option<String> {
    match value {
        Yaml::String(text) | Yaml::Real(text) => Some(text.clone()),
        Yaml::Integer(number) => Some(number.to_string()),
        _ => None,
    }
}

/// Whether a dependency's name is safe as a folder under `vendor/`.
pub fn is_mount_name(name: &str) -> bool {
    name.starts_with(|first: char| first.is_alphanumeric() || first == '_')
        && name.chars().all(|letter| letter.is_alphanumeric() || "_-.".contains(letter))
}

impl Manifest {
    pub fn read(sources: &mut Sources, path: &Path) -> Result<Manifest, Diagnostic> {
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Manifest::parse(files::read(sources, path, name)?, path)
    }

    pub fn parse(file: &SourceFile, path: &Path) -> Result<Manifest, Diagnostic> {
        let document = parse_yaml(file)?;
        let reader = Reader { file, folder: path.parent().unwrap_or(Path::new(".")) };

        let name = reader.text(&document, "name")?.or(reader.text(&document["package"], "name")?);
        let mut roots = vec![reader.text(&document, "source")?.unwrap_or_default()];
        roots.extend(reader.texts(&document, "paths")?);
        roots.extend(reader.texts(&document, "modulePaths")?);
        let roots = roots.iter().map(|root| reader.path(root)).collect();
        let dependencies = match &document["dependencies"] {
            Yaml::Hash(entries) => entries.iter().map(|(name, value)| reader.dependency(name, value)).collect(),
            Yaml::Null | Yaml::BadValue => Ok(Vec::new()),
            Yaml::Array(entries) if entries.is_empty() => Ok(Vec::new()),
            _ => Err(reader.fault("dependencies", "`dependencies` must map each name to a path or a git source")),
        }?;
        let version = reader.text(&document, "version")?.or(reader.text(&document["package"], "version")?);
        let resources = reader.texts(&document, "resources")?.into_iter();
        let resources = resources.map(|written| (written.clone(), reader.item_place("resources", &written))).collect();
        let (path, folder) = (path.to_owned(), reader.folder.to_owned());
        Ok(Manifest { path, folder, name, version, roots, resources, dependencies, document })
    }
}

struct Reader<'a> {
    file: &'a SourceFile,
    folder: &'a Path,
}

impl Reader<'_> {
    /// The parsed document keeps no places, so a key is found again by its text.
    fn place(&self, key: &str) -> Span {
        let text = &self.file.text;
        let is_key = |at: &usize| text[at + key.len()..].trim_start_matches(['"', '\'', ' ']).starts_with(':');
        let at = text.match_indices(key).map(|(at, _)| at).find(is_key);
        let start = self.file.base + at.unwrap_or(0) as u32;
        Span::new(start, start + at.map_or(0, |_| key.len() as u32))
    }

    /// The place of an item in a key's list, or else of the key.
    fn item_place(&self, key: &str, item: &str) -> Span {
        let key = self.place(key);
        let at = self.file.text[self.file.local(key.end)..].find(item);
        at.map_or(key, |at| Span::new(key.end + at as u32, key.end + (at + item.len()) as u32))
    }

    fn fault(&self, key: &str, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(self.place(key), message).code("manifest")
    }

    fn text(&self, mapping: &Yaml, key: &str) -> Result<Option<String>, Diagnostic> {
        match &mapping[key] {
            Yaml::Null | Yaml::BadValue => Ok(None),
            value => scalar(value).map(Some).ok_or_else(|| self.fault(key, format!("`{key}` must be a single value"))),
        }
    }

    fn texts(&self, mapping: &Yaml, key: &str) -> Result<Vec<String>, Diagnostic> {
        let texts = match &mapping[key] {
            Yaml::Null | Yaml::BadValue => Some(Vec::new()),
            Yaml::Array(items) => items.iter().map(scalar).collect(),
            single => scalar(single).map(|text| vec![text]),
        };
        texts.ok_or_else(|| self.fault(key, format!("`{key}` must be a list of folders")))
    }

    /// A manifest written on Windows may part its paths with backslashes.
    fn path(&self, written: &str) -> PathBuf {
        files::identity(&self.folder.join(written.replace('\\', "/")))
    }

    fn dependency(&self, name: &Yaml, value: &Yaml) -> Result<Dependency, Diagnostic> {
        let name = scalar(name).unwrap_or_default();
        if !is_mount_name(&name) {
            return Err(self
                .fault(&name, format!("`{name}` cannot name a dependency"))
                .help("use letters, digits and `_`"));
        }
        let origin = match (scalar(value).or(self.text(value, "path")?), self.text(value, "git")?) {
            (Some(path), None) => Origin::Path(self.path(&expand(&path))),
            (None, Some(url)) => Origin::Git { url, version: self.text(value, "version")? },
            _ => return Err(self.fault(&name, format!("the dependency `{name}` needs either `path` or `git`"))),
        };
        Ok(Dependency { span: self.place(&name), name, origin })
    }
}

/// Fills in a leading `~`, `$NAME` and `${NAME}` from the environment.
fn expand(path: &str) -> String {
    let path = match path.strip_prefix('~') {
        Some(rest) if rest.is_empty() || rest.starts_with('/') => format!("${{HOME}}{rest}"),
        _ => path.to_owned(),
    };
    let mut parts = path.split('$');
    let mut expanded = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let bare_end = part.find(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_').unwrap_or(part.len());
        let braced = part.strip_prefix('{').and_then(|inner| inner.split_once('}'));
        let (name, rest) = braced.unwrap_or(part.split_at(bare_end));
        expanded += &if name.is_empty() { "$".into() } else { std::env::var(name).unwrap_or_default() };
        expanded += rest;
    }
    expanded
}
