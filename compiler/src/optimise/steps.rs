//! Runs the passes over the whole program, in parallel, taking from the cache what it can.

use super::optimised::{Finished, Optimised};
use super::output::Function;
use super::passes::Passes;
use super::reuse::{Outcome, Reuse, Step};
use super::schedule::Group;
use super::specialise::Specialised;
use super::summaries::Summaries;
use super::throwers::Escapes;
use super::watch::Watch;
use crate::infer::{Convention, Typer, Typers};
use crate::ir::InstanceId;
use crate::progress::Stage;
use rustc_hash::FxHashSet;

pub struct Steps<'a> {
    pub typers: &'a Typers<'a>,
    pub summaries: &'a Summaries,
    pub reuse: Option<Reuse<'a>>,
    pub watch: &'a Watch<'a>,
}

fn optimised(function: Specialised, Outcome { body, can_throw }: Outcome) -> Optimised {
    Optimised { size: body.size(), can_throw, function: Specialised { body, ..function } }
}

impl Steps<'_> {
    pub fn run_passes(&self, levels: Vec<Vec<Group>>) -> Finished<'static> {
        let mut finished = Finished::default();
        let levels = match &self.reuse {
            Some(reuse) => self.take_from_cache(reuse, levels, &mut finished),
            None => levels,
        };
        for level in levels {
            let groups = self.typers.map(level, |typer, group: Group| {
                let mut within = Finished { own: Default::default(), earlier: Some(&finished) };
                for function in group {
                    let optimised = self.optimise(typer, &within, function);
                    within.own.insert(optimised.function.id, optimised);
                }
                within.own
            });
            finished.own.extend(groups.into_iter().flatten());
        }
        finished
    }

    /// Gives the groups that are left to work on. It goes from callers to callees, so that a function which has been
    /// inlined into all the bodies that are found is not even looked up.
    fn take_from_cache(&self, reuse: &Reuse, levels: Vec<Vec<Group>>, finished: &mut Finished) -> Vec<Vec<Group>> {
        let mut called: FxHashSet<InstanceId> = FxHashSet::default();
        let mut left = Vec::new();
        for mut level in levels.into_iter().rev() {
            let is_wanted =
                |function: &Specialised| function.convention != Convention::Direct || called.contains(&function.id);
            level.retain(|group| group.iter().any(is_wanted));
            let found: Vec<Option<Vec<Outcome>>> =
                self.typers.map(&level, |_, group| group.iter().map(|own| reuse.find(own.id, Step::Passes)).collect());
            let mut missed = Vec::new();
            for (group, outcomes) in level.into_iter().zip(found) {
                let Some(outcomes) = outcomes else {
                    called.extend(group.iter().flat_map(|function| function.body.callees()));
                    missed.push(group);
                    continue;
                };
                for (function, outcome) in group.into_iter().zip(outcomes) {
                    called.extend(outcome.body.callees());
                    finished.own.insert(function.id, optimised(function, outcome));
                }
            }
            left.push(missed);
        }
        left.reverse();
        left
    }

    fn optimise(&self, typer: Typer, finished: &Finished, mut function: Specialised) -> Optimised {
        let mut body = std::mem::take(&mut function.body);
        let passes = self.passes(typer, finished, &function);
        let outcome = self.outcome(&function, Step::Passes, || {
            let analysis = passes.run(function.id, &mut body);
            let can_throw = Escapes::of(typer, &body, &analysis).can_throw(|callee| finished.can_throw(callee));
            Outcome { body, can_throw }
        });
        self.watch.progress.advance();
        optimised(function, outcome)
    }

    /// For the functions that are still called once all inlining is done.
    pub fn finish(&self, finished: &Finished, order: &[InstanceId]) -> Vec<Function> {
        self.typers.map(order, |typer, &id| {
            let Optimised { function, can_throw, .. } = &finished.own[&id];
            let passes = self.passes(typer, finished, function);
            let with_loops_finished = || {
                let mut body = function.body.clone();
                passes.finish_loops(&mut body);
                Outcome { body, can_throw: *can_throw }
            };
            let body = match function.body.has_loop() {
                true if let Some(found) = self.reuse.as_ref().and_then(|reuse| reuse.find(id, Step::Loops)) => {
                    found.body
                }
                true => self.outcome(function, Step::Loops, with_loops_finished).body,
                false => function.body.clone(),
            };
            Function {
                id,
                name: function.name.clone(),
                convention: function.convention,
                params: function.params.clone(),
                result: function.result,
                analysis: passes.analyse(&body),
                body,
                can_throw: *can_throw,
            }
        })
    }

    fn passes<'b>(&'b self, typer: Typer<'b>, finished: &'b Finished<'b>, function: &'b Specialised) -> Passes<'b> {
        let Specialised { name, params, .. } = function;
        Passes { typer, summaries: self.summaries, finished, watch: self.watch, name, params }
    }

    /// Does a step's work, and keeps what comes of it.
    fn outcome(&self, function: &Specialised, step: Step, work: impl FnOnce() -> Outcome) -> Outcome {
        let outcome = self.watch.progress.time_function(&function.name, Stage::Optimise, work);
        if let Some(reuse) = &self.reuse {
            reuse.keep(function.id, step, &outcome);
        }
        outcome
    }
}
