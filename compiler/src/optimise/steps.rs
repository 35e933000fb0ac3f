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
use crate::infer::{Typer, Typers};
use crate::ir::InstanceId;

pub struct Steps<'a> {
    pub typers: &'a Typers<'a>,
    pub summaries: &'a Summaries,
    pub reuse: Option<Reuse<'a>>,
    pub watch: &'a Watch<'a>,
}

impl Steps<'_> {
    pub fn run_passes(&self, levels: Vec<Vec<Group>>) -> Finished<'static> {
        let mut finished = Finished::default();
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

    fn optimise(&self, typer: Typer, finished: &Finished, mut function: Specialised) -> Optimised {
        let mut body = std::mem::take(&mut function.body);
        let passes = self.passes(typer, finished, &function);
        let Outcome { body, can_throw } = self.outcome(&function, Step::Passes, || {
            let analysis = passes.run(function.id, &mut body);
            let can_throw = Escapes::of(typer, &body, &analysis).can_throw(|callee| finished.can_throw(callee));
            Outcome { body, can_throw }
        });
        self.watch.progress.advance();
        Optimised { size: body.size(), can_throw, function: Specialised { body, ..function } }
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

    fn outcome(&self, function: &Specialised, step: Step, work: impl FnOnce() -> Outcome) -> Outcome {
        self.watch.timing(&function.name, || match &self.reuse {
            Some(reuse) => reuse.outcome(function.id, step, work),
            None => work(),
        })
    }
}
