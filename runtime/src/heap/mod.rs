//! The collected heap: non-moving and generational, with sticky mark bits over blocks and lines.
//!
//! An object is old while its mark bit is set. A minor collection marks young objects from the roots
//! and from dirty cards; a major one clears all marks first. Threads bump through runs of unmarked lines.

mod allocate;
mod blocks;
mod collect;
mod conservative;
mod mark;
mod object;
mod space;
mod stress;

pub(crate) use allocate::{Allocator, allocate, new_object, try_allocate, try_allocate_zeroed};
pub use collect::{Statistics, collect_garbage, statistics};
pub(crate) use collect::{initialise, register_finaliser};
pub(crate) use space::card_base;
#[cfg(test)]
pub(crate) use stress::set_interval as set_stress;

use crate::abi::{CARD_SHIFT, Word};

/// Class ids of the runtime's own.
pub(crate) mod class {
    pub const TEXT_BUFFER: u32 = crate::abi::class::FIRST_PRIVATE;
}

/// Orders the filling of an object before the write that lets other threads see it.
#[inline]
pub(crate) fn publish() {
    if cfg!(target_arch = "x86_64") || crate::program::is_threaded() {
        std::sync::atomic::fence(std::sync::atomic::Ordering::Release);
    }
}

/// Stores a word in an object that may be old.
///
/// # Safety
/// `slot` must be a word of a live object.
#[inline]
pub(crate) unsafe fn write(slot: *mut Word, word: Word) {
    publish();
    // SAFETY: the caller's promise.
    unsafe { slot.write_volatile(word) };
    if word & 7 == 0 {
        space::get().dirty_card(slot as usize);
    }
}

/// The barrier for `count` words that were stored from `first` on.
pub(crate) fn note_writes(first: *const Word, count: usize) {
    if count > 0 {
        let (first, last) = (first as usize, first as usize + 8 * (count - 1));
        (first >> CARD_SHIFT..=last >> CARD_SHIFT).for_each(|card| space::get().dirty_card(card << CARD_SHIFT));
    }
}
