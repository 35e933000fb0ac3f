//! Tells one build of gebc from another, so that none uses what another compiled.

use super::Key;
use memmap2::Mmap;
use object::Object;
use object::read::elf::ElfFile64;
use std::fs::File;
use std::sync::LazyLock;

/// Nothing if gebc cannot read its own file.
pub(super) fn of_compiler() -> Option<&'static Key> {
    static IDENTITY: LazyLock<Option<Key>> = LazyLock::new(read);
    IDENTITY.as_ref()
}

fn read() -> Option<Key> {
    // This name leads to the running file even after an upgrade has replaced it.
    let file = File::open("/proc/self/exe").ok()?;
    // SAFETY: the kernel lets nobody write to a file while it runs.
    let binary = unsafe { Mmap::map(&file) }.ok()?;
    let parsed = ElfFile64::<object::Endianness>::parse(&*binary).ok();
    // A build id is the linker's own hash of the file, which saves hashing it again.
    let build_id = parsed.and_then(|parsed| parsed.build_id().ok().flatten());
    let mut hasher = blake3::Hasher::new();
    hasher.update(&binary.len().to_le_bytes());
    hasher.update(build_id.unwrap_or(&binary));
    Some(hasher.finalize().into())
}
