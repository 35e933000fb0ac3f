//! Waiting to be woken, from any thread.

use super::scheduler::{self, Worker};
use crate::{Error, Result, output, thread};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU64, Ordering::SeqCst};
use std::task::Wake;
use std::time::{Duration, Instant};

const RUNNING: u8 = 0;
const WOKEN: u8 = 1;
const PARKED: u8 = 2;

/// A reply often comes sooner than a thread can go to sleep and be woken.
pub(super) fn spin_until(is_done: impl Fn() -> bool) -> bool {
    for _ in 0..64 {
        if is_done() {
            return true;
        }
        std::hint::spin_loop();
    }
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
    id: u64,
    is_cancelled: AtomicBool,
}

/// Wakes one task, or one thread that is not running a task.
#[derive(Clone)]
pub struct Waker(Arc<Parker>);

impl Wake for Parker {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        if self.state.swap(WOKEN, SeqCst) == PARKED {
            match &self.sleeper {
                Sleeper::Thread(thread) => thread.unpark(),
                Sleeper::Task { worker, slot } => worker.make_ready(*slot),
            }
        }
    }
}

impl From<Waker> for std::task::Waker {
    fn from(waker: Waker) -> std::task::Waker {
        waker.0.into()
    }
}

impl Waker {
    pub(super) fn new(sleeper: Sleeper) -> Waker {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let id = NEXT_ID.fetch_add(1, SeqCst);
        Waker(Arc::new(Parker { state: AtomicU8::new(RUNNING), sleeper, id, is_cancelled: AtomicBool::new(false) }))
    }

    pub fn current() -> Waker {
        thread_local!(static OF_THREAD: Waker = Waker::new(Sleeper::Thread(std::thread::current())));
        scheduler::current_waker().unwrap_or_else(|| OF_THREAD.with(Waker::clone))
    }

    /// Ends the owner's [`park`], or makes its next one return at once.
    pub fn wake(&self) {
        self.0.wake_by_ref();
    }

    /// A positive number that no other task or thread has.
    pub fn id(&self) -> u64 {
        self.0.id
    }

    pub(super) fn cancel(&self) {
        self.0.is_cancelled.store(true, SeqCst);
        self.wake();
    }

    /// Fails once after the task was cancelled, so that its cleanup can still wait.
    pub(super) fn check_cancelled(&self) -> Result<()> {
        if self.0.is_cancelled.swap(false, SeqCst) { Err(Error::runtime("task cancelled")) } else { Ok(()) }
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
