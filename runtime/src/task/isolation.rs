//! A handler's own copy of the program's state. Each top-level variable is copied when it is first read.

use super::Turns;
use crate::abi::Word;
use crate::copy::Copier;
use crate::{Result, Rooted, Value, fatal};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;

#[derive(Default)]
struct Copies {
    /// One for the handler and all variables, so that what was one object stays one.
    copier: Option<Copier>,
    /// By the variable's address. Whatever is a value is rooted.
    globals: BTreeMap<Word, (Word, Option<Rooted>)>,
}

impl Copies {
    fn copy(&mut self, value: Value) -> Result<Value> {
        self.copier.get_or_insert_with(Copier::for_isolation).copy(value)
    }

    fn keep(&mut self, address: Word, word: Word, is_value: bool) {
        self.globals.insert(address, (word, is_value.then(|| Rooted::new(Value(word)))));
    }
}

/// What the running task sees. The tasks that it starts see the same.
#[derive(Clone, Default)]
pub(super) struct Isolation {
    copies: Option<Arc<Turns<Copies>>>,
    is_paused: bool,
}

thread_local!(pub(super) static CURRENT: RefCell<Isolation> = const { RefCell::new(Isolation { copies: None, is_paused: false }) });

fn active() -> Option<Arc<Turns<Copies>>> {
    CURRENT.with_borrow(|current| if current.is_paused { None } else { current.copies.clone() })
}

pub fn begin() {
    CURRENT.set(Isolation { copies: Some(Arc::default()), is_paused: false });
}

pub fn end() {
    CURRENT.take();
}

/// While it is paused the task sees the shared variables. Gives the earlier setting.
pub fn set_paused(is_paused: bool) -> bool {
    CURRENT.with_borrow_mut(|current| std::mem::replace(&mut current.is_paused, is_paused))
}

/// A callable with its own copy of what it captured. Outside an isolation, it shares what top-level variables hold.
pub fn copy_handler(handler: Value) -> Result<Value> {
    if !handler.is_private_state() {
        return Ok(handler);
    }
    match active() {
        Some(copies) => copies.with(|copies| copies.copy(handler)),
        None => Copier::sparing_globals().copy(handler),
    }
}

pub(crate) fn load_global(address: Value, is_value: Value) -> Value {
    // SAFETY: generated code passes the address of a global, which has a whole word.
    let shared = Value(unsafe { (address.0 as *const Word).read_volatile() });
    let Some(copies) = active() else { return shared };
    fatal::unless_met(copies.with(|copies| match copies.globals.get(&address.0) {
        Some(&(own, _)) => Ok(Value(own)),
        // A load that was moved out of a loop may come before the variable has a value.
        None if is_value.0 == 0 || shared.0 == 0 || !shared.is_private_state() => Ok(shared),
        None => copies.copy(shared).inspect(|own| copies.keep(address.0, own.0, true)),
    }))
}

pub(crate) fn store_global(address: Value, is_value: Value, word: Value) {
    match active() {
        Some(copies) => copies.with(|copies| copies.keep(address.0, word.0, is_value.0 != 0)),
        // SAFETY: as for a load.
        None => unsafe { (address.0 as *mut Word).write_volatile(word.0) },
    }
}
