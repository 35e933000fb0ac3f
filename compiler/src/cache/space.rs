//! Measures the cache, keeps it within its limit, and empties it.

use super::{Cache, DRAFT_PREFIX, Kind};
use std::path::PathBuf;
use std::time::{Duration, SystemTime};
use std::{fs, io};

/// A draft this old was left by a build that was killed.
const DRAFT_LIFETIME: Duration = Duration::from_secs(60 * 60);
/// The name of every entry opens with a hash of at least this many digits.
const MIN_HASH_DIGITS: usize = 16;

#[derive(Default)]
pub struct Usage {
    pub files: usize,
    pub bytes: u64,
}

struct Stored {
    path: PathBuf,
    bytes: u64,
    last_used: SystemTime,
    is_draft: bool,
}

impl Stored {
    /// Nothing for a file that gebc cannot have written.
    fn read(entry: fs::DirEntry, kind: Kind) -> Option<Stored> {
        let name = entry.file_name().into_string().ok()?;
        let is_draft = name.starts_with(DRAFT_PREFIX);
        let is_entry = name.bytes().take_while(u8::is_ascii_hexdigit).count() >= MIN_HASH_DIGITS;
        let data = entry.metadata().ok().filter(|data| !data.is_dir() && (is_draft || is_entry))?;
        let last_used = if kind == Kind::Libraries { data.accessed() } else { data.modified() };
        Some(Stored { path: entry.path(), bytes: data.len(), last_used: last_used.ok()?, is_draft })
    }

    fn is_abandoned(&self) -> bool {
        self.is_draft && self.last_used.elapsed().is_ok_and(|age| age > DRAFT_LIFETIME)
    }

    /// Another build may have removed it first.
    fn remove(&self) -> io::Result<()> {
        fs::remove_file(&self.path)
            .or_else(|error| if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) })
    }
}

impl Cache {
    pub fn usage(&self, kind: Kind) -> Usage {
        let count = |usage: Usage, file: Stored| Usage { files: usage.files + 1, bytes: usage.bytes + file.bytes };
        self.stored(kind).fold(Usage::default(), count)
    }

    /// Removes what has gone unused for longest, until the rest fits.
    pub fn trim(&self) {
        let mut files = self.all_stored();
        let now = SystemTime::now();
        // A file from a machine whose clock is ahead must not outlast all that is written here.
        files.sort_by_key(|file| (!file.is_abandoned(), file.last_used <= now, file.last_used));
        let mut total: u64 = files.iter().map(|file| file.bytes).sum();
        for file in files {
            if (total > self.max_bytes || file.is_abandoned()) && file.remove().is_ok() {
                total -= file.bytes;
            }
        }
    }

    /// Gives what was removed. The folders stay, since a build may be about to write in one.
    pub fn clean(&self) -> io::Result<Usage> {
        let files = self.all_stored();
        files.iter().try_for_each(Stored::remove)?;
        Ok(Usage { files: files.len(), bytes: files.iter().map(|file| file.bytes).sum() })
    }

    fn stored(&self, kind: Kind) -> impl Iterator<Item = Stored> {
        fs::read_dir(self.folder_of(kind))
            .into_iter()
            .flatten()
            .flatten()
            .filter_map(move |entry| Stored::read(entry, kind))
    }

    fn all_stored(&self) -> Vec<Stored> {
        Kind::ALL.into_iter().flat_map(|kind| self.stored(kind)).collect()
    }
}
