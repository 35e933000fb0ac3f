//! `container[key]` and `item in container`, for the built-in types.

use crate::{Error, Int, Result, Str, Value, View};

/// A negative index counts from the end.
#[inline]
fn position(container: Value, key: Value, length: usize) -> Result<usize> {
    let position = key.as_small().map(|index| if index < 0 { index + length as i64 } else { index });
    position
        .map(|position| position as usize)
        .filter(|&position| position < length)
        .ok_or_else(|| bad_index(container, key))
}

#[cold]
pub(crate) fn bad_index(container: Value, key: Value) -> Error {
    match Int::from_any(key) {
        Some(_) => Error::runtime(format!("{} index out of range", container.type_name())),
        None => Error::runtime(format!("{} index must be int, got {}", container.type_name(), key.type_name())),
    }
}

pub(crate) fn index(container: Value, key: Value) -> Result<Value> {
    let element = match container.view() {
        View::Dict(dict) => return Ok(dict.get(key).into()),
        View::List(list) => list.get(position(container, key, list.len())?),
        View::Str(text) => text.char_at(position(container, key, text.char_count())?).map(Value::from),
        View::Bytes(bytes) => Some(Value::small(bytes[position(container, key, bytes.len())?].into())),
        _ => return Err(Error::runtime(format!("{} is not indexable", container.type_name()))),
    };
    element.ok_or_else(|| bad_index(container, key))
}

pub(crate) fn set_index(container: Value, key: Value, value: Value) -> Result<()> {
    match container.view() {
        View::Dict(dict) => dict.insert(key, value),
        View::Set(set) => set.insert(key).map(drop),
        View::List(list) => {
            container.check_unfrozen()?;
            list.set(position(container, key, list.len())?, value)
        }
        _ => Err(Error::runtime(format!("{} does not support index assignment", container.type_name()))),
    }
}

fn has_part(text: &[u8], part: &[u8]) -> bool {
    crate::text::find_part(text, part).is_some()
}

pub(crate) fn contains(item: Value, container: Value) -> Result<bool> {
    let name = || container.type_name();
    match container.view() {
        View::Dict(dict) => Ok(dict.contains(item)),
        View::Set(set) => Ok(set.contains(item)),
        View::List(list) => Ok(list.position(item)?.is_some()),
        View::Str(text) => match Str::from_any(item) {
            Some(part) => Ok(has_part(text.as_bytes(), part.as_bytes())),
            None => Err(Error::runtime("in: left operand must be a string when the right operand is a string")),
        },
        View::Bytes(bytes) => match item.view() {
            View::Bytes(part) => Ok(has_part(&bytes, &part)),
            View::Int(code) => {
                Ok(code.to_i64().and_then(|code| u8::try_from(code).ok()).is_some_and(|byte| has_part(&bytes, &[byte])))
            }
            _ => Err(Error::runtime("in: left operand must be an int or bytes when the right operand is bytes")),
        },
        View::Instance(_) => Err(Error::runtime(format!("{} does not support 'in' (define __contains)", name()))),
        _ => Err(Error::runtime(format!(
            "'in' requires a list, dict, set, string, range, or an object with __contains, got {}",
            name()
        ))),
    }
}
