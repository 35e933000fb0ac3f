//! Remembers where recent lookups in non-ASCII strings ended, so that a walk by index is linear overall.

use super::Str;
use crate::thread;
use std::cell::Cell;

/// A lookup this near to a known place walks from it and takes its slot.
const NEAR: usize = 32;

#[derive(Clone, Copy, Default)]
struct Cursor {
    /// The address of the string's data, which strings that grew by appending share.
    data: usize,
    index: usize,
    offset: usize,
}

/// The most recently used comes first.
#[derive(Default)]
pub(crate) struct Cursors([Cell<Cursor>; 8]);

impl Cursors {
    /// A collection may give a string's address to another.
    pub fn clear(&self) {
        self.0.iter().for_each(|cursor| cursor.set(Cursor::default()));
    }
}

fn starts_character(byte: u8) -> bool {
    byte as i8 >= -0x40
}

fn count_starts(bytes: &[u8]) -> usize {
    bytes.iter().filter(|&&byte| starts_character(byte)).count()
}

/// Walks from the known place that `distance` finds nearest, and remembers where that led.
#[inline]
fn seek(text: Str, distance: impl Fn(Cursor) -> usize, walk: impl FnOnce(Cursor) -> Cursor) -> Cursor {
    let data = text.as_ptr() as usize;
    let ends = [Cursor { data, index: 0, offset: 0 }, Cursor { data, index: text.char_count(), offset: text.len() }];
    let mut from = ends[usize::from(distance(ends[1]) < distance(ends[0]))];
    let Some(thread) = thread::try_current().filter(|_| distance(from) > NEAR / 4) else { return walk(from) };
    let cursors = &thread.cursors.0;
    let mut slot = cursors.len() - 1;
    for (position, cursor) in cursors.iter().map(Cell::get).enumerate() {
        if cursor.data == data && cursor.offset <= text.len() && distance(cursor) < distance(from) {
            from = cursor;
            if distance(cursor) <= NEAR {
                slot = position;
                break;
            }
        }
    }
    let found = walk(from);
    (0..slot).rev().for_each(|position| cursors[position + 1].set(cursors[position].get()));
    cursors[0].set(found);
    found
}

/// `index` is less than the number of characters.
pub(super) fn byte_offset(text: Str, index: usize) -> usize {
    let bytes = text.as_bytes();
    let walk = |mut at: Cursor| {
        // No run of bytes holds more characters than its length, so these strides never overshoot.
        while at.index < index {
            let stride = index - at.index;
            at.index += count_starts(&bytes[at.offset + 1..=at.offset + stride]);
            at.offset += stride;
        }
        while at.index > index {
            let stride = at.index - index;
            at.index -= count_starts(&bytes[at.offset - stride..at.offset]);
            at.offset -= stride;
        }
        at
    };
    seek(text, |cursor| cursor.index.abs_diff(index), walk).offset
}

pub(super) fn char_index(text: Str, offset: usize) -> usize {
    let (bytes, offset) = (text.as_bytes(), offset.min(text.len()));
    assert!(text.is_char_boundary(offset));
    let walk = |at: Cursor| {
        let between = count_starts(&bytes[at.offset.min(offset)..at.offset.max(offset)]);
        Cursor { index: if offset > at.offset { at.index + between } else { at.index - between }, offset, ..at }
    };
    seek(text, |cursor| cursor.offset.abs_diff(offset), walk).index
}
