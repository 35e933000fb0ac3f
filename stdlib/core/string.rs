//! The methods of strings. Indexes count characters.

use crate::convert::Index;
use gebc_runtime::{Decimal, Error, Int, List, Result, Str, natives};
use unicode_segmentation::UnicodeSegmentation;

/// Case changes keep the number of characters, so `ß` has no capital.
fn upper_char(character: char) -> char {
    if character.is_ascii() {
        return character.to_ascii_uppercase();
    }
    let mut mapped = character.to_uppercase();
    if mapped.len() == 1 { mapped.next().unwrap_or(character) } else { character }
}

fn lower_char(character: char) -> char {
    if character.is_ascii() {
        return character.to_ascii_lowercase();
    }
    character.to_lowercase().next().unwrap_or(character)
}

fn capitalized(text: &str, each_word: bool) -> String {
    let mut at_start = true;
    let change = |character: char| {
        let changed = if at_start { upper_char(character) } else { lower_char(character) };
        at_start = each_word && character.is_whitespace();
        changed
    };
    let mut changed = String::with_capacity(text.len());
    changed.extend(text.chars().map(change));
    changed
}

/// A list of pieces of `text`, which share its data where they are long.
pub fn pieces<'a>(text: Str, parts: impl Iterator<Item = &'a str>) -> List {
    parts.map(|part| text.substring(part)).collect()
}

fn characters(text: Str) -> Result<List> {
    List::of_values(text.char_count(), text.chars().map(|character| Str::from_char(character).value()))
}

fn split_at_byte(text: Str, separator: u8) -> Result<List> {
    let ends = || memchr::memchr_iter(separator, text.as_bytes());
    let mut start = 0;
    let piece = |end: usize| text.substring(&text[std::mem::replace(&mut start, end + 1)..end]).value();
    List::of_values(ends().count() + 1, ends().chain([text.len()]).map(piece))
}

fn padding(text: Str, width: Index, pad: Str) -> Result<Str> {
    let missing = width.count().saturating_sub(text.char_count());
    if pad.is_empty() {
        return Ok(pad);
    }
    Ok(pad.repeated(missing.div_ceil(pad.char_count()))?.slice(0..missing))
}

fn position(text: Str, offset: Option<usize>) -> i64 {
    offset.map_or(-1, |offset| text.char_index(offset) as i64)
}

natives! { "core.string";
    fn is_blank(text: Str) -> bool { text.trim_start().is_empty() }
    fn chars(text: Str) -> Result<List> { characters(text) }
    fn code_points(text: Str) -> List { text.chars().map(u32::from).collect() }
    fn graphemes(text: Str) -> List { pieces(text, text.graphemes(true)) }
    fn grapheme_length(text: Str) -> usize { text.graphemes(true).count() }

    fn truncate_graphemes(text: Str, count: Index) -> Str {
        text.grapheme_indices(true).nth(count.count()).map_or(text, |(end, _)| text.substring(&text[..end]))
    }

    fn starts_with(text: Str, prefix: Str) -> bool { text.has_at(0, prefix) }
    fn ends_with(text: Str, suffix: Str) -> bool { text.has_at(text.len().saturating_sub(suffix.len()), suffix) }
    fn index_of(text: Str, needle: Str) -> i64 { position(text, text.find_bytes(needle)) }
    fn last_index_of(text: Str, needle: Str) -> i64 { position(text, memchr::memmem::rfind(text.as_bytes(), needle.as_bytes())) }
    fn count(text: Str, needle: Str) -> usize { text.matches(needle.as_str()).count() }

    fn equals_ignore_case(text: Str, other: Str) -> bool {
        let fold = |character| lower_char(upper_char(character));
        text.chars().map(fold).eq(other.chars().map(fold))
    }

    fn substring(text: Str, start: Index, end: Option<Index>) -> Str {
        let length = text.char_count();
        text.slice(start.clamped(length)..end.map_or(length, |end| end.clamped(length)))
    }

    fn lower(text: Str) -> Result<Str> {
        if !text.is_ascii() {
            Str::try_new(&text.chars().map(lower_char).collect::<String>())
        } else if text.bytes().any(|byte| byte.is_ascii_uppercase()) {
            text.with_ascii_changed(u8::to_ascii_lowercase)
        } else {
            Ok(text)
        }
    }

    fn upper(text: Str) -> Result<Str> {
        if text.is_ascii() {
            return text.with_ascii_changed(u8::to_ascii_uppercase);
        }
        Str::try_new(&text.chars().map(upper_char).collect::<String>())
    }

    fn capitalize(text: Str) -> String { capitalized(&text, false) }
    fn title(text: Str) -> String { capitalized(&text, true) }
    fn trim(text: Str) -> Str { text.substring(text.trim()) }
    fn trim_start(text: Str) -> Str { text.substring(text.trim_start()) }
    fn trim_end(text: Str) -> Str { text.substring(text.trim_end()) }

    fn replace(text: Str, old: Str, replacement: Str, limit: Index) -> Result<Str> {
        if text.find_bytes(old).is_none() {
            return Ok(text);
        }
        let limit = usize::try_from(limit.0).unwrap_or(usize::MAX);
        let growth = replacement.len().saturating_sub(old.len());
        let fits = |matches: usize| text.len() + growth * matches <= gebc_runtime::abi::MAX_LENGTH as usize;
        if !fits(text.len() + 1) && !fits(text.matches(old.as_str()).take(limit).count()) {
            return Err(Error::runtime("string.replace: the result is too large"));
        }
        Str::try_new(&text.replacen(old.as_str(), &replacement, limit))
    }

    fn reverse(text: Str) -> String { text.chars().rev().collect() }

    fn repeat(text: Str, count: Index) -> Result<Str> {
        text.repeated(usize::try_from(count.0).map_err(|_| Error::runtime("string.repeat count must be non-negative"))?)
    }

    fn pad_start(text: Str, width: Index, pad: Str) -> Result<Str> { padding(text, width, pad)?.concat(text) }
    fn pad_end(text: Str, width: Index, pad: Str) -> Result<Str> { text.concat(padding(text, width, pad)?) }

    fn remove_prefix(text: Str, prefix: Str) -> Str {
        text.strip_prefix(prefix.as_str()).map_or(text, |rest| text.substring(rest))
    }

    fn remove_suffix(text: Str, suffix: Str) -> Str {
        text.strip_suffix(suffix.as_str()).map_or(text, |rest| text.substring(rest))
    }

    fn split(text: Str, separator: Str) -> Result<List> {
        match separator.as_bytes() {
            [] => characters(text),
            [byte] => split_at_byte(text, *byte),
            _ => Ok(pieces(text, text.split(separator.as_str()))),
        }
    }

    fn lines(text: Str) -> List { pieces(text, text.lines()) }
    fn is_int(text: Str) -> bool { Int::parse(&text).is_some() }
    fn is_decimal(text: Str) -> bool { Decimal::parse(&text).is_some() }
}

natives! { "core";
    fn find_code_point(text: Str, index: Index) -> Option<u32> {
        text[text.byte_offset(index.within(text.char_count())?)..].chars().next().map(u32::from)
    }

    fn occurrences_of(text: Str, needle: Str) -> List {
        let starts_here = |(_, (offset, _)): &(usize, (usize, char))| text[*offset..].starts_with(needle.as_str());
        text.char_indices().enumerate().filter(starts_here).map(|(index, _)| index).collect()
    }

    fn character_range(start: Str, end: Str, step: Index, exclusive: bool) -> Result<List> {
        let code = |bound: Str| match bound.chars().next() {
            Some(character) if bound.char_count() == 1 => Ok(i64::from(u32::from(character))),
            _ => Err(Error::runtime("range bounds must be integers or single characters")),
        };
        if step.0 == 0 {
            return Err(Error::runtime("range step cannot be zero"));
        }
        let (first, direction) = (code(start)?, step.0.signum());
        let count = (code(end)? - first) * direction + i64::from(!exclusive);
        let codes = (0..count).step_by(step.0.unsigned_abs() as usize).map(|offset| first + offset * direction);
        Ok(codes.filter_map(|code| char::from_u32(code as u32)).collect())
    }
}
