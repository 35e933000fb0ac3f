//! From a typed program to the functions that code generation reads.
//!
//! Each instance that is reached becomes a function with direct calls. A few steps then sum up the whole
//! program, such as what each function may write. After that the passes work on one body at a time, in
//! parallel. They read the facts, those summaries and the callees that are finished, and nothing else.

mod block_effects;
mod chains;
mod copies;
mod effects;
mod flat;
mod fold;
mod hoist;
mod inline;
mod lookups;
mod merged;
mod optimised;
mod order;
mod output;
mod passes;
mod peel;
mod pins;
mod redundancy;
mod remarks;
mod reuse;
mod saves;
mod scalars;
mod schedule;
mod specialise;
mod steps;
mod summaries;
#[cfg(test)]
mod tests;
mod threading;
mod throwers;
mod verify;
mod versions;
mod watch;
mod wrapping;

use crate::cache::CodeCache;
use crate::infer::{TypedProgram, Typers};
use crate::progress::Stage;
pub use output::{FinalProgram, Function, Functions};
use reuse::Reuse;
use steps::Steps;
use summaries::Summaries;
pub use verify::verify_program;
pub use watch::Watch;

pub fn optimise<'p>(typed: TypedProgram<'p>, cache: &CodeCache, watch: &Watch) -> FinalProgram<'p> {
    let TypedProgram { facts, instances, mut selector_tables, roots } = typed;
    let typers = Typers::new(&facts);
    let mut functions = Functions::with_room_for(instances.len());
    watch.progress.begin(Stage::Optimise, Some(instances.len()));
    let mut specialised = specialise::specialise_reached(&typers, instances, &selector_tables, &roots, watch);
    saves::drop_unread_saves(&typers, &mut specialised);
    let changed_receivers = flat::split_signatures(&typers, &mut specialised);
    let summaries = Summaries::find(&typers, &mut specialised, &selector_tables, &roots, changed_receivers);

    let levels = schedule::levels(specialised);
    let reuse = Reuse::new(&typers, &summaries, &levels, cache, watch.verifies);
    let steps = Steps { typers: &typers, summaries: &summaries, reuse, watch };
    let finished = steps.run_passes(levels);
    let order = order::callees_first(&roots, &selector_tables, |id| &finished.own[&id].function.body);
    functions.extend(steps.finish(&finished, &order));
    throwers::find_throwers(&typers, &mut functions, &order);
    selector_tables.retain(|_, table| table.instances().all(|entry| functions.get(entry).is_some()));
    drop(steps);
    drop(typers);
    FinalProgram { facts, functions, order, selector_tables, roots }
}
