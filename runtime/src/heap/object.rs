//! The size of each kind of object, and the words in it that may point to others.

use super::class::TEXT_BUFFER;
use crate::abi::{self, Header, Word, class};
use crate::collection::table_size;
use crate::handle::HandleObject;
use crate::program;
use crate::text::{Borrowed, Buffer};
use std::ops::Range;

pub const EVERYWHERE: Range<usize> = 0..usize::MAX;

/// Visits the words of an object, and gives its size. Of a store or table, visits only those near `window`.
///
/// # Safety
/// `object` must be the start of a whole object in the heap.
#[inline(always)]
pub unsafe fn scan(object: usize, window: Range<usize>, mut visit: impl FnMut(Word)) -> usize {
    // SAFETY: the class gives the layout, and the counts in an object are true.
    unsafe {
        let word = |index: usize| (object as *const Word).add(index).read();
        let header = &*(object as *const Header);
        if (class::FIRST_DECLARED..class::STRUCT_STORE).contains(&header.class) {
            let class = program::class(header.class);
            let count = class.field_count as usize;
            for index in 0..count {
                if class.raw_fields == 0 || index > 63 || class.raw_fields >> index & 1 == 0 {
                    visit(word(1 + index));
                }
            }
            return 8 + 8 * count;
        }
        let mut whole = |size: usize| {
            (1..size / 8).for_each(|index| visit(word(index)));
            size
        };
        let store = object as *const abi::Store;
        // A racing reader may use a stale length, so with threads every slot stays valid.
        let within = |first: usize, width: usize, used: u32, capacity: u32| {
            let count = if program::is_threaded() { capacity } else { used } as usize;
            window.start.saturating_sub(first) / width..window.end.saturating_sub(first).div_ceil(width).min(count)
        };
        match header.class {
            class::DECIMAL => whole(size_of::<abi::Decimal>()),
            class::LIST => whole(size_of::<abi::List>()),
            class::DICT | class::SET => whole(size_of::<abi::Dict>()),
            class::STRING | class::BYTES => {
                let text = &*(object as *const abi::Text);
                if text.data as usize == object + size_of::<abi::Text>() {
                    return size_of::<abi::Text>() + (text.byte_count as usize).next_multiple_of(8);
                }
                visit((*(object as *const Borrowed)).owner);
                size_of::<Borrowed>()
            }
            class::WORD_STORE => {
                let first = object + size_of::<abi::Store>();
                for index in within(first, 8, (*store).length, (*store).capacity) {
                    visit((first as *const Word).add(index).read());
                }
                size_of::<abi::Store>() + 8 * (*store).capacity as usize
            }
            class::FLOAT_STORE => size_of::<abi::Store>() + 8 * (*store).capacity as usize,
            class::BOOL_STORE => size_of::<abi::Store>() + ((*store).capacity as usize).next_multiple_of(8),
            class::STRUCT_STORE.. => {
                let element = program::class(header.class - class::STRUCT_STORE);
                let (first, count) = (object + size_of::<abi::Store>(), element.field_count as usize);
                if element.raw_fields.count_ones() as usize != count {
                    for index in within(first, 8 * count, (*store).length, (*store).capacity) {
                        let words = (0..count).filter(|field| element.raw_fields >> field & 1 == 0);
                        words.for_each(|field| visit((first as *const Word).add(index * count + field).read()));
                    }
                }
                size_of::<abi::Store>() + 8 * count * (*store).capacity as usize
            }
            class::TABLE => {
                let table = &*(object as *const abi::Table);
                let first = object + size_of::<abi::Table>();
                for index in within(first, size_of::<abi::TableEntry>(), table.used, table.capacity) {
                    let entry = &*(first as *const abi::TableEntry).add(index);
                    visit(entry.key);
                    visit(entry.value);
                }
                table_size(table.capacity as usize, table.index_mask as usize + 1)
            }
            class::TYPE => {
                let size = size_of::<abi::Type>() + 8 * (*(object as *const abi::Type)).argument_count as usize;
                (std::mem::offset_of!(abi::Type, name) / 8..size / 8).for_each(|index| visit(word(index)));
                size
            }
            // `aux` counts the limbs that were allocated, of which the number may need fewer.
            class::INT => {
                let limbs = (*(object as *const abi::BigInt)).size.unsigned_abs().max(header.aux.into());
                size_of::<abi::BigInt>() + 8 * limbs as usize
            }
            class::FLOAT => size_of::<abi::BoxedFloat>(),
            class::HANDLE => size_of::<HandleObject>(),
            TEXT_BUFFER => size_of::<Buffer>() + (*(object as *const Buffer)).capacity,
            unknown => corrupt(object, unknown),
        }
    }
}

/// # Safety
/// As for [`scan`].
#[inline]
pub unsafe fn size(object: usize) -> usize {
    // SAFETY: the caller's promise.
    unsafe { scan(object, 0..0, |_| ()) }
}

#[cold]
fn corrupt(object: usize, class: u32) -> ! {
    panic!("the object at {object:#x} has the impossible class {class}")
}
