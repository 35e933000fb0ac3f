//! The shape of a body: block order, predecessors, dominators and loops.

use super::{Block, Body, ENTRY};
use crate::arena::Arena;
use smallvec::SmallVec;

const UNREACHED: u32 = u32::MAX;

pub struct Graph {
    /// The reachable blocks in reverse postorder.
    pub order: Vec<Block>,
    position: Arena<Block, u32>,
    /// One entry for each edge, so a block may appear twice.
    pub predecessors: Arena<Block, SmallVec<[Block; 4]>>,
    pub dominator: Arena<Block, Block>,
    /// The blocks that each dominates directly, in `order`.
    pub children: Arena<Block, SmallVec<[Block; 4]>>,
    /// When a walk of the dominator tree enters and leaves each block.
    visits: Arena<Block, (u32, u32)>,
    /// The header of the innermost loop that holds each block. A header is in its own loop.
    pub loop_of: Arena<Block, Option<Block>>,
    /// For a header, the header of the loop around its own.
    pub outer_loop: Arena<Block, Option<Block>>,
}

impl Graph {
    pub fn new(body: &Body) -> Graph {
        let count = body.blocks.len();
        let order = reverse_postorder(body);
        let mut graph = Graph {
            position: Arena::filled(count, UNREACHED),
            predecessors: body.blocks.ids().map(|_| SmallVec::new()).collect(),
            dominator: Arena::filled(count, ENTRY),
            children: body.blocks.ids().map(|_| SmallVec::new()).collect(),
            visits: Arena::filled(count, (0, 0)),
            loop_of: Arena::filled(count, None),
            outer_loop: Arena::filled(count, None),
            order,
        };
        for (position, &block) in graph.order.iter().enumerate() {
            graph.position[block] = position as u32;
            body.blocks[block].exit.edges.iter().for_each(|edge| graph.predecessors[edge.to].push(block));
        }
        graph.find_dominators();
        graph.find_loops(body);
        graph
    }

    pub fn is_reachable(&self, block: Block) -> bool {
        self.position[block] != UNREACHED
    }

    /// Whether an edge goes backwards in `order`, as one edge of every cycle does.
    pub fn retreats(&self, from: Block, to: Block) -> bool {
        self.position[to] <= self.position[from]
    }

    pub fn dominates(&self, above: Block, below: Block) -> bool {
        self.visits[above].0 <= self.visits[below].0 && self.visits[below].1 <= self.visits[above].1
    }

    /// How many blocks it dominates, itself included.
    pub fn dominated_count(&self, block: Block) -> usize {
        (self.visits[block].1 - self.visits[block].0).div_ceil(2) as usize
    }

    pub fn is_header(&self, block: Block) -> bool {
        self.loop_of[block] == Some(block)
    }

    /// The headers of the loops that hold `block`, innermost first.
    pub fn loops_around(&self, block: Block) -> impl Iterator<Item = Block> + '_ {
        std::iter::successors(self.loop_of[block], |&header| self.outer_loop[header])
    }

    pub fn is_in_loop(&self, block: Block, header: Block) -> bool {
        self.loops_around(block).any(|around| around == header)
    }

    /// Cooper, Harvey and Kennedy's iteration.
    fn find_dominators(&mut self) {
        let mut known = Arena::<Block, bool>::filled(self.position.len(), false);
        known[ENTRY] = true;
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &block in &self.order[1..] {
                // Latest first: a long chain of branches into one block then meets in a step each.
                let mut predecessors = self.predecessors[block].iter().rev().copied().filter(|&from| known[from]);
                let first = predecessors.next().expect("a reachable block follows a known one");
                let common = predecessors.fold(first, |mut a, mut b| {
                    while a != b {
                        if self.position[a] > self.position[b] { a = self.dominator[a] } else { b = self.dominator[b] }
                    }
                    a
                });
                changed |= !known[block] || self.dominator[block] != common;
                self.dominator[block] = common;
                known[block] = true;
            }
        }
        for &block in &self.order[1..] {
            self.children[self.dominator[block]].push(block);
        }
        let mut clock = 0;
        let mut pending = Vec::with_capacity(2 * self.order.len());
        pending.push((ENTRY, false));
        while let Some((block, leaving)) = pending.pop() {
            clock += 1;
            if leaving {
                self.visits[block].1 = clock;
            } else {
                self.visits[block].0 = clock;
                pending.push((block, true));
                pending.extend(self.children[block].iter().map(|&child| (child, false)));
            }
        }
    }

    /// A cycle that starts at a handler is no loop. Throws enter it, so nothing can be put in front of it.
    fn find_loops(&mut self, body: &Body) {
        for &header in self.order.iter().rev() {
            if self.predecessors[header].iter().any(|&from| body.blocks[from].exit.handler() == Some(header)) {
                continue;
            }
            let latches = self.predecessors[header].iter().copied().filter(|&from| self.dominates(header, from));
            let mut pending: Vec<Block> = latches.collect();
            if !pending.is_empty() {
                self.loop_of[header] = Some(header);
            }
            while let Some(block) = pending.pop() {
                match self.loops_around(block).last() {
                    Some(outermost) if outermost == header => {}
                    Some(inner) => {
                        self.outer_loop[inner] = Some(header);
                        pending.extend(&self.predecessors[inner]);
                    }
                    None => {
                        self.loop_of[block] = Some(header);
                        pending.extend(&self.predecessors[block]);
                    }
                }
            }
        }
    }
}

/// Later edges are explored first, so a branch's first edge follows it in the order.
pub fn reverse_postorder(body: &Body) -> Vec<Block> {
    let mut seen = Arena::<Block, bool>::filled(body.blocks.len(), false);
    let mut order = Vec::with_capacity(body.blocks.len());
    let mut path = Vec::with_capacity(body.blocks.len());
    path.push((ENTRY, body.blocks[ENTRY].exit.edges.len()));
    while let Some((block, remaining)) = path.last_mut() {
        if *remaining == 0 {
            order.push(*block);
            path.pop();
            continue;
        }
        *remaining -= 1;
        let next = body.blocks[*block].exit.edges[*remaining].to;
        if !std::mem::replace(&mut seen[next], true) {
            path.push((next, body.blocks[next].exit.edges.len()));
        }
    }
    order.reverse();
    order
}
