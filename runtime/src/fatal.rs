//! Fatal errors, which abandon the stack without running `finally` blocks.

use crate::error::{ErrorClass, instantiate};
use crate::thread::{self, Stack};
use crate::{Error, Instance, Result, Value, machine, process, trace};
use std::cell::Cell;

/// As [`call`](crate::call), but a `FatalError` comes back as an error too. Returning that from a
/// native makes it fatal again, so hand the program its [`Error::into_value`] instead.
pub fn call_guarded(callable: Value) -> Result<Value> {
    guarded(|| crate::call(callable))
}

pub(crate) fn guarded(body: impl FnOnce() -> Result<Value>) -> Result<Value> {
    let thread = thread::current();
    let outer = thread.stack.get();
    let result = machine::with_spilled_registers(|guard| {
        thread.stack.set(Stack { guard, ..outer });
        body()
    });
    thread.stack.set(outer);
    result.unwrap_or_else(|| Err(Error::pending()))
}

pub(crate) fn abandon(error: Instance) -> ! {
    let thread = thread::current();
    let guard = thread.stack.get().guard;
    if guard == 0 {
        process::uncaught(error.0);
    }
    thread.error.set(error.0.0);
    // SAFETY: `guarded` set the mark, and clears it when it returns.
    unsafe { machine::escape(guard) }
}

#[cold]
pub(crate) fn raise(message: &str) -> ! {
    thread_local!(static IS_RAISING: Cell<bool> = const { Cell::new(false) });
    if IS_RAISING.replace(true) {
        process::fail(&format!("uncaught FatalError: {message}\n"));
    }
    let error = instantiate(ErrorClass::Fatal, message);
    trace::attach_up_to(error, usize::MAX);
    IS_RAISING.set(false);
    abandon(error)
}

pub(crate) fn stack_overflow() -> ! {
    raise("stack overflow: the recursion is too deep")
}

/// For an allocation whose caller has no way to fail.
#[inline]
pub(crate) fn unless_met<T>(result: Result<T>) -> T {
    #[cold]
    fn fail(error: Error) -> ! {
        raise(&error.message())
    }
    result.unwrap_or_else(|error| fail(error))
}
