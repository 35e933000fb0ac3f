//! Tasks: coroutines on a pool of threads. A task stays on the thread that started it.
//!
//! Everything here works from a task and from the main program alike.

mod offload;
mod park;
mod scheduler;
mod stacks;

pub use offload::blocking;
pub use park::{Waker, park, sleep};
pub use scheduler::{spawn, yield_now};
pub(crate) use stacks::Region;
