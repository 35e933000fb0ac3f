//! A server's connection, in HTTP/1 or HTTP/2, and its limits on time.
//!
//! Hyper makes progress only while a task waits here. In HTTP/1 one task waits for a request, runs its handler
//! and waits again. In HTTP/2 it waits all the time, and each request has a task of its own.

use super::body::Outgoing;
use super::headers::LARGEST_HEAD;
use super::transfer::{Traffic, Transfer, cause_of};
use crate::net::events::{Progress, local_runtime, wait_until};
use gebc_runtime::lock;
use gebc_runtime::socket::{Socket, closed};
use gebc_runtime::task::{Turns, Waker, trim_stack};
use http::{Request, Response};
use hyper::body::Incoming;
use hyper::server::conn::{http1, http2};
use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, Weak};
use std::task::{Context, Poll};
use std::time::{Duration, Instant};
use tokio::sync::oneshot;

const IDLE_TIME: Duration = Duration::from_secs(120);
/// After this long without a request, a connection gives back the stack that its handlers used.
const TRIM_DELAY: Duration = Duration::from_secs(1);
const MOST_STREAMS: u32 = 250;
/// Hyper has no answer of its own for a head that is too slow.
const SLOW_HEAD_ANSWER: &[u8] =
    b"HTTP/1.1 408 Request Timeout\r\nConnection: close\r\nContent-Length: 16\r\n\r\nRequest Timeout\n";

pub type Responder = oneshot::Sender<Response<Outgoing>>;
/// Boxed, to keep small the frames that wait for it.
type Arrival = (Box<Request<Incoming>>, Responder);

/// Hyper's service: it leaves each request for the connection's task.
#[derive(Clone, Default)]
struct Inbox(Arc<Mutex<VecDeque<Arrival>>>);

impl hyper::service::Service<Request<Incoming>> for Inbox {
    type Response = Response<Outgoing>;
    type Error = oneshot::error::RecvError;
    type Future = oneshot::Receiver<Response<Outgoing>>;

    fn call(&self, request: Request<Incoming>) -> Self::Future {
        let (responder, response) = oneshot::channel();
        lock(&self.0).push_back((Box::new(request), responder));
        response
    }
}

#[derive(Clone)]
struct Spawner(tokio::runtime::Handle);

impl<F: Future<Output = ()> + Send + 'static> hyper::rt::Executor<F> for Spawner {
    fn execute(&self, future: F) {
        self.0.spawn(future);
    }
}

enum Protocol {
    One(Box<http1::Connection<Transfer, Inbox>>),
    Two(Box<http2::Connection<Transfer, Inbox, Spawner>>),
    Ended(Option<io::Error>),
}

/// What the wait for a request has come to, and since when.
#[derive(Clone, Copy)]
enum Wait {
    Idle(Instant),
    ForHead(Instant),
}

pub struct Connection {
    pub socket: Weak<Socket>,
    pub is_multiplexed: bool,
    /// For a whole head, and for each pause in a body or a response.
    timeout: Option<Duration>,
    protocol: Turns<Protocol>,
    inbox: Inbox,
    traffic: Arc<Mutex<Traffic>>,
    /// Requests whose responses are not complete.
    pub in_flight: AtomicUsize,
    wants_draining: AtomicBool,
    task: Waker,
}

impl Connection {
    /// To be called by the task that will take its requests.
    pub fn new(socket: &Arc<Socket>, timeout: Option<Duration>) -> io::Result<Connection> {
        let ((transfer, traffic), inbox) = (Transfer::new(socket), Inbox::default());
        let is_multiplexed = socket.layer.get().and_then(|layer| layer.protocol()).is_some_and(|name| name == b"h2");
        let protocol = if is_multiplexed {
            let mut builder = http2::Builder::new(Spawner(local_runtime()?));
            builder.max_concurrent_streams(MOST_STREAMS).max_header_list_size(LARGEST_HEAD as u32);
            Protocol::Two(Box::new(builder.serve_connection(transfer, inbox.clone())))
        } else {
            let mut builder = http1::Builder::new();
            builder.half_close(true).title_case_headers(true).max_header_size(LARGEST_HEAD).header_read_timeout(None);
            Protocol::One(Box::new(builder.serve_connection(transfer, inbox.clone())))
        };
        Ok(Connection {
            socket: Arc::downgrade(socket),
            is_multiplexed,
            timeout,
            protocol: Turns::new(protocol),
            inbox,
            traffic,
            in_flight: AtomicUsize::new(0),
            wants_draining: AtomicBool::new(false),
            task: Waker::current(),
        })
    }

    /// Has it end once the requests in flight are answered.
    pub fn drain(&self) {
        self.wants_draining.store(true, SeqCst);
        self.task.wake();
    }

    fn limit_from(&self, start: Instant) -> Option<Instant> {
        start.checked_add(self.timeout?)
    }

    /// Its frame is large, and inlined it would be scanned by the collector for every idle connection.
    #[inline(never)]
    fn advance(&self, protocol: &mut Protocol, context: &mut Context) {
        let drains = self.wants_draining.load(SeqCst) && self.wants_draining.swap(false, SeqCst);
        let outcome = match protocol {
            Protocol::One(connection) => {
                if drains {
                    Pin::new(&mut **connection).graceful_shutdown();
                }
                connection.poll_without_shutdown(context)
            }
            Protocol::Two(connection) => {
                if drains {
                    Pin::new(&mut **connection).graceful_shutdown();
                }
                Pin::new(&mut **connection).poll(context)
            }
            Protocol::Ended(_) => return,
        };
        if let Poll::Ready(outcome) = outcome
            && let Protocol::One(ended) = std::mem::replace(protocol, Protocol::Ended(outcome.err().map(cause_of)))
            && let Some(socket) = self.socket.upgrade()
        {
            // After a switch of protocols, this is the start of the next one.
            socket.put_back(&ended.into_parts().read_buf);
        }
    }

    /// When the wait for a request runs out.
    fn limit_of(&self, wait: &mut Wait, now: Instant) -> Option<Instant> {
        let mut traffic = lock(&self.traffic);
        let has_received = std::mem::take(&mut traffic.has_received);
        let is_busy = has_received || traffic.blocked_since.is_some() || self.in_flight.load(SeqCst) > 0;
        match wait {
            Wait::Idle(_) if has_received && !self.is_multiplexed => *wait = Wait::ForHead(now),
            Wait::Idle(start) if is_busy => *start = now,
            _ => {}
        }
        match (traffic.blocked_since, *wait) {
            (Some(start), _) | (None, Wait::ForHead(start)) => self.limit_from(start),
            (None, Wait::Idle(start)) => Some(start + IDLE_TIME),
        }
    }

    /// Waits for the next request. `None` means that the connection has ended in good order.
    pub fn next_request(&self) -> io::Result<Option<Arrival>> {
        self.protocol.with(|protocol| {
            lock(&self.traffic).has_received = false;
            let began = Instant::now();
            let (mut wait, mut trims_at) = (Wait::Idle(began), Some(began + TRIM_DELAY));
            let outcome = wait_until(|context| {
                self.advance(protocol, context);
                if let Some(arrival) = lock(&self.inbox.0).pop_front() {
                    return Progress::Done(Ok(Some(arrival)));
                }
                if let Protocol::Ended(error) = protocol {
                    return Progress::Done(error.take().map_or(Ok(None), Err));
                }
                let now = Instant::now();
                if trims_at.take_if(|time| *time <= now).is_some() {
                    trim_stack();
                }
                match (self.limit_of(&mut wait, now), trims_at) {
                    (limit, Some(time)) if limit.is_none_or(|limit| time < limit) => Progress::Resting(time),
                    (limit, _) => Progress::Waiting(limit),
                }
            });
            outcome.unwrap_or_else(|error| {
                *protocol = Protocol::Ended(None);
                match wait {
                    _ if lock(&self.traffic).blocked_since.is_some() => Err(error),
                    Wait::ForHead(_) => Err(error).inspect_err(|_| self.refuse_slow_head()),
                    _ => Ok(None),
                }
            })
        })
    }

    fn refuse_slow_head(&self) {
        if let Some(socket) = self.socket.upgrade() {
            socket.set_deadline(crate::net::deadline(1000));
            let _ = socket.send(SLOW_HEAD_ANSWER);
        }
    }

    /// Waits, for no longer than a pause may last, for a step of a request or its response.
    pub fn wait_for<T>(&self, mut step: impl FnMut(&mut Context) -> Poll<T>) -> io::Result<T> {
        let began = Instant::now();
        if self.is_multiplexed {
            return wait_until(|context| Progress::by(self.limit_from(began), step(context)));
        }
        let mut outcome = None;
        self.protocol.with(|protocol| {
            wait_until(|context| {
                self.advance(protocol, context);
                if outcome.is_none()
                    && let Poll::Ready(done) = step(context)
                {
                    outcome = Some(done);
                }
                // What is left unwritten now would lie there while the handler runs.
                match (lock(&self.traffic).blocked_since, &*protocol) {
                    (_, Protocol::Ended(_)) => Progress::Done(outcome.take().ok_or_else(closed)),
                    (Some(start), _) => Progress::Waiting(self.limit_from(start)),
                    (None, _) => {
                        Progress::by(self.limit_from(began), outcome.take().map(Ok).map_or(Poll::Pending, Poll::Ready))
                    }
                }
            })?
        })
    }

    /// Sends an answer that switches protocols, and leaves the socket to the caller.
    pub fn hand_over(&self) -> io::Result<()> {
        match self.wait_for(|_| Poll::<()>::Pending) {
            Err(error) if error.kind() != ErrorKind::NotConnected => Err(error),
            _ => self.protocol.with(|protocol| match protocol {
                Protocol::Ended(error) => error.take().map_or(Ok(()), Err),
                _ => Ok(()),
            }),
        }
    }
}
