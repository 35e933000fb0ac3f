//! Grows the facts until they hold for every instance that is reached.

mod calls;
mod families;
mod growth;
mod roots;
mod sends;
mod tables;
mod widening;
mod writes;

use super::analysis::{self, Analysis, Evaluator, Outcome};
use super::facts::{Fact, Facts};
use super::flat::flatten_layouts;
use super::lattice::Ty;
use super::typer::{Memo, Typer};
use super::{Callee, Convention, Instance, Limits, Roots, Target, TypedProgram};
use crate::arena::Arena;
use crate::ir::graph::Graph;
use crate::ir::tables::{Kinds, SelectorId};
use crate::ir::{AtomId, Body, InstanceId, Op, TemplateId, Value};
use crate::lower::{Lowerer, Template};
use crate::progress::Progress;
use calls::{Context, Lineage};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::collections::{BTreeMap, BinaryHeap};
use std::rc::Rc;
use std::sync::Arc;

/// An instance while its facts may still grow.
struct Draft {
    template_id: TemplateId,
    template: Arc<Template>,
    graph: Rc<Graph>,
    convention: Convention,
    lineage: Lineage,
    /// From its latest run.
    analysis: Option<Analysis>,
    targets: FxHashMap<Value, Vec<Target>>,
    runs: u32,
    is_queued: bool,
    is_running: bool,
}

struct Solver<'p> {
    facts: Facts<'p>,
    limits: Limits,
    memo: Memo,
    /// The facts that the current instance has read, and is not yet noted as a reader of.
    reads: RefCell<Vec<Fact>>,
    current: InstanceId,
    drafts: Arena<InstanceId, Draft>,
    /// The newest instance runs first, so callees settle before their callers run again.
    queue: BinaryHeap<InstanceId>,
    contexts: FxHashMap<(TemplateId, Context), InstanceId>,
    copied_sizes: FxHashMap<calls::OutermostCall, usize>,
    graphs: FxHashMap<TemplateId, Rc<Graph>>,
    sites: FxHashMap<(InstanceId, Value), AtomId>,
    links: FxHashMap<Fact, growth::Links>,
    changes: Vec<growth::Change>,
    families: families::Families,
    tables: BTreeMap<SelectorId, tables::TableDraft>,
    roots: Roots,
}

pub fn solve<'p>(lowerer: Lowerer<'p>, limits: Limits, progress: &Progress) -> TypedProgram<'p> {
    let mut solver = Solver {
        facts: Facts::empty(lowerer),
        limits,
        memo: Memo::default(),
        reads: RefCell::default(),
        current: InstanceId(0),
        drafts: Arena::default(),
        queue: BinaryHeap::new(),
        contexts: FxHashMap::default(),
        copied_sizes: FxHashMap::default(),
        graphs: FxHashMap::default(),
        sites: FxHashMap::default(),
        links: FxHashMap::default(),
        changes: Vec::new(),
        families: families::Families::default(),
        tables: BTreeMap::new(),
        roots: Roots { entry: InstanceId(0), call: None, dunders: BTreeMap::new() },
    };
    solver.start();
    while let Some(instance) = solver.queue.pop() {
        if solver.drafts[instance].is_queued {
            solver.run(instance);
            progress.advance();
        }
    }
    solver.finish()
}

impl<'p> Solver<'p> {
    /// The current instance runs again when a fact that this reads grows.
    fn typer(&self) -> Typer<'_> {
        self.quiet_typer().logging_to(&self.reads)
    }

    /// For what the solver works out on its own account.
    fn quiet_typer(&self) -> Typer<'_> {
        Typer::new(&self.facts, &self.memo)
    }

    fn enqueue(&mut self, instance: InstanceId) {
        if !std::mem::replace(&mut self.drafts[instance].is_queued, true) {
            self.queue.push(instance);
        }
    }

    fn run(&mut self, id: InstanceId) {
        self.settle();
        let caller = std::mem::replace(&mut self.current, id);
        let draft = &mut self.drafts[id];
        draft.is_queued = false;
        draft.is_running = true;
        draft.runs += 1;
        let template = draft.template.clone();
        let graph = draft.graph.clone();
        let params = params_of(self.typer(), id, &template);
        let analysis = analysis::analyse(self, &template.body, &graph, &params);
        self.grow(Fact::Result(id), analysis.result);
        self.settle();
        self.drafts[id].analysis = Some(analysis);
        self.drafts[id].is_running = false;
        self.current = caller;
    }

    fn finish(mut self) -> TypedProgram<'p> {
        flatten_layouts(&mut self.facts);
        self.facts.escaped_storages = self.quiet_typer().find_escaped_storages();
        let typer = Typer::new(&self.facts, &self.memo);
        let instance = |(id, draft): (InstanceId, Draft)| Instance {
            params: params_of(typer, id, &draft.template),
            result: typer.read(Fact::Result(id)),
            template: draft.template,
            convention: draft.convention,
            analysis: draft.analysis.expect("every instance has run"),
            targets: draft.targets,
        };
        let instances = self.drafts.into_entries().map(instance).collect();
        let selector_tables = self.tables.into_iter().map(|(selector, draft)| (selector, draft.table)).collect();
        TypedProgram { facts: self.facts, instances, selector_tables, roots: self.roots }
    }
}

fn params_of(typer: Typer, id: InstanceId, template: &Template) -> Vec<Ty> {
    let count = template.body.params().len() as u32;
    (0..count).map(|index| typer.read(Fact::Param(id, index))).collect()
}

impl Evaluator for Solver<'_> {
    const IS_PURE: bool = false;

    fn typer(&self) -> Typer<'_> {
        Solver::typer(self)
    }

    fn evaluate(&mut self, body: &Body, at: Value, args: &[Ty]) -> Outcome {
        match body.insts[at].op {
            Op::Call(template) => {
                let (instance, result) = self.call(at, template, args);
                let target = Target { receivers: Kinds::default(), callee: Callee::Instance(instance) };
                self.drafts[self.current].targets.insert(at, vec![target]);
                Outcome { result, survivors: None }
            }
            Op::Send(selector) => self.send(at, selector, args),
            _ => {
                let op = self.with_atom(body, at, args);
                let result = self.typer().result(op, args);
                self.record_writes(op, args, result);
                if !self.changes.is_empty() {
                    self.settle();
                }
                Outcome { result, survivors: None }
            }
        }
    }
}
