//! Tasks: coroutines on a pool of threads. A task stays on the thread that started it.
//!
//! Everything here works from a task and from the main program alike.

mod channel;
mod events;
mod gate;
pub mod isolation;
mod offload;
mod park;
mod promise;
mod scheduler;
mod stacks;
mod turns;

pub use channel::{Case, Channel, select};
pub use events::{EventLoop, Interest, Watched};
pub use gate::Gate;
pub use offload::blocking;
pub use park::{Waker, park, sleep};
pub use promise::{Promise, Watcher};
pub use scheduler::{adopt_event_loop, spawn, trim_stack, yield_now};
pub(crate) use stacks::Region;
pub use turns::Turns;
