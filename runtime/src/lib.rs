//! The runtime of compiled Geblang programs. `README.md` lists what natives can use.

pub mod abi;
mod collection;
mod copy;
mod display;
mod entry;
mod equality;
mod error;
mod fatal;
mod handle;
mod heap;
mod instance;
mod machine;
mod native;
pub mod number;
mod order;
pub mod output;
pub mod package;
mod process;
mod program;
mod root;
pub mod socket;
pub mod task;
#[cfg(test)]
mod tests;
mod text;
mod thread;
mod trace;
mod types;
mod value;

pub use collection::{Dict, List, Set, StoreKind};
pub use error::{Error, ErrorClass, Result};
pub use fatal::call_guarded;
pub use handle::Handle;
pub use heap::{Statistics, collect_garbage, statistics};
pub use instance::{Field, Instance, call};
pub use native::{FromValue, Outcome, finish};
pub use number::{Decimal, Int, Rounding, write_float};
pub use process::{arguments, exit};
pub use root::Rooted;
pub use rug;
pub use task::{blocking, sleep};
pub use text::{Bytes, Str};
pub use thread::check_stack;
pub use trace::{Frame, format_trace, frames, report};
pub use types::Type;
pub use value::{Value, View};

use std::sync::{Mutex, MutexGuard, PoisonError};

/// A panic ends the process, so a poisoned lock needs no handling.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
