//! A value as a data format sees it.

use super::check_depth;
use gebc_runtime::abi::role;
use gebc_runtime::{Decimal, Error, Instance, Int, List, Result, Str, Value, View};
use std::fmt::Write;

pub enum Plain {
    Null,
    Bool(bool),
    Int(Int),
    Float(f64),
    Decimal(Decimal),
    Text(Str),
    List(List),
    Map(Members),
}

/// Entries sorted by key.
pub struct Members {
    pub entries: Vec<(Str, Value)>,
    /// Keeps the entries alive, whatever a `__serialize` does to their dict.
    owner: List,
}

impl Members {
    fn sorted(count: usize, pairs: impl Iterator<Item = (Value, Value)>) -> Result<Members> {
        let mut members = Members { entries: Vec::with_capacity(count), owner: List::with_capacity(2 * count)? };
        for (key, value) in pairs {
            let key = Str::from_any(key).map_or_else(|| key.display(), Ok)?;
            members.owner.push(key)?;
            members.owner.push(value)?;
            members.entries.push((key, value));
        }
        members.entries.sort_by(|left, right| left.0.as_bytes().cmp(right.0.as_bytes()));
        Ok(members)
    }
}

impl Drop for Members {
    fn drop(&mut self) {
        self.owner.value().keep_alive();
    }
}

impl Plain {
    #[inline]
    pub fn of(value: Value, depth: usize) -> Result<Plain> {
        Ok(match value.view() {
            View::Null => Plain::Null,
            View::Bool(truth) => Plain::Bool(truth),
            View::Int(number) => Plain::Int(number),
            View::Float(number) => Plain::Float(number),
            View::Decimal(number) => Plain::Decimal(number),
            View::Str(text) => Plain::Text(text),
            View::Bytes(data) => Plain::Text(Str::try_new(&data_encoding::BASE64.encode(&data))?),
            View::List(list) => check_depth(depth).map(|()| Plain::List(list))?,
            View::Set(set) => check_depth(depth).and_then(|()| set.sorted()).map(Plain::List)?,
            View::Dict(dict) => {
                check_depth(depth).and_then(|()| Members::sorted(dict.len(), dict.iter())).map(Plain::Map)?
            }
            View::Instance(instance) => Plain::of_instance(instance, depth)?,
            View::Type(_) | View::Handle => return Err(unsupported(value)),
        })
    }

    #[inline(never)]
    fn of_instance(instance: Instance, depth: usize) -> Result<Plain> {
        check_depth(depth)?;
        if let Some(replacement) = instance.call_serialize() {
            return Plain::of(replacement?, depth + 1);
        }
        match instance.role() {
            role::INSTANCE | role::STRUCT | role::ERROR => {
                let shown = instance.public_fields().filter(|field| !field.name.starts_with('_'));
                Members::sorted(4, shown.map(|field| (field.name.into(), field.value))).map(Plain::Map)
            }
            role::VARIANT => instance.value().display().map(Plain::Text),
            _ => Err(unsupported(instance.value())),
        }
    }
}

pub fn unsupported(value: Value) -> Error {
    Error::runtime(format!("cannot serialize {}", value.type_name()))
}

pub fn write_int(out: &mut String, number: Int) {
    match number.to_i64() {
        Some(small) => out.push_str(itoa::Buffer::new().format(small)),
        None => out.push_str(&number.to_string_radix(10)),
    }
}

/// The shortest digits of a finite float, with an exponent only where it is very large or small.
pub fn write_float(out: &mut String, number: f64) {
    let _ = match number.abs() {
        1e21.. => write!(out, "{}", format!("{number:e}").replace('e', "e+")),
        size if size < 1e-6 && size != 0.0 => write!(out, "{number:e}"),
        _ => write!(out, "{number}"),
    };
}

/// Every digit if they end, and ten places if they do not.
pub fn write_decimal(out: &mut String, number: Decimal) -> Result<()> {
    let mut rest = number.to_rug().into_numer_denom().1;
    let places = [2, 5].map(|prime| rest.remove_factor_mut(&prime.into()));
    out.push_str(&number.format(if rest == 1 { places[0].max(places[1]) as usize } else { 10 })?);
    Ok(())
}

/// A string in double quotes, with escapes that JSON, YAML and TOML all read.
pub fn write_quoted(out: &mut String, text: &str) {
    out.push('"');
    let mut rest = text;
    while let Some(special) = rest.bytes().position(|byte| byte < b' ' || matches!(byte, b'"' | b'\\' | 0x7f)) {
        out.push_str(&rest[..special]);
        match rest.as_bytes()[special] {
            b'"' => out.push_str("\\\""),
            b'\\' => out.push_str("\\\\"),
            b'\n' => out.push_str("\\n"),
            b'\r' => out.push_str("\\r"),
            b'\t' => out.push_str("\\t"),
            control => out.push_str(&format!("\\u{control:04x}")),
        }
        rest = &rest[special + 1..];
    }
    out.push_str(rest);
    out.push('"');
}
