//! XML as a series of events, and the tree built from them. Entities that a document declares are not expanded.

use crate::convert::record;
use crate::serde::events::Event;
use crate::serde::tree::Tree;
use crate::serde::{MAX_DEPTH, too_deep};
use gebc_runtime::{Error, List, Result, Value, check_stack};
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, BytesStart, Event as Raw};
use quick_xml::{Reader, XmlVersion};
use std::io::BufRead;

type Outcome<T> = std::result::Result<T, Box<dyn std::error::Error>>;

pub struct Events<R> {
    reader: Reader<R>,
    /// The event that ended the last run of text.
    held: Option<Event>,
    depth: usize,
    has_root: bool,
    line: usize,
}

fn start_event(start: &BytesStart) -> Outcome<Event> {
    let mut attributes = Vec::new();
    for attribute in start.attributes() {
        let attribute = attribute?;
        let value = attribute.normalized_value(XmlVersion::Implicit1_0)?.into_owned();
        attributes.push((attribute.key.local_name().as_ref().to_owned(), Tree::Text(value)));
    }
    attributes.sort_by(|left: &(String, Tree), right| left.0.cmp(&right.0));
    let name = Tree::Text(start.local_name().as_ref().to_owned());
    Ok(("startElement", Tree::record([("attributes", Tree::Map(attributes)), ("name", name)])))
}

fn referenced(reference: &BytesRef) -> Outcome<String> {
    let name = reference.xml10_content();
    match reference.resolve_char_ref()? {
        Some(character) => Ok(character.into()),
        None => Ok(resolve_xml_entity(&name).ok_or_else(|| format!("unknown entity &{name};"))?.to_owned()),
    }
}

impl<R: BufRead> Events<R> {
    pub fn new(source: R) -> Events<R> {
        let mut reader = Reader::from_reader(source);
        reader.config_mut().expand_empty_elements = true;
        Events { reader, held: None, depth: 0, has_root: false, line: 1 }
    }

    /// Adds to `text` until some other event comes.
    fn read_markup(&mut self, text: &mut String) -> Outcome<Option<Event>> {
        let mut buffer = Vec::new();
        loop {
            self.line += buffer.drain(..).filter(|&byte| byte == b'\n').count();
            let markup = match self.reader.read_event_into(&mut buffer)? {
                Raw::Start(_) if self.depth == 0 && self.has_root => return Err("a second root element".into()),
                Raw::Start(start) => {
                    (self.depth, self.has_root) = (self.depth + 1, true);
                    start_event(&start)?
                }
                Raw::End(end) => {
                    self.depth -= 1;
                    ("endElement", Tree::Text(end.local_name().as_ref().to_owned()))
                }
                Raw::Comment(comment) => ("comment", Tree::Text(comment.xml10_content().into_owned())),
                Raw::Eof if self.depth > 0 => return Err("an element is not closed".into()),
                Raw::Eof if !self.has_root => return Err("no root element".into()),
                Raw::Eof => return Ok(None),
                other => {
                    match other {
                        Raw::Text(part) => text.push_str(&part.xml10_content()),
                        Raw::CData(part) => text.push_str(&part.xml10_content()),
                        Raw::GeneralRef(reference) => text.push_str(&referenced(&reference)?),
                        _ => {}
                    }
                    if self.depth == 0 && !std::mem::take(text).trim().is_empty() {
                        return Err("text outside the root element".into());
                    }
                    continue;
                }
            };
            self.line += buffer.iter().filter(|&&byte| byte == b'\n').count();
            return Ok(Some(markup));
        }
    }

    pub fn next_event(&mut self) -> Result<Option<Event>> {
        if self.held.is_some() {
            return Ok(self.held.take());
        }
        let mut text = String::new();
        self.held = self
            .read_markup(&mut text)
            .map_err(|cause| Error::runtime(format!("invalid XML: {cause} at line {}", self.line)))?;
        if self.depth > MAX_DEPTH {
            return Err(too_deep());
        }
        Ok(if text.is_empty() { self.held.take() } else { Some(("text", Tree::Text(text))) })
    }

    /// The root element.
    pub fn document(&mut self) -> Result<Value> {
        Ok(self.content()?.0.get(0).into())
    }

    /// The children and the text of the open element. The space that lays children out is not text.
    fn content(&mut self) -> Result<(List, String)> {
        check_stack()?;
        let (children, mut text) = (List::new(), String::new());
        loop {
            match self.next_event()? {
                Some(("text", Tree::Text(part))) => text.push_str(&part),
                Some(("startElement", Tree::Map(head))) => {
                    let (nested, inner) = self.content()?;
                    let (attributes, name) = (head[0].1.to_value()?, head[1].1.to_value()?);
                    children.push(record([
                        ("attributes", attributes),
                        ("children", nested.into()),
                        ("name", name),
                        ("text", inner.into()),
                    ])?)?;
                }
                Some(("comment", _)) => {}
                _ => return Ok((children, if children.is_empty() { text } else { text.trim().to_owned() })),
            }
        }
    }
}
