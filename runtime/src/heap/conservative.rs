//! Finds the objects that words on stacks and in globals may point into.

use super::blocks::{Block, Blocks};
use super::{object, space};
use std::ops::Range;

const REMEMBERED: usize = 256;

pub struct Candidates {
    addresses: Vec<usize>,
    /// The latest word for each hash. Frames repeat their pointers, and each repeat would have to be sorted.
    recent: [usize; REMEMBERED],
    pub scanned_bytes: usize,
}

impl Candidates {
    pub fn new() -> Candidates {
        Candidates { addresses: Vec::new(), recent: [0; REMEMBERED], scanned_bytes: 0 }
    }

    #[inline]
    pub fn add(&mut self, word: usize) {
        // A pointer just past an object's end keeps it alive too.
        let addresses = [word.wrapping_sub(1) & !7, word & !7];
        let within = addresses.map(|address| space::get().contains(address));
        if within != [false; 2] && std::mem::replace(&mut self.recent[word / 8 % REMEMBERED], word) != word {
            self.addresses.extend((0..2).filter(|&index| within[index]).map(|index| addresses[index]));
        }
    }

    /// # Safety
    /// The range must be readable, and aligned to words.
    pub unsafe fn add_range(&mut self, range: Range<usize>) {
        self.scanned_bytes += range.len();
        // SAFETY: the caller's promise.
        range.step_by(8).for_each(|slot| self.add(unsafe { (slot as *const usize).read_volatile() }));
    }

    /// The objects that the candidates lie in. Young ones are found by walking `spans`; old ones, which
    /// matter only ahead of a major collection, by their mark bits.
    pub fn objects(mut self, blocks: &Blocks, spans: &mut [Range<usize>], old_too: bool) -> Vec<usize> {
        let space = space::get();
        self.addresses.sort_unstable();
        self.addresses.dedup();
        spans.sort_unstable_by_key(|span| span.start);
        let mut spans = spans.iter().peekable();
        // The last young object walked to.
        let mut young = 0..0;
        let mut find = |address: usize| {
            let index = space.block_of(address);
            match *blocks.table.get(index)? {
                Block::Free { .. } => return None,
                Block::Large { .. } => return Some(space.block_address(index)),
                Block::Continued { head } => return Some(space.block_address(head as usize)),
                Block::Small { .. } => {}
            }
            while spans.next_if(|span| span.end <= address).is_some() {}
            if let Some(span) = spans.peek().filter(|span| span.contains(&address)) {
                young.end = young.end.max(span.start);
                while young.end <= address {
                    // SAFETY: a span is a run of whole objects.
                    young = young.end..young.end + unsafe { object::size(young.end) };
                }
                return Some(young.start);
            }
            let old = old_too.then(|| space.marked_at_or_before(address))??;
            // SAFETY: only whole objects are marked.
            (address < old + unsafe { object::size(old) }).then_some(old)
        };
        self.addresses.iter().filter_map(|&address| find(address)).collect()
    }
}
