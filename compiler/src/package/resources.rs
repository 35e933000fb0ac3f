//! Finds the files that a package embeds, and gives each its place in the bundle.

use crate::abi::package::{EXECUTABLE, FILE, FOLDER};
use crate::diagnostic::Diagnostic;
use crate::load::files;
use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Component, Path, PathBuf};
use walkdir::WalkDir;

/// Code must reach its data within 2 GiB.
const MAX_BYTES: u64 = 1 << 30;
/// The folders that Geblang keeps for source in a bundle.
const RESERVED: [&str; 2] = ["src", "stdlib"];

pub(super) struct Resources {
    root: PathBuf,
    by_place: BTreeMap<PathBuf, Resource>,
    bytes: u64,
}

struct Resource {
    path: PathBuf,
    kind: &'static [u8],
    length: u64,
}

fn fault(message: String) -> Diagnostic {
    Diagnostic::general(message).code("manifest")
}

fn unreadable(path: &Path, cause: impl std::fmt::Display) -> Diagnostic {
    fault(format!("cannot embed {}: {cause}", files::shown(path).display()))
}

impl Resources {
    pub(super) fn new(root: &Path) -> Resources {
        Resources { root: root.to_owned(), by_place: BTreeMap::new(), bytes: 0 }
    }

    /// Adds a file, a folder or the files that match a pattern. A later file replaces an earlier one.
    pub(super) fn add(&mut self, written: &str, place: Option<&str>) -> Result<(), Diagnostic> {
        // A manifest written on Windows may part its paths with backslashes.
        let pattern = written.replace('\\', "/");
        let literal = self.root.join(&pattern);
        if !pattern.is_empty() && literal.exists() {
            let place = place.map_or_else(|| self.own_place(&literal), PathBuf::from);
            return self.add_tree(&literal, &place);
        }
        let root = glob::Pattern::escape(&self.root.to_string_lossy());
        let matches = glob::glob(&Path::new(&root).join(&pattern).to_string_lossy())
            .map_err(|error| fault(format!("the resource `{written}` is not a valid pattern: {}", error.msg)))?;
        let mut paths =
            matches.collect::<Result<Vec<_>, _>>().map_err(|error| unreadable(error.path(), error.error()))?;
        paths.retain(|path| path.is_file());
        if paths.is_empty() {
            let error = fault(format!("the resource `{written}` matches no file"));
            return Err(error.help(format!("it is sought from {}", self.root.display())));
        }
        paths.iter().try_for_each(|path| {
            let moved = place.map(|folder| Path::new(folder).join(path.file_name().unwrap_or_default()));
            self.add_tree(path, &moved.unwrap_or_else(|| self.own_place(path)))
        })
    }

    fn own_place(&self, path: &Path) -> PathBuf {
        path.strip_prefix(&self.root).unwrap_or(path).to_owned()
    }

    fn add_tree(&mut self, top: &Path, place: &Path) -> Result<(), Diagnostic> {
        if place.components().any(|part| !matches!(part, Component::Normal(_) | Component::CurDir)) {
            let error = fault(format!("the resource {} would lie outside the bundle", place.display()));
            return Err(error.help("give it a place inside with `--resource PATH=PLACE`"));
        }
        for entry in WalkDir::new(top).follow_links(true).sort_by_file_name() {
            let entry = entry.map_err(|error| unreadable(top, error))?;
            let data = entry.metadata().map_err(|error| unreadable(top, error))?;
            let (kind, length) = match data.permissions().mode() & 0o100 {
                _ if data.is_dir() => (FOLDER, 0),
                _ if !data.is_file() => return Err(unreadable(entry.path(), "it is not a regular file")),
                0 => (FILE, data.len()),
                _ => (EXECUTABLE, data.len()),
            };
            let inner = place.join(entry.path().strip_prefix(top).unwrap_or(Path::new("")));
            let inner = inner.components().filter(|part| *part != Component::CurDir).collect();
            self.insert(inner, Resource { path: entry.into_path(), kind, length })?;
        }
        Ok(())
    }

    fn insert(&mut self, place: PathBuf, resource: Resource) -> Result<(), Diagnostic> {
        let refuse = |cause: String| Err(unreadable(&resource.path, cause));
        if let Some(reserved) = RESERVED.iter().find(|reserved| place.starts_with(reserved)) {
            return refuse(format!("`{reserved}/` is reserved in a bundle"));
        }
        if place.as_os_str().is_empty() {
            return if resource.kind == FOLDER { Ok(()) } else { refuse("its place in the bundle has no name".into()) };
        }
        let is_file = |place: &&Path| self.by_place.get(*place).is_some_and(|other| other.kind != FOLDER);
        let mut at_or_below = self.by_place.range(place.clone()..).take_while(|(other, _)| other.starts_with(&place));
        let clash = if resource.kind == FOLDER {
            place.ancestors().find(is_file)
        } else if at_or_below.any(|(other, found)| *other != place || found.kind == FOLDER) {
            Some(&*place)
        } else {
            place.ancestors().skip(1).find(is_file)
        };
        if let Some(clash) = clash {
            return refuse(format!("{} would be both a file and a folder in the bundle", clash.display()));
        }
        self.bytes = self.bytes + resource.length - self.by_place.get(&place).map_or(0, |replaced| replaced.length);
        if self.bytes > MAX_BYTES {
            return refuse(format!("resources may hold at most {} MiB in all", MAX_BYTES >> 20));
        }
        self.by_place.insert(place, resource);
        Ok(())
    }

    /// Whether this file is embedded, or would be by the next build if it were written.
    pub(super) fn has(&self, path: &Path) -> bool {
        let Ok(path) = std::path::absolute(path) else { return false };
        let nearest = path.ancestors().find_map(|place| fs::canonicalize(place).ok());
        self.by_place.values().any(|resource| fs::canonicalize(&resource.path).ok() == nearest)
    }

    /// The place, kind and content of each, in the order of their places.
    pub(super) fn fields(&self) -> Result<Vec<Vec<u8>>, Diagnostic> {
        let mut fields = Vec::new();
        for (place, Resource { path, kind, .. }) in &self.by_place {
            let content = if *kind == FOLDER { Ok(Vec::new()) } else { fs::read(path) };
            let content = content.map_err(|error| unreadable(path, files::describe(&error)))?;
            fields.extend([place.as_os_str().as_encoded_bytes().to_vec(), kind.to_vec(), content]);
        }
        Ok(fields)
    }
}
