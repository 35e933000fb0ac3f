//! Bump allocation, and what a thread does when its buffer runs out.

use super::collect::{self, Kind};
use super::space::{self, BLOCK, LARGEST_SMALL, LINE, LINES};
use super::stress;
use crate::abi::Word;
use crate::thread::{self, Thread};
use crate::{Error, Result, Value, fatal};
use std::ops::Range;

#[derive(Default)]
pub(crate) struct Allocator {
    /// The hole that the thread's cursor is in.
    hole: Range<usize>,
    /// The block of that hole, and its first line not yet searched.
    block: Option<(usize, usize)>,
    /// Objects longer than a line go here when they do not fit the hole, so that it is not wasted.
    overflow: Range<usize>,
    overflow_cursor: usize,
    /// Runs of objects made since the last collection.
    spans: Vec<Range<usize>>,
}

impl Allocator {
    fn close_hole(&mut self, thread: &Thread) {
        if thread.cursor.get() > self.hole.start {
            self.spans.push(self.hole.start..thread.cursor.get());
        }
        self.hole = 0..0;
        thread.cursor.set(0);
        thread.limit.set(0);
    }

    fn close_overflow(&mut self) {
        if self.overflow_cursor > self.overflow.start {
            self.spans.push(self.overflow.start..self.overflow_cursor);
        }
        (self.overflow, self.overflow_cursor) = (0..0, 0);
    }

    /// Gives up the thread's buffers, and hands over the spans that it filled.
    pub(super) fn retire(&mut self, thread: &Thread, spans: &mut Vec<Range<usize>>) {
        self.close_hole(thread);
        self.close_overflow();
        self.block = None;
        spans.append(&mut self.spans);
    }

    fn next_hole(&mut self) -> Option<Range<usize>> {
        let (block, from) = self.block?;
        let marks = space::get().line_marks(block);
        let first = from + memchr::memchr(0, &marks[from..])?;
        let end = memchr::memchr(1, &marks[first..]).map_or(LINES, |length| first + length);
        self.block = Some((block, end));
        let start = space::get().block_address(block);
        Some(start + first * LINE..start + end * LINE)
    }

    /// Fails when the nursery is used up, unless `urgent`, and when the heap is.
    fn small(&mut self, thread: &Thread, size: usize, urgent: bool) -> Option<usize> {
        loop {
            let cursor = thread.cursor.get();
            if cursor + size <= self.hole.end {
                thread.cursor.set(cursor + size);
                return Some(cursor);
            }
            if size > LINE && cursor != 0 && self.hole.end - cursor >= LINE / 2 {
                return self.medium(size, urgent);
            }
            self.close_hole(thread);
            let Some(hole) = self.next_hole() else {
                self.block = Some((collect::take(urgent, |blocks| blocks.take_with_room())?, 0));
                continue;
            };
            thread.cursor.set(hole.start);
            thread.limit.set(if stress::is_on() { 0 } else { hole.end });
            self.hole = hole;
        }
    }

    fn medium(&mut self, size: usize, urgent: bool) -> Option<usize> {
        if self.overflow_cursor + size > self.overflow.end {
            self.close_overflow();
            let block = collect::take(urgent, |blocks| Some((blocks.take_empty()?, BLOCK)))?;
            self.overflow_cursor = space::get().block_address(block);
            self.overflow = self.overflow_cursor..self.overflow_cursor + BLOCK;
        }
        self.overflow_cursor += size;
        Some(self.overflow_cursor - size)
    }
}

/// An address, and how many of the bytes there may not be zero.
fn attempt(thread: &Thread, size: usize, urgent: bool) -> Option<(usize, usize)> {
    if size > LARGEST_SMALL {
        collect::take(urgent, |blocks| Some((blocks.take_large(size)?, size.next_multiple_of(BLOCK))))
    } else {
        Some((thread.allocator.borrow_mut().small(thread, size, urgent)?, size))
    }
}

#[cold]
fn allocate_slowly(size: usize, zeroed: bool) -> Result<*mut u8> {
    let thread = thread::current();
    let refusal = || Error::runtime(format!("out of memory: cannot allocate {size} bytes"));
    if size > space::get().size {
        return Err(refusal());
    }
    if stress::is_due() {
        collect::collect(Kind::AsNeeded);
    }
    let after = |kind| {
        collect::collect(kind);
        attempt(thread, size, true)
    };
    let found = attempt(thread, size, false).or_else(|| after(Kind::AsNeeded)).or_else(|| after(Kind::Major));
    let Some((address, unclean)) = found else {
        collect::open_reserve();
        return Err(refusal());
    };
    if zeroed {
        // SAFETY: the memory is this object's.
        unsafe { (address as *mut u8).write_bytes(0, unclean) };
    }
    Ok(address as *mut u8)
}

#[inline]
fn bump(size: usize) -> Option<*mut u8> {
    let thread = thread::current();
    let cursor = thread.cursor.get();
    (size <= LARGEST_SMALL && cursor + size <= thread.limit.get()).then(|| {
        thread.cursor.set(cursor + size);
        cursor as *mut u8
    })
}

/// `size` is a multiple of 8. The object must be whole, and of just that size, before the next allocation.
#[inline]
pub(crate) fn try_allocate(size: usize) -> Result<*mut u8> {
    bump(size).map_or_else(|| allocate_slowly(size, false), Ok)
}

#[inline]
pub(crate) fn try_allocate_zeroed(size: usize) -> Result<*mut u8> {
    let Some(object) = bump(size) else { return allocate_slowly(size, true) };
    // SAFETY: the memory is this object's.
    unsafe { object.write_bytes(0, size) };
    Ok(object)
}

/// As [`try_allocate`], but running out of memory is fatal.
#[inline]
pub(crate) fn allocate(size: usize) -> *mut u8 {
    fatal::unless_met(try_allocate(size))
}

/// Moves an object, header and all, to the heap.
#[inline]
pub(crate) fn new_object<T>(object: T) -> Value {
    let address = allocate(size_of::<T>()).cast::<T>();
    // SAFETY: the memory is fresh and large enough.
    unsafe { address.write(object) };
    Value(address as Word)
}
