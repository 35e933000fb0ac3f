//! Waiting for file descriptors. Each worker has its own epoll set, so a ready socket wakes no other thread.

use super::{Waker, park, scheduler};
use crate::{output, thread};
use std::cell::RefCell;
use std::io;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

const BELL: u64 = u64::MAX;
const EVENTS_AT_ONCE: usize = 128;

#[derive(Clone, Copy, PartialEq)]
pub enum Interest {
    Read,
    Write,
}

pub(super) struct Poller {
    set: OwnedFd,
    bell: OwnedFd,
}

thread_local! {
    /// By descriptor. Only this thread takes events from its set, so none is missed between a failed read and a wait.
    static WAITING: RefCell<Vec<Vec<(Interest, Waker)>>> = const { RefCell::new(Vec::new()) };
}

fn owned(descriptor: RawFd) -> io::Result<OwnedFd> {
    // SAFETY: the caller has just opened it.
    if descriptor < 0 { Err(io::Error::last_os_error()) } else { Ok(unsafe { OwnedFd::from_raw_fd(descriptor) }) }
}

fn whole_milliseconds(duration: Duration) -> i32 {
    duration.as_nanos().div_ceil(1_000_000).min(i32::MAX as u128) as i32
}

impl Poller {
    pub fn new() -> io::Result<Poller> {
        // SAFETY: neither call touches memory.
        let (set, bell) =
            unsafe { (owned(libc::epoll_create1(libc::EPOLL_CLOEXEC))?, owned(libc::eventfd(0, libc::EFD_CLOEXEC))?) };
        let poller = Poller { set, bell };
        poller.add(poller.bell.as_raw_fd(), libc::EPOLLIN, BELL)?;
        Ok(poller)
    }

    fn add(&self, descriptor: RawFd, events: i32, token: u64) -> io::Result<()> {
        let mut event = libc::epoll_event { events: (events | libc::EPOLLET) as u32, u64: token };
        // SAFETY: the event outlives the call.
        let failed = unsafe { libc::epoll_ctl(self.set.as_raw_fd(), libc::EPOLL_CTL_ADD, descriptor, &mut event) } != 0;
        let error = io::Error::last_os_error();
        if failed && error.kind() != io::ErrorKind::AlreadyExists { Err(error) } else { Ok(()) }
    }

    /// Ends the worker's [`Poller::poll`]. Each write is a new edge, so the count is never read.
    pub fn ring(&self) {
        // SAFETY: the call touches no memory.
        unsafe { libc::eventfd_write(self.bell.as_raw_fd(), 1) };
    }

    /// Waits for events, calls `on_return`, and wakes the tasks that they concern.
    pub fn poll(&self, timeout: Duration, on_return: impl FnOnce()) {
        let mut events = [libc::epoll_event { events: 0, u64: 0 }; EVENTS_AT_ONCE];
        let timeout = whole_milliseconds(timeout);
        // SAFETY: the array has room for that many events.
        let count =
            unsafe { libc::epoll_wait(self.set.as_raw_fd(), events.as_mut_ptr(), EVENTS_AT_ONCE as i32, timeout) };
        on_return();
        WAITING.with_borrow(|waiting| {
            for event in &events[..count.max(0) as usize] {
                for (interest, waker) in waiting.get(event.u64 as usize).into_iter().flatten() {
                    let unrelated = if *interest == Interest::Read { libc::EPOLLOUT } else { libc::EPOLLIN };
                    if event.events & !(unrelated as u32) != 0 {
                        waker.wake();
                    }
                }
            }
        });
    }
}

/// A non-blocking descriptor that tasks can wait for.
pub struct Watched {
    descriptor: OwnedFd,
    /// A bit for each of the first 64 workers, set once it is in that worker's set.
    registered: AtomicU64,
}

impl AsRawFd for Watched {
    fn as_raw_fd(&self) -> RawFd {
        self.descriptor.as_raw_fd()
    }
}

impl Watched {
    pub fn new(descriptor: OwnedFd) -> Watched {
        Watched { descriptor, registered: AtomicU64::new(0) }
    }

    /// Call it straight after an operation that would have blocked. It may return early, so try again.
    pub fn wait(&self, interest: Interest, deadline: Option<Instant>) -> io::Result<()> {
        let descriptor = self.as_raw_fd();
        let Some((index, poller)) = scheduler::current_poller()? else {
            let events = if interest == Interest::Read { libc::POLLIN } else { libc::POLLOUT };
            let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
            let mut request = libc::pollfd { fd: descriptor, events, revents: 0 };
            output::flush_before_waiting();
            // SAFETY: one request is passed, and it outlives the call.
            thread::outside_heap(|| unsafe { libc::poll(&mut request, 1, left.map_or(-1, whole_milliseconds)) });
            return Ok(());
        };
        let bit = 1u64.checked_shl(index as u32).unwrap_or(0);
        if self.registered.load(Relaxed) & bit == 0 {
            poller.add(descriptor, libc::EPOLLIN | libc::EPOLLOUT | libc::EPOLLRDHUP, descriptor as u64)?;
            self.registered.fetch_or(bit, Relaxed);
        }
        let (place, waker) = (descriptor as usize, Waker::current());
        let id = waker.id();
        WAITING.with_borrow_mut(|waiting| {
            if waiting.len() <= place {
                waiting.resize_with(place + 1, Vec::new);
            }
            waiting[place].push((interest, waker));
        });
        park(deadline);
        WAITING.with_borrow_mut(|waiting| waiting[place].retain(|(_, waker)| waker.id() != id));
        Ok(())
    }
}
