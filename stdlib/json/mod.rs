//! JSON, read straight into values and written straight from them.

use crate::convert::failed;
use crate::serde::check_depth;
use crate::serde::events::{Source, text_input};
use crate::serde::plain::{Plain, write_decimal, write_float, write_int, write_quoted};
use crate::serde::tree::{Tree, exact_number};
use gebc_runtime::{Dict, Error, Handle, List, Result, Str, Value, natives};
use json_event_parser::{JsonEvent, ReaderJsonParser, SliceJsonParser};

const KNOWN_KEYS: usize = 64;

struct Parser<'a> {
    events: SliceJsonParser<'a>,
    /// The parts of the open containers, so that each is made once, at its final size.
    pending: List,
    /// Keys met lately. Sharing them saves their memory and their hashing.
    keys: [Str; KNOWN_KEYS],
}

impl<'a> Parser<'a> {
    #[inline]
    fn next(&mut self) -> Result<JsonEvent<'a>> {
        self.events
            .next()
            .ok_or_else(|| Error::runtime("invalid JSON: unexpected end"))?
            .map_err(failed("invalid JSON"))
    }

    fn key(&mut self, text: &str) -> Result<Str> {
        let spread =
            text.bytes().take(8).fold(text.len(), |state, byte| state.wrapping_mul(31).wrapping_add(byte.into()));
        let known = &mut self.keys[spread % KNOWN_KEYS];
        if known.as_str() != text {
            *known = Str::try_new(text)?;
        }
        Ok(*known)
    }

    #[inline]
    fn value(&mut self, event: JsonEvent, depth: usize) -> Result<Value> {
        Ok(match event {
            JsonEvent::String(text) => Str::try_new(&text)?.into(),
            JsonEvent::ObjectKey(text) => self.key(&text)?.into(),
            JsonEvent::Number(text) => exact_number(&text)?,
            JsonEvent::Boolean(truth) => truth.into(),
            JsonEvent::StartArray | JsonEvent::StartObject => self.container(depth + 1)?,
            JsonEvent::Null | JsonEvent::EndArray | JsonEvent::EndObject => Value::NULL,
        })
    }

    fn container(&mut self, depth: usize) -> Result<Value> {
        check_depth(depth)?;
        let (pending, start) = (self.pending, self.pending.len());
        let container = loop {
            match self.next()? {
                JsonEvent::EndArray => break pending.slice(start..pending.len())?.into(),
                JsonEvent::EndObject => {
                    let dict = Dict::with_capacity((pending.len() - start) / 2)?;
                    for index in (start..pending.len()).step_by(2) {
                        dict.insert(pending.get(index), pending.get(index + 1))?;
                    }
                    break dict.into();
                }
                event => pending.push(self.value(event, depth)?)?,
            }
        };
        pending.truncate(start)?;
        Ok(container)
    }
}

fn write(out: &mut String, value: Value, depth: usize) -> Result<()> {
    match Plain::of(value, depth)? {
        Plain::Null => out.push_str("null"),
        Plain::Bool(truth) => out.push_str(if truth { "true" } else { "false" }),
        Plain::Int(number) => write_int(out, number),
        Plain::Float(number) if number.is_finite() => write_float(out, number),
        Plain::Float(_) => return Err(Error::runtime(format!("JSON cannot hold {}", value.inspect()?))),
        Plain::Decimal(number) => write_decimal(out, number)?,
        Plain::Text(text) => write_quoted(out, &text),
        Plain::List(items) => {
            out.push('[');
            for (index, item) in items.iter().enumerate() {
                out.extend((index > 0).then_some(','));
                write(out, item, depth + 1)?;
            }
            out.push(']');
        }
        Plain::Map(members) => {
            out.push('{');
            for (index, (key, item)) in members.entries.iter().enumerate() {
                out.extend((index > 0).then_some(','));
                write_quoted(out, key);
                out.push(':');
                write(out, *item, depth + 1)?;
            }
            out.push('}');
        }
    }
    Ok(())
}

natives! { "json";
    fn parse(text: Str) -> Result<Value> {
        let mut parser = Parser { events: SliceJsonParser::new(text.as_bytes()), pending: List::new(), keys: [Str::empty(); KNOWN_KEYS] };
        let first = parser.next()?;
        let value = parser.value(first, 0)?;
        parser.events.next().transpose().map_err(failed("invalid JSON"))?;
        Ok(value)
    }

    fn stringify(value: Value) -> Result<Str> {
        let mut out = String::with_capacity(128);
        write(&mut out, value, 1)?;
        Str::try_new(&out)
    }

    fn open_events(source: Value) -> Result<Handle<Source>> {
        let mut parser = ReaderJsonParser::new(text_input(source)?);
        Ok(Source::of_events(move || {
            Ok(parser.parse_next().transpose().map_err(failed("invalid JSON"))?.map(|event| match event {
                JsonEvent::String(text) => ("value", Tree::Text(text.into_owned())),
                JsonEvent::Number(text) => ("value", Tree::Number(text.into_owned())),
                JsonEvent::Boolean(truth) => ("value", Tree::Bool(truth)),
                JsonEvent::Null => ("value", Tree::Null),
                JsonEvent::ObjectKey(key) => ("key", Tree::Text(key.into_owned())),
                JsonEvent::StartArray => ("startArray", Tree::Null),
                JsonEvent::EndArray => ("endArray", Tree::Null),
                JsonEvent::StartObject => ("startObject", Tree::Null),
                JsonEvent::EndObject => ("endObject", Tree::Null),
            }))
        }))
    }
}
