//! The threads that run tasks: their queues, their timers, and turns for tasks that never wait.

use super::EventLoop;
use super::isolation::{self, Isolation};
use super::park::{Sleeper, Waker, spin_until};
use super::stacks::{self, Region};
use crate::thread::{self, STACK_HEADROOM, Stack, Thread};
use crate::{Error, Result, lock, machine, output, process};
use corosensei::{Coroutine, CoroutineResult, Yielder};
use std::cell::{Cell, RefCell};
use std::collections::{BTreeSet, VecDeque};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed, Ordering::SeqCst};
use std::sync::{Condvar, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

const TIME_SLICE: Duration = Duration::from_millis(5);
/// A worker that is never idle looks at its sockets after this many turns.
const TURNS_PER_POLL: u32 = 128;

type Body = Box<dyn FnOnce() + Send>;

/// Why a task gave up its thread, and where the live part of its stack begins.
struct Pause {
    mark: usize,
    until: Until,
}

#[derive(Clone, Copy)]
enum Until {
    NextTurn,
    Woken(Option<Instant>),
}

#[derive(Default)]
struct Queues {
    /// Slots of started tasks that can go on.
    ready: VecDeque<usize>,
    /// Tasks that have not started, which an idle worker may still take over.
    fresh: VecDeque<Body>,
    is_asleep: bool,
}

/// The part of a worker that other threads use.
#[derive(Default)]
pub(super) struct Worker {
    queues: Mutex<Queues>,
    wakeup: Condvar,
    /// Set whenever something is queued, so that an idle worker can spin without the lock.
    is_signalled: AtomicBool,
    /// Odd while a task runs.
    turn: AtomicUsize,
    is_started: AtomicBool,
    thread: OnceLock<&'static Thread>,
    /// Given when a task first waits for a descriptor; the worker then sleeps in it.
    events: OnceLock<&'static dyn EventLoop>,
}

fn workers() -> &'static [Worker] {
    static WORKERS: OnceLock<Vec<Worker>> = OnceLock::new();
    WORKERS.get_or_init(|| {
        let count = std::thread::available_parallelism().map_or(1, usize::from);
        std::iter::repeat_with(Worker::default).take(count).collect()
    })
}

impl Worker {
    fn enqueue(&self, add: impl FnOnce(&mut Queues)) {
        let mut queues = lock(&self.queues);
        add(&mut queues);
        self.is_signalled.store(true, Relaxed);
        let was_asleep = std::mem::take(&mut queues.is_asleep);
        drop(queues);
        if was_asleep {
            self.events.get().map_or_else(|| self.wakeup.notify_one(), |events| events.ring());
        }
    }

    pub fn make_ready(&self, slot: usize) {
        self.enqueue(|queues| queues.ready.push_back(slot));
    }

    fn is_busy(&self) -> bool {
        self.turn.load(SeqCst) % 2 == 1
    }

    /// Moves tasks that wait behind a long turn to workers that have nothing to do.
    fn share_fresh_tasks(&self) {
        for idle in workers().iter().filter(|other| !other.is_busy() && other.thread.get().is_some()) {
            let Some(body) = lock(&self.queues).fresh.pop_front() else { return };
            idle.enqueue(|queues| queues.fresh.push_back(body));
        }
    }

    fn ensure_started(&'static self) -> Result<()> {
        if !self.is_started.load(Relaxed) && !self.is_started.swap(true, SeqCst) {
            std::thread::Builder::new().stack_size(STACK_HEADROOM).spawn(move || Runner::new(self).run()).map_err(
                |error| {
                    self.is_started.store(false, SeqCst);
                    Error::runtime(format!("cannot start a thread for tasks: {error}"))
                },
            )?;
        }
        Ok(())
    }
}

/// Starts a task. Values that the closure holds must be [`Rooted`](crate::Rooted).
pub fn spawn(body: impl FnOnce() + Send + 'static) -> Result<()> {
    static NEXT: AtomicUsize = AtomicUsize::new(0);
    let worker = &workers()[NEXT.fetch_add(1, Relaxed) % workers().len()];
    worker.ensure_started()?;
    let inherited = isolation::CURRENT.with_borrow(Isolation::clone);
    let body = move || {
        isolation::CURRENT.set(inherited);
        body();
        isolation::end();
    };
    worker.enqueue(|queues| queues.fresh.push_back(Box::new(body)));
    Ok(())
}

/// The thread that ends long turns. It sleeps while no task runs.
fn ticker() -> Option<&'static std::thread::Thread> {
    static TICKER: OnceLock<Option<std::thread::Thread>> = OnceLock::new();
    let start = || {
        std::thread::Builder::new().stack_size(STACK_HEADROOM).spawn(tick).ok().map(|handle| handle.thread().clone())
    };
    TICKER.get_or_init(start).as_ref()
}

static TICKER_IS_ASLEEP: AtomicBool = AtomicBool::new(true);

fn tick() {
    let mut turns = vec![0; workers().len()];
    loop {
        std::thread::sleep(TIME_SLICE);
        let mut is_quiet = true;
        for (worker, last) in workers().iter().zip(&mut turns) {
            let turn = worker.turn.load(SeqCst);
            is_quiet &= turn == *last && turn % 2 == 0;
            if let Some(thread) = worker.thread.get().filter(|_| turn == *last && turn % 2 == 1) {
                worker.share_fresh_tasks();
                thread.request_yield();
            }
            *last = turn;
        }
        if is_quiet {
            TICKER_IS_ASLEEP.store(true, SeqCst);
            if !workers().iter().any(Worker::is_busy) {
                std::thread::park();
            }
            TICKER_IS_ASLEEP.store(false, SeqCst);
        }
    }
}

thread_local! {
    static YIELDER: Cell<*const Yielder<(), Pause>> = const { Cell::new(std::ptr::null()) };
    static WORKER_INDEX: Cell<Option<usize>> = const { Cell::new(None) };
    static WAKER: RefCell<Option<Waker>> = const { RefCell::new(None) };
}

/// `None` outside a task.
pub(super) fn current_waker() -> Option<Waker> {
    WAKER.with_borrow(Clone::clone)
}

/// Has the worker that runs this task turn a loop from now on. Gives false outside a task.
pub fn adopt_event_loop(events: &'static dyn EventLoop) -> bool {
    WORKER_INDEX.get().is_some_and(|index| workers()[index].events.set(events).is_ok())
}

fn pause(until: Until) {
    let thread = thread::current();
    let (yielder, stack, error) = (YIELDER.get(), thread.stack.get(), thread.error.take());
    let (error, isolation) = (std::hint::black_box(&error), isolation::CURRENT.take());
    // SAFETY: the yielder is the running task's, and lives as long as that does.
    machine::with_spilled_registers(|mark| unsafe { (*yielder).suspend(Pause { mark, until }) });
    YIELDER.set(yielder);
    thread.switch_stack(stack);
    thread.error.set(*error);
    isolation::CURRENT.set(isolation);
}

pub(super) fn suspend(deadline: Option<Instant>) {
    pause(Until::Woken(deadline));
}

/// Lets the other tasks on this thread have a turn.
pub fn yield_now() {
    if YIELDER.get().is_null() { std::thread::yield_now() } else { pause(Until::NextTurn) }
}

/// Gives back the memory below this task's frames, which earlier and deeper calls left resident.
pub fn trim_stack() {
    if !YIELDER.get().is_null() {
        // SAFETY: a task's stack begins this far below its floor.
        unsafe { stacks::trim(thread::current().stack.get().floor - STACK_HEADROOM) };
    }
}

struct Task {
    coroutine: Coroutine<(), Pause, (), Region>,
    region: Region,
    waker: Option<Waker>,
    deadline: Option<Instant>,
}

/// The part of a worker that only its own thread uses.
struct Runner {
    worker: &'static Worker,
    thread: &'static Thread,
    own_stack: Stack,
    tasks: Vec<Option<Task>>,
    vacant: Vec<usize>,
    timers: BTreeSet<(Instant, usize)>,
    /// Started and fresh tasks take turns, so that neither kind starves the other.
    prefers_fresh: bool,
    turns_since_poll: u32,
}

impl Runner {
    fn new(worker: &'static Worker) -> Runner {
        // No values lie on this stack, so it is given as empty.
        let own_stack = Stack::default();
        let thread = *worker.thread.get_or_init(|| thread::attach(own_stack));
        Runner {
            worker,
            thread,
            own_stack,
            tasks: Vec::new(),
            vacant: Vec::new(),
            timers: BTreeSet::new(),
            prefers_fresh: false,
            turns_since_poll: 0,
        }
    }

    fn run(mut self) {
        WORKER_INDEX.set(workers().iter().position(|worker| std::ptr::eq(worker, self.worker)));
        loop {
            self.fire_timers();
            if let Some(events) = self.worker.events.get() {
                self.turns_since_poll += 1;
                if self.turns_since_poll >= TURNS_PER_POLL {
                    self.turns_since_poll = 0;
                    thread::outside_heap(|| events.turn(Duration::ZERO));
                }
            }
            match self.next() {
                Some(slot) => self.resume(slot),
                None => self.idle(),
            }
        }
    }

    fn fire_timers(&mut self) {
        let Some(now) = (!self.timers.is_empty()).then(Instant::now) else { return };
        while let Some(&(_, slot)) = self.timers.first().filter(|(deadline, _)| *deadline <= now) {
            self.timers.pop_first();
            self.tasks[slot].iter().flat_map(|task| &task.waker).for_each(Waker::wake);
        }
    }

    fn next(&mut self) -> Option<usize> {
        let mut queues = lock(&self.worker.queues);
        self.worker.is_signalled.store(false, Relaxed);
        self.prefers_fresh = !self.prefers_fresh;
        if !queues.ready.is_empty() && (!self.prefers_fresh || queues.fresh.is_empty()) {
            return queues.ready.pop_front();
        }
        let own = queues.fresh.pop_front();
        drop(queues);
        let spare =
            |other: &Worker| Some(lock(&other.queues)).filter(|queues| queues.fresh.len() > 1)?.fresh.pop_front();
        let steal = || workers().iter().filter(|other| other.is_busy()).find_map(spare);
        Some(self.start(own.or_else(steal)?))
    }

    fn idle(&mut self) {
        let (worker, deadline) = (self.worker, self.timers.first().map(|&(deadline, _)| deadline));
        self.turns_since_poll = 0;
        thread::outside_heap(|| {
            if worker.events.get().is_none() && spin_until(|| worker.is_signalled.load(Relaxed)) {
                return;
            }
            output::flush_before_waiting();
            let mut queues = lock(&worker.queues);
            if queues.ready.is_empty() && queues.fresh.is_empty() {
                queues.is_asleep = true;
                let timeout = deadline
                    .map_or(Duration::from_secs(3600), |deadline| deadline.saturating_duration_since(Instant::now()));
                if let Some(events) = worker.events.get() {
                    drop(queues);
                    events.turn(timeout);
                    return lock(&worker.queues).is_asleep = false;
                }
                worker.wakeup.wait_timeout(queues, timeout).unwrap_or_else(PoisonError::into_inner).0.is_asleep = false;
            }
        });
    }

    fn start(&mut self, body: Body) -> usize {
        let Some(region) = stacks::take() else {
            process::fail("uncaught FatalError: out of memory: there is no room for another task's stack\n");
        };
        let coroutine = Coroutine::with_stack(region, move |yielder: &Yielder<(), Pause>, ()| {
            YIELDER.set(yielder);
            let stack = Stack { top: region.bottom + region.size, floor: region.bottom + STACK_HEADROOM, guard: 0 };
            thread::current().switch_stack(stack);
            body();
        });
        let slot = self.vacant.pop().unwrap_or_else(|| {
            let mut suspended = self.thread.suspended.borrow_mut();
            suspended.ranges.push((0, 0));
            suspended.is_recent.push(false);
            self.tasks.push(None);
            self.tasks.len() - 1
        });
        let waker = Some(Waker::new(Sleeper::Task { worker: self.worker, slot }));
        self.tasks[slot] = Some(Task { coroutine, region, waker, deadline: None });
        slot
    }

    fn resume(&mut self, slot: usize) {
        let task = self.tasks[slot].as_mut().expect("only a parked task is made ready");
        if let Some(deadline) = task.deadline.take() {
            self.timers.remove(&(deadline, slot));
        }
        self.thread.suspended.borrow_mut().ranges[slot] = (0, 0);
        WAKER.set(task.waker.take());
        self.worker.turn.fetch_add(1, SeqCst);
        if TICKER_IS_ASLEEP.load(SeqCst) && TICKER_IS_ASLEEP.swap(false, SeqCst) {
            ticker().into_iter().for_each(std::thread::Thread::unpark);
        }
        let outcome = task.coroutine.resume(());
        self.worker.turn.fetch_add(1, SeqCst);
        task.waker = WAKER.take();
        YIELDER.set(std::ptr::null());
        self.thread.switch_stack(self.own_stack);

        let region = task.region;
        let CoroutineResult::Yield(Pause { mark, until }) = outcome else {
            self.tasks[slot] = None;
            self.vacant.push(slot);
            // SAFETY: the task has ended.
            return unsafe { stacks::give_back(region) };
        };
        let mut suspended = self.thread.suspended.borrow_mut();
        suspended.ranges[slot] = (mark, region.bottom + region.size);
        if !std::mem::replace(&mut suspended.is_recent[slot], true) {
            suspended.recent.push(slot);
        }
        match until {
            Until::NextTurn => {
                self.turns_since_poll = TURNS_PER_POLL;
                self.worker.make_ready(slot);
            }
            Until::Woken(deadline) => {
                task.deadline = deadline;
                self.timers.extend(deadline.map(|deadline| (deadline, slot)));
            }
        }
    }
}
