//! Strings and bytes: their wrappers, and the three places their data can be.
//!
//! Data is inline, or lies in another text (a substring), or lies in a buffer with room to append.

mod concat;
mod cursor;

pub(crate) use concat::{Buffer, interpolate, join};
pub(crate) use cursor::Cursors;

use crate::abi::{self, Header, Text, Word, class};
use crate::value::wrapper;
use crate::{Error, Result, Value, fatal, heap};
use std::cell::UnsafeCell;
use std::hash::{BuildHasher, Hasher};
use std::ops::{Deref, Range};

wrapper! {
    /// Dereferences to `str`.
    Str, "string", |value| value.is_object_of(class::STRING)
}

wrapper! {
    /// Dereferences to `[u8]`.
    Bytes, "bytes", |value| value.is_object_of(class::BYTES)
}

/// A shorter part is copied: a view would save little, and would keep the whole alive.
const SHORTEST_VIEW: usize = 64;

/// A text whose data lies in `owner`.
#[repr(C)]
pub(crate) struct Borrowed {
    text: Text,
    pub owner: Word,
}

#[repr(transparent)]
struct StaticTexts(UnsafeCell<[Borrowed; 129]>);

// SAFETY: only the cached hash is ever written, and every thread writes the same one.
unsafe impl Sync for StaticTexts {}

static ASCII: [u8; 128] = {
    let mut bytes = [0; 128];
    let mut code = 0;
    while code < 128 {
        bytes[code] = code as u8;
        code += 1;
    }
    bytes
};

/// The string of each ASCII character, and then the empty string.
static SHORT_STRINGS: StaticTexts = {
    const EMPTY: Borrowed = Borrowed {
        text: Text {
            header: Header { class: class::STRING, aux: 0 },
            byte_count: 0,
            char_count: 0,
            data: ASCII.as_ptr(),
        },
        owner: 0,
    };
    let mut texts = [EMPTY; 129];
    let mut code = 0;
    while code < 128 {
        texts[code].text.byte_count = 1;
        texts[code].text.char_count = 1;
        texts[code].text.data = &ASCII[code];
        code += 1;
    }
    StaticTexts(UnsafeCell::new(texts))
};

#[inline]
fn short_string(index: usize) -> Str {
    Str(Value(SHORT_STRINGS.0.get().cast::<Borrowed>().wrapping_add(index) as Word))
}

/// A string or bytes.
#[derive(Clone, Copy)]
pub(crate) struct AnyText(pub Value);

impl AnyText {
    #[inline]
    fn raw(self) -> *mut Text {
        self.0.0 as *mut Text
    }

    /// The slice points into the collected heap, so it keeps its data alive from the stack.
    #[inline]
    pub fn bytes<'a>(self) -> &'a [u8] {
        // SAFETY: a text's data never changes, and is as long as it says.
        unsafe { std::slice::from_raw_parts((*self.raw()).data, (*self.raw()).byte_count as usize) }
    }

    #[inline]
    fn char_count(self) -> usize {
        // SAFETY: the object is a text.
        unsafe { (*self.raw()).char_count as usize }
    }

    #[inline]
    fn owner(self) -> Value {
        if self.bytes().as_ptr() == self.raw().wrapping_add(1).cast() {
            return self.0;
        }
        // SAFETY: a text whose data is not inline has an owner word.
        Value(unsafe { (*self.raw().cast::<Borrowed>()).owner })
    }

    /// A text with inline data, which the caller must fill.
    #[inline]
    fn blank(class: u32, byte_count: usize, char_count: usize) -> Result<(Value, *mut u8)> {
        if byte_count > abi::MAX_LENGTH as usize {
            return Err(Error::too_large(if class == class::STRING { "the string" } else { "the bytes value" }));
        }
        let object = heap::try_allocate(size_of::<Text>() + byte_count.next_multiple_of(8))?.cast::<Text>();
        let data = object.wrapping_add(1).cast::<u8>();
        let header = Header { class, aux: 0 };
        // SAFETY: the memory is fresh and large enough.
        unsafe { object.write(Text { header, byte_count: byte_count as u32, char_count: char_count as u32, data }) };
        Ok((Value(object as Word), data))
    }

    #[inline]
    fn copied(class: u32, bytes: &[u8], char_count: usize) -> Result<Value> {
        let (text, data) = AnyText::blank(class, bytes.len(), char_count)?;
        // SAFETY: `blank` made room for the bytes.
        unsafe { copy_bytes(bytes, data) };
        Ok(text)
    }

    #[inline]
    fn borrowed(class: u32, owner: Value, bytes: &[u8], char_count: usize) -> Value {
        let header = Header { class, aux: 0 };
        let text = Text { header, byte_count: bytes.len() as u32, char_count: char_count as u32, data: bytes.as_ptr() };
        heap::new_object(Borrowed { text, owner: owner.0 })
    }

    /// Some of this text's own bytes, as a text of `class`.
    #[inline]
    fn part(self, class: u32, bytes: &[u8], char_count: usize) -> Value {
        match bytes {
            [] if class == class::STRING => Str::empty().0,
            [code] if class == class::STRING => short_string(usize::from(*code)).0,
            _ if bytes.len() >= SHORTEST_VIEW => AnyText::borrowed(class, self.owner(), bytes, char_count),
            _ => fatal::unless_met(AnyText::copied(class, bytes, char_count)),
        }
    }

    /// Never 0.
    #[inline]
    pub fn hash(self) -> u32 {
        // SAFETY: the object is a text, and racing threads cache the same hash.
        unsafe {
            if (*self.raw()).header.aux == 0 {
                (*self.raw()).header.aux = hash_bytes(self.bytes());
            }
            (*self.raw()).header.aux
        }
    }

    #[inline]
    pub fn equals(self, other: AnyText) -> bool {
        self.0.0 == other.0.0 || same_bytes(self.bytes(), other.bytes())
    }
}

/// Never 0.
#[inline]
pub(crate) fn hash_bytes(bytes: &[u8]) -> u32 {
    let mut hasher = foldhash::fast::FixedState::with_seed(crate::program::hash_seed()).build_hasher();
    hasher.write(bytes);
    let hash = hasher.finish();
    ((hash >> 32) as u32 ^ hash as u32).max(1)
}

/// Most texts are so short that a call to `memcmp` would cost more than the comparison.
#[inline]
pub(crate) fn same_bytes(left: &[u8], right: &[u8]) -> bool {
    fn ends<const N: usize>(bytes: &[u8]) -> (Option<&[u8; N]>, Option<&[u8; N]>) {
        (bytes.first_chunk(), bytes.last_chunk())
    }
    left.len() == right.len()
        && match left.len() {
            0 => true,
            size @ 1..4 => {
                left[0] == right[0] && left[size / 2] == right[size / 2] && left[size - 1] == right[size - 1]
            }
            4..8 => ends::<4>(left) == ends::<4>(right),
            8..=16 => ends::<8>(left) == ends::<8>(right),
            _ => left == right,
        }
}

/// Building a substring searcher costs more than it saves on a short text.
#[inline]
pub(crate) fn find_part(text: &[u8], part: &[u8]) -> Option<usize> {
    match *part {
        [byte] if text.len() < 16 => text.iter().position(|&own| own == byte),
        [byte] => memchr::memchr(byte, text),
        _ => memchr::memmem::find(text, part),
    }
}

/// # Safety
/// `target` must have room for `source`, and not overlap it.
#[inline]
unsafe fn copy_bytes(source: &[u8], target: *mut u8) {
    let (size, source) = (source.len(), source.as_ptr());
    // SAFETY: every piece lies within the first `size` bytes of both.
    unsafe {
        let piece =
            |offset: usize, width: usize| target.add(offset).copy_from_nonoverlapping(source.add(offset), width);
        match size {
            0 => {}
            1..4 => [0, size / 2, size - 1].into_iter().for_each(|offset| piece(offset, 1)),
            4..8 => [0, size - 4].into_iter().for_each(|offset| piece(offset, 4)),
            8..=16 => [0, size - 8].into_iter().for_each(|offset| piece(offset, 8)),
            17..=32 => [0, size - 16].into_iter().for_each(|offset| piece(offset, 16)),
            _ => piece(0, size),
        }
    }
}

#[inline]
fn count_chars(text: &str) -> usize {
    if text.is_ascii() { text.len() } else { text.chars().count() }
}

impl Str {
    /// Running out of memory here is a `FatalError`; see [`Str::try_new`].
    #[inline]
    pub fn new(text: &str) -> Str {
        fatal::unless_met(Str::try_new(text))
    }

    #[inline]
    pub fn try_new(text: &str) -> Result<Str> {
        match text.as_bytes() {
            [] => Ok(Str::empty()),
            [code] => Ok(short_string(usize::from(*code))),
            bytes => AnyText::copied(class::STRING, bytes, count_chars(text)).map(Str),
        }
    }

    #[inline]
    pub fn empty() -> Str {
        short_string(128)
    }

    #[inline]
    pub fn from_char(character: char) -> Str {
        if character.is_ascii() {
            short_string(character as usize)
        } else {
            Str::new(character.encode_utf8(&mut [0; 4]))
        }
    }

    #[inline]
    pub fn as_str(&self) -> &str {
        // SAFETY: a string is always UTF-8.
        unsafe { std::str::from_utf8_unchecked(AnyText(self.0).bytes()) }
    }

    #[inline]
    pub fn char_count(self) -> usize {
        AnyText(self.0).char_count()
    }

    #[inline]
    pub fn is_ascii(self) -> bool {
        self.char_count() == self.len()
    }

    /// Where character `index` starts; the size in bytes if it is past the end. Nearby indexes are cheap.
    #[inline]
    pub fn byte_offset(self, index: usize) -> usize {
        if index >= self.char_count() {
            self.len()
        } else if self.is_ascii() {
            index
        } else {
            cursor::byte_offset(self, index)
        }
    }

    /// The index of the character that starts at byte `offset`. Nearby offsets are cheap.
    pub fn char_index(self, offset: usize) -> usize {
        if self.is_ascii() { offset } else { cursor::char_index(self, offset) }
    }

    #[inline]
    pub fn char_at(self, index: usize) -> Option<Str> {
        self[self.byte_offset(index)..].chars().next().map(Str::from_char)
    }

    /// A copy in which `change` has turned each ASCII character into another.
    #[inline]
    pub fn with_ascii_changed(self, change: impl Fn(&u8) -> u8) -> Result<Str> {
        let (text, data) = AnyText::blank(class::STRING, self.len(), self.char_count())?;
        for (offset, byte) in self.as_bytes().iter().enumerate() {
            // SAFETY: the copy is as long, and stays UTF-8 since only ASCII becomes ASCII.
            unsafe { data.add(offset).write(if byte.is_ascii() { change(byte) & 0x7f } else { *byte }) };
        }
        Ok(Str(text))
    }

    /// Whether `part` lies at this offset in bytes.
    #[inline]
    pub fn has_at(self, offset: usize, part: Str) -> bool {
        self.as_bytes()
            .get(offset..)
            .and_then(|rest| rest.get(..part.len()))
            .is_some_and(|own| same_bytes(own, part.as_bytes()))
    }

    /// The offset in bytes at which `part` first occurs.
    #[inline]
    pub fn find_bytes(self, part: Str) -> Option<usize> {
        find_part(self.as_bytes(), part.as_bytes())
    }

    /// The characters in `range`, which is cut to fit.
    pub fn slice(self, range: Range<usize>) -> Str {
        let end = range.end.min(self.char_count());
        let start = range.start.min(end);
        let bytes = &self.as_bytes()[self.byte_offset(start)..self.byte_offset(end)];
        Str(AnyText(self.0).part(class::STRING, bytes, end - start))
    }

    /// A string of `part`, which shares this one's data if it is a long piece of it, as `trim` or `split` give.
    #[inline]
    pub fn substring(self, part: &str) -> Str {
        if part.len() < SHORTEST_VIEW || !self.as_bytes().as_ptr_range().contains(&part.as_ptr()) {
            return Str::new(part);
        }
        let char_count = if self.is_ascii() {
            part.len()
        } else if part.len() > self.len() / 2 {
            // Counting what is cut off keeps a loop that eats a string from one end linear.
            let start = part.as_ptr() as usize - self.as_ptr() as usize;
            match self.get(start + part.len()..) {
                Some(after) => self.char_count() - count_chars(&self[..start]) - count_chars(after),
                None => return Str::new(part),
            }
        } else {
            count_chars(part)
        };
        Str(AnyText(self.0).part(class::STRING, part.as_bytes(), char_count))
    }

    pub fn concat(self, other: Str) -> Result<Str> {
        if self.is_empty() { Ok(other) } else { join(self, other.as_bytes(), other.char_count()) }
    }

    pub fn repeated(self, count: usize) -> Result<Str> {
        let (size, chars) = (self.len().saturating_mul(count), self.char_count().saturating_mul(count));
        let (text, data) = AnyText::blank(class::STRING, size, chars)?;
        let mut filled = self.len().min(size);
        // SAFETY: the text has `size` bytes, and each step copies its filled start to just after it.
        unsafe {
            data.copy_from_nonoverlapping(self.as_ptr(), filled);
            while filled < size {
                let step = filled.min(size - filled);
                data.add(filled).copy_from_nonoverlapping(data, step);
                filled += step;
            }
        }
        Ok(Str(text))
    }

    pub fn to_bytes(self) -> Bytes {
        Bytes(AnyText(self.0).part(class::BYTES, self.as_bytes(), self.len()))
    }
}

impl Bytes {
    /// Running out of memory here is a `FatalError`; see [`Bytes::try_new`].
    pub fn new(bytes: &[u8]) -> Bytes {
        fatal::unless_met(Bytes::try_new(bytes))
    }

    pub fn try_new(bytes: &[u8]) -> Result<Bytes> {
        AnyText::copied(class::BYTES, bytes, bytes.len()).map(Bytes)
    }

    #[inline]
    pub fn as_slice(&self) -> &[u8] {
        AnyText(self.0).bytes()
    }

    /// The bytes in `range`, which is cut to fit.
    pub fn slice(self, range: Range<usize>) -> Bytes {
        let end = range.end.min(self.len());
        let part = &self[range.start.min(end)..end];
        Bytes(AnyText(self.0).part(class::BYTES, part, part.len()))
    }

    /// The same data as a string, if it is UTF-8.
    pub fn to_str(self) -> Option<Str> {
        let text = std::str::from_utf8(&self).ok()?;
        Some(Str(AnyText(self.0).part(class::STRING, text.as_bytes(), count_chars(text))))
    }
}

impl Deref for Str {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        self.as_str()
    }
}

impl Deref for Bytes {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        self.as_slice()
    }
}

impl std::fmt::Display for Str {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.pad(self)
    }
}
