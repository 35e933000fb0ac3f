//! Which blocks are free, which have room, and which belong to large objects.

use super::space::{self, BLOCK, LINE, LINES};
use crate::machine;
use std::ops::Range;

/// A block with fewer free lines is not worth searching for holes.
const FEWEST_USEFUL_LINES: usize = LINES / 8;
/// Held back so that running out of memory can still be reported.
const RESERVE_BLOCKS: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Block {
    Free {
        zeroed: bool,
    },
    Small {
        old_lines: u8,
    },
    /// The first of the blocks of one object.
    Large {
        count: u32,
        old: bool,
    },
    Continued {
        head: u32,
    },
}

pub struct Blocks {
    /// Up to the highest block ever used.
    pub table: Vec<Block>,
    /// A bit for each free block in `table`.
    free: Vec<u64>,
    /// No free block lies below this one.
    lowest_free: usize,
    /// Where the search for a run goes on from, so that it passes each gap once between collections.
    next_run: usize,
    recyclable: Vec<usize>,
    /// Blocks handed out since the last collection.
    young: Vec<usize>,
    pub old_bytes: usize,
    pub reserve_is_open: bool,
}

impl Blocks {
    pub const fn new() -> Blocks {
        Blocks {
            table: Vec::new(),
            free: Vec::new(),
            lowest_free: 0,
            next_run: 0,
            recyclable: Vec::new(),
            young: Vec::new(),
            old_bytes: 0,
            reserve_is_open: false,
        }
    }

    /// The first free block from `start` on. All past the table are free.
    fn next_free(&self, start: usize) -> usize {
        let mut mask = u64::MAX << (start % 64);
        for (index, word) in self.free.iter().enumerate().skip(start / 64) {
            let bits = word & mask;
            if bits != 0 {
                return (index * 64 + bits.trailing_zeros() as usize).min(self.table.len());
            }
            mask = u64::MAX;
        }
        self.table.len()
    }

    fn find_run(&self, from: usize, count: usize) -> Option<usize> {
        let mut start = self.next_free(from);
        while let Some(used) =
            (start..self.table.len()).take(count).find(|&block| !matches!(self.table[block], Block::Free { .. }))
        {
            start = self.next_free(used);
        }
        let usable = space::get().size / BLOCK - if self.reserve_is_open { 0 } else { RESERVE_BLOCKS };
        (start + count <= usable).then_some(start)
    }

    fn claim(&mut self, run: Range<usize>) {
        if run.end > self.table.len() {
            self.table.resize(run.end, Block::Free { zeroed: true });
            self.free.resize(run.end.div_ceil(64), 0);
        }
        self.young.push(run.start);
        run.for_each(|block| self.free[block / 64] &= !(1 << (block % 64)));
    }

    /// The lowest free block, so that the nursery keeps to memory that is in the cache.
    pub fn take_empty(&mut self) -> Option<usize> {
        let block = self.find_run(self.lowest_free, 1)?;
        self.lowest_free = block + 1;
        self.claim(block..block + 1);
        self.table[block] = Block::Small { old_lines: 0 };
        Some(block)
    }

    /// A block with free lines, and their size in all.
    pub fn take_with_room(&mut self) -> Option<(usize, usize)> {
        let Some(block) = self.recyclable.pop() else { return Some((self.take_empty()?, BLOCK)) };
        self.young.push(block);
        let Block::Small { old_lines } = self.table[block] else { unreachable!("only small blocks are recycled") };
        Some((block, BLOCK - usize::from(old_lines) * LINE))
    }

    /// The address of a run for one object, and how many of its first bytes may not be zero.
    pub fn take_large(&mut self, size: usize) -> Option<(usize, usize)> {
        let count = size.div_ceil(BLOCK);
        let head = self.find_run(self.next_run.max(self.lowest_free), count).or_else(|| self.find_run(0, count))?;
        self.next_run = head + count;
        self.claim(head..head + count);
        let run = &mut self.table[head..head + count];
        let used_before =
            run.iter().rposition(|block| *block != Block::Free { zeroed: true }).map_or(0, |last| last + 1);
        run.fill(Block::Continued { head: head as u32 });
        run[0] = Block::Large { count: count as u32, old: false };
        Some((space::get().block_address(head), size.min(used_before * BLOCK)))
    }

    fn release(&mut self, run: Range<usize>) {
        self.lowest_free = self.lowest_free.min(run.start);
        for block in run {
            self.table[block] = Block::Free { zeroed: false };
            self.free[block / 64] |= 1 << (block % 64);
        }
    }

    /// Makes every object young, ahead of a major collection.
    pub fn forget_marks(&mut self) {
        self.young.clear();
        self.recyclable.clear();
        self.old_bytes = 0;
        for (index, block) in self.table.iter_mut().enumerate().rev() {
            match block {
                Block::Small { old_lines } => *old_lines = 0,
                Block::Large { old, .. } => *old = false,
                Block::Free { .. } | Block::Continued { .. } => continue,
            }
            space::get().clear_marks(index);
            self.young.push(index);
        }
    }

    pub fn young(&self) -> &[usize] {
        &self.young
    }

    /// Sorts the blocks that held young objects by what was marked in them.
    pub fn sweep(&mut self) {
        let space = space::get();
        let mut young = std::mem::take(&mut self.young);
        for index in young.drain(..) {
            match self.table[index] {
                Block::Small { old_lines: before } => {
                    let old_lines = space.line_marks(index).iter().sum::<u8>();
                    self.old_bytes += usize::from(old_lines - before) * LINE;
                    self.table[index] = Block::Small { old_lines };
                    if old_lines == 0 {
                        self.release(index..index + 1);
                    } else if LINES - usize::from(old_lines) >= FEWEST_USEFUL_LINES {
                        self.recyclable.push(index);
                    }
                }
                Block::Large { count, .. } if space.is_marked(space.block_address(index)) => {
                    self.old_bytes += count as usize * BLOCK;
                    self.table[index] = Block::Large { count, old: true };
                }
                Block::Large { count, .. } => self.release(index..index + count as usize),
                Block::Free { .. } | Block::Continued { .. } => unreachable!("a young block is in use"),
            }
        }
        self.young = young;
        self.next_run = 0;
    }

    /// Gives the system the memory of all free blocks but the lowest `kept_bytes`.
    pub fn give_back(&mut self, kept_bytes: usize) {
        // Whole huge pages only: splitting them would cost more than it saves.
        const GROUP: usize = 64;
        let mut to_keep = kept_bytes / BLOCK;
        for (index, group) in self.table.chunks_mut(GROUP).enumerate() {
            let resident = group.iter().filter(|block| **block == Block::Free { zeroed: false }).count();
            if to_keep == 0 && resident > 0 && group.iter().all(|block| matches!(block, Block::Free { .. })) {
                // SAFETY: the blocks are free.
                let zeroed = unsafe { machine::discard(space::get().block_address(index * GROUP), GROUP * BLOCK) };
                group.fill(Block::Free { zeroed });
            }
            to_keep = to_keep.saturating_sub(resident);
        }
    }
}
