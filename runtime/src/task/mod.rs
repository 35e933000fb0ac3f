//! Tasks: coroutines on a pool of threads. A task stays on the thread that started it.
//!
//! Everything here works from a task and from the main program alike.

mod channel;
mod gate;
pub mod isolation;
mod offload;
mod park;
mod poll;
mod promise;
mod scheduler;
mod stacks;
mod turns;

pub use channel::{Case, Channel, select};
pub use gate::Gate;
pub use offload::blocking;
pub use park::{Waker, park, sleep};
pub use poll::{Interest, Watched};
pub use promise::{Promise, Watcher};
pub use scheduler::{spawn, yield_now};
pub(crate) use stacks::Region;
pub use turns::Turns;
