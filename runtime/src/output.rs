//! Standard output, which is buffered, and standard error.

use crate::{Error, Result, Str, Value, lock, process, thread};
use std::io::{self, Write};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

const BUFFER_SIZE: usize = 32 << 10;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Stream {
    Out,
    Err,
}

#[derive(Default)]
struct Diversions {
    /// The innermost capture is last, and takes everything.
    captures: Vec<Vec<u8>>,
    writer: Option<Box<dyn Write + Send>>,
}

struct Output {
    buffer: Vec<u8>,
    is_terminal: Option<bool>,
    diversions: [Diversions; 2],
    /// Why output was lost. It makes the exit status a failure even if the program caught the error.
    failure: Option<String>,
}

static OUTPUT: Mutex<Output> = Mutex::new(Output {
    buffer: Vec::new(),
    is_terminal: None,
    diversions: [const { Diversions { captures: Vec::new(), writer: None } }; 2],
    failure: None,
});
static IS_PENDING: AtomicBool = AtomicBool::new(false);

fn write_fully(descriptor: i32, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        // SAFETY: the pointer and length are a slice's.
        let written = unsafe { libc::write(descriptor, bytes.as_ptr().cast(), bytes.len()) };
        if let Ok(written) = usize::try_from(written) {
            bytes = &bytes[written..];
            continue;
        }
        let error = io::Error::last_os_error();
        match error.kind() {
            io::ErrorKind::Interrupted => {}
            io::ErrorKind::WouldBlock => {
                // SAFETY: the pointer is to one local.
                unsafe { libc::poll(&mut libc::pollfd { fd: descriptor, events: libc::POLLOUT, revents: 0 }, 1, -1) };
            }
            io::ErrorKind::BrokenPipe if descriptor == libc::STDOUT_FILENO => process::terminate(0),
            _ => return Err(error),
        }
    }
    Ok(())
}

impl Output {
    fn send(&mut self, bytes: &[u8]) -> Result<()> {
        write_fully(libc::STDOUT_FILENO, bytes).map_err(|error| {
            Error::io(self.failure.insert(format!("cannot write to standard output: {error}")).clone())
        })
    }

    fn flush(&mut self) -> Result<()> {
        IS_PENDING.store(false, Relaxed);
        let mut buffer = std::mem::take(&mut self.buffer);
        let result = self.send(&buffer);
        buffer.clear();
        self.buffer = buffer;
        result
    }

    /// Takes the parts if that needs no system call.
    #[inline]
    fn try_buffer(&mut self, stream: Stream, parts: [&[u8]; 2]) -> bool {
        let diversions = &mut self.diversions[stream as usize];
        let fits = self.buffer.len() + parts[0].len() + parts[1].len() <= BUFFER_SIZE;
        let target = match diversions.captures.last_mut() {
            Some(capture) => capture,
            None if fits && stream == Stream::Out && diversions.writer.is_none() && self.is_terminal == Some(false) => {
                IS_PENDING.store(true, Relaxed);
                &mut self.buffer
            }
            None => return false,
        };
        parts.iter().for_each(|part| target.extend_from_slice(part));
        true
    }

    fn write(&mut self, stream: Stream, parts: [&[u8]; 2]) -> Result<()> {
        // SAFETY: `isatty` only asks about a descriptor.
        self.is_terminal.get_or_insert_with(|| unsafe { libc::isatty(libc::STDOUT_FILENO) == 1 });
        if self.try_buffer(stream, parts) {
            return Ok(());
        }
        if let Some(writer) = &mut self.diversions[stream as usize].writer {
            return Ok(writer.write_all(&parts.concat()).and_then(|()| writer.flush())?);
        }
        // Also ahead of standard error, so that the two keep their order when they go to one place.
        let flushed = self.flush();
        match stream {
            Stream::Err => Ok(write_fully(libc::STDERR_FILENO, &parts.concat())?),
            Stream::Out if flushed.is_err() || self.try_buffer(stream, parts) => flushed,
            Stream::Out if parts[0].len() < BUFFER_SIZE => self.send(&parts.concat()),
            Stream::Out => parts.iter().try_for_each(|part| self.send(part)),
        }
    }
}

/// A full pipe can hold the lock for long, which must not hold up a collection.
fn with_output<R>(body: impl FnOnce(&mut Output) -> R) -> R {
    thread::outside_heap(|| body(&mut lock(&OUTPUT)))
}

#[inline]
fn write_parts(stream: Stream, parts: [&[u8]; 2]) -> Result<()> {
    if OUTPUT.try_lock().is_ok_and(|mut output| output.try_buffer(stream, parts)) {
        return Ok(());
    }
    with_output(|output| output.write(stream, parts))
}

pub fn write(stream: Stream, bytes: &[u8]) -> Result<()> {
    write_parts(stream, [bytes, b""])
}

/// Writes a value as `io.print` shows it. A line is never split by another task's output.
pub fn print(stream: Stream, value: Value, newline: bool) -> Result<()> {
    let text: Str = value.display()?;
    let result = write_parts(stream, [text.as_bytes(), if newline { b"\n" } else { b"" }]);
    text.0.keep_alive();
    result
}

pub fn flush() -> Result<()> {
    with_output(Output::flush)
}

/// Lets a reader see what was printed before the program waits. A failure shows in the exit status.
pub(crate) fn flush_before_waiting() {
    if IS_PENDING.load(Relaxed) {
        let _ = flush();
    }
}

/// Collects what is written to the stream until the matching [`end_capture`]. Captures nest.
pub fn begin_capture(stream: Stream) {
    with_output(|output| output.diversions[stream as usize].captures.push(Vec::new()));
}

pub fn end_capture(stream: Stream) -> Vec<u8> {
    with_output(|output| output.diversions[stream as usize].captures.pop().unwrap_or_default())
}

/// Sends the stream to a writer that makes no values, or back to its descriptor. Gives the writer before.
pub fn redirect(stream: Stream, writer: Option<Box<dyn Write + Send>>) -> Option<Box<dyn Write + Send>> {
    with_output(|output| std::mem::replace(&mut output.diversions[stream as usize].writer, writer))
}

/// Flushes, writes `last_words` to standard error, and ends the process.
pub(crate) fn finish(last_words: &str, code: i32) -> ! {
    with_output(|output| {
        let _ = output.flush();
        let lost = output.failure.take().filter(|failure| !last_words.contains(failure.as_str()));
        let complaint = lost.as_ref().map(|failure| format!("IOError: {failure}\n")).unwrap_or_default();
        let _ = write_fully(libc::STDERR_FILENO, [&complaint, last_words].concat().as_bytes());
        process::terminate(if lost.is_some() && code == 0 { 1 } else { code })
    })
}

/// A last flush that is safe in a signal handler: it takes no memory, and no lock that it cannot have at once.
pub(crate) fn flush_abruptly() {
    if let Ok(output) = OUTPUT.try_lock() {
        let _ = write_fully(libc::STDOUT_FILENO, &output.buffer);
        // Keeping the lock stops other threads from writing the same bytes again.
        std::mem::forget(output);
    }
}

/// As [`finish`], when the process is broken.
pub(crate) fn finish_abruptly(last_words: &str, code: i32) -> ! {
    flush_abruptly();
    let _ = write_fully(libc::STDERR_FILENO, last_words.as_bytes());
    process::terminate(code)
}
