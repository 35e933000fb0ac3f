//! `GEBC_GC_STRESS=N`: collect at every Nth allocation, poison what is freed, and verify the heap.
//!
//! Work that grows with the heap or the stack is spaced out in proportion, so large tests stay linear.

use super::blocks::{Block, Blocks};
use super::object::{self, EVERYWHERE};
use super::space::{self, BLOCK, CARD, LINE};
use crate::abi::{Header, Word};
use crate::program;
use std::ops::Range;
use std::sync::atomic::{AtomicIsize, AtomicUsize, Ordering::Relaxed};

/// As a pointer it faults, and as a header it has no class.
const POISON: u8 = 0xd8;

static INTERVAL: AtomicIsize = AtomicIsize::new(0);
static COUNTDOWN: AtomicIsize = AtomicIsize::new(0);
static MINORS_SINCE_MAJOR: AtomicUsize = AtomicUsize::new(0);

pub fn configure() {
    set_interval(std::env::var("GEBC_GC_STRESS").ok().and_then(|text| text.parse().ok()).unwrap_or(0));
}

pub(crate) fn set_interval(allocations: u32) {
    INTERVAL.store(allocations as isize, Relaxed);
    COUNTDOWN.store(allocations as isize, Relaxed);
}

#[inline]
pub fn is_on() -> bool {
    INTERVAL.load(Relaxed) > 0
}

pub fn is_due() -> bool {
    is_on() && COUNTDOWN.fetch_sub(1, Relaxed) <= 1
}

fn minors_per_major(old_bytes: usize) -> usize {
    8 + old_bytes / LINE
}

pub fn wants_major(old_bytes: usize) -> bool {
    is_on() && MINORS_SINCE_MAJOR.load(Relaxed) > minors_per_major(old_bytes)
}

/// Runs between marking and sweeping.
pub fn inspect(blocks: &Blocks, spans: &[Range<usize>], major: bool, root_bytes: usize) {
    let spacing = root_bytes.saturating_sub(16 << 10) / 512 + blocks.table.len() / 256;
    COUNTDOWN.store(INTERVAL.load(Relaxed) + spacing as isize, Relaxed);
    let minors = if major { 0 } else { MINORS_SINCE_MAJOR.load(Relaxed) + 1 };
    MINORS_SINCE_MAJOR.store(minors, Relaxed);
    if major || minors.is_power_of_two() || minors >= minors_per_major(blocks.old_bytes) {
        verify(blocks);
    }
    poison_unmarked(blocks, spans, major);
}

fn marked_objects(block: usize) -> impl Iterator<Item = usize> {
    let start = space::get().block_address(block);
    (start..start + BLOCK).step_by(CARD).flat_map(|card| space::get().marked_in_card(card))
}

/// Whatever a marked object points to is marked. A missing barrier shows up here.
fn verify(blocks: &Blocks) {
    let space = space::get();
    let in_use = (0..blocks.table.len())
        .filter(|&index| matches!(blocks.table[index], Block::Small { .. } | Block::Large { .. }));
    for object in in_use.flat_map(marked_objects) {
        // SAFETY: only whole objects are marked.
        let class = unsafe { (*(object as *const Header)).class } & !crate::abi::class::STRUCT_STORE;
        assert!((class as usize) < program::classes().len(), "the object at {object:#x} has the class {class}");
        let check = |word: Word| {
            let is_lost = word & 7 == 0 && space.contains(word as usize) && !space.is_marked(word as usize);
            let is_poison = word == Word::from_ne_bytes([POISON; 8]);
            assert!(!is_lost && !is_poison, "the object at {object:#x}, of class {class}, holds the freed {word:#x}");
        };
        // SAFETY: only whole objects are marked.
        unsafe { object::scan(object, EVERYWHERE, check) };
    }
}

fn poison_unmarked(blocks: &Blocks, spans: &[Range<usize>], major: bool) {
    let space = space::get();
    // SAFETY: the ranges below hold no marked object, and marked objects and spans are whole.
    unsafe {
        let poison = |range: Range<usize>| (range.start as *mut u8).write_bytes(POISON, range.len());
        for span in spans {
            let mut object = span.start;
            while object < span.end {
                let end = object + object::size(object);
                if !space.is_marked(object) {
                    poison(object..end);
                }
                object = end;
            }
            assert_eq!(object, span.end, "an object's size differs from what was allocated for it");
        }
        for &index in blocks.young() {
            let start = space.block_address(index);
            match blocks.table[index] {
                Block::Large { .. } if !space.is_marked(start) => poison(start..start + object::size(start)),
                Block::Small { .. } if major => {
                    let mut gap = start;
                    for object in marked_objects(index) {
                        poison(gap..object);
                        gap = object + object::size(object);
                    }
                    poison(gap..start + BLOCK);
                }
                _ => {}
            }
        }
    }
}
