//! The functions that a program reaches, in order.

use crate::infer::{Roots, SelectorTable};
use crate::ir::tables::SelectorId;
use crate::ir::{Body, InstanceId, Op};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

/// The selectors whose tables a body calls through.
pub fn tables_used(body: &Body) -> impl Iterator<Item = SelectorId> + '_ {
    body.listed().filter_map(|(_, inst)| if let Op::InvokeByTable(selector) = inst.op { Some(selector) } else { None })
}

/// What the roots reach. A function follows all that it calls directly, unless they call it too.
pub fn callees_first<'b>(
    roots: &Roots,
    tables: &BTreeMap<SelectorId, SelectorTable>,
    body_of: impl Fn(InstanceId) -> &'b Body,
) -> Vec<InstanceId> {
    enum Step {
        Enter(InstanceId),
        Leave(InstanceId),
    }
    let mut starts: Vec<InstanceId> = roots.instances().collect();
    let mut seen = FxHashSet::default();
    let mut seen_tables = FxHashSet::default();
    let mut order = Vec::new();
    while let Some(start) = starts.pop() {
        let mut steps = vec![Step::Enter(start)];
        while let Some(step) = steps.pop() {
            match step {
                Step::Leave(id) => order.push(id),
                Step::Enter(id) if seen.insert(id) => {
                    steps.push(Step::Leave(id));
                    steps.extend(body_of(id).callees().map(Step::Enter));
                    let new_tables = tables_used(body_of(id)).filter(|&selector| seen_tables.insert(selector));
                    starts.extend(new_tables.flat_map(|selector| tables[&selector].instances()));
                }
                Step::Enter(_) => {}
            }
        }
    }
    order
}
