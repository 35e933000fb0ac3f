//! Slices with Python's rules: bounds count from the end if negative, and are cut to fit.

use crate::convert::Index;
use gebc_runtime::{Bytes, Error, List, Result, Str, natives};
use std::ops::Range;

fn span(length: usize, start: Option<Index>, end: Option<Index>) -> Range<usize> {
    start.map_or(0, |start| start.clamped(length))..end.map_or(length, |end| end.clamped(length))
}

fn places(length: usize, start: Option<Index>, end: Option<Index>, step: Index) -> Result<impl Iterator<Item = usize>> {
    if step.0 == 0 {
        return Err(Error::runtime("slice step cannot be zero"));
    }
    let backwards = step.0 < 0;
    // Going backwards, a bound names the element just before the edge of the span.
    let past = |bound: Index| match bound.within(length) {
        Some(place) => place + 1,
        None => bound.clamped(length),
    };
    let range = if backwards { end.map_or(0, past)..start.map_or(length, past) } else { span(length, start, end) };
    let offsets = (0..range.len()).step_by(step.0.unsigned_abs() as usize);
    Ok(offsets.map(move |offset| if backwards { range.end - 1 - offset } else { range.start + offset }))
}

natives! { "core";
    fn slice_list(items: List, start: Option<Index>, end: Option<Index>, step: Index) -> Result<List> {
        if step.0 == 1 {
            return items.slice(span(items.len(), start, end));
        }
        let places = places(items.len(), start, end, step)?;
        let slice = items.empty_like(places.size_hint().0)?;
        places.filter_map(|place| items.get(place)).try_for_each(|element| slice.push(element))?;
        Ok(slice)
    }

    fn slice_string(text: Str, start: Option<Index>, end: Option<Index>, step: Index) -> Result<Str> {
        if step.0 == 1 {
            return Ok(text.slice(span(text.char_count(), start, end)));
        }
        let characters: Vec<char> = text.chars().collect();
        Ok(Str::new(&places(characters.len(), start, end, step)?.map(|place| characters[place]).collect::<String>()))
    }

    fn slice_bytes(data: Bytes, start: Option<Index>, end: Option<Index>, step: Index) -> Result<Bytes> {
        if step.0 == 1 {
            return Ok(data.slice(span(data.len(), start, end)));
        }
        Ok(Bytes::new(&places(data.len(), start, end, step)?.map(|place| data[place]).collect::<Vec<u8>>()))
    }
}
