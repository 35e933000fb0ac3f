//! Marking, with an explicit stack so that a structure of any depth survives.

use super::blocks::{Block, Blocks};
use super::object::{self, EVERYWHERE};
use super::space::{self, BLOCK, CARD, LARGEST_SMALL, Space};
use crate::abi::Word;

pub struct Marker {
    space: Space,
    /// Objects that are marked but not yet scanned.
    pending: Vec<usize>,
}

impl Marker {
    pub fn new() -> Marker {
        Marker { space: *space::get(), pending: Vec::with_capacity(256) }
    }

    /// `word` is a value, or the address of a store, table or buffer.
    #[inline(always)]
    pub fn mark(&mut self, word: Word) {
        let object = word as usize;
        if word & 7 == 0 && self.space.contains(object) && !self.space.is_marked(object) {
            self.space.set_mark(object);
            self.pending.push(object);
        }
    }

    pub fn finish(mut self) {
        while let Some(object) = self.pending.pop() {
            // SAFETY: only whole objects are marked.
            let size = unsafe { object::scan(object, EVERYWHERE, |word| self.mark(word)) };
            if size <= LARGEST_SMALL {
                self.space.mark_lines(object, size);
            }
        }
    }

    /// Marks what old objects were given since the last collection, and cleans every card.
    pub fn mark_from_cards(&mut self, blocks: &Blocks) {
        let space = self.space;
        for (index, &block) in blocks.table.iter().enumerate() {
            let Some(cards) = space.take_cards(index) else { continue };
            let start = space.block_address(index);
            let dirty =
                (start..start + BLOCK).step_by(CARD).zip(cards).filter(|&(_, flag)| flag != 0).map(|(card, _)| card);
            let head = if let Block::Continued { head } = block { head as usize } else { index };
            match blocks.table[head] {
                Block::Small { old_lines: 1.. } => dirty.for_each(|card| {
                    let straddling = if card > start { space.marked_at_or_before(card - 1) } else { None };
                    straddling
                        .into_iter()
                        .chain(space.marked_in_card(card))
                        .for_each(|object| self.scan_card(object, card));
                }),
                Block::Large { old: true, .. } => {
                    dirty.for_each(|card| self.scan_card(space.block_address(head), card))
                }
                _ => {}
            }
        }
    }

    fn scan_card(&mut self, object: usize, card: usize) {
        // SAFETY: only whole objects are marked.
        unsafe { object::scan(object, card..card + CARD, |word| self.mark(word)) };
    }
}
