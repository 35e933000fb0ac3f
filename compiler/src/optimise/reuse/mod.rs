//! Keeps what the passes make of each function in the cache, so that an edit costs only what it can affect.
//!
//! The passes are a function of the body and of what they read. Ids shift with any edit, so each thing that a
//! body can name gets a *label* that does not ([`labels`]). A key is a hash of the labelled body, of all that the
//! passes could read from there ([`inputs`]), and of its callees' keys. The entry is the resulting body, also in
//! labels ([`stored`]).
//!
//! A pass that comes to read something new must add it to `inputs`. `GEBC_VERIFY=cache` runs the passes even on
//! a hit, and compares.

mod inputs;
mod labels;
mod stored;

use super::schedule::Group;
use super::summaries::Summaries;
use crate::cache::bytes::{Digest, Reader, Writer, digest_of};
use crate::cache::{CodeCache, Key};
use crate::infer::{Memo, Typer, Typers};
use crate::ir::{Body, InstanceId};
use inputs::Inputs;
use labels::Labels;
use rustc_hash::FxHashMap;
use std::hash::Hash;
use stored::Vocabulary;

/// Which of a function's results an entry holds.
#[derive(Clone, Copy, Hash)]
pub enum Step {
    Passes,
    Loops,
}

/// What a step makes of a body.
pub struct Outcome {
    pub body: Body,
    pub can_throw: bool,
}

pub struct Reuse<'a> {
    cache: &'a CodeCache,
    vocabulary: Vocabulary<'a>,
    /// For each function, a hash of all that its results depend on.
    digests: FxHashMap<InstanceId, Digest>,
    compares_hits: bool,
}

impl<'a> Reuse<'a> {
    /// `levels` has callees first. `None` if there is no cache, or if two things have come to share a label.
    pub fn new(
        typers: &Typers<'a>,
        summaries: &Summaries,
        levels: &[Vec<Group>],
        cache: &'a CodeCache,
        compares_hits: bool,
    ) -> Option<Reuse<'a>> {
        if !cache.is_enabled() {
            return None;
        }
        let groups: Vec<&Group> = levels.iter().flatten().collect();
        let functions: Vec<_> = groups.iter().copied().flatten().collect();
        let memo = Memo::default();
        let typer = Typer::new(typers.facts, &memo);
        let labels = Labels::new(typers.facts, &functions);
        let inputs = Inputs::new(typer, summaries, &labels);
        let vocabulary = Vocabulary::new(typers.facts, &labels, &functions)?;
        let contents = inputs.of_operations(typer, vocabulary.operations());
        let own = typers.map(&groups, |typer, group| {
            let mut writer = Writer::default();
            for function in group.iter() {
                inputs.write_function(typer, function, &mut writer);
                let used = vocabulary.write(&function.body, &mut writer)?;
                used.iter().for_each(|op| contents.get(op).hash(&mut writer));
            }
            Some(writer.digest())
        });
        let mut digests: FxHashMap<InstanceId, Digest> = FxHashMap::default();
        for (group, own) in groups.into_iter().zip(own) {
            // A callee that has no digest yet is in this very group.
            let callees = group.iter().flat_map(|function| function.body.callees());
            let callees: Vec<Option<Digest>> = callees.map(|callee| digests.get(&callee).copied()).collect();
            let shared = digest_of((inputs.everywhere, own?, callees));
            digests.extend(group.iter().enumerate().map(|(position, own)| (own.id, digest_of((shared, position)))));
        }
        Some(Reuse { cache, vocabulary, digests, compares_hits })
    }

    /// Finds nothing while hits are to be compared.
    pub fn find(&self, id: InstanceId, step: Step) -> Option<Outcome> {
        if self.compares_hits { None } else { self.decode(&self.cache.get(&self.key(id, step))?) }
    }

    pub fn keep(&self, id: InstanceId, step: Step, outcome: &Outcome) {
        let key = self.key(id, step);
        let bytes = self.encode(outcome);
        if self.compares_hits
            && let Some(stored) = self.cache.get(&key).filter(|stored| self.decode(stored).is_some())
        {
            assert!(bytes == Some(stored), "the passes have read something that the key of {id:?} leaves out");
        } else if let Some(bytes) = bytes {
            self.cache.put(key, bytes);
        }
    }

    fn key(&self, id: InstanceId, step: Step) -> Key {
        let mut writer = Writer::default();
        (self.digests[&id], step).hash(&mut writer);
        writer.key()
    }

    fn encode(&self, outcome: &Outcome) -> Option<Vec<u8>> {
        let mut writer = Writer::default();
        writer.number(outcome.can_throw);
        self.vocabulary.write(&outcome.body, &mut writer)?;
        Some(writer.0)
    }

    fn decode(&self, bytes: &[u8]) -> Option<Outcome> {
        let mut reader = Reader(bytes);
        let can_throw = reader.number::<u8>()? != 0;
        Some(Outcome { body: self.vocabulary.read(&mut reader)?, can_throw })
    }
}
