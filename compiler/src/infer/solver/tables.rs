//! Calls through a selector's table. All of them share one set of facts, which flow to and from each entry,
//! so the cost is the entries plus the calls, not their product.

use super::Solver;
use super::calls::Context;
use crate::infer::SelectorTable;
use crate::infer::atoms::Atom;
use crate::infer::facts::Fact;
use crate::infer::lattice::Ty;
use crate::infer::typer::Atoms;
use crate::ir::tables::SelectorId;
use crate::ir::{AtomId, InstanceId, TemplateId};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

pub struct TableDraft {
    pub table: SelectorTable,
    /// The objects and families that it serves.
    receivers: FxHashSet<AtomId>,
    connected: FxHashSet<InstanceId>,
}

impl Solver<'_> {
    /// The receiver, which comes first, holds only objects. Gives the result.
    pub(super) fn call_by_table(&mut self, selector: SelectorId, args: &[Ty]) -> Ty {
        if !self.tables.contains_key(&selector) {
            self.add_table(selector);
        }
        for atom in Atoms::from_slice(self.quiet_typer().atom_ids(args[0])) {
            match self.facts.atom(atom) {
                Atom::Family(_) if self.tables[&selector].receivers.contains(&atom) => {}
                Atom::Family(_) => {
                    self.table(selector).receivers.insert(atom);
                    self.add_family_to_table(atom, selector);
                    let missing = self.table(selector).table.missing;
                    self.grow(Fact::Param(missing, 0), self.quiet_typer().single(atom));
                }
                _ => self.add_receiver(selector, atom),
            }
        }
        for (&arg, index) in args.iter().zip(0..).skip(1) {
            self.grow(Fact::TableArgument(selector, index), arg);
        }
        self.settle();
        self.typer().read(Fact::TableResult(selector))
    }

    fn table(&mut self, selector: SelectorId) -> &mut TableDraft {
        self.tables.get_mut(&selector).expect("the first call made it")
    }

    fn add_table(&mut self, selector: SelectorId) {
        let template = self.facts.lowerer.missing_target(selector);
        let missing = self.instance(template, Context::Boxed);
        let table = SelectorTable { entries: BTreeMap::new(), missing };
        self.tables
            .insert(selector, TableDraft { table, receivers: FxHashSet::default(), connected: FxHashSet::default() });
        self.entry(selector, template);
    }

    pub(super) fn add_receiver(&mut self, selector: SelectorId, object: AtomId) {
        if !self.table(selector).receivers.insert(object) {
            return;
        }
        let class = self.class_of(object);
        let template = self.facts.lowerer.target(class, selector);
        let entry = self.entry(selector, template);
        self.table(selector).table.entries.insert(class, entry);
        self.grow(Fact::Param(entry, 0), self.quiet_typer().single(object));
    }

    /// An entry is a copy of its own, so what comes through tables does not slow the direct calls.
    fn entry(&mut self, selector: SelectorId, template: TemplateId) -> InstanceId {
        let entry = self.instance(template, Context::Boxed);
        if self.table(selector).connected.insert(entry) {
            for index in 1..self.drafts[entry].template.body.params().len() as u32 {
                self.flow(Fact::TableArgument(selector, index), Fact::Param(entry, index));
            }
            self.flow(Fact::Result(entry), Fact::TableResult(selector));
        }
        entry
    }
}
