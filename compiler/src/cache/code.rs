//! The optimised bodies and the machine code of single functions, shared by all the programs that one gebc compiles.

use super::pack::{self, Pack};
use super::{Cache, Key, Kind, identity};
use std::collections::BTreeMap;
use std::fs;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// A miss looks in every pack, so small packs are merged once there are this many.
const MAX_SMALL_PACKS: usize = 8;
/// A pack of half this size is no longer small. Packs leave a full cache whole, so they stay far below its limit.
const MAX_PACK_BYTES: u64 = 32 << 20;
const MIN_PACKS_IN_A_FULL_CACHE: u64 = 8;

type Entries = BTreeMap<Key, Vec<u8>>;

/// A key is a hash of all that its value depends on, the compiler aside.
pub struct CodeCache(Option<Store>);

struct Store {
    cache: Cache,
    /// Opens the name of each of this compiler's packs.
    prefix: String,
    packs: Vec<Pack>,
    added: Mutex<Entries>,
}

impl CodeCache {
    pub fn disabled() -> CodeCache {
        CodeCache(None)
    }

    pub fn open(cache: &Cache) -> CodeCache {
        CodeCache(identity::of_compiler().map(|compiler| Store::open(cache, compiler)))
    }

    /// If not, there is no need to make keys.
    pub fn is_enabled(&self) -> bool {
        self.0.is_some()
    }

    pub fn get(&self, key: &Key) -> Option<Vec<u8>> {
        let store = self.0.as_ref()?;
        let stored = store.packs.iter().find_map(|pack| pack.get(key));
        stored.or_else(|| store.added().get(key).cloned())
    }

    pub fn put(&self, key: Key, bytes: Vec<u8>) {
        if let Some(store) = &self.0 {
            store.added().insert(key, bytes);
        }
    }

    /// Writes what was put, for later builds.
    pub fn commit(self) {
        if let Some(store) = self.0 {
            store.commit();
        }
    }
}

impl Store {
    fn open(cache: &Cache, compiler: &Key) -> Store {
        let prefix = format!("{}-", &blake3::Hash::from(*compiler).to_hex()[..32]);
        let listed = fs::read_dir(cache.folder_of(Kind::Code)).into_iter().flatten().flatten();
        let own = listed.filter(|entry| entry.file_name().as_encoded_bytes().starts_with(prefix.as_bytes()));
        let packs = own.filter_map(|entry| Pack::open(&entry.path())).collect();
        Store { cache: cache.clone(), prefix, packs, added: Mutex::default() }
    }

    fn added(&self) -> MutexGuard<'_, Entries> {
        self.added.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn max_pack_bytes(&self) -> u64 {
        MAX_PACK_BYTES.min(self.cache.max_bytes / MIN_PACKS_IN_A_FULL_CACHE)
    }

    fn commit(self) {
        let mut entries = std::mem::take(&mut *self.added());
        if entries.is_empty() {
            return;
        }
        let mut merged: Vec<&Pack> = self.packs.iter().filter(|pack| pack.bytes < self.max_pack_bytes() / 2).collect();
        if merged.len() < MAX_SMALL_PACKS {
            merged.clear();
        }
        entries.extend(merged.iter().flat_map(|pack| pack.entries()));
        let Ok(written) = self.write(&entries) else { return };
        for pack in merged {
            // What a merge gives may be the very pack that another build wrote.
            if !written.iter().any(|name| pack.path.ends_with(name)) {
                let _ = fs::remove_file(&pack.path);
            }
        }
    }

    /// Gives the names of the new packs.
    fn write(&self, entries: &Entries) -> std::io::Result<Vec<String>> {
        let mut batches: Vec<Vec<(&Key, &[u8])>> = Vec::new();
        let mut room = 0;
        for (key, value) in entries {
            let needed = pack::entry_bytes(value);
            if needed > self.max_pack_bytes() {
                continue;
            }
            if needed > room {
                batches.push(Vec::new());
                room = self.max_pack_bytes();
            }
            room -= needed;
            batches.last_mut().expect("a batch has been started").push((key, value));
        }
        batches.iter().map(|batch| self.write_pack(&pack::encode(batch))).collect()
    }

    fn write_pack(&self, bytes: &[u8]) -> std::io::Result<String> {
        let name = format!("{}{}", self.prefix, &blake3::hash(bytes).to_hex()[..32]);
        self.cache.write(Kind::Code, &name, &[bytes])?;
        Ok(name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::ops::Range;
    use std::path::PathBuf;

    fn key(number: u32) -> Key {
        blake3::hash(&number.to_le_bytes()).into()
    }

    fn value(number: u32) -> Vec<u8> {
        number.to_string().repeat(number as usize % 5).into()
    }

    fn new_cache() -> (tempfile::TempDir, Cache) {
        let folder = tempfile::tempdir().unwrap();
        let cache = Cache::new(folder.path().to_owned(), 1 << 30);
        (folder, cache)
    }

    fn commit(cache: &Cache, numbers: Range<u32>) {
        let code = CodeCache::open(cache);
        numbers.for_each(|number| code.put(key(number), value(number)));
        code.commit();
    }

    /// Counts the entries that are there, and checks each.
    fn found(cache: &Cache, numbers: Range<u32>) -> usize {
        let code = CodeCache::open(cache);
        numbers
            .filter(|&number| code.get(&key(number)).inspect(|bytes| assert_eq!(*bytes, value(number))).is_some())
            .count()
    }

    fn packs(cache: &Cache) -> Vec<PathBuf> {
        fs::read_dir(cache.folder_of(Kind::Code)).unwrap().map(|entry| entry.unwrap().path()).collect()
    }

    #[test]
    fn an_entry_is_seen_at_once_and_by_later_builds_after_a_commit() {
        let (_folder, cache) = new_cache();
        let code = CodeCache::open(&cache);
        code.put(key(7), value(7));
        assert_eq!(code.get(&key(7)), Some(value(7)));
        assert_eq!(found(&cache, 0..10), 0);
        commit(&cache, 0..50_000);
        assert_eq!(found(&cache, 0..60_000), 50_000);
    }

    #[test]
    fn many_builds_leave_few_packs_and_lose_nothing() {
        let (_folder, cache) = new_cache();
        std::thread::scope(|scope| {
            for thread in 0..4 {
                let cache = &cache;
                scope.spawn(move || {
                    (thread * 20..(thread + 1) * 20).for_each(|build| commit(cache, build * 9..build * 9 + 9))
                });
            }
        });
        commit(&cache, 720..721);
        assert!(packs(&cache).len() <= MAX_SMALL_PACKS);
        assert_eq!(found(&cache, 0..721), 721);
    }

    #[test]
    fn damage_anywhere_is_a_miss_that_a_build_mends() {
        let (_folder, cache) = new_cache();
        commit(&cache, 0..4);
        let path = packs(&cache).remove(0);
        let sound = fs::read(&path).unwrap();
        for at in 0..sound.len() {
            let mut flipped = sound.clone();
            flipped[at] ^= 0x81;
            fs::write(&path, flipped).unwrap();
            found(&cache, 0..4);
            fs::write(&path, &sound[..at]).unwrap();
            assert!(found(&cache, 0..4) < 4);
        }
        commit(&cache, 0..4);
        assert_eq!(found(&cache, 0..4), 4);
    }

    #[test]
    fn another_compiler_sees_nothing() {
        let (_folder, cache) = new_cache();
        commit(&cache, 0..4);
        assert_eq!(CodeCache(Some(Store::open(&cache, &key(99)))).get(&key(1)), None);
    }
}
