//! What the scheduler and sockets need from an event loop. The network modules supply one, so that a
//! program without them does not link it.

use std::io;
use std::os::fd::AsRawFd;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

#[derive(Clone, Copy, PartialEq)]
pub enum Interest {
    Read,
    Write,
}

/// Each worker sleeps in a loop of its own, so a ready socket wakes no other thread.
pub trait EventLoop: Sync {
    /// Delivers events until [`EventLoop::ring`] is called or the time has passed.
    fn turn(&self, timeout: Duration);
    /// Ends the current turn, or else the next.
    fn ring(&self);
}

/// A non-blocking descriptor, watched by the loop of each thread that has waited for it.
pub trait Watched: AsRawFd + Send + Sync {
    /// Call it straight after an operation that would have blocked. It may return early, so try again.
    fn wait(&self, interest: Interest, deadline: Option<Instant>) -> io::Result<()>;
    /// Notes that an operation has used up all that was ready.
    fn exhaust(&self, interest: Interest) -> io::Result<()>;
    /// Pending from [`Watched::exhaust`] until the next event. It keeps one waker for each interest.
    fn poll_ready(&self, context: &mut Context, interest: Interest) -> Poll<io::Result<()>>;
}
