//! Calls that wait in the kernel. A task hands them to a spare thread, so that its own runs other tasks.

use super::{Waker, park, scheduler};
use crate::{lock, output, thread};
use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

const IDLE_LIFETIME: Duration = Duration::from_secs(5);
const MOST_THREADS: usize = 10_000;

type Job<'a> = Box<dyn FnOnce() + Send + 'a>;

struct Pool {
    jobs: VecDeque<Job<'static>>,
    threads: usize,
    idle: usize,
}

static POOL: Mutex<Pool> = Mutex::new(Pool { jobs: VecDeque::new(), threads: 0, idle: 0 });
static HAS_JOBS: Condvar = Condvar::new();

fn serve() {
    loop {
        let mut pool = lock(&POOL);
        pool.idle += 1;
        pool = HAS_JOBS
            .wait_timeout_while(pool, IDLE_LIFETIME, |pool| pool.jobs.is_empty())
            .unwrap_or_else(PoisonError::into_inner)
            .0;
        pool.idle -= 1;
        let Some(job) = pool.jobs.pop_front() else { return pool.threads -= 1 };
        drop(pool);
        job();
    }
}

fn submit(job: Job<'static>) {
    let mut pool = lock(&POOL);
    let needs_thread = pool.idle <= pool.jobs.len() && pool.threads < MOST_THREADS;
    if needs_thread && std::thread::Builder::new().stack_size(1 << 20).spawn(serve).is_ok() {
        pool.threads += 1;
    }
    if pool.threads == 0 {
        drop(pool);
        return thread::outside_heap(job);
    }
    pool.jobs.push_back(job);
    HAS_JOBS.notify_one();
}

/// Runs a call that may wait, without holding up other tasks or the collector. What was printed is flushed
/// first. The closure may read strings and bytes, but must neither make values nor touch collections.
pub fn blocking<R: Send>(body: impl FnOnce() -> R + Send) -> R {
    output::flush_before_waiting();
    if scheduler::current_waker().is_none() || thread::try_current().is_none() {
        return thread::outside_heap(body);
    }
    // The closure stays on this stack, where the collector sees what it holds.
    let (mut body, mut result) = (Some(body), None);
    let is_done = Arc::new(AtomicBool::new(false));
    let (body_slot, result_slot, flag, waker) = (&mut body, &mut result, is_done.clone(), Waker::current());
    let job: Job = Box::new(move || {
        *result_slot = body_slot.take().map(|body| body());
        flag.store(true, SeqCst);
        waker.wake();
    });
    // SAFETY: the job's borrows end when it sets the flag, and this frame lasts until then.
    submit(unsafe { std::mem::transmute::<Job, Job<'static>>(job) });
    while !is_done.load(SeqCst) {
        park(None);
    }
    result.expect("the job has run")
}
