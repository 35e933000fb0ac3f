//! What builds keep for one another in the user's cache folder.
//!
//! Every file there is named for its content, appears by a rename and never changes, so builds need no lock.
//! All that is read back is checked first. A failure to read or write is only a miss.

pub mod bytes;
mod code;
mod identity;
mod pack;
mod programs;
mod space;

pub use code::CodeCache;
pub use programs::ProgramKey;
pub use space::Usage;

use std::fs::{self, File, FileTimes, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use tempfile::NamedTempFile;

pub type Key = [u8; 32];

/// Opens the name of a file that is still being written.
const DRAFT_PREFIX: &str = ".tmp";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// Linked binaries.
    Programs,
    /// Packs of compiled functions.
    Code,
    /// The runtime and the C library, unpacked for the linker.
    Libraries,
}

impl Kind {
    pub const ALL: [Kind; 3] = [Kind::Programs, Kind::Code, Kind::Libraries];
}

#[derive(Clone)]
pub struct Cache {
    folder: PathBuf,
    max_bytes: u64,
}

impl Cache {
    pub fn new(folder: PathBuf, max_bytes: u64) -> Cache {
        Cache { folder, max_bytes }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn max_bytes(&self) -> u64 {
        self.max_bytes
    }

    /// A path that holds exactly these bytes. `name` opens with a hash of them and a `-`.
    ///
    /// The linker fails if the time of modification of an input moves, and another build may be linking.
    /// So a sound file is never replaced, and its use is noted in its time of access.
    pub fn library(&self, name: &str, bytes: &[u8]) -> io::Result<PathBuf> {
        let path = self.folder_of(Kind::Libraries).join(name);
        match open(&path) {
            Ok(file) if holds(&file, bytes) => _ = file.set_times(FileTimes::new().set_accessed(SystemTime::now())),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                match self.draft(Kind::Libraries, &[bytes])?.persist_noclobber(&path) {
                    Err(lost) if lost.error.kind() != io::ErrorKind::AlreadyExists => return Err(lost.error),
                    _ => {}
                }
            }
            _ => self.write(Kind::Libraries, name, &[bytes])?,
        }
        Ok(path)
    }

    fn folder_of(&self, kind: Kind) -> PathBuf {
        match kind {
            Kind::Programs => self.folder.join("programs"),
            Kind::Code => self.folder.join("code"),
            Kind::Libraries => self.folder.clone(),
        }
    }

    /// A build that has the old file of this name open goes on reading that one.
    fn write(&self, kind: Kind, name: &str, parts: &[&[u8]]) -> io::Result<()> {
        self.draft(kind, parts)?.persist(self.folder_of(kind).join(name))?;
        Ok(())
    }

    fn draft(&self, kind: Kind, parts: &[&[u8]]) -> io::Result<NamedTempFile> {
        let folder = self.folder_of(kind);
        fs::create_dir_all(&folder)?;
        let mut builder = tempfile::Builder::new();
        builder.prefix(DRAFT_PREFIX).permissions(Permissions::from_mode(0o666));
        let mut draft = builder.tempfile_in(&folder)?;
        for part in parts {
            draft.write_all(part)?;
        }
        Ok(draft)
    }
}

/// Refuses all but a regular file, since opening a pipe would wait for ever.
fn open(path: &Path) -> io::Result<File> {
    if fs::metadata(path)?.is_file() { File::open(path) } else { Err(io::ErrorKind::InvalidData.into()) }
}

fn holds(file: &File, bytes: &[u8]) -> bool {
    // SAFETY: a file in the cache is replaced or removed, but never written to or cut short.
    let mapped = unsafe { memmap2::Mmap::map(file) };
    mapped.is_ok_and(|found| *found == *bytes)
}

/// A file's time decides only what leaves a full cache first.
fn note_use(file: &File) {
    let _ = file.set_modified(SystemTime::now());
}
