//! A file that appears whole or not at all.

use crate::diagnostic::Diagnostic;
use crate::source::Sources;
use std::io::Write;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::{fs, io};
use tempfile::TempDir;

pub struct Output {
    path: PathBuf,
    /// Beside the output, so that the rename stays on one file system.
    scratch: TempDir,
    /// A device or a pipe, such as `/dev/null`, is written to and never replaced.
    is_special: bool,
}

impl Output {
    pub fn new(path: &Path, sources: &Sources) -> Result<Output, Diagnostic> {
        let refuse = |cause: &str| Diagnostic::general(format!("cannot write {}: {cause}", path.display()));
        let existing = fs::metadata(path).ok();
        if let Some(existing) = &existing {
            let is_same = |source: fs::Metadata| (source.dev(), source.ino()) == (existing.dev(), existing.ino());
            if sources.files().iter().filter_map(|file| fs::metadata(file.path.as_ref()?).ok()).any(is_same) {
                return Err(refuse("it is one of the program's sources").help("name another file with `-o`"));
            }
            if existing.is_dir() {
                return Err(refuse("it is a folder").help("name a file with `-o`"));
            }
        }
        let is_special = existing.is_some_and(|existing| !existing.is_file());
        let folder = match path.parent() {
            _ if is_special => std::env::temp_dir(),
            Some(parent) if !parent.as_os_str().is_empty() => parent.to_owned(),
            _ => PathBuf::from("."),
        };
        let scratch = fs::create_dir_all(&folder).and_then(|()| TempDir::with_prefix_in(".gebc-", &folder));
        let scratch = scratch.map_err(|error| refuse(&error.kind().to_string()))?;
        Ok(Output { path: path.to_owned(), scratch, is_special })
    }

    pub fn is_special(&self) -> bool {
        self.is_special
    }

    pub(super) fn scratch(&self) -> &Path {
        self.scratch.path()
    }

    pub fn draft(&self) -> PathBuf {
        self.scratch.path().join("draft")
    }

    pub(super) fn failure(&self, error: &io::Error) -> Diagnostic {
        Diagnostic::general(format!("cannot write {}: {error}", self.path.display()))
    }

    pub fn publish(self) -> Result<(), Diagnostic> {
        let published = if self.is_special {
            fs::read(self.draft()).and_then(|bytes| fs::write(&self.path, bytes))
        } else {
            fs::rename(self.draft(), &self.path)
        };
        published.map_err(|error| self.failure(&error))
    }

    /// Writes a file that can be run.
    pub fn write_program(self, bytes: &[u8]) -> Result<(), Diagnostic> {
        let draft = fs::File::options().write(true).create_new(true).mode(0o777).open(self.draft());
        draft.and_then(|mut draft| draft.write_all(bytes)).map_err(|error| self.failure(&error))?;
        self.publish()
    }

    pub fn write(self, bytes: &[u8]) -> Result<(), Diagnostic> {
        fs::write(self.draft(), bytes).map_err(|error| self.failure(&error))?;
        self.publish()
    }
}
