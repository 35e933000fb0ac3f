//! Tasks: coroutines on a pool of threads. A task stays on the thread that started it.
//!
//! Everything here works from a task and from the main program alike.

mod channel;
mod gate;
mod offload;
mod park;
mod promise;
mod scheduler;
mod stacks;

pub use channel::{Case, Channel, select};
pub use gate::Gate;
pub use offload::blocking;
pub use park::{Waker, park, sleep};
pub use promise::{Promise, Watcher};
pub use scheduler::{spawn, yield_now};
pub(crate) use stacks::Region;
