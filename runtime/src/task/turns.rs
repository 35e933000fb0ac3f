//! A lock that a task may hold while it waits.

use super::Gate;
use crate::lock;
use std::sync::Mutex;

#[derive(Default)]
pub struct Turns<T> {
    is_taken: Gate<bool>,
    /// Never contended, since the gate admits one task at a time.
    state: Mutex<T>,
}

impl<T> Turns<T> {
    pub fn new(state: T) -> Turns<T> {
        Turns { is_taken: Gate::new(false), state: Mutex::new(state) }
    }

    pub fn with<R>(&self, body: impl FnOnce(&mut T) -> R) -> R {
        self.is_taken.enter(|is_taken, _| !std::mem::replace(is_taken, true));
        let result = body(&mut lock(&self.state));
        self.is_taken.update(|is_taken| *is_taken = false);
        result
    }
}
