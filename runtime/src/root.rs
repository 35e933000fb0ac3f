//! Values kept in Rust's heap, where the collector does not look by itself.

use crate::abi::Word;
use crate::{Value, lock};
use std::sync::Mutex;

struct Roots {
    slots: Vec<Word>,
    vacant: Vec<usize>,
    /// Slots filled since the last collection. The others hold old objects.
    recent: Vec<usize>,
}

/// Of a value that is not an object.
const NO_SLOT: usize = usize::MAX;

static ROOTS: Mutex<Roots> = Mutex::new(Roots { slots: Vec::new(), vacant: Vec::new(), recent: Vec::new() });

/// Keeps a value or a wrapper alive until it is dropped. For many values, root one [`List`](crate::List).
pub struct Rooted<T = Value> {
    item: T,
    slot: usize,
}

impl<T: Copy + Into<Value>> Rooted<T> {
    pub fn new(item: T) -> Rooted<T> {
        let word = item.into().0;
        if !Value(word).is_object() {
            return Rooted { item, slot: NO_SLOT };
        }
        let mut roots = lock(&ROOTS);
        let slot = roots.vacant.pop().unwrap_or_else(|| {
            roots.slots.push(0);
            roots.slots.len() - 1
        });
        roots.slots[slot] = word;
        if roots.recent.last() != Some(&slot) {
            roots.recent.push(slot);
        }
        Rooted { item, slot }
    }

    pub fn get(&self) -> T {
        self.item
    }
}

impl<T: Copy + Into<Value>> Clone for Rooted<T> {
    fn clone(&self) -> Self {
        Rooted::new(self.item)
    }
}

impl<T> Drop for Rooted<T> {
    fn drop(&mut self) {
        if self.slot == NO_SLOT {
            return;
        }
        let mut roots = lock(&ROOTS);
        roots.slots[self.slot] = 0;
        roots.vacant.push(self.slot);
    }
}

/// Visits every root, or only those that may hold young objects.
pub(crate) fn visit(all: bool, mut visitor: impl FnMut(Word)) {
    let mut roots = lock(&ROOTS);
    if all {
        roots.slots.iter().for_each(|&word| visitor(word));
    } else {
        roots.recent.iter().for_each(|&slot| visitor(roots.slots[slot]));
    }
    roots.recent.clear();
}
