//! A pack: one file that holds many small entries and a hash table to find them.
//!
//! ```text
//! slot count   u32
//! slots        the first bytes of a key, the offset of its record as a u32, and the record's length as a u32
//! records      a key, a checksum of the key and the value, and the value
//! ```
//!
//! Nothing in the file is trusted: a lookup that meets damage finds nothing.

use super::Key;
use memmap2::{Mmap, MmapOptions};
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

const HEADER_BYTES: usize = 4;
const SLOT_BYTES: usize = 12;
const CHECKSUM_BYTES: usize = 16;
/// Ends a search of a table that damage has left with no empty slot. A sound table is half empty.
const MAX_PROBES: usize = 256;

#[derive(Clone, Copy, Default)]
struct Slot {
    tag: u32,
    offset: u32,
    /// Zero in an empty slot.
    length: u32,
}

impl Slot {
    fn read(bytes: &[u8; SLOT_BYTES]) -> Slot {
        let (words, _) = bytes.as_chunks();
        let word = |index: usize| u32::from_le_bytes(words[index]);
        Slot { tag: word(0), offset: word(1), length: word(2) }
    }

    fn words(self) -> [u32; 3] {
        [self.tag, self.offset, self.length]
    }
}

pub(super) struct Pack {
    pub(super) path: PathBuf,
    pub(super) bytes: u64,
    file: File,
    /// Records are read as they are wanted, so that a large cache takes little of a build's memory.
    table: Mmap,
    is_used: AtomicBool,
}

impl Pack {
    pub(super) fn open(path: &Path) -> Option<Pack> {
        let file = super::open(path).ok()?;
        let bytes = file.metadata().ok()?.len();
        let mut header = [0; HEADER_BYTES];
        file.read_exact_at(&mut header, 0).ok()?;
        let slot_count = u32::from_le_bytes(header) as usize;
        let table_bytes = HEADER_BYTES + slot_count * SLOT_BYTES;
        if slot_count == 0 || table_bytes as u64 > bytes {
            return None;
        }
        // SAFETY: a file in the cache is replaced or removed, but never written to or cut short.
        let table = unsafe { MmapOptions::new().len(table_bytes).map(&file) }.ok()?;
        Some(Pack { path: path.to_owned(), bytes, file, table, is_used: AtomicBool::new(false) })
    }

    pub(super) fn get(&self, key: &Key) -> Option<Vec<u8>> {
        let slots = self.slots();
        let probed = probes(key, slots.len()).take(MAX_PROBES).map(|index| Slot::read(&slots[index]));
        let candidates = probed.take_while(|slot| slot.length > 0).filter(|slot| slot.tag == tag(key));
        let (_, value) = candidates.filter_map(|slot| self.record(slot)).find(|(found, _)| found == key)?;
        if !self.is_used.swap(true, Ordering::Relaxed) {
            super::note_use(&self.file);
        }
        Some(value)
    }

    /// Every entry that is undamaged.
    pub(super) fn entries(&self) -> impl Iterator<Item = (Key, Vec<u8>)> {
        let filled = self.slots().iter().map(Slot::read).filter(|slot| slot.length > 0);
        filled.filter_map(|slot| self.record(slot))
    }

    fn slots(&self) -> &[[u8; SLOT_BYTES]] {
        self.table[HEADER_BYTES..].as_chunks().0
    }

    fn record(&self, slot: Slot) -> Option<(Key, Vec<u8>)> {
        if u64::from(slot.offset) + u64::from(slot.length) > self.bytes {
            return None;
        }
        let mut record = vec![0; slot.length as usize];
        self.file.read_exact_at(&mut record, slot.offset.into()).ok()?;
        let (key, rest) = record.split_first_chunk()?;
        let (stored, value) = rest.split_first_chunk()?;
        (*stored == checksum(key, value)).then(|| (*key, value.to_vec()))
    }
}

/// The room that an entry takes in a pack.
pub(super) fn entry_bytes(value: &[u8]) -> u64 {
    (2 * SLOT_BYTES + size_of::<Key>() + CHECKSUM_BYTES + value.len()) as u64
}

/// The bytes of a pack. The entries take less than 4 GiB, and no two have the same key.
pub(super) fn encode(entries: &[(&Key, &[u8])]) -> Vec<u8> {
    let mut slots = vec![Slot::default(); entries.len() * 2];
    let table_bytes = HEADER_BYTES + slots.len() * SLOT_BYTES;
    let mut pack = vec![0; table_bytes];
    for &(key, value) in entries {
        let offset = pack.len();
        pack.extend(key);
        pack.extend(checksum(key, value));
        pack.extend(value);
        let free = probes(key, slots.len()).find(|&index| slots[index].length == 0).expect("half the slots are free");
        slots[free] = Slot { tag: tag(key), offset: offset as u32, length: (pack.len() - offset) as u32 };
    }
    let words = std::iter::once(slots.len() as u32).chain(slots.into_iter().flat_map(Slot::words));
    let table: Vec<u8> = words.flat_map(u32::to_le_bytes).collect();
    pack[..table_bytes].copy_from_slice(&table);
    pack
}

/// The slots in which a key may lie, in order. A key is a hash already, so any of its bytes will do.
fn probes(key: &Key, slot_count: usize) -> impl Iterator<Item = usize> + use<> {
    let first = u32::from_le_bytes(key.as_chunks().0[1]) as usize % slot_count;
    (first..slot_count).chain(0..first)
}

fn tag(key: &Key) -> u32 {
    u32::from_le_bytes(key.as_chunks().0[0])
}

fn checksum(key: &Key, value: &[u8]) -> [u8; CHECKSUM_BYTES] {
    blake3::keyed_hash(key, value).as_bytes().as_chunks().0[0]
}
