//! Whether a task has its outcome yet, and who waits for it. The outcome itself is kept by the `Task`.

use super::{Waker, park, spawn};
use crate::{Error, Result, Rooted, Value, call, call_guarded, lock, process, thread};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::{Arc, Mutex};
use std::time::Instant;

enum Waiter {
    Task(Waker),
    Watcher(Arc<Watcher>, usize),
}

#[derive(Default)]
struct State {
    /// Someone has won the right to give the outcome.
    is_claimed: bool,
    is_cancelled: bool,
    /// When it was settled, or when a timer will be.
    settled_at: Option<Instant>,
    is_settled: bool,
    /// Set from when the body is started until it ends, which may be after the task was cancelled.
    is_running: bool,
    runner: Option<Waker>,
    fatal_error: Option<Rooted>,
    waiters: Vec<Waiter>,
}

impl State {
    fn is_done(&mut self) -> bool {
        if !self.is_claimed && self.settled_at.is_some_and(|deadline| deadline <= Instant::now()) {
            (self.is_claimed, self.is_settled) = (true, true);
        }
        self.is_settled
    }

    fn settle(&mut self) {
        let now = Instant::now();
        (self.is_claimed, self.is_settled, self.settled_at) = (true, true, Some(now));
        for waiter in std::mem::take(&mut self.waiters) {
            match waiter {
                Waiter::Task(waker) => waker.wake(),
                Waiter::Watcher(watcher, index) => watcher.add(now, index),
            }
        }
    }
}

#[derive(Clone, Default)]
pub struct Promise(Arc<Mutex<State>>);

impl Promise {
    /// One that settles by itself at a deadline. It needs no stack.
    pub fn timer(deadline: Option<Instant>) -> Promise {
        Promise(Arc::new(Mutex::new(State { settled_at: deadline, ..State::default() })))
    }

    /// Calls `body`, which settles this promise, in a new task.
    ///
    /// A `FatalError` in it ends the program. But under [`call_guarded`] it goes to whoever awaits the task.
    pub fn start(&self, body: Value) -> Result<()> {
        let (promise, body) = (self.clone(), Rooted::new(body));
        let is_guarded = thread::current().stack.get().guard != 0;
        lock(&self.0).is_running = true;
        spawn(move || promise.run(body, is_guarded)).inspect_err(|_| lock(&self.0).is_running = false)
    }

    fn run(&self, body: Rooted, is_guarded: bool) {
        let mut state = lock(&self.0);
        let runner = Waker::current();
        if state.is_cancelled {
            runner.cancel();
        }
        state.runner = Some(runner);
        drop(state);
        let fatal_error = match if is_guarded { call_guarded(body.get()) } else { call(body.get()) } {
            Ok(_) => None,
            Err(error) if is_guarded => Some(Rooted::new(error.into_value())),
            Err(error) => process::uncaught(error.into_value()),
        };
        let mut state = lock(&self.0);
        (state.is_running, state.runner, state.fatal_error) = (false, None, fatal_error);
        let settled_at = state.settled_at;
        state.settle();
        state.settled_at = settled_at.or(state.settled_at);
    }

    /// True for the first caller alone, who must then store the outcome and call [`Promise::settle`].
    pub fn claim(&self) -> bool {
        let mut state = lock(&self.0);
        !state.is_done() && !std::mem::replace(&mut state.is_claimed, true)
    }

    pub fn settle(&self) {
        lock(&self.0).settle();
    }

    /// Settles it unless it has an outcome, and makes the body's next wait for a task or channel throw.
    pub fn cancel(&self) {
        let mut state = lock(&self.0);
        if !state.is_done() && !state.is_claimed {
            state.is_cancelled = true;
            state.runner.iter().for_each(Waker::cancel);
            state.settle();
        }
    }

    pub fn is_done(&self) -> bool {
        lock(&self.0).is_done()
    }

    pub fn is_cancelled(&self) -> bool {
        lock(&self.0).is_cancelled
    }

    /// Fails if this task or the waiting one is cancelled.
    pub fn wait(&self) -> Result<()> {
        let waker = Waker::current();
        let mut is_registered = false;
        loop {
            waker.check_cancelled()?;
            let mut state = lock(&self.0);
            if state.is_done() {
                return match &state.fatal_error {
                    Some(error) => Err(Error::thrown(error.get())),
                    None if state.is_cancelled => Err(Error::runtime("task cancelled")),
                    None => Ok(()),
                };
            }
            if !std::mem::replace(&mut is_registered, true) {
                state.waiters.push(Waiter::Task(waker.clone()));
            }
            let deadline = state.settled_at;
            drop(state);
            park(deadline);
        }
    }

    /// Waits until the body has stopped running, even if the task was cancelled.
    pub fn join(&self) -> Result<()> {
        loop {
            let mut state = lock(&self.0);
            if !state.is_running {
                return state.fatal_error.as_ref().map_or(Ok(()), |error| Err(Error::thrown(error.get())));
            }
            state.waiters.push(Waiter::Task(Waker::current()));
            drop(state);
            park(None);
        }
    }
}

#[derive(Default)]
struct Watched {
    /// When each promise was or will be settled. A cancelled timer is there twice.
    settled: BinaryHeap<Reverse<(Instant, usize)>>,
    is_reported: Vec<bool>,
    waker: Option<Waker>,
}

/// Reports many promises in the order in which they are settled.
#[derive(Default)]
pub struct Watcher(Mutex<Watched>);

impl Watcher {
    /// Promises are numbered from 0 as they are added.
    pub fn watch(self: &Arc<Self>, promise: &Promise) {
        let mut watched = lock(&self.0);
        let index = watched.is_reported.len();
        watched.is_reported.push(false);
        drop(watched);
        let mut state = lock(&promise.0);
        state.settled_at.into_iter().for_each(|time| self.add(time, index));
        if !state.is_done() {
            state.waiters.push(Waiter::Watcher(self.clone(), index));
        }
    }

    fn add(&self, time: Instant, index: usize) {
        let mut watched = lock(&self.0);
        watched.settled.push(Reverse((time, index)));
        watched.waker.take().iter().for_each(Waker::wake);
    }

    /// Waits for the next promise. Fails if the waiting task is cancelled.
    pub fn next(&self) -> Result<usize> {
        let waker = Waker::current();
        loop {
            waker.check_cancelled()?;
            let mut watched = lock(&self.0);
            let earliest = watched.settled.peek().map(|earliest| earliest.0);
            if let Some((_, index)) = earliest.filter(|&(time, _)| time <= Instant::now()) {
                watched.settled.pop();
                if !std::mem::replace(&mut watched.is_reported[index], true) {
                    return Ok(index);
                }
            } else {
                watched.waker = Some(waker.clone());
                drop(watched);
                park(earliest.map(|(time, _)| time));
            }
        }
    }
}
