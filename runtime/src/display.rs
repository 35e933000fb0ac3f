//! Values as text: as `io.print` shows them, and as a collection shows its elements.

use crate::abi::{self, Word, role};
use crate::{Error, Instance, Result, Str, Value, View, check_stack, error, text, write_float};
use std::collections::HashSet;
use std::fmt::Write;

const DECIMAL_PLACES: usize = 10;
/// Up to this depth, a cycle is found by searching the path.
const SHALLOW: usize = 16;

impl Value {
    /// As `io.print` shows it.
    pub fn display(self) -> Result<Str> {
        match (Str::from_any(self), self.as_small()) {
            (Some(text), _) => Ok(text),
            (_, Some(number)) => Ok(Str::new(itoa::Buffer::new().format(number))),
            _ => text::interpolate(&[self]),
        }
    }

    #[inline]
    pub fn write_display(self, out: &mut String) -> Result<()> {
        match self.view() {
            View::Str(text) => out.push_str(&text),
            View::Int(number) => number.write(out),
            _ => Printer::new(out).write(self, false)?,
        }
        Ok(())
    }

    /// As a list shows it: a string is in quotes.
    pub fn inspect(self) -> Result<String> {
        let mut out = String::new();
        Printer::new(&mut out).write(self, true)?;
        Ok(out)
    }
}

fn write_quoted(out: &mut String, text: &str) {
    out.push('"');
    for character in text.chars() {
        match character {
            '"' => out.push_str("\\\""),
            '\\' => out.push_str("\\\\"),
            '\n' => out.push_str("\\n"),
            '\r' => out.push_str("\\r"),
            '\t' => out.push_str("\\t"),
            '\0'..' ' => write!(out, "\\u{:04x}", u32::from(character)).unwrap_or_default(),
            _ => out.push(character),
        }
    }
    out.push('"');
}

struct Printer<'a> {
    out: &'a mut String,
    /// The containers being written: the outermost, and the rest.
    path: [Word; SHALLOW],
    deep_path: Option<HashSet<Word, foldhash::fast::FixedState>>,
    depth: usize,
}

impl Printer<'_> {
    fn new(out: &mut String) -> Printer<'_> {
        Printer { out, path: [0; SHALLOW], deep_path: None, depth: 0 }
    }

    fn write(&mut self, value: Value, quoted: bool) -> Result<()> {
        match value.view() {
            View::Null => self.out.push_str("null"),
            View::Bool(truth) => self.out.push_str(if truth { "true" } else { "false" }),
            View::Int(number) => number.write(self.out),
            View::Float(number) => write_float(self.out, number),
            View::Decimal(number) => self.out.push_str(&number.format(DECIMAL_PLACES)?),
            View::Str(text) if quoted => write_quoted(self.out, &text),
            View::Str(text) => self.out.push_str(&text),
            View::Bytes(bytes) => bytes.iter().try_for_each(|byte| write!(self.out, "{byte:02x}")).unwrap_or_default(),
            View::Type(kind) => write!(self.out, "{kind}").unwrap_or_default(),
            View::Handle => self.out.push_str("<handle>"),
            View::List(list) => self.write_all(value, ["[", "]"], list.iter().map(|element| (None, element)), true)?,
            View::Dict(dict) => {
                self.write_all(value, ["{", "}"], dict.iter().map(|(key, value)| (Some(key), value)), true)?
            }
            View::Set(set) => {
                self.write_all(value, ["set{", "}"], set.sorted()?.iter().map(|member| (None, member)), true)?
            }
            View::Instance(instance) => self.write_instance(instance)?,
        }
        Ok(())
    }

    /// A container that holds itself shows `...` there.
    fn write_all(
        &mut self,
        container: Value,
        [open, close]: [&str; 2],
        items: impl Iterator<Item = (Option<Value>, Value)>,
        quoted: bool,
    ) -> Result<()> {
        check_stack()?;
        self.out.push_str(open);
        if self.enter(container.0) {
            for (index, (key, value)) in items.enumerate() {
                if index > 0 {
                    self.out.push_str(", ");
                }
                if let Some(key) = key {
                    self.write(key, true)?;
                    self.out.push_str(": ");
                }
                self.write(value, quoted)?;
                if self.out.len() > abi::MAX_LENGTH as usize {
                    return Err(Error::too_large("the string"));
                }
            }
            self.leave(container.0);
        } else {
            self.out.push_str("...");
        }
        self.out.push_str(close);
        Ok(())
    }

    fn enter(&mut self, container: Word) -> bool {
        if self.path[..self.depth.min(SHALLOW)].contains(&container) {
            return false;
        }
        if let Some(slot) = self.path.get_mut(self.depth) {
            *slot = container;
        } else if !self.deep_path.get_or_insert_default().insert(container) {
            return false;
        }
        self.depth += 1;
        true
    }

    fn leave(&mut self, container: Word) {
        self.depth -= 1;
        if let Some(deep_path) = &mut self.deep_path {
            deep_path.remove(&container);
        }
    }

    fn write_instance(&mut self, instance: Instance) -> Result<()> {
        let name = instance.class_name();
        if let Some(result) = instance.call_to_string() {
            let result = result?;
            let wrong = || Error::runtime(format!("__string must return string, got {}", result.type_name()));
            self.out.push_str(&Str::from_any(result).ok_or_else(wrong)?);
            return Ok(());
        }
        let _ = match (instance.role(), instance.denotes()) {
            (role::CLASS_VALUE, Some(kind)) => write!(self.out, "{kind}"),
            (role::ERROR, _) => match error::message_of(instance) {
                message if message.is_empty() => write!(self.out, "{name}"),
                message => write!(self.out, "{name}: {message}"),
            },
            (role::VARIANT | role::STRUCT, _) => {
                self.out.push_str(&name);
                if instance.fields().next().is_some() {
                    self.write_all(instance.0, ["(", ")"], instance.fields().map(|field| (None, field.value)), false)?;
                }
                Ok(())
            }
            (role::FUNCTION, _) if name.is_empty() || name.starts_with('<') => write!(self.out, "<func>"),
            (role::FUNCTION, _) => write!(self.out, "<func {name}>"),
            _ => write!(self.out, "<{name}>"),
        };
        Ok(())
    }
}
