//! A socket or pipe whose calls park the task, and the table that gives each a stream number.

use crate::task::{Interest, Turns, Watched};
use crate::{Error, FromValue, Result, Value, lock};
use std::collections::BTreeMap;
use std::io::{self, BufRead, ErrorKind, IoSlice, Read, Write};
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::SeqCst};
use std::sync::{Arc, Mutex, OnceLock, RwLock};
use std::time::Instant;

/// Numbers below this belong to files.
const FIRST_NUMBER: i64 = 1 << 40;
const SMALLEST_READ: usize = 2048;
const LARGEST_READ: usize = 64 << 10;

/// Encryption over a socket. Behind a trait, so that a program without it does not link it. Its calls fail
/// instead of waiting.
pub trait Layer: Send + Sync {
    fn read(&self, socket: &Socket, buffer: &mut [u8]) -> io::Result<usize>;
    fn write(&self, socket: &Socket, pieces: &[IoSlice]) -> io::Result<usize>;
    fn flush(&self, socket: &Socket) -> io::Result<()>;
    fn close(&self, socket: &Socket);
    fn peer_certificate(&self) -> Option<Vec<u8>>;
    /// The application protocol that the two ends agreed on.
    fn protocol(&self) -> Option<Vec<u8>>;
}

#[derive(Default)]
struct Received {
    data: Vec<u8>,
    start: usize,
    end: usize,
}

pub struct Socket {
    pub watched: Box<dyn Watched>,
    /// Names the other end in messages.
    pub peer: String,
    pub layer: OnceLock<Box<dyn Layer>>,
    /// When waits begin to fail.
    deadline: Mutex<Option<Instant>>,
    received: Turns<Received>,
    writing: Turns<()>,
    is_closed: AtomicBool,
}

/// The descriptor itself, whose calls fail instead of waiting.
pub struct Raw<'a>(pub &'a Socket);

pub fn checked(count: isize) -> io::Result<usize> {
    usize::try_from(count).map_err(|_| io::Error::last_os_error())
}

impl Read for Raw<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // SAFETY: the pointer and length are one slice's.
        match checked(unsafe { libc::read(self.0.descriptor(), buffer.as_mut_ptr().cast(), buffer.len()) }) {
            // A pseudo-terminal reports its end this way.
            Err(error) if error.raw_os_error() == Some(libc::EIO) => Ok(0),
            outcome => outcome,
        }
    }
}

impl Write for Raw<'_> {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        // SAFETY: the pointer and length are one slice's.
        checked(unsafe { libc::write(self.0.descriptor(), data.as_ptr().cast(), data.len()) })
    }

    fn write_vectored(&mut self, pieces: &[IoSlice]) -> io::Result<usize> {
        let count = pieces.len().min(libc::UIO_MAXIOV as usize) as i32;
        // SAFETY: an `IoSlice` has the layout of an `iovec`, and there are at least that many.
        checked(unsafe { libc::writev(self.0.descriptor(), pieces.as_ptr().cast(), count) })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Socket {
    pub fn new(watched: Box<dyn Watched>, peer: String) -> Socket {
        Socket {
            watched,
            peer,
            layer: OnceLock::new(),
            deadline: Mutex::default(),
            received: Turns::default(),
            writing: Turns::default(),
            is_closed: AtomicBool::new(false),
        }
    }

    pub fn descriptor(&self) -> i32 {
        self.watched.as_raw_fd()
    }

    pub fn deadline(&self) -> Option<Instant> {
        *lock(&self.deadline)
    }

    pub fn set_deadline(&self, deadline: Option<Instant>) {
        *lock(&self.deadline) = deadline;
    }

    pub fn check_open(&self) -> io::Result<()> {
        if self.is_closed.load(SeqCst) { Err(closed()) } else { Ok(()) }
    }

    /// Repeats an operation until it no longer would block.
    pub fn retry<T>(&self, interest: Interest, mut operation: impl FnMut() -> io::Result<T>) -> io::Result<T> {
        loop {
            self.check_open()?;
            match operation() {
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                outcome => return outcome,
            }
            let deadline = self.deadline();
            if deadline.is_some_and(|deadline| deadline <= Instant::now()) {
                return Err(timed_out());
            }
            self.watched.wait(interest, deadline)?;
        }
    }

    /// Fails instead of waiting, and passes over what a [`Reader`] has buffered.
    pub fn try_receive(&self, buffer: &mut [u8]) -> io::Result<usize> {
        self.layer.get().map(|layer| layer.read(self, buffer)).unwrap_or_else(|| Raw(self).read(buffer))
    }

    /// Fails instead of waiting. Some of what it takes may be held until [`Socket::try_flush`].
    pub fn try_send(&self, pieces: &[IoSlice]) -> io::Result<usize> {
        self.layer.get().map_or_else(|| Raw(self).write_vectored(pieces), |layer| layer.write(self, pieces))
    }

    pub fn try_flush(&self) -> io::Result<()> {
        self.layer.get().map_or(Ok(()), |layer| layer.flush(self))
    }

    fn receive(&self, buffer: &mut [u8]) -> io::Result<usize> {
        self.retry(Interest::Read, || self.try_receive(buffer))
    }

    /// Gives back what a protocol took with [`Socket::try_receive`] and left for the next one.
    pub fn put_back(&self, data: &[u8]) {
        self.received.with(|received| *received = Received { data: data.to_vec(), start: 0, end: data.len() });
    }

    pub fn reading<T>(&self, body: impl FnOnce(&mut Reader) -> T) -> T {
        self.received.with(|received| body(&mut Reader { socket: self, received }))
    }

    pub fn send(&self, mut data: &[u8]) -> io::Result<()> {
        self.writing.with(|()| {
            while !data.is_empty() {
                data = &data[self.retry(Interest::Write, || self.try_send(&[IoSlice::new(data)]))?..];
            }
            self.retry(Interest::Write, || self.try_flush())
        })
    }

    pub fn shut_down(&self, how: i32) {
        // SAFETY: the call touches no memory.
        unsafe { libc::shutdown(self.descriptor(), how) };
    }

    /// Wakes whoever waits on a socket. The descriptor closes with its last user, so it is never reused under one.
    pub fn close(&self) {
        if !self.is_closed.swap(true, SeqCst) {
            self.layer.get().inspect(|layer| layer.close(self));
            self.shut_down(libc::SHUT_RDWR);
        }
    }

    pub fn failure(&self, action: &str) -> impl Fn(io::Error) -> Error {
        move |error| failure(action, &self.peer, &error)
    }
}

pub fn closed() -> io::Error {
    io::Error::new(ErrorKind::NotConnected, "use of closed connection")
}

pub fn timed_out() -> io::Error {
    io::Error::new(ErrorKind::TimedOut, "i/o timeout")
}

/// The system's words for an error, fit to end a message.
pub fn words_for(error: &io::Error) -> String {
    let report = error.to_string();
    let mut cause = report.split(" (os error").next().unwrap_or_default().to_owned();
    cause.get_mut(..1).into_iter().for_each(str::make_ascii_lowercase);
    cause
}

/// An `IOError`, or the subclass that suits the cause.
pub fn failure(action: &str, subject: &str, error: &io::Error) -> Error {
    let cause = words_for(error);
    let message = format!("{action} {subject}: {cause}");
    match error.kind() {
        ErrorKind::TimedOut => Error::timeout(message),
        _ if cause.starts_with("tls: ") => Error::tls(message),
        _ => Error::io(message),
    }
}

pub struct Reader<'a> {
    socket: &'a Socket,
    received: &'a mut Received,
}

impl Reader<'_> {
    pub fn buffered(&self) -> &[u8] {
        &self.received.data[self.received.start..self.received.end]
    }

    /// Adds to what is buffered, and gives the number of new bytes: none at the end.
    pub fn read_more(&mut self) -> io::Result<usize> {
        let Received { data, start, end } = self.received;
        let was_full = *end == data.len();
        data.copy_within(*start..*end, 0);
        (*start, *end) = (0, *end - *start);
        if *end == data.len() || was_full && data.len() < LARGEST_READ {
            data.resize((data.len() * 2).max(SMALLEST_READ), 0);
        }
        let count = self.socket.receive(&mut data[*end..])?;
        *end += count;
        Ok(count)
    }

    /// Whatever comes next, up to `count` bytes. An unbuffered read keeps a datagram whole.
    pub fn read_some(&mut self, count: usize) -> io::Result<Vec<u8>> {
        let mut data = vec![0; count.min(LARGEST_READ)];
        let is_direct = self.buffered().is_empty();
        let length = if is_direct { self.socket.receive(&mut data)? } else { self.read(&mut data)? };
        data.truncate(length);
        Ok(data)
    }

    /// Appends exactly `count` bytes. Memory is taken as they arrive, not on the peer's word.
    pub fn append_exactly(&mut self, count: u64, data: &mut Vec<u8>) -> io::Result<()> {
        let is_whole = count == 0 || self.take(count).read_to_end(data)? as u64 == count;
        if is_whole { Ok(()) } else { Err(ErrorKind::UnexpectedEof.into()) }
    }
}

impl Read for Reader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

impl BufRead for Reader<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.buffered().is_empty() {
            self.read_more()?;
        }
        Ok(self.buffered())
    }

    fn consume(&mut self, count: usize) {
        self.received.start += count;
    }
}

static TABLE: RwLock<BTreeMap<i64, Arc<Socket>>> = RwLock::new(BTreeMap::new());

/// Gives a socket a number that the `io` functions take.
pub fn register(socket: Socket) -> i64 {
    static NEXT: AtomicI64 = AtomicI64::new(FIRST_NUMBER);
    let number = NEXT.fetch_add(1, SeqCst);
    TABLE.write().expect("a panic ends the process").insert(number, Arc::new(socket));
    number
}

pub fn is_socket(number: i64) -> bool {
    number >= FIRST_NUMBER
}

pub fn find(number: i64) -> Result<Arc<Socket>> {
    let found = TABLE.read().expect("a panic ends the process").get(&number).cloned();
    found.ok_or_else(|| Error::io(closed().to_string()))
}

pub fn close(number: i64) {
    let removed = TABLE.write().expect("a panic ends the process").remove(&number);
    removed.inspect(|socket| socket.close());
}

/// An argument that is a socket's number.
#[derive(Clone)]
pub struct Numbered(pub Arc<Socket>);

impl FromValue for Numbered {
    fn from_value(value: Value) -> Result<Numbered> {
        find(value.to()?).map(Numbered)
    }
}

impl std::ops::Deref for Numbered {
    type Target = Socket;

    fn deref(&self) -> &Socket {
        &self.0
    }
}
