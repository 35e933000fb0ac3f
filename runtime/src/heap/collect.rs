//! One collection from start to end, and when the next is due.

use super::blocks::Blocks;
use super::conservative::Candidates;
use super::mark::Marker;
use super::{space, stress};
use crate::abi::Word;
use crate::handle::{HandleObject, Resource};
use crate::thread::{self, Thread};
use crate::{Value, lock, program, root};
use std::sync::Mutex;
use std::time::{Duration, Instant};

const SMALLEST_NURSERY: usize = 4 << 20;
const LARGEST_NURSERY: usize = 32 << 20;
/// The least that old objects may grow by between major collections.
const SMALLEST_GROWTH: usize = 8 << 20;
/// What a resource counts for in the nursery. Unreachable files must close before descriptors run out.
const SCARCE_WEIGHT: usize = 16 << 10;
const LIGHT_WEIGHT: usize = 128;
/// A major collection runs once the program has allocated this many times the size of its old objects
/// and stacks, since old objects can die without any others being promoted.
const TURNOVER: usize = 32;
/// Stacks count this many times there: those of idle tasks are scattered and cold, and so slow to scan.
const STACK_WEIGHT: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    AsNeeded,
    Major,
}

#[derive(Clone, Copy, Debug)]
pub struct Statistics {
    /// What survived the last collection, and what was allocated since.
    pub heap_bytes: usize,
    pub allocated_bytes: usize,
    pub collections: usize,
    pub major_collections: usize,
    pub pause: Duration,
}

struct Heap {
    blocks: Blocks,
    /// Bytes handed out since the last collection, and how many make the next one due.
    young_bytes: usize,
    nursery: usize,
    /// The size of the old objects that makes the next collection a major one.
    major_at: usize,
    allocated_at_major: usize,
    root_bytes_at_major: usize,
    /// Handles. The first `old_resources` have survived a collection.
    resources: Vec<Word>,
    old_resources: usize,
    /// How many of them are scarce: now, and after the last major collection.
    scarce: usize,
    scarce_at_major: usize,
    statistics: Statistics,
}

static HEAP: Mutex<Heap> = Mutex::new(Heap {
    blocks: Blocks::new(),
    young_bytes: 0,
    nursery: SMALLEST_NURSERY,
    major_at: SMALLEST_GROWTH,
    allocated_at_major: 0,
    root_bytes_at_major: 0,
    resources: Vec::new(),
    old_resources: 0,
    scarce: 0,
    scarce_at_major: 0,
    statistics: Statistics {
        heap_bytes: 0,
        allocated_bytes: 0,
        collections: 0,
        major_collections: 0,
        pause: Duration::ZERO,
    },
});

/// Tells whether there is memory for a heap.
pub(crate) fn initialise() -> bool {
    stress::configure();
    space::reserve()
}

/// Takes memory, unless a collection is due and the need is not `urgent`. `source` also gives its size.
pub fn take<T>(urgent: bool, source: impl FnOnce(&mut Blocks) -> Option<(T, usize)>) -> Option<T> {
    let mut heap = lock(&HEAP);
    if heap.young_bytes >= heap.nursery && !urgent {
        return None;
    }
    let (taken, size) = source(&mut heap.blocks)?;
    heap.young_bytes += size;
    Some(taken)
}

pub fn open_reserve() {
    lock(&HEAP).blocks.reserve_is_open = true;
}

pub(crate) fn register_finaliser(handle: Value, is_scarce: bool) {
    let mut heap = lock(&HEAP);
    heap.resources.push(handle.0);
    heap.scarce += usize::from(is_scarce);
    heap.young_bytes += if is_scarce { SCARCE_WEIGHT * (heap.nursery / SMALLEST_NURSERY) } else { LIGHT_WEIGHT };
    let is_due = heap.young_bytes >= heap.nursery;
    drop(heap);
    if is_due {
        collect(Kind::AsNeeded);
    }
    handle.keep_alive();
}

pub fn statistics() -> Statistics {
    let heap = lock(&HEAP);
    let allocated_bytes = heap.statistics.allocated_bytes + heap.young_bytes;
    Statistics { heap_bytes: heap.blocks.old_bytes + heap.young_bytes, allocated_bytes, ..heap.statistics }
}

/// Runs a major collection, and the finalisers of what it frees.
pub fn collect_garbage() {
    collect(Kind::Major);
}

pub fn collect(kind: Kind) {
    loop {
        // Resources are dropped here, once the other threads run again.
        let unreachable = thread::stop_the_world(|threads| lock(&HEAP).collect(threads, kind));
        if unreachable.is_some() || kind == Kind::AsNeeded {
            return;
        }
    }
}

fn conservative_roots(threads: &[&Thread], major: bool) -> Candidates {
    let mut candidates = Candidates::new();
    let globals = program::get().globals as usize;
    // SAFETY: the compiler wrote the address and count of the globals.
    unsafe { candidates.add_range(globals..globals + 8 * program::get().global_count as usize) };
    for thread in threads {
        candidates.add(thread.error.get() as usize);
        candidates.add(thread.scratch.get() as usize);
        // SAFETY: each range is the live part of a stack whose thread or task is stopped.
        let mut add_stack = |(mark, top): (usize, usize)| unsafe { candidates.add_range(mark..top) };
        add_stack((thread.mark.get(), thread.stack.get().top));
        let suspended = &mut *thread.suspended.borrow_mut();
        for slot in suspended.recent.drain(..) {
            suspended.is_recent[slot] = false;
            if !major {
                add_stack(suspended.ranges[slot]);
            }
        }
        if major {
            suspended.ranges.iter().copied().for_each(add_stack);
        }
    }
    candidates
}

impl Heap {
    fn major_is_due(&self) -> bool {
        let allocated = self.statistics.allocated_bytes - self.allocated_at_major;
        self.blocks.old_bytes >= self.major_at
            || allocated / TURNOVER
                >= (self.blocks.old_bytes + STACK_WEIGHT * self.root_bytes_at_major).max(SMALLEST_GROWTH)
            || self.scarce >= 2 * self.scarce_at_major + 512
            || stress::wants_major(self.blocks.old_bytes)
    }

    fn collect(&mut self, threads: &[&Thread], kind: Kind) -> Vec<Resource> {
        let started = Instant::now();
        self.statistics.allocated_bytes += std::mem::take(&mut self.young_bytes);
        let major = kind == Kind::Major || self.major_is_due();
        let mut spans = Vec::new();
        for thread in threads {
            thread.allocator.borrow_mut().retire(thread, &mut spans);
            thread.cursors.clear();
        }
        let candidates = conservative_roots(threads, major);
        let root_bytes = candidates.scanned_bytes;
        let roots = candidates.objects(&self.blocks, &mut spans, major);

        let mut marker = Marker::new();
        if major {
            self.blocks.forget_marks();
            self.old_resources = 0;
        }
        marker.mark_from_cards(&self.blocks);
        roots.iter().for_each(|&object| marker.mark(object as Word));
        root::visit(major, |word| marker.mark(word));
        marker.finish();

        let unreachable = self.take_unreachable_resources();
        if stress::is_on() {
            stress::inspect(&self.blocks, &spans, major, root_bytes);
        }
        self.blocks.sweep();
        self.plan(major, root_bytes, threads.len());
        self.statistics.pause += started.elapsed();
        unreachable
    }

    fn take_unreachable_resources(&mut self) -> Vec<Resource> {
        let dead = self.resources.extract_if(self.old_resources.., |handle| !space::get().is_marked(*handle as usize));
        let take = |handle| {
            // SAFETY: an unmarked handle is still whole.
            let handle = unsafe { &*(handle as *const HandleObject) };
            self.scarce -= usize::from(handle.is_scarce());
            // SAFETY: nothing will use the resource again.
            unsafe { Box::from_raw(handle.resource) }
        };
        let resources = dead.map(take).collect();
        self.old_resources = self.resources.len();
        resources
    }

    /// Sizes the nursery so that what every collection costs (roots and cards) stays a small share.
    fn plan(&mut self, major: bool, root_bytes: usize, thread_count: usize) {
        let old = self.blocks.old_bytes;
        let for_threads = SMALLEST_NURSERY * thread_count.saturating_sub(1).max(1);
        self.nursery = (old / 4).max(for_threads).min(LARGEST_NURSERY).max(old / 64).max(2 * root_bytes);
        self.statistics.collections += 1;
        if major {
            self.statistics.major_collections += 1;
            self.major_at = old + (old + root_bytes).max(SMALLEST_GROWTH);
            self.allocated_at_major = self.statistics.allocated_bytes;
            self.root_bytes_at_major = root_bytes;
            self.scarce_at_major = self.scarce;
            self.blocks.reserve_is_open = false;
            self.blocks.give_back(self.major_at - old + 4 * self.nursery);
        }
    }
}
