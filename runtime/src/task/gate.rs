//! State that tasks queue to change: the one mechanism behind locks, semaphores and wait groups.

use super::{Waker, park};
use crate::lock;
use std::collections::VecDeque;
use std::sync::Mutex;

/// How often the first in the queue may be overtaken. Overtaking saves a switch of tasks for each entry.
const MOST_MISSES: u32 = 2;

#[derive(Default)]
struct Inner<T> {
    state: T,
    queue: VecDeque<Waker>,
    misses: u32,
}

#[derive(Default)]
pub struct Gate<T>(Mutex<Inner<T>>);

impl<T> Gate<T> {
    pub fn new(state: T) -> Gate<T> {
        Gate(Mutex::new(Inner { state, queue: VecDeque::new(), misses: 0 }))
    }

    /// Changes the state, and lets the first in the queue try again.
    pub fn update<R>(&self, change: impl FnOnce(&mut T) -> R) -> R {
        let mut inner = lock(&self.0);
        let result = change(&mut inner.state);
        inner.queue.front().into_iter().for_each(Waker::wake);
        result
    }

    /// `admit` changes the state and gives true, or leaves it and gives false. It is told whether others wait.
    pub fn try_enter(&self, admit: impl FnOnce(&mut T, bool) -> bool) -> bool {
        let inner = &mut *lock(&self.0);
        admit(&mut inner.state, !inner.queue.is_empty())
    }

    /// Waits until `admit` gives true.
    pub fn enter(&self, admit: impl Fn(&mut T, bool) -> bool) {
        let mut inner = lock(&self.0);
        let others_wait = !inner.queue.is_empty();
        if inner.misses < MOST_MISSES && admit(&mut inner.state, others_wait) {
            return;
        }
        let waker = Waker::current();
        inner.queue.push_back(waker.clone());
        loop {
            drop(inner);
            park(None);
            inner = lock(&self.0);
            if inner.queue.front().is_some_and(|first| first.id() == waker.id()) {
                if admit(&mut inner.state, false) {
                    break;
                }
                inner.misses += 1;
            }
        }
        inner.misses = 0;
        inner.queue.pop_front();
        inner.queue.front().into_iter().for_each(Waker::wake);
    }
}
