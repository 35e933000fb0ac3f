//! Linked binaries, each under a hash of all that went into it.

use super::{Cache, Key, Kind, identity};
use std::fs;
use std::hash::{Hash, Hasher};
use std::io::{self, Read};
use std::path::Path;

/// A binary that would take more than one part in this many of the cache is not kept.
const MAX_SHARE: u64 = 2;

pub struct ProgramKey(Key);

impl ProgramKey {
    /// Nothing if gebc cannot tell which build of itself this is.
    pub fn new(inputs: &impl Hash) -> Option<ProgramKey> {
        let mut digest = Digest(blake3::Hasher::new_keyed(identity::of_compiler()?));
        inputs.hash(&mut digest);
        Some(ProgramKey(digest.0.finalize().into()))
    }

    fn file_name(&self) -> String {
        blake3::Hash::from(self.0).to_string()
    }
}

struct Digest(blake3::Hasher);

impl Hasher for Digest {
    fn write(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    fn finish(&self) -> u64 {
        u64::from_le_bytes(self.0.finalize().as_bytes().as_chunks().0[0])
    }
}

/// An entry is the binary, and then a checksum of its key and its bytes.
impl Cache {
    pub fn program(&self, key: &ProgramKey) -> Option<Vec<u8>> {
        let mut file = super::open(&self.folder_of(Kind::Programs).join(key.file_name())).ok()?;
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).ok()?;
        let (binary, checksum) = bytes.split_last_chunk::<{ blake3::OUT_LEN }>()?;
        if blake3::keyed_hash(&key.0, binary) != *checksum {
            return None;
        }
        super::note_use(&file);
        bytes.truncate(binary.len());
        Some(bytes)
    }

    pub fn keep_program(&self, key: &ProgramKey, path: &Path) -> io::Result<()> {
        if fs::metadata(path)?.len() > self.max_bytes / MAX_SHARE {
            return Ok(());
        }
        let binary = fs::read(path)?;
        let checksum = blake3::keyed_hash(&key.0, &binary);
        self.write(Kind::Programs, &key.file_name(), &[&binary, checksum.as_bytes()])
    }
}
