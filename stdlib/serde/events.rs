//! The source behind a streaming reader of any format.

use super::tree::Tree;
use crate::convert::Data;
use crate::io::stream::{self, Shared};
use gebc_runtime::{Error, Handle, Int, Result, Value, blocking, lock, natives};
use std::io::{self, Cursor, Read};
use std::sync::Mutex;

pub type Input = Box<dyn Read + Send>;

/// A string, bytes, or the number of an open stream.
pub fn input(source: Value) -> Result<Input> {
    if Int::from_any(source).is_some() {
        return Ok(Box::new(Shared(stream::find(source.to()?)?)));
    }
    let data = source.to::<Data>().map_err(|_| Error::expected("a string, bytes or an open stream", source))?;
    Ok(Box::new(Cursor::new(data.to_vec())))
}

/// Passes UTF-8 on, and fails with the line and the cause where the input is anything else.
struct Checked {
    input: Input,
    /// Read, but not yet passed on. The first `valid` bytes have been checked.
    held: Vec<u8>,
    valid: usize,
    line: usize,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.valid == 0 && !buffer.is_empty() {
            let is_wrong = str::from_utf8(&self.held).is_err_and(|error| error.error_len().is_some());
            let count = if is_wrong { 0 } else { self.input.read(buffer)? };
            if count == 0 {
                let located = |cause| io::Error::other(format!("line {}: {cause}", self.line));
                return crate::io::decode(&self.held).map(|_| 0).map_err(located);
            }
            self.held.extend_from_slice(&buffer[..count]);
            self.valid = str::from_utf8(&self.held).map_or_else(|error| error.valid_up_to(), str::len);
        }
        let count = (&self.held[..self.valid]).read(buffer)?;
        self.line += memchr::memchr_iter(b'\n', &buffer[..count]).count();
        self.held.drain(..count);
        self.valid -= count;
        Ok(count)
    }
}

/// As [`input`], for a parser whose own messages would not name the encoding.
pub fn text_input(source: Value) -> Result<Input> {
    Ok(Box::new(Checked { input: input(source)?, held: Vec::new(), valid: 0, line: 1 }))
}

type Produce = Box<dyn FnMut() -> Result<Option<Tree>> + Send>;

pub struct Source(Mutex<Produce>);

/// A kind, such as "startArray", and its value.
pub type Event = (&'static str, Tree);

impl Source {
    /// `produce` runs in a blocking call, so it must make no values.
    pub fn of_pieces(produce: impl FnMut() -> Result<Option<Tree>> + Send + 'static) -> Handle<Source> {
        Handle::new(Source(Mutex::new(Box::new(produce))))
    }

    /// A failure becomes an "error" event, which is the last.
    pub fn of_events(mut produce: impl FnMut() -> Result<Option<Event>> + Send + 'static) -> Handle<Source> {
        let mut has_failed = false;
        Source::of_pieces(move || {
            let next = if has_failed { Ok(None) } else { produce() };
            has_failed |= next.is_err();
            let event = next.unwrap_or_else(|error| Some(("error", Tree::Text(error.message()))));
            Ok(event.map(|(kind, value)| Tree::record([("type", Tree::Text(kind.to_owned())), ("value", value)])))
        })
    }
}

natives! { "serde.events";
    fn pull(source: Handle<Source>) -> Result<Option<Value>> {
        let Source(produce) = &*source;
        blocking(|| lock(produce)())?.map(|piece| piece.to_value()).transpose()
    }
}
