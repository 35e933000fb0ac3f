//! The natives of `async` and its submodules.

#[path = "atomic/natives.rs"]
mod atomic;
#[path = "channel/natives.rs"]
mod channel;
#[path = "sync/natives.rs"]
mod sync;
#[path = "../core/task.rs"]
mod task;
#[path = "tasks/natives.rs"]
mod tasks;
