//! The passes that run on one body, in order.

use super::optimised::Finished;
use super::output::print_typed;
use super::summaries::Summaries;
use super::verify::verify_operands;
use super::watch::{Pass, Watch};
use super::{chains, hoist, lookups, merged, peel, scalars, threading, versions, wrapping};
use crate::infer::operators::is_flat;
use crate::infer::{Analysis, Ty, Typer};
use crate::ir::graph::Graph;
use crate::ir::tables::kind;
use crate::ir::{self, Body, InstanceId, Op, tidy};

/// Taking one object apart may free those that it held, so that is tried up to this many times.
const MAX_SCALAR_ROUNDS: usize = 6;

/// All that the passes may read while they work on one function.
pub struct Passes<'a> {
    pub typer: Typer<'a>,
    pub summaries: &'a Summaries,
    /// The functions that the passes have finished with, which may be inlined.
    pub finished: &'a Finished<'a>,
    pub watch: &'a Watch<'a>,
    pub name: &'a str,
    pub params: &'a [Ty],
}

impl Passes<'_> {
    /// Gives the types of the body as it leaves it, with a preheader for every loop.
    pub fn run(&self, id: InstanceId, body: &mut Body) -> Analysis {
        self.after(Pass::Summarising, body);
        let is_inlined = self.inline_calls(id, body);
        self.after_change(is_inlined, Pass::Inlining, body);
        // Specialising has folded the body already, which for one block leaves nothing but pins to go by.
        if is_inlined || body.blocks.len() > 1 || body.has_op(|op| op == Op::Writable) {
            self.simplify(body);
        }
        self.take_objects_apart(body);
        let mut analysis = self.share_work(body);
        if lookups::split_lookups(body, &analysis) {
            self.after(Pass::SplittingLookups, body);
            analysis = self.share_work(body);
        }
        if peel::peel_loops(body) {
            self.after(Pass::Peeling, body);
            analysis = self.share_work(body);
        }
        if wrapping::narrow_modular_arithmetic(body, &analysis, self.typer.tables()) {
            self.after(Pass::Wrapping, body);
            self.simplify(body);
            analysis = self.analyse_with_preheaders(body);
        }
        if chains::join_concatenations(body, &analysis) | chains::make_switches(body, &analysis) {
            let is_quiet = |value| analysis.arguments(value).iter().all(|&part| is_flat(part));
            tidy::tidy(body, &|value, inst| {
                inst.op.is_always_removable() || (inst.op == Op::Interpolate && is_quiet(value))
            });
            self.after(Pass::JoiningChains, body);
            analysis = self.analyse_with_preheaders(body);
        }
        analysis
    }

    /// Copies that are made here would only hinder the other passes, so it comes after all inlining.
    pub fn finish_loops(&self, body: &mut Body) {
        let ints = self.typer.tables().whole_kinds(kind::INT);
        if body.has_op(|op| op == Op::CheckIndex) && versions::version_loops(body, &self.analyse(body), ints) {
            self.after(Pass::Versioning, body);
            self.simplify(body);
            self.share_work_once(body);
            hoist::add_preheaders(body);
        }
        peel::rotate_loops(body);
        self.after(Pass::Rotating, body);
    }

    pub(super) fn analyse(&self, body: &Body) -> Analysis {
        self.typer.analyse(body, self.params)
    }

    pub(super) fn simplify(&self, body: &mut Body) {
        self.fold(body, &self.analyse(body));
        self.after(Pass::Folding, body);
    }

    fn take_objects_apart(&self, body: &mut Body) {
        for _ in 0..MAX_SCALAR_ROUNDS {
            let is_threaded =
                threading::may_thread(body) && threading::thread_jumps(body, &self.analyse(body), self.typer);
            if is_threaded {
                self.after(Pass::Threading, body);
                self.simplify(body);
            }
            let is_flattened = self.flatten_function(body);
            self.after_change(is_flattened, Pass::Flattening, body);
            let is_split = merged::split_merged_objects(body);
            self.after_change(is_split, Pass::SplittingMergedObjects, body);
            let is_replaced = scalars::replace_objects(body);
            self.after_change(is_replaced, Pass::ScalarReplacement, body);
            let is_inlined = self.inline_for_fresh_objects(body);
            self.after_change(is_inlined, Pass::Inlining, body);
            if is_flattened || is_split || is_replaced || is_inlined {
                self.simplify(body);
            } else if !is_threaded {
                return;
            }
        }
    }

    /// Hoists out of loops, and removes what is redundant. Leaves every loop with a preheader, and gives the types.
    fn share_work(&self, body: &mut Body) -> Analysis {
        self.share_work_once(body).unwrap_or_else(|| self.analyse_with_preheaders(body))
    }

    fn analyse_with_preheaders(&self, body: &mut Body) -> Analysis {
        hoist::add_preheaders(body);
        self.analyse(body)
    }

    /// Gives the types if nothing has changed that they depend on.
    fn share_work_once(&self, body: &mut Body) -> Option<Analysis> {
        hoist::add_preheaders(body);
        let graph = Graph::new(body);
        let analysis = self.typer.analyse_with(body, &graph, self.params);
        let effects = self.block_effects(body, &graph, &analysis);
        let is_hoisted = self.hoist_invariants(body, &graph, &analysis, &effects);
        self.after_change(is_hoisted, Pass::Hoisting, body);
        if !self.remove_redundancy(body, &graph, &analysis, &effects) && !is_hoisted {
            return Some(analysis);
        }
        self.after(Pass::RedundancyRemoval, body);
        self.simplify(body);
        None
    }

    pub(super) fn can_throw(&self, op: Op, args: &[Ty]) -> bool {
        match op {
            Op::Invoke(callee) => self.finished.can_throw(callee),
            _ => self.typer.can_throw(op, args),
        }
    }

    fn after_change(&self, has_changed: bool, pass: Pass, body: &Body) {
        if has_changed {
            self.after(pass, body);
        }
    }

    /// Shows the body to whatever is watching.
    pub(super) fn after(&self, pass: Pass, body: &Body) {
        if !self.watch.verifies && self.watch.observer.is_none() {
            return;
        }
        self.check_structure(pass, body);
        let analysis = self.analyse(body);
        if let Err(fault) = verify_operands(self.typer, body, &analysis) {
            panic!("after {pass:?}, in {}: {fault}\n{}", self.name, print_typed(self.typer, body, &analysis));
        }
        if let Some(observer) = self.watch.observer {
            observer(self.name, pass, print_typed(self.typer, body, &analysis));
        }
    }

    pub(super) fn check_structure(&self, pass: Pass, body: &Body) {
        if let Some(Err(fault)) = self.watch.verifies.then(|| ir::verify::verify(body)) {
            let text = ir::print::print(body, self.typer.program(), self.typer.tables(), &|_| String::new());
            panic!("after {pass:?}, in {}: {fault}\n{text}", self.name);
        }
    }
}
