//! The stacks of tasks, carved from large mappings without guard pages, of which a process gets too few.

use crate::{lock, machine};
use corosensei::stack::{Stack, StackPointer};
use std::sync::Mutex;

const STACK_SIZE: usize = 8 << 20;
/// Under `ulimit -v` untouched stack counts too, so it is spent more carefully.
const LIMITED_STACK_SIZE: usize = 2 << 20;
const STACKS_PER_MAPPING: usize = 64;
/// This many free stacks keep their memory, which spares short tasks a system call and page faults.
const WARM_STACKS: usize = 32;

#[derive(Clone, Copy)]
pub(crate) struct Region {
    pub bottom: usize,
    pub size: usize,
}

// SAFETY: both ends are aligned. The check in each prologue, and the headroom, stand in for a guard page.
unsafe impl Stack for Region {
    fn base(&self) -> StackPointer {
        self.limit().saturating_add(self.size)
    }

    fn limit(&self) -> StackPointer {
        StackPointer::new(self.bottom).expect("a mapping is not at address zero")
    }
}

struct Pool {
    warm: Vec<Region>,
    cold: Vec<Region>,
}

static POOL: Mutex<Pool> = Mutex::new(Pool { warm: Vec::new(), cold: Vec::new() });

pub fn take() -> Option<Region> {
    let mut pool = lock(&POOL);
    if pool.warm.is_empty() && pool.cold.is_empty() {
        let is_limited = machine::address_space_limit() != usize::MAX;
        let (size, count) = if is_limited { (LIMITED_STACK_SIZE, 1) } else { (STACK_SIZE, STACKS_PER_MAPPING) };
        let start = machine::reserve(0, size * count)?;
        // A huge page would make the first frame cost 2 MB.
        // SAFETY: advice changes no contents.
        unsafe { libc::madvise(start as *mut _, size * count, libc::MADV_NOHUGEPAGE) };
        pool.cold.extend((0..count).map(|index| Region { bottom: start + index * size, size }));
    }
    pool.warm.pop().or_else(|| pool.cold.pop())
}

/// # Safety
/// Nothing may run on the stack any more.
pub unsafe fn give_back(region: Region) {
    let mut pool = lock(&POOL);
    if pool.warm.len() < WARM_STACKS {
        return pool.warm.push(region);
    }
    drop(pool);
    // SAFETY: the caller's promise.
    unsafe { machine::discard(region.bottom, region.size) };
    lock(&POOL).cold.push(region);
}

/// # Safety
/// `bottom` must be that of the stack which this runs on.
#[inline(never)]
pub unsafe fn trim(bottom: usize) {
    /// Room for the rest of this frame, and for the call that discards.
    const MARGIN: usize = 1024;
    // SAFETY: the call touches no memory.
    let page = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
    let here = std::hint::black_box(&raw const page) as usize;
    // SAFETY: no frame lies that low.
    unsafe { machine::discard(bottom, (here - MARGIN - bottom) / page * page) };
}
