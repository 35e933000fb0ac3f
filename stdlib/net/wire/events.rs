//! Tokio as the event loop of each thread that waits for the network, and waiting for futures.
//!
//! A future is polled on the stack of the task that waits for it, so a request crosses no thread.

use gebc_runtime::socket::{Socket, timed_out};
use gebc_runtime::task::{self, EventLoop, Interest, Watched};
use gebc_runtime::{blocking, lock};
use std::cell::Cell;
use std::io::{self, ErrorKind};
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::pin::pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker};
use std::time::{Duration, Instant};
use tokio::io::unix::AsyncFd;
use tokio::runtime::{Builder, Handle, Runtime};
use tokio::sync::Notify;

const LONGEST_TURN: Duration = Duration::from_secs(3600);

struct Bell(Notify);

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        self.0.notify_one();
    }
}

struct Loop {
    runtime: Runtime,
    bell: Arc<Bell>,
}

impl EventLoop for Loop {
    fn turn(&self, timeout: Duration) {
        self.runtime.block_on(async {
            if timeout.is_zero() {
                // Tokio looks for events before it resumes what has yielded.
                tokio::task::yield_now().await;
            } else {
                let _ = tokio::time::timeout(timeout.min(LONGEST_TURN), self.bell.0.notified()).await;
            }
        });
    }

    fn ring(&self) {
        self.bell.0.notify_one();
    }
}

fn new_runtime() -> io::Result<Runtime> {
    Builder::new_current_thread().enable_all().build()
}

/// The loop of this thread.
#[derive(Clone, Copy)]
struct Local {
    events: &'static Loop,
    /// The scheduler turns a worker's loop. The main program turns its own while it waits.
    is_worker: bool,
}

impl Local {
    fn get() -> io::Result<Local> {
        thread_local!(static LOCAL: Cell<Option<Local>> = const { Cell::new(None) });
        if let Some(local) = LOCAL.get() {
            return Ok(local);
        }
        let events = Box::leak(Box::new(Loop { runtime: new_runtime()?, bell: Arc::new(Bell(Notify::new())) }));
        let local = Local { events, is_worker: task::adopt_event_loop(events) };
        LOCAL.set(Some(local));
        Ok(local)
    }

    fn waker(self) -> Waker {
        if self.is_worker { task::Waker::current().into() } else { self.events.bell.clone().into() }
    }

    fn park(self, deadline: Option<Instant>) {
        if self.is_worker {
            return task::park(deadline);
        }
        let timeout = deadline.map_or(LONGEST_TURN, |deadline| deadline.saturating_duration_since(Instant::now()));
        blocking(|| self.events.turn(timeout));
    }
}

/// How one look at something awaited came out.
pub enum Progress<T> {
    Done(T),
    /// The time at which the wait fails.
    Waiting(Option<Instant>),
    /// A time at which to look again.
    Resting(Instant),
}

impl<T> Progress<T> {
    pub fn by(deadline: Option<Instant>, poll: Poll<T>) -> Progress<T> {
        if let Poll::Ready(outcome) = poll { Progress::Done(outcome) } else { Progress::Waiting(deadline) }
    }
}

/// Parks the task between looks.
pub fn wait_until<T>(mut look: impl FnMut(&mut Context) -> Progress<T>) -> io::Result<T> {
    let local = Local::get()?;
    let waker = local.waker();
    loop {
        match look(&mut Context::from_waker(&waker)) {
            Progress::Done(outcome) => return Ok(outcome),
            Progress::Waiting(Some(deadline)) if deadline <= Instant::now() => return Err(timed_out()),
            Progress::Waiting(deadline) => local.park(deadline),
            Progress::Resting(time) => local.park(Some(time)),
        }
    }
}

pub fn wait_for<T>(future: impl Future<Output = T>, deadline: Option<Instant>) -> io::Result<T> {
    let mut future = pin!(future);
    wait_until(|context| Progress::by(deadline, future.as_mut().poll(context)))
}

/// For futures that go on beside the tasks of this worker. They must not touch values.
pub fn local_runtime() -> io::Result<Handle> {
    Ok(Local::get()?.events.runtime.handle().clone())
}

/// For futures with sockets of their own, which tasks on any thread wait for. They must not touch values.
pub fn shared_runtime() -> io::Result<Handle> {
    static SHARED: Mutex<Option<Handle>> = Mutex::new(None);
    let mut shared = lock(&SHARED);
    if let Some(handle) = &*shared {
        return Ok(handle.clone());
    }
    let runtime = new_runtime()?;
    let handle = runtime.handle().clone();
    std::thread::Builder::new().spawn(move || runtime.block_on(std::future::pending::<()>()))?;
    Ok(shared.insert(handle).clone())
}

type Registration = Arc<AsyncFd<RawFd>>;

struct Descriptor {
    /// These are dropped first, while the descriptor is still open.
    registrations: Mutex<Vec<(&'static Loop, Registration)>>,
    owned: OwnedFd,
}

fn events_for(interest: Interest) -> tokio::io::Interest {
    if interest == Interest::Read { tokio::io::Interest::READABLE } else { tokio::io::Interest::WRITABLE }
}

/// Only this thread turns its loop, so no event comes between a failed operation and this. Tokio clears
/// one kind of event at a time.
fn clear(registration: &Registration, events: tokio::io::Interest) {
    let _ = registration.try_io(events, |_| Err::<(), _>(ErrorKind::WouldBlock.into()));
}

impl Descriptor {
    fn registration(&self, local: Local) -> io::Result<Registration> {
        let mut registrations = lock(&self.registrations);
        if let Some((_, known)) = registrations.iter().find(|(events, _)| std::ptr::eq(*events, local.events)) {
            return Ok(known.clone());
        }
        let _entered = local.events.runtime.enter();
        // SAFETY: the descriptor stays open for as long as its registrations last.
        let added = Arc::new(unsafe { AsyncFd::register(self.as_raw_fd()) }?);
        registrations.push((local.events, added.clone()));
        Ok(added)
    }
}

impl AsRawFd for Descriptor {
    fn as_raw_fd(&self) -> RawFd {
        self.owned.as_raw_fd()
    }
}

impl Watched for Descriptor {
    fn wait(&self, interest: Interest, deadline: Option<Instant>) -> io::Result<()> {
        let local = Local::get()?;
        // A refused datagram is reported as an error alone.
        let (registration, events) = (self.registration(local)?, [events_for(interest), tokio::io::Interest::ERROR]);
        events.iter().for_each(|&kind| clear(&registration, kind));
        let mut ready = pin!(registration.ready(events[0] | events[1]));
        match ready.as_mut().poll(&mut Context::from_waker(&local.waker())) {
            Poll::Pending => local.park(deadline),
            // Tokio never forgets that an end has closed.
            Poll::Ready(_) => task::yield_now(),
        }
        Ok(())
    }

    fn exhaust(&self, interest: Interest) -> io::Result<()> {
        self.registration(Local::get()?).map(|registration| clear(&registration, events_for(interest)))
    }

    fn poll_ready(&self, context: &mut Context, interest: Interest) -> Poll<io::Result<()>> {
        let registration = self.registration(Local::get()?)?;
        match interest {
            Interest::Read => registration.poll_read_ready(context).map_ok(drop),
            Interest::Write => registration.poll_write_ready(context).map_ok(drop),
        }
    }
}

/// A socket or pipe whose calls park the task. `peer` names the other end in messages.
pub fn watch(descriptor: impl Into<OwnedFd>, peer: String) -> Socket {
    let owned = descriptor.into();
    // SAFETY: the call touches no memory.
    unsafe { libc::fcntl(owned.as_raw_fd(), libc::F_SETFL, libc::O_NONBLOCK) };
    Socket::new(Box::new(Descriptor { registrations: Mutex::default(), owned }), peer)
}
