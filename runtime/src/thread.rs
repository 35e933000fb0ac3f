//! The state of each thread that runs Geblang code, and how all of them are stopped for a collection.

use crate::abi::{Context, Word};
use crate::heap::{self, Allocator};
use crate::machine::{stack_pointer, with_spilled_registers};
use crate::text::Cursors;
use crate::{Error, Result, fatal, lock, task};
use std::cell::{Cell, RefCell};
use std::mem::offset_of;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Condvar, Mutex, PoisonError};

/// Kept below the limit of generated code, for natives, GMP and the collector.
pub(crate) const STACK_HEADROOM: usize = 256 << 10;

/// A stack limit that every check fails.
const RAISED: usize = usize::MAX;

/// The stack that a thread is running on.
#[derive(Clone, Copy, Default)]
pub(crate) struct Stack {
    pub top: usize,
    /// The lowest address that generated code may use.
    pub floor: usize,
    /// Where a fatal error escapes to, or 0.
    pub guard: usize,
}

/// The stacks of a thread's suspended tasks.
#[derive(Default)]
pub(crate) struct Suspended {
    /// The live part of each task's stack, by the task's slot. Empty while it runs.
    pub ranges: Vec<(usize, usize)>,
    /// Slots whose tasks have run since the last collection. The others hold only old objects.
    pub recent: Vec<usize>,
    pub is_recent: Vec<bool>,
}

/// Starts with the fields of [`Context`].
#[repr(C)]
#[derive(Default)]
pub(crate) struct Thread {
    stack_limit: AtomicUsize,
    pub cursor: Cell<usize>,
    pub limit: Cell<usize>,
    cards: usize,
    pub error: Cell<Word>,
    pub scratch: Cell<Word>,
    pub stack: Cell<Stack>,
    /// Where the live part of the stack began when the thread last left the heap.
    pub mark: Cell<usize>,
    pub allocator: RefCell<Allocator>,
    pub cursors: Cursors,
    pub suspended: RefCell<Suspended>,
    must_yield: AtomicBool,
}

// SAFETY: another thread touches the cells only while this one is stopped, with `WORLD` ordering both.
unsafe impl Sync for Thread {}

const _: () = {
    assert!(offset_of!(Thread, stack_limit) == offset_of!(Context, stack_limit));
    assert!(offset_of!(Thread, cursor) == offset_of!(Context, cursor));
    assert!(offset_of!(Thread, limit) == offset_of!(Context, limit));
    assert!(offset_of!(Thread, cards) == offset_of!(Context, cards));
    assert!(offset_of!(Thread, error) == offset_of!(Context, error));
    assert!(offset_of!(Thread, scratch) == offset_of!(Context, scratch));
    assert!(offset_of!(Thread, stack) == size_of::<Context>());
};

struct World {
    threads: Vec<&'static Thread>,
    /// Threads that may touch the heap now.
    running: usize,
    stopping: bool,
}

static WORLD: Mutex<World> = Mutex::new(World { threads: Vec::new(), running: 0, stopping: false });
static STOPPED: Condvar = Condvar::new();
static RESUMED: Condvar = Condvar::new();

thread_local! {
    static CURRENT: Cell<Option<&'static Thread>> = const { Cell::new(None) };
}

#[inline]
pub(crate) fn current() -> &'static Thread {
    CURRENT.get().expect("values are made only on a program's threads, and not inside `blocking`")
}

/// `None` on other threads, and inside [`outside_heap`].
#[inline]
pub(crate) fn try_current() -> Option<&'static Thread> {
    CURRENT.get()
}

impl Thread {
    pub fn context(&self) -> *mut Context {
        std::ptr::from_ref(self).cast_mut().cast()
    }

    pub fn switch_stack(&self, stack: Stack) {
        self.stack.set(stack);
        // A raised limit is a request that must not be lost.
        let _ = self.stack_limit.fetch_update(SeqCst, SeqCst, |limit| (limit != RAISED).then_some(stack.floor));
    }

    /// Asks the running task to let the others on this thread have a turn.
    pub fn request_yield(&self) {
        self.must_yield.store(true, SeqCst);
        self.stack_limit.store(RAISED, SeqCst);
    }
}

/// Lets the calling thread make values, for the rest of its life.
pub(crate) fn attach(stack: Stack) -> &'static Thread {
    let thread = Box::leak(Box::new(Thread { cards: heap::card_base(), ..Thread::default() }));
    thread.switch_stack(stack);
    thread.mark.set(stack.top);
    lock(&WORLD).threads.push(thread);
    enter_heap(thread);
    thread
}

#[cfg(test)]
pub(crate) fn detach() {
    current().mark.set(0);
    current().switch_stack(Stack::default());
    leave_heap();
}

fn enter_heap(thread: &'static Thread) {
    RESUMED.wait_while(lock(&WORLD), |world| world.stopping).unwrap_or_else(PoisonError::into_inner).running += 1;
    CURRENT.set(Some(thread));
}

fn leave_heap() {
    CURRENT.set(None);
    let mut world = lock(&WORLD);
    world.running -= 1;
    if world.stopping {
        STOPPED.notify_one();
    }
}

/// Runs `body`, which neither makes values nor changes any, while collections go ahead without this thread.
pub(crate) fn outside_heap<R>(body: impl FnOnce() -> R) -> R {
    let Some(thread) = try_current() else { return body() };
    let result = with_spilled_registers(|mark| {
        thread.mark.set(mark);
        leave_heap();
        let result = body();
        enter_heap(thread);
        result
    });
    result.expect("nothing escapes from outside the heap")
}

/// Runs `body` with every thread stopped. If another thread is already doing so, waits for it instead.
pub(crate) fn stop_the_world<R>(body: impl FnOnce(&[&'static Thread]) -> R) -> Option<R> {
    let this = current();
    let mut world = lock(&WORLD);
    if world.stopping {
        drop(world);
        outside_heap(|| ());
        return None;
    }
    world.stopping = true;
    for thread in world.threads.iter().filter(|thread| !std::ptr::eq(**thread, this)) {
        thread.stack_limit.store(RAISED, SeqCst);
    }
    let mut world = STOPPED.wait_while(world, |world| world.running > 1).unwrap_or_else(PoisonError::into_inner);
    let result = with_spilled_registers(|mark| {
        this.mark.set(mark);
        body(&world.threads)
    });
    world.stopping = false;
    if world.threads.len() > 1 {
        RESUMED.notify_all();
    }
    result
}

/// Where generated code goes when its stack check fails.
pub(crate) fn interrupt() {
    interrupt_with(0);
}

pub(crate) fn interrupt_leniently() {
    interrupt_with(STACK_HEADROOM / 8);
}

fn interrupt_with(spare_stack: usize) {
    let thread = current();
    let floor = thread.stack.get().floor;
    if thread.stack_limit.swap(floor, SeqCst) == RAISED {
        outside_heap(|| ());
        if thread.must_yield.swap(false, SeqCst) {
            task::yield_now();
        }
    }
    if stack_pointer() < floor - spare_stack {
        fatal::stack_overflow();
    }
}

/// Fails when the stack is nearly used up. A recursive native calls it at each level.
#[inline]
pub fn check_stack() -> Result<()> {
    match try_current() {
        Some(thread) if stack_pointer() < thread.stack.get().floor - STACK_HEADROOM / 4 => {
            Err(Error::runtime("the value is nested too deeply"))
        }
        _ => Ok(()),
    }
}
