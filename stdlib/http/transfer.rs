//! A socket as hyper reads and writes it.

use gebc_runtime::lock;
use gebc_runtime::socket::{Socket, closed};
use gebc_runtime::task::Interest;
use hyper::rt::ReadBufCursor;
use std::cell::RefCell;
use std::error::Error;
use std::io::{self, ErrorKind, IoSlice};
use std::pin::Pin;
use std::sync::{Arc, Mutex, Weak};
use std::task::{Context, Poll, ready};
use std::time::Instant;

const LARGEST_READ: usize = 64 << 10;

/// What has happened on a connection, for those who time it.
#[derive(Clone, Copy, Default)]
pub struct Traffic {
    /// Set by each read; its user clears it.
    pub has_received: bool,
    /// Since when output has waited for the peer to make room.
    pub blocked_since: Option<Instant>,
}

pub struct Transfer {
    /// Closing the socket frees its descriptor, even if the program keeps a request or a response.
    socket: Weak<Socket>,
    traffic: Arc<Mutex<Traffic>>,
    /// The last read took all there was, so the next would only waste a system call until an event comes.
    is_drained: bool,
}

impl Transfer {
    pub fn new(socket: &Arc<Socket>) -> (Transfer, Arc<Mutex<Traffic>>) {
        let traffic = Arc::<Mutex<Traffic>>::default();
        (Transfer { socket: Arc::downgrade(socket), traffic: traffic.clone(), is_drained: false }, traffic)
    }

    fn socket(&self) -> io::Result<Arc<Socket>> {
        let socket = self.socket.upgrade().ok_or_else(closed)?;
        socket.check_open().map(|()| socket)
    }

    fn poll_output<T>(&self, context: &mut Context, write: impl Fn(&Socket) -> io::Result<T>) -> Poll<io::Result<T>> {
        let socket = self.socket()?;
        loop {
            match write(&socket) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => socket.watched.exhaust(Interest::Write)?,
                outcome => {
                    lock(&self.traffic).blocked_since = None;
                    return Poll::Ready(outcome);
                }
            }
            lock(&self.traffic).blocked_since.get_or_insert_with(Instant::now);
            ready!(socket.watched.poll_ready(context, Interest::Write))?;
        }
    }
}

impl hyper::rt::Read for Transfer {
    fn poll_read(mut self: Pin<&mut Self>, context: &mut Context, mut into: ReadBufCursor) -> Poll<io::Result<()>> {
        // To clear hyper's buffer instead would make all of it resident, for each idle connection.
        thread_local!(static SCRATCH: RefCell<Vec<u8>> = RefCell::new(vec![0; LARGEST_READ]));
        let (socket, room) = (self.socket()?, into.remaining().min(LARGEST_READ));
        loop {
            if self.is_drained {
                ready!(socket.watched.poll_ready(context, Interest::Read))?;
            }
            let outcome = SCRATCH.with_borrow_mut(|scratch| {
                socket.try_receive(&mut scratch[..room]).inspect(|&count| into.put_slice(&scratch[..count]))
            });
            let would_block = outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::WouldBlock);
            let is_short =
                socket.layer.get().is_none() && outcome.as_ref().is_ok_and(|count| (1..room).contains(count));
            self.is_drained = would_block || is_short;
            if self.is_drained {
                socket.watched.exhaust(Interest::Read)?;
            }
            if !would_block {
                lock(&self.traffic).has_received = true;
                return Poll::Ready(outcome.map(drop));
            }
        }
    }
}

impl hyper::rt::Write for Transfer {
    fn poll_write(self: Pin<&mut Self>, context: &mut Context, data: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(data)])
    }

    fn poll_write_vectored(self: Pin<&mut Self>, context: &mut Context, pieces: &[IoSlice]) -> Poll<io::Result<usize>> {
        self.poll_output(context, |socket| socket.try_send(pieces))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        self.poll_output(context, Socket::try_flush)
    }

    /// Whoever opened the socket closes it.
    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        self.poll_flush(context)
    }
}

fn malformed(what: impl std::fmt::Display) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, format!("malformed HTTP message: {what}"))
}

/// The socket's own error where there was one, so that it is thrown as the same class.
pub fn cause_of(error: hyper::Error) -> io::Error {
    let causes = std::iter::successors(error.source(), |&cause| cause.source());
    match causes.filter_map(|cause| cause.downcast_ref::<io::Error>()).last() {
        Some(cause) if matches!(cause.kind(), ErrorKind::InvalidInput | ErrorKind::InvalidData) => malformed(cause),
        Some(cause) => io::Error::new(cause.kind(), cause.to_string()),
        None if error.is_parse() => malformed(error),
        None => io::Error::other(error.to_string()),
    }
}
