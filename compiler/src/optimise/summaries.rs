//! What the passes know of the functions that they are not working on.

use super::effects::{self, Called, Contents, Effects};
use super::pins::{self, Pinned};
use super::specialise::Specialised;
use crate::infer::{Roots, SelectorTable, Ty, Typer, Typers};
use crate::ir::tables::SelectorId;
use crate::ir::{AtomId, InstanceId, Op};
use rustc_hash::{FxHashMap, FxHashSet};
use std::borrow::Cow;
use std::collections::BTreeMap;

pub struct Summaries {
    /// What is not here may write anything.
    writes: FxHashMap<Called, Effects>,
    pub pinned: Pinned,
    /// The functions that may change the object which they are given first.
    pub changed_receivers: FxHashSet<InstanceId>,
}

/// A function, a table or the dunders, as far as its own code shows.
struct Node {
    id: Called,
    writes: Effects,
    runs: Vec<Called>,
    /// The sites whose store it replaces by a copy if a loop has pinned it.
    unpins: Vec<AtomId>,
}

impl Node {
    fn of(typer: Typer, function: &Specialised) -> Node {
        let body = &function.body;
        let analysis = typer.analyse(body, &function.params);
        let mut node = Node::calling(Called::Function(function.id), []);
        for value in analysis.all_running(body) {
            let op = body.insts[value].op;
            let args = analysis.arguments(value);
            let action = effects::action(typer, op, args);
            node.writes.add(&action.writes);
            node.runs.extend(action.runs);
            if op == Op::Writable {
                node.unpins.extend(effects::sites(typer, args[0]));
            }
        }
        node.runs.sort();
        node.runs.dedup();
        node
    }

    fn calling(id: Called, functions: impl IntoIterator<Item = InstanceId>) -> Node {
        Node {
            id,
            writes: Effects::NONE,
            runs: functions.into_iter().map(Called::Function).collect(),
            unpins: Vec::new(),
        }
    }
}

impl Summaries {
    /// True of any program.
    pub fn unknown() -> Summaries {
        Summaries { writes: FxHashMap::default(), pinned: Pinned::Everything, changed_receivers: FxHashSet::default() }
    }

    /// `functions` has callees first. Their needless pins are removed on the way.
    pub fn find(
        typers: &Typers,
        functions: &mut [Specialised],
        tables: &BTreeMap<SelectorId, SelectorTable>,
        roots: &Roots,
        changed_receivers: FxHashSet<InstanceId>,
    ) -> Summaries {
        let mut nodes = typers.map(&*functions, Node::of);
        nodes.extend(tables.iter().map(|(&selector, table)| Node::calling(Called::Table(selector), table.instances())));
        nodes.push(Node::calling(Called::Dunders, roots.dunders.values().copied()));
        let writes = nodes.iter().map(|node| (node.id, node.writes.clone())).collect();
        let mut summaries = Summaries { writes, pinned: Pinned::Everything, changed_receivers };
        summaries.spread_to_callers(&nodes);

        summaries.pinned = pins::remove_needless_pins(typers, &summaries, functions);
        for node in &nodes {
            let copied = node.unpins.iter().copied().filter(|&site| summaries.pinned.includes(site));
            let copied = Effects::contents(copied.map(Contents::Shape));
            summaries.writes.entry(node.id).and_modify(|writes| _ = writes.add(&copied));
        }
        summaries.spread_to_callers(&nodes);
        summaries
    }

    fn spread_to_callers(&mut self, nodes: &[Node]) {
        let mut callers: FxHashMap<Called, Vec<Called>> = FxHashMap::default();
        for node in nodes {
            node.runs.iter().for_each(|&callee| callers.entry(callee).or_default().push(node.id));
        }
        let mut pending: std::collections::VecDeque<Called> = nodes.iter().map(|node| node.id).collect();
        let mut is_pending: FxHashSet<Called> = pending.iter().copied().collect();
        while let Some(callee) = pending.pop_front() {
            is_pending.remove(&callee);
            let writes = self.writes[&callee].clone();
            for &caller in callers.get(&callee).into_iter().flatten() {
                let has_grown = self.writes.get_mut(&caller).is_some_and(|own| own.add(&writes));
                if has_grown && is_pending.insert(caller) {
                    pending.push_back(caller);
                }
            }
        }
    }

    pub fn writes_of(&self, called: Called) -> &Effects {
        static ALL: Effects = Effects::ALL;
        self.writes.get(&called).unwrap_or(&ALL)
    }

    /// All that an instruction may write, with the code that it runs.
    pub fn writes(&self, typer: Typer, op: Op, args: &[Ty]) -> Cow<'_, Effects> {
        if op == Op::Writable && self.pinned.includes_any(typer, args[0]) {
            return Cow::Owned(effects::shape(typer, args[0]));
        }
        let mut action = effects::action(typer, op, args);
        match action.runs.map(|called| self.writes_of(called)) {
            None => {}
            Some(by_callee) if action.writes.is_empty() => return Cow::Borrowed(by_callee),
            Some(by_callee) => _ = action.writes.add(by_callee),
        }
        Cow::Owned(action.writes)
    }
}
