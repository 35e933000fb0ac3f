//! The heap's address range, and the side tables that describe it: cards, mark bits and line marks.

use crate::abi::CARD_SHIFT;
use crate::machine;
use std::cell::UnsafeCell;

pub const BLOCK: usize = 32 << 10;
pub const LINE: usize = 256;
pub const LINES: usize = BLOCK / LINE;
pub const CARD: usize = 1 << CARD_SHIFT;
/// A larger object has a run of blocks to itself.
pub const LARGEST_SMALL: usize = 12 << 10;

/// Low enough that the card table can cover static objects too, and clear of the executable and `brk`.
const PREFERRED_BASE: usize = 4 << 30;
const HUGE_PAGE: usize = 2 << 20;
const SMALLEST_HEAP: usize = 4 << 20;

#[derive(Clone, Copy)]
pub struct Space {
    pub base: usize,
    pub size: usize,
    /// Each table is biased, so that a shifted address indexes it.
    cards: usize,
    marks: usize,
    lines: usize,
}

struct Shared(UnsafeCell<Space>);

// SAFETY: it is written once, before any other thread exists.
unsafe impl Sync for Shared {}

static SPACE: Shared = Shared(UnsafeCell::new(Space { base: 0, size: 0, cards: 0, marks: 0, lines: 0 }));

#[inline]
pub fn get() -> &'static Space {
    // SAFETY: see `Shared`.
    unsafe { &*SPACE.0.get() }
}

pub(crate) fn card_base() -> usize {
    get().cards
}

/// The memory that the machine or the container has. A heap past that would be killed without a message.
fn memory_size() -> usize {
    // SAFETY: all zeros are a valid `sysinfo`, and the pointer is to a local.
    let machine = unsafe {
        let mut info = std::mem::zeroed::<libc::sysinfo>();
        if libc::sysinfo(&mut info) == 0 {
            (info.totalram + info.totalswap) as usize * info.mem_unit as usize
        } else {
            1 << 36
        }
    };
    let container = std::fs::read_to_string("/sys/fs/cgroup/memory.max").ok().and_then(|text| text.trim().parse().ok());
    machine.min(container.unwrap_or(usize::MAX)) / 8 * 7
}

/// Reserves the heap, or tells that not even a small one is to be had.
pub fn reserve() -> bool {
    let mut size = memory_size().min(machine::address_space_limit() / 2);
    while size >= SMALLEST_HEAP {
        if let Some(space) = try_reserve(size / HUGE_PAGE * HUGE_PAGE) {
            // SAFETY: see `Shared`.
            unsafe { SPACE.0.get().write(space) };
            return true;
        }
        size /= 2;
    }
    false
}

fn try_reserve(size: usize) -> Option<Space> {
    let mapping = machine::reserve(PREFERRED_BASE, size + HUGE_PAGE)?;
    let base = mapping.next_multiple_of(HUGE_PAGE);
    let first_carded = if base <= PREFERRED_BASE { 0 } else { base };
    let (cards, marks, lines) = ((base + size - first_carded) / CARD, size / 64, size / LINE);
    let Some(tables) = machine::reserve(0, cards + marks + lines) else {
        // SAFETY: nothing uses the mapping yet.
        unsafe { libc::munmap(mapping as *mut _, size + HUGE_PAGE) };
        return None;
    };
    // A small program stays on small pages; one that goes on allocating is spared most page faults.
    // SAFETY: advice changes no contents.
    unsafe {
        libc::madvise(base as *mut _, HUGE_PAGE, libc::MADV_NOHUGEPAGE);
        libc::madvise((base + HUGE_PAGE) as *mut _, size - HUGE_PAGE, libc::MADV_HUGEPAGE);
    }
    Some(Space {
        base,
        size,
        cards: tables.wrapping_sub(first_carded / CARD),
        marks: (tables + cards).wrapping_sub(base / 64),
        lines: (tables + cards + marks).wrapping_sub(base / LINE),
    })
}

/// Every address given to these methods lies in the heap, except where one checks.
impl Space {
    #[inline]
    pub fn contains(&self, address: usize) -> bool {
        address.wrapping_sub(self.base) < self.size
    }

    #[inline]
    pub fn block_address(&self, block: usize) -> usize {
        self.base + block * BLOCK
    }

    #[inline]
    pub fn block_of(&self, address: usize) -> usize {
        (address - self.base) / BLOCK
    }

    #[inline]
    pub fn dirty_card(&self, slot: usize) {
        if self.contains(slot) {
            // SAFETY: the table covers the heap.
            unsafe { (self.cards.wrapping_add(slot / CARD) as *mut u8).write_volatile(1) };
        }
    }

    /// Cleans the cards of a block, and gives them as they were if any was dirty.
    #[inline]
    pub fn take_cards(&self, block: usize) -> Option<[u8; BLOCK / CARD]> {
        let cards = self.cards.wrapping_add(self.block_address(block) / CARD) as *mut [u64; BLOCK / CARD / 8];
        // SAFETY: the table covers the heap, and the world is stopped.
        unsafe {
            ((*cards).iter().fold(0, |any, eight| any | eight) != 0)
                .then(|| cards.cast::<[u8; BLOCK / CARD]>().replace([0; BLOCK / CARD]))
        }
    }

    #[inline]
    fn mark_word(&self, address: usize) -> *mut u64 {
        self.marks.wrapping_add(address / CARD * 8) as *mut u64
    }

    /// A bit for each word of the card that holds `address`.
    #[inline]
    pub fn marks_of_card(&self, address: usize) -> u64 {
        // SAFETY: the table covers the heap.
        unsafe { self.mark_word(address).read() }
    }

    #[inline]
    pub fn is_marked(&self, object: usize) -> bool {
        self.marks_of_card(object) >> (object / 8 % 64) & 1 != 0
    }

    #[inline]
    pub fn set_mark(&self, object: usize) {
        // SAFETY: the table covers the heap, and the world is stopped.
        unsafe { *self.mark_word(object) |= 1 << (object / 8 % 64) };
    }

    /// The last marked object that starts at or before `address`, in the same block.
    pub fn marked_at_or_before(&self, address: usize) -> Option<usize> {
        let mut card = address / CARD * CARD;
        let mut bits = self.marks_of_card(card) & u64::MAX >> (63 - address / 8 % 64);
        while bits == 0 {
            if card.is_multiple_of(BLOCK) {
                return None;
            }
            card -= CARD;
            bits = self.marks_of_card(card);
        }
        Some(card + 8 * bits.ilog2() as usize)
    }

    /// The marked objects that start in a card.
    #[inline]
    pub fn marked_in_card(&self, card: usize) -> impl Iterator<Item = usize> + use<> {
        let mut bits = self.marks_of_card(card);
        std::iter::from_fn(move || {
            let object = (bits != 0).then(|| card + 8 * bits.trailing_zeros() as usize);
            bits &= bits.wrapping_sub(1);
            object
        })
    }

    #[inline]
    fn line_mark(&self, address: usize) -> *mut u8 {
        self.lines.wrapping_add(address / LINE) as *mut u8
    }

    /// The object must not be a large one.
    #[inline]
    pub fn mark_lines(&self, object: usize, size: usize) {
        let (first, last) = (self.line_mark(object), self.line_mark(object + size - 1));
        // SAFETY: the table covers the heap, and the world is stopped.
        unsafe {
            first.write(1);
            last.write(1);
            if size > LINE {
                first.write_bytes(1, last as usize - first as usize);
            }
        }
    }

    /// 1 for each line of the block that holds part of an old object.
    #[inline]
    pub fn line_marks(&self, block: usize) -> &[u8; LINES] {
        // SAFETY: the table covers the heap, and changes only while the world is stopped.
        unsafe { &*self.line_mark(self.block_address(block)).cast() }
    }

    pub fn clear_marks(&self, block: usize) {
        let start = self.block_address(block);
        // SAFETY: the tables cover the heap, and the world is stopped.
        unsafe {
            self.mark_word(start).write_bytes(0, BLOCK / CARD);
            self.line_mark(start).write_bytes(0, LINES);
        }
    }
}
