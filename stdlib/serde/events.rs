//! The source behind a streaming reader of any format.

use super::tree::Tree;
use crate::convert::Data;
use crate::io::stream::{self, Shared};
use gebc_runtime::{Error, Handle, Int, Result, Value, blocking, lock, natives};
use std::io::{Cursor, Read};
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
