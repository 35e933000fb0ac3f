//! Redis commands and replies, in the `redis` crate's codec over a socket that parks its task.

use crate::net::received_value;
use gebc_runtime::socket::Numbered;
use gebc_runtime::task::Turns;
use gebc_runtime::{Bytes, Error, Handle, List, Result, Value, natives};
use redis::{Parser, Value as Reply};
use std::io::{self, ErrorKind, Read};

/// Keeps the socket's own error, which the parser would reword.
struct Source<R> {
    reader: R,
    error: Option<io::Error>,
}

impl<R: Read> Read for Source<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let error = match self.reader.read(buffer) {
            Ok(0) => io::Error::other("the connection is closed"),
            Ok(count) => return Ok(count),
            Err(error) => error,
        };
        self.error = Some(error);
        Err(ErrorKind::Other.into())
    }
}

fn list_of(replies: impl IntoIterator<Item = Reply>) -> Result<Value> {
    replies.into_iter().map(value_of).collect::<Result<List>>().map(Value::from)
}

/// The kinds that came with RESP3 take the shapes that RESP2 gives them. A refusal is an error as a value.
fn value_of(reply: Reply) -> Result<Value> {
    Ok(match reply {
        Reply::Okay => "OK".into(),
        Reply::Int(number) => number.into(),
        Reply::Boolean(truth) => i64::from(truth).into(),
        Reply::Double(number) => number.to_string().into(),
        Reply::SimpleString(text) | Reply::VerbatimString { text, .. } => text.into(),
        Reply::BulkString(data) | Reply::BigNumber(data) => received_value(&data)?,
        Reply::Array(items) | Reply::Set(items) | Reply::Push { data: items, .. } => list_of(items)?,
        Reply::Map(pairs) => list_of(pairs.into_iter().flat_map(<[Reply; 2]>::from))?,
        Reply::Attribute { data, .. } => value_of(*data)?,
        Reply::ServerError(refusal) => {
            let words = format!("redis: {} {}", refusal.code(), refusal.details().unwrap_or_default());
            Error::runtime(words.trim_end()).into_value()
        }
        _ => Value::NULL,
    })
}

natives! { "redis";
    fn new_parser() -> Handle<Turns<Parser>> { Handle::light(Turns::default()) }

    fn exchange(socket: Numbered, parser: Handle<Turns<Parser>>, parts: List) -> Result<Value> {
        let mut command = redis::Cmd::new();
        for part in parts.iter() {
            command.arg(&*Bytes::from_any(part).map_or_else(|| part.display().map(|text| text.to_bytes()), Ok)?);
        }
        socket.send(&command.get_packed_command()).map_err(socket.failure("redis"))?;
        let reply = parser.with(|parser| socket.reading(|reader| {
            let mut source = Source { reader, error: None };
            parser.parse_value(&mut source).map_err(|error| source.error.unwrap_or_else(|| io::Error::other(error)))
        }));
        value_of(reply.map_err(socket.failure("redis"))?)
    }
}
