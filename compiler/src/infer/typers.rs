//! Runs work that needs a [`Typer`] on all cores.

use super::facts::Facts;
use super::typer::{Memo, Typer};
use rayon::prelude::*;
use std::sync::{Mutex, PoisonError};

pub struct Typers<'a> {
    pub facts: &'a Facts<'a>,
    /// One for each worker, so no lock is ever waited for.
    memos: Vec<Mutex<Memo>>,
}

impl<'a> Typers<'a> {
    pub fn new(facts: &'a Facts<'a>) -> Typers<'a> {
        Typers { facts, memos: (0..rayon::current_num_threads()).map(|_| Mutex::default()).collect() }
    }

    /// The results are in the order of the items. `work` may not itself work in parallel.
    pub fn map<Item, Output: Send>(
        &self,
        items: impl IntoParallelIterator<Item = Item, Iter: IndexedParallelIterator>,
        work: impl Fn(Typer, Item) -> Output + Sync,
    ) -> Vec<Output> {
        let run = |item| {
            let worker = rayon::current_thread_index().unwrap_or(0);
            let memo = self.memos[worker % self.memos.len()].lock().unwrap_or_else(PoisonError::into_inner);
            work(Typer::new(self.facts, &memo), item)
        };
        // Functions differ too much in size to be handed out in batches.
        items.into_par_iter().with_max_len(1).map(run).collect()
    }
}
