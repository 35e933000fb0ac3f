//! Conversions that natives of many modules need for their arguments and results.

use gebc_runtime::{Bytes, Dict, Error, FromValue, Int, Result, Value, View};
use std::io::{self, Read};
use std::ops::Deref;

/// The bytes of a `string|bytes` argument.
#[derive(Clone, Copy)]
pub struct Data(pub Bytes);

impl FromValue for Data {
    fn from_value(value: Value) -> Result<Data> {
        match value.view() {
            View::Str(text) => Ok(Data(text.to_bytes())),
            View::Bytes(bytes) => Ok(Data(bytes)),
            _ => Err(Error::expected("string or bytes", value)),
        }
    }
}

impl Deref for Data {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

/// Any number, as the nearest float.
#[derive(Clone, Copy)]
pub struct Real(pub f64);

impl FromValue for Real {
    #[inline]
    fn from_value(value: Value) -> Result<Real> {
        match value.view() {
            View::Float(number) => Ok(Real(number)),
            View::Int(number) => Ok(Real(number.to_f64())),
            View::Decimal(number) => Ok(Real(number.to_f64())),
            _ => Err(Error::expected("a number", value)),
        }
    }
}

/// An index or a count. One past 64 bits is as good as the largest that fits.
#[derive(Clone, Copy)]
pub struct Index(pub i64);

impl FromValue for Index {
    #[inline]
    fn from_value(value: Value) -> Result<Index> {
        let number = Int::from_value(value)?;
        Ok(Index(number.to_i64().unwrap_or_else(|| number.to_f64() as i64)))
    }
}

impl Index {
    /// Counted from the end if negative; `None` outside the sequence.
    #[inline]
    pub fn within(self, length: usize) -> Option<usize> {
        let place = if self.0 < 0 { self.0 + length as i64 } else { self.0 };
        usize::try_from(place).ok().filter(|&place| place < length)
    }

    /// Counted from the end if negative, and then cut to `0..=length`.
    #[inline]
    pub fn clamped(self, length: usize) -> usize {
        let length = length as i64;
        (if self.0 < 0 { self.0 + length } else { self.0 }).clamp(0, length) as usize
    }

    /// Zero if negative.
    #[inline]
    pub fn count(self) -> usize {
        self.0.max(0) as usize
    }
}

/// A dict with fixed keys. The array is on the stack, where the collector sees its values.
pub fn record<const N: usize>(entries: [(&str, Value); N]) -> Result<Dict> {
    let dict = Dict::with_capacity(N)?;
    entries.into_iter().try_for_each(|(key, value)| dict.insert(key, value))?;
    Ok(dict)
}

/// An entry of a dict of options; null counts as absent.
pub fn option<T: FromValue>(options: Dict, name: &str) -> Result<Option<T>> {
    let value = options.get_str(name).unwrap_or(Value::NULL);
    value.to().map_err(|error| Error::runtime(format!("option \"{name}\": {}", error.message())))
}

/// An entry that a dict of options must have.
pub fn required<T: FromValue>(options: Dict, name: &str) -> Result<T> {
    option(options, name)?.ok_or_else(|| Error::runtime(format!("missing \"{name}\"")))
}

/// Turns another crate's error into a `RuntimeError` that opens with `context`.
pub fn failed<E: std::fmt::Display>(context: &str) -> impl Fn(E) -> Error {
    move |error| Error::runtime(format!("{context}: {error}"))
}

/// Reads up to `count` bytes, and then the rest of a character that they end in.
pub fn read_characters(reader: &mut dyn Read, count: usize, data: &mut Vec<u8>) -> io::Result<usize> {
    reader.take(count as u64).read_to_end(data)?;
    while std::str::from_utf8(data).is_err_and(|error| error.error_len().is_none()) {
        if reader.take(1).read_to_end(data)? == 0 {
            break;
        }
    }
    Ok(data.len())
}

pub fn without_bom(text: &str) -> &str {
    text.strip_prefix('\u{feff}').unwrap_or(text)
}
