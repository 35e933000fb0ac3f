//! Finds the private copies that are being built or changed, which alone must keep their identity.
//! Lowering passes such a copy only as a receiver, and never leaves it in the heap.

use crate::ir::{Body, InstanceId, Op, Slot, Value};
use crate::optimise::specialise::Specialised;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Holder {
    Value(Value),
    Slot(Slot),
}

pub struct Changes {
    /// What holds an object that is written to, or whose flags matter.
    changed: FxHashSet<Holder>,
    /// The part of those for which that happens under another name.
    lent: FxHashSet<Holder>,
}

impl Changes {
    pub fn of(body: &Body, changed_receivers: &FxHashSet<InstanceId>) -> Changes {
        let mut sources: FxHashMap<Holder, Vec<Holder>> = FxHashMap::default();
        let mut pending = Vec::new();
        let mut lent = FxHashSet::default();
        for (value, inst) in body.listed() {
            let first = || Holder::Value(inst.args[0]);
            match inst.op {
                Op::Store(_) | Op::SetFlag(_) | Op::HasFlag(_) => pending.push(first()),
                Op::Freeze | Op::InvokeByTable(_) => _ = lent.insert(first()),
                Op::Invoke(callee) if changed_receivers.contains(&callee) => _ = lent.insert(first()),
                Op::Check(..) | Op::Cast => sources.entry(Holder::Value(value)).or_default().push(first()),
                Op::SlotGet(slot) => sources.entry(Holder::Value(value)).or_default().push(Holder::Slot(slot)),
                Op::SlotSet(slot) => sources.entry(Holder::Slot(slot)).or_default().push(first()),
                _ => {}
            }
        }
        for edge in body.blocks.values().flat_map(|block| &block.exit.edges) {
            for (&param, &arg) in body.blocks[edge.to].params.iter().zip(&edge.args) {
                sources.entry(Holder::Value(param)).or_default().push(Holder::Value(arg));
            }
        }
        pending.extend(&lent);
        let mut changed = FxHashSet::default();
        while let Some(holder) = pending.pop() {
            if let (true, Some(sources)) = (changed.insert(holder), sources.get(&holder)) {
                lent.extend(sources);
                pending.extend(sources);
            }
        }
        Changes { changed, lent }
    }

    pub fn is_changed(&self, holder: Holder) -> bool {
        self.changed.contains(&holder)
    }

    pub fn is_lent(&self, value: Value) -> bool {
        self.lent.contains(&Holder::Value(value))
    }
}

/// The functions that may change the object which they are given first.
pub fn find_changed_receivers(functions: &[Specialised]) -> FxHashSet<InstanceId> {
    let mut changed = FxHashSet::default();
    let mut grew = true;
    while std::mem::take(&mut grew) {
        for Specialised { id, body, .. } in functions {
            let is_changed = |&receiver: &Value| Changes::of(body, &changed).is_changed(Holder::Value(receiver));
            if !changed.contains(id) && body.params().first().is_some_and(is_changed) {
                changed.insert(*id);
                grew = true;
            }
        }
    }
    changed
}
