//! YAML 1.2 with merge keys.

mod read;
mod write;

use crate::convert::without_bom;
use crate::serde::events::{Source, text_input};
use gebc_runtime::{Error, Handle, Result, Str, Value, lock, natives};
use read::Events;
use std::io::{BufRead, BufReader};
use std::sync::{Arc, Mutex};

natives! { "yaml";
    fn parse(text: Str) -> Result<Value> { Events::new(without_bom(&text).chars()).document() }

    fn stringify(value: Value) -> Result<Str> {
        let mut out = String::new();
        write::document(&mut out, value)?;
        Str::try_new(&out)
    }

    fn open_events(source: Value) -> Result<Handle<Source>> {
        // The parser takes bare characters, so a failed read ends them and is reported from here.
        let failure = Arc::new(Mutex::new(None));
        let noted = failure.clone();
        let lines = BufReader::new(text_input(source)?).lines().map_while(move |line| line.map_err(|error| *lock(&noted) = Some(error)).ok());
        let characters = lines.flat_map(|line| line.chars().chain(['\n']).collect::<Vec<_>>());
        let mut events = Events::new(characters.skip_while(|&character| character == '\u{feff}'));
        Ok(Source::of_events(move || {
            let event = events.next_event();
            lock(&failure).take().map_or(event, |error| Err(Error::from(error)))
        }))
    }
}
