//! Joining strings. A long result goes in a buffer, and joining onto the string that ends where the
//! buffer's contents do appends in place. So `s += x` in a loop is linear wherever `s` is kept.

use super::{AnyText, Str, copy_bytes};
use crate::abi::{self, Word, class};
use crate::heap::class::TEXT_BUFFER;
use crate::{Error, Result, Value, heap, program};
use std::cell::Cell;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

const SHORTEST_BUFFERED: usize = 128;

/// `capacity` bytes follow.
#[repr(C)]
pub(crate) struct Buffer {
    class: u32,
    used: AtomicU32,
    pub capacity: usize,
}

impl Buffer {
    fn data(&self) -> *mut u8 {
        std::ptr::from_ref(self).wrapping_add(1).cast_mut().cast()
    }

    fn value(&self) -> Value {
        Value(std::ptr::from_ref(self) as Word)
    }

    /// The buffer whose contents end with `text`, and their size.
    fn ending_with<'a>(text: Str) -> Option<(&'a Buffer, usize)> {
        let owner = Some(AnyText(text.0).owner()).filter(|owner| owner.is_object_of(TEXT_BUFFER))?;
        // SAFETY: the class gives the layout.
        let buffer = unsafe { &*(owner.0 as *const Buffer) };
        let end = text.as_ptr() as usize + text.len() - buffer.data() as usize;
        (buffer.used.load(Relaxed) as usize == end).then_some((buffer, end))
    }

    /// Takes the bytes from `used` to `wanted` for the caller alone.
    fn claim(&self, used: usize, wanted: usize) -> bool {
        if wanted > self.capacity {
            false
        } else if program::is_threaded() {
            self.used.compare_exchange(used as u32, wanted as u32, Relaxed, Relaxed).is_ok()
        } else {
            self.used.store(wanted as u32, Relaxed);
            true
        }
    }
}

/// `left` and then `right`, which is UTF-8 with `right_chars` characters.
#[inline]
pub(crate) fn join(left: Str, right: &[u8], right_chars: usize) -> Result<Str> {
    if right.is_empty() {
        return Ok(left);
    }
    let (size, chars) = (left.len() + right.len(), left.char_count() + right_chars);
    if size >= SHORTEST_BUFFERED {
        return append(left, right, chars);
    }
    let (text, data) = AnyText::blank(class::STRING, size, chars)?;
    // SAFETY: the text has room for both parts.
    unsafe {
        copy_bytes(left.as_bytes(), data);
        copy_bytes(right, data.add(left.len()));
    }
    Ok(Str(text))
}

fn append(left: Str, right: &[u8], chars: usize) -> Result<Str> {
    let size = left.len() + right.len();
    if size > abi::MAX_LENGTH as usize {
        return Err(Error::too_large("the string"));
    }
    let (buffer, start) = match Buffer::ending_with(left) {
        Some((buffer, used)) if buffer.claim(used, used + right.len()) => (buffer, used - left.len()),
        // Only a string that has been joined onto before is likely to go on growing.
        ending => {
            let capacity = if ending.is_some() { (size * 2).min(abi::MAX_LENGTH as usize) } else { size };
            let capacity = capacity.next_multiple_of(8);
            let buffer = heap::try_allocate(size_of::<Buffer>() + capacity)?.cast::<Buffer>();
            // SAFETY: the memory is fresh, with room for the buffer and `left`.
            unsafe {
                buffer.write(Buffer { class: TEXT_BUFFER, used: AtomicU32::new(size as u32), capacity });
                copy_bytes(left.as_bytes(), (*buffer).data());
                (&*buffer, 0)
            }
        }
    };
    // SAFETY: the buffer holds `left` at `start`, and the bytes after that were claimed above.
    let joined = unsafe {
        copy_bytes(right, buffer.data().add(start + left.len()));
        std::slice::from_raw_parts(buffer.data().add(start), size)
    };
    Ok(Str(AnyText::borrowed(class::STRING, buffer.value(), joined, chars)))
}

thread_local! {
    /// Taken while in use, since showing a value can run code that interpolates.
    static SCRATCH: Cell<String> = const { Cell::new(String::new()) };
}

/// The values as `io.print` shows them, end to end.
pub(crate) fn interpolate(parts: &[Value]) -> Result<Str> {
    let measure =
        |(size, chars), &part: &Value| Str::from_any(part).map(|part| (size + part.len(), chars + part.char_count()));
    if let Some((size @ 2..SHORTEST_BUFFERED, chars)) = parts.iter().try_fold((0, 0), measure) {
        let (text, mut data) = AnyText::blank(class::STRING, size, chars)?;
        for part in parts.iter().map(|&part| Str(part)) {
            // SAFETY: the new string has room for all the parts.
            unsafe {
                copy_bytes(part.as_bytes(), data);
                data = data.add(part.len());
            }
        }
        return Ok(Str(text));
    }
    // A long first string is appended to, so `s = "${s}..."` is as cheap as `s += ...`.
    let first =
        parts.first().and_then(|&first| Str::from_any(first)).filter(|first| first.len() >= SHORTEST_BUFFERED / 2);
    let mut text = SCRATCH.take();
    text.clear();
    parts[usize::from(first.is_some())..].iter().try_for_each(|part| part.write_display(&mut text))?;
    let result = match first {
        Some(first) => join(first, text.as_bytes(), super::count_chars(&text)),
        None => Str::try_new(&text),
    };
    if text.capacity() <= 64 << 10 {
        SCRATCH.set(text);
    }
    result
}
