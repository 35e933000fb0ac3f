//! The natives of the submodules of `async`. Those of tasks themselves are in `core`.

mod atomic;
mod channel;
mod sync;
mod tasks;
