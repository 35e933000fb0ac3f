//! Waiting to be woken, from any thread.

use super::scheduler::{self, Worker};
use crate::{output, thread};
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering::SeqCst};
use std::time::{Duration, Instant};

const RUNNING: u8 = 0;
const WOKEN: u8 = 1;
const PARKED: u8 = 2;

/// A reply often comes sooner than a thread can go to sleep and be woken.
pub(super) fn spin_until(is_done: impl Fn() -> bool) -> bool {
    let started = Instant::now();
    while !is_done() {
        if started.elapsed() > Duration::from_micros(20) {
            return false;
        }
        std::thread::yield_now();
    }
    true
}

pub(super) enum Sleeper {
    Thread(std::thread::Thread),
    Task { worker: &'static Worker, slot: usize },
}

struct Parker {
    state: AtomicU8,
    sleeper: Sleeper,
}

/// Wakes one task, or one thread that is not running a task.
#[derive(Clone)]
pub struct Waker(Arc<Parker>);

impl Waker {
    pub(super) fn new(sleeper: Sleeper) -> Waker {
        Waker(Arc::new(Parker { state: AtomicU8::new(RUNNING), sleeper }))
    }

    pub fn current() -> Waker {
        thread_local!(static OF_THREAD: Waker = Waker::new(Sleeper::Thread(std::thread::current())));
        scheduler::current_waker().unwrap_or_else(|| OF_THREAD.with(Waker::clone))
    }

    /// Ends the owner's [`park`], or makes its next one return at once.
    pub fn wake(&self) {
        if self.0.state.swap(WOKEN, SeqCst) == PARKED {
            match &self.0.sleeper {
                Sleeper::Thread(thread) => thread.unpark(),
                Sleeper::Task { worker, slot } => worker.make_ready(*slot),
            }
        }
    }

    /// The same for all of an owner's wakers, and different from any other's while one of them exists.
    pub fn id(&self) -> usize {
        Arc::as_ptr(&self.0) as usize
    }
}

/// Waits until this task's [`Waker`] is woken or the deadline passes. It may return sooner, so check again.
pub fn park(deadline: Option<Instant>) {
    let waker = Waker::current();
    let state = &waker.0.state;
    let try_to_park = || state.compare_exchange(RUNNING, PARKED, SeqCst, SeqCst).is_ok();
    match waker.0.sleeper {
        Sleeper::Task { .. } if try_to_park() => scheduler::suspend(deadline),
        Sleeper::Task { .. } => {}
        Sleeper::Thread(_) => thread::outside_heap(|| {
            if !spin_until(|| state.load(SeqCst) == WOKEN) && try_to_park() {
                output::flush_before_waiting();
                match deadline {
                    Some(deadline) => std::thread::park_timeout(deadline.saturating_duration_since(Instant::now())),
                    None => std::thread::park(),
                }
            }
        }),
    }
    state.swap(RUNNING, SeqCst);
}

/// Other tasks and the collector go on meanwhile.
pub fn sleep(duration: Duration) {
    if duration.is_zero() {
        return scheduler::yield_now();
    }
    let deadline = Instant::now().checked_add(duration);
    while deadline.is_none_or(|deadline| Instant::now() < deadline) {
        park(deadline);
    }
}
