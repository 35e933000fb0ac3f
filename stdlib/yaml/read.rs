//! YAML as a series of events without aliases, and values built from them.

use crate::convert::failed;
use crate::serde::events::Event;
use crate::serde::tree::Tree;
use crate::serde::{MAX_DEPTH, too_deep};
use gebc_runtime::{Dict, Error, List, Result, Value, check_stack};
use std::collections::{HashMap, HashSet};
use std::ops::Range;
use yaml_rust2::parser::{Event as Raw, Parser, Tag};
use yaml_rust2::scanner::TScalarStyle;

/// Aliases may repeat at most this many bytes in all, each node counting for at least `NODE_COST`.
const ALIAS_BUDGET: usize = 64 << 20;
const NODE_COST: usize = 32;

/// What a scalar without quotes or a tag means.
pub fn resolve(text: &str) -> Tree {
    let size = text.strip_prefix(['-', '+']).unwrap_or(text);
    let in_radix = |digits: &str, radix| !digits.is_empty() && digits.chars().all(|digit| digit.is_digit(radix));
    let is_prefixed = [("0x", 16), ("0o", 8), ("0b", 2)]
        .iter()
        .any(|&(prefix, radix)| size.strip_prefix(prefix).is_some_and(|digits| in_radix(digits, radix)));
    let starts_as_number = size.strip_prefix('.').unwrap_or(size).starts_with(|first: char| first.is_ascii_digit());
    let digits = || text.replace('_', "");
    match text {
        "" | "~" | "null" | "Null" | "NULL" => Tree::Null,
        "true" | "True" | "TRUE" => Tree::Bool(true),
        "false" | "False" | "FALSE" => Tree::Bool(false),
        ".nan" | ".NaN" | ".NAN" => Tree::Float(f64::NAN),
        _ if matches!(size, ".inf" | ".Inf" | ".INF") => {
            Tree::Float(if text.starts_with('-') { f64::NEG_INFINITY } else { f64::INFINITY })
        }
        // A hash such as 1234e567 is text: no float is that large.
        _ if is_prefixed || in_radix(size, 10) || starts_as_number && digits().parse().is_ok_and(f64::is_finite) => {
            Tree::Number(digits())
        }
        _ => Tree::Text(text.to_owned()),
    }
}

fn scalar(text: String, style: TScalarStyle, tag: Option<Tag>) -> Tree {
    match tag.as_ref().map(|tag| tag.suffix.as_str()) {
        Some("int" | "float" | "bool" | "null") => resolve(&text),
        Some("str") => Tree::Text(text),
        _ if style == TScalarStyle::Plain => resolve(&text),
        _ => Tree::Text(text),
    }
}

/// A container that has begun, and the anchor that names it, with the place of its first event.
struct Level {
    awaits_key: Option<bool>,
    anchor: Option<(usize, usize)>,
}

pub struct Events<T> {
    parser: Parser<T>,
    levels: Vec<Level>,
    /// The events of every anchored node.
    recorded: Vec<Raw>,
    open_anchors: usize,
    anchors: HashMap<usize, Range<usize>>,
    replaying: Range<usize>,
    replayed: usize,
    line: usize,
    has_ended: bool,
}

impl<T: Iterator<Item = char>> Events<T> {
    pub fn new(characters: T) -> Events<T> {
        let (levels, recorded, anchors) = Default::default();
        let parser = Parser::new(characters);
        Events {
            parser,
            levels,
            recorded,
            open_anchors: 0,
            anchors,
            replaying: 0..0,
            replayed: 0,
            line: 1,
            has_ended: false,
        }
    }

    fn invalid(&self, cause: &str) -> Error {
        Error::runtime(format!("invalid YAML: {cause} at line {}", self.line))
    }

    /// The next event of a node, and the anchor that it defines or 0.
    fn next_raw(&mut self) -> Result<Option<(Raw, usize)>> {
        while !self.has_ended {
            if let Some(index) = self.replaying.next() {
                let raw = self.recorded[index].clone();
                self.replayed += NODE_COST + if let Raw::Scalar(text, ..) = &raw { text.len() } else { 0 };
                let within_budget = self.replayed <= ALIAS_BUDGET;
                return within_budget
                    .then_some(Some((raw, 0)))
                    .ok_or_else(|| self.invalid("aliases expand past 64 MiB"));
            }
            let (raw, marker) = self.parser.next_token().map_err(failed("invalid YAML"))?;
            self.line = marker.line();
            match raw {
                Raw::Alias(anchor) => {
                    self.replaying =
                        self.anchors.get(&anchor).cloned().ok_or_else(|| self.invalid("an anchor contains itself"))?;
                }
                Raw::Scalar(_, _, anchor, _) | Raw::SequenceStart(anchor, _) | Raw::MappingStart(anchor, _) => {
                    return Ok(Some((raw, anchor)));
                }
                Raw::SequenceEnd | Raw::MappingEnd => return Ok(Some((raw, 0))),
                other => self.has_ended = other == Raw::StreamEnd,
            }
        }
        Ok(None)
    }

    fn close_anchor(&mut self, anchor: Option<(usize, usize)>) {
        if let Some((anchor, start)) = anchor {
            self.anchors.insert(anchor, start..self.recorded.len());
            self.open_anchors -= 1;
        }
    }

    pub fn next_event(&mut self) -> Result<Option<Event>> {
        let Some((raw, anchor)) = self.next_raw()? else { return Ok(None) };
        let anchor = (anchor != 0).then_some((anchor, self.recorded.len()));
        self.open_anchors += usize::from(anchor.is_some());
        if self.open_anchors > 0 {
            self.recorded.push(raw.clone());
        }
        if matches!(raw, Raw::SequenceEnd | Raw::MappingEnd) {
            let anchor = self.levels.pop().and_then(|level| level.anchor);
            self.close_anchor(anchor);
            return Ok(Some((if raw == Raw::MappingEnd { "endObject" } else { "endArray" }, Tree::Null)));
        }
        let turn = self.levels.last_mut().and_then(|level| level.awaits_key.as_mut());
        let is_key = turn.is_some_and(|awaits_key| std::mem::replace(awaits_key, !*awaits_key));
        if let Raw::Scalar(text, style, _, tag) = raw {
            self.close_anchor(anchor);
            return Ok(Some(if is_key { ("key", Tree::Text(text)) } else { ("value", scalar(text, style, tag)) }));
        }
        if is_key {
            return Err(self.invalid("a key is not a scalar"));
        }
        if self.levels.len() == MAX_DEPTH {
            return Err(too_deep());
        }
        let is_mapping = matches!(raw, Raw::MappingStart(..));
        self.levels.push(Level { awaits_key: is_mapping.then_some(true), anchor });
        Ok(Some((if is_mapping { "startObject" } else { "startArray" }, Tree::Null)))
    }

    /// The value of the first document.
    pub fn document(&mut self) -> Result<Value> {
        let value = self.value()?;
        // What follows must be well formed too, or half a document would pass for all of it.
        while self.next_event()?.is_some() {}
        Ok(value.into())
    }

    /// `None` at the end of a container.
    fn value(&mut self) -> Result<Option<Value>> {
        check_stack()?;
        Ok(match self.next_event()? {
            Some(("startArray", _)) => {
                let list = List::new();
                while let Some(item) = self.value()? {
                    list.push(item)?;
                }
                Some(list.into())
            }
            Some(("startObject", _)) => Some(self.mapping()?.into()),
            Some(("value", tree)) => Some(tree.to_value()?),
            _ => None,
        })
    }

    fn mapping(&mut self) -> Result<Dict> {
        let (dict, mut written) = (Dict::new(), HashSet::new());
        while let Some((_, Tree::Text(key))) = self.next_event()? {
            if key != "<<" && !written.insert(key.clone()) {
                return Err(self.invalid(&format!("the key {key:?} is repeated")));
            }
            let value = Value::from(self.value()?);
            if key != "<<" {
                dict.insert(key, value)?;
                continue;
            }
            for base in List::from_any(value).unwrap_or_else(|| List::from_iter([value])).iter() {
                let base = Dict::from_any(base).ok_or_else(|| self.invalid("only mappings can be merged"))?;
                base.iter()
                    .filter(|&(key, _)| !dict.contains(key))
                    .try_for_each(|(key, value)| dict.insert(key, value))?;
            }
        }
        Ok(dict)
    }
}
