//! The store behind a dict or set: entries in insertion order, under an open-addressed index.
//!
//! A slot of the index is 0 when empty. Otherwise its bits under the mask hold an entry's position plus
//! one, or all ones once that entry is deleted, and the bits above hold part of the hash.

use super::key;
use crate::abi::{self, Header, TableEntry, class};
use crate::text::AnyText;
use crate::{Error, Result, Str, Value, heap, program};
use std::cell::UnsafeCell;

#[derive(Clone, Copy)]
pub(super) struct Table(pub *mut abi::Table);

/// Where a key is.
#[derive(Clone, Copy)]
pub(super) struct Found {
    slot: usize,
    position: usize,
}

/// The index is followed by a word that holds the position of the first entry that may be live.
pub(crate) fn table_size(capacity: usize, slots: usize) -> usize {
    size_of::<abi::Table>() + capacity * size_of::<TableEntry>() + slots * 4 + 8
}

#[repr(C)]
struct EmptyTable(UnsafeCell<abi::Table>, [u64; 2]);

// SAFETY: it has no room, so only its pin count is ever written, and nothing depends on that.
unsafe impl Sync for EmptyTable {}

static EMPTY: EmptyTable = EmptyTable(
    UnsafeCell::new(abi::Table {
        header: Header { class: class::TABLE, aux: 0 },
        used: 0,
        live: 0,
        capacity: 0,
        index_mask: 1,
    }),
    [0; 2],
);

impl Table {
    pub fn new(capacity: usize) -> Result<Table> {
        if capacity == 0 {
            return Ok(Table((&raw const EMPTY).cast_mut().cast()));
        }
        if capacity > abi::MAX_LENGTH as usize {
            return Err(Error::too_large("the dict or set"));
        }
        let capacity = capacity.max(2);
        let slots = (capacity * 2).next_power_of_two();
        let table = heap::try_allocate_zeroed(table_size(capacity, slots))?.cast::<abi::Table>();
        let header = Header { class: class::TABLE, aux: 0 };
        // SAFETY: the memory is fresh and large enough.
        unsafe {
            table.write(abi::Table {
                header,
                used: 0,
                live: 0,
                capacity: capacity as u32,
                index_mask: (slots - 1) as u32,
            })
        };
        Ok(Table(table))
    }

    /// A copy without deleted entries, with room for at least `extra` more.
    pub fn rebuilt(self, extra: usize) -> Result<Table> {
        let live = self.live().min(self.capacity());
        let capacity =
            if extra == 0 { live } else { (live + extra).next_power_of_two().clamp(4, abi::MAX_LENGTH as usize) };
        if extra > 0 && capacity == live {
            return Err(Error::too_large("the dict or set"));
        }
        let copy = Table::new(capacity)?;
        for entry in self.entries() {
            copy.append(entry.hash, Value(entry.key), Value(entry.value));
        }
        Ok(copy)
    }

    #[inline]
    fn capacity(self) -> usize {
        // SAFETY: the pointer is to a table.
        unsafe { (*self.0).capacity as usize }
    }

    #[inline]
    fn mask(self) -> u32 {
        // SAFETY: the pointer is to a table.
        unsafe { (*self.0).index_mask }
    }

    #[inline]
    fn used(self) -> usize {
        // SAFETY: the pointer is to a table. The read is volatile so that a race cannot give two answers.
        unsafe { (&raw const (*self.0).used).read_volatile() as usize }
    }

    #[inline]
    pub fn live(self) -> usize {
        // SAFETY: the pointer is to a table.
        unsafe { (*self.0).live as usize }
    }

    #[inline]
    pub fn is_pinned(self) -> bool {
        // SAFETY: the pointer is to a table.
        unsafe { (*self.0).header.aux != 0 }
    }

    /// Whether walking it would mostly pass deleted entries.
    pub fn is_sparse(self) -> bool {
        self.used() > 2 * self.live() + 16
    }

    #[inline]
    fn entry(self, position: usize) -> *mut TableEntry {
        self.0.wrapping_add(1).cast::<TableEntry>().wrapping_add(position)
    }

    #[inline]
    fn index(self) -> *mut u32 {
        self.entry(self.capacity()).cast()
    }

    fn first_live(self) -> *mut usize {
        self.index().wrapping_add(self.mask() as usize + 1).cast()
    }

    #[inline]
    fn read(self, position: usize) -> TableEntry {
        let entry = self.entry(position);
        // SAFETY: positions come from the index or from below `used`, and those never pass the capacity.
        unsafe {
            let hash = (&raw const (*entry).hash).read_volatile();
            // The hash is written last, so a key and value that are read after it are there.
            if cfg!(target_arch = "aarch64") && program::is_threaded() {
                std::sync::atomic::fence(std::sync::atomic::Ordering::Acquire);
            }
            TableEntry {
                hash,
                key: (&raw const (*entry).key).read_volatile(),
                value: (&raw const (*entry).value).read_volatile(),
            }
        }
    }

    pub fn entries(self) -> impl Iterator<Item = TableEntry> {
        // SAFETY: the word lies in the table.
        let first = unsafe { self.first_live().read() };
        (first..self.used()).map(move |position| self.read(position)).filter(|entry| entry.hash != 0)
    }

    #[inline]
    pub fn value(self, found: Found) -> Value {
        Value(self.read(found.position).value)
    }

    #[inline]
    pub fn address(self, found: Found) -> abi::Word {
        self.entry(found.position) as abi::Word
    }

    #[inline]
    pub fn set_value(self, found: Found, value: Value) {
        // SAFETY: the entry lies in the table.
        unsafe { heap::write(&raw mut (*self.entry(found.position)).value, value.0) };
    }

    /// The key's hash, and where it is.
    #[inline(always)]
    pub fn find(self, key: Value) -> (u64, Option<Found>) {
        if key.as_small().is_some() {
            let hash = key::hash_of_word(key.0);
            (hash, self.probe(hash, |other| other.0 == key.0 || key::same(other, key)))
        } else if key.is_object_of(class::STRING) {
            self.find_text(Str(key))
        } else {
            self.find_other(key)
        }
    }

    #[inline(always)]
    pub fn find_text(self, Str(key): Str) -> (u64, Option<Found>) {
        let hash = key::hash_of_text(AnyText(key).hash());
        (hash, self.probe(hash, |other| other.0 == key.0 || key::is_str(other, AnyText(key).bytes())))
    }

    #[inline(never)]
    fn find_other(self, key: Value) -> (u64, Option<Found>) {
        let hash = key::hash(key);
        (hash, self.probe(hash, |other| other.0 == key.0 || key::same(other, key)))
    }

    #[inline(always)]
    pub fn probe(self, hash: u64, is_key: impl Fn(Value) -> bool) -> Option<Found> {
        let (mask, index) = (self.mask(), self.index());
        let mut slot = (hash >> 32) as usize;
        // Racing writers could fill every slot, so the walk is bounded.
        for _ in 0..=mask {
            slot &= mask as usize;
            // SAFETY: the slot is masked to lie in the index.
            let bits = unsafe { index.add(slot).read_volatile() };
            if bits == 0 {
                break;
            }
            let number = bits ^ (hash as u32 & !mask);
            if number < mask {
                let position = number as usize - 1;
                let entry = self.read(position);
                if entry.hash == hash && is_key(Value(entry.key)) {
                    return Some(Found { slot, position });
                }
            }
            slot += 1;
        }
        None
    }

    /// Adds a key that is not there, if there is room.
    #[inline]
    pub fn append(self, hash: u64, key: Value, value: Value) -> bool {
        let (position, mask, index) = (self.used(), self.mask(), self.index());
        if position >= self.capacity() {
            return false;
        }
        let entry = self.entry(position);
        // SAFETY: the position is below the capacity, and each slot is masked to lie in the index.
        unsafe {
            let mut slots = (0..=mask as usize).map(|step| index.add(((hash >> 32) as usize + step) & mask as usize));
            let Some(slot) = slots.find(|slot| slot.read() == 0 || slot.read() == mask) else { return false };
            heap::write(&raw mut (*entry).key, key.0);
            heap::write(&raw mut (*entry).value, value.0);
            heap::publish();
            (*entry).hash = hash;
            slot.write_volatile(hash as u32 & !mask | (position as u32 + 1));
            (*self.0).live = (self.live().min(position) + 1) as u32;
            (*self.0).used = position as u32 + 1;
        }
        true
    }

    pub fn delete(self, found: Found) {
        let entry = self.entry(found.position);
        // SAFETY: the entry and the slot were found in this table.
        unsafe {
            (*entry).hash = 0;
            // A racing reader that saw the hash must still find a key and value of the right types.
            if !program::is_threaded() {
                ((*entry).key, (*entry).value) = (abi::NULL, abi::NULL);
            }
            self.index().add(found.slot).write_volatile(self.mask());
            (*self.0).live = (*self.0).live.saturating_sub(1);
            let used = self.used();
            let first = (self.first_live().read()..used).find(|&position| self.read(position).hash != 0);
            self.first_live().write(first.unwrap_or(used));
        }
    }
}
