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
mod order;
mod output;
mod passes;
mod peel;
mod pins;
mod redundancy;
mod remarks;
mod saves;
mod scalars;
mod specialise;
mod summaries;
#[cfg(test)]
mod tests;
mod threading;
mod throwers;
mod verify;
mod versions;
mod watch;
mod wrapping;

use crate::infer::{TypedProgram, Typers};
use crate::progress::Stage;
pub use output::{FinalProgram, Function, Functions};
use passes::Passes;
use specialise::Specialised;
use summaries::Summaries;
pub use verify::verify_program;
pub use watch::Watch;

pub fn optimise<'p>(typed: TypedProgram<'p>, watch: &Watch) -> FinalProgram<'p> {
    let TypedProgram { facts, instances, mut selector_tables, roots } = typed;
    let typers = Typers::new(&facts);
    let instance_count = instances.len();
    watch.progress.begin(Stage::Optimise, Some(instance_count));
    let mut specialised = specialise::specialise_reached(&typers, instances, &selector_tables, &roots, watch);
    saves::drop_unread_saves(&typers, &mut specialised);
    let changed_receivers = flat::split_signatures(&typers, &mut specialised);
    let summaries = Summaries::find(&typers, &mut specialised, &selector_tables, &roots, changed_receivers);

    let mut functions = Functions::with_room_for(instance_count);
    for level in order::levels(specialised) {
        let finished = typers.map(level, |typer, mut function: Specialised| {
            let Specialised { id, name, params, body, .. } = &mut function;
            let passes = Passes { typer, summaries: &summaries, finished: &functions, watch, name, params };
            let analysis = watch.timing(name, || passes.run(*id, body));
            let can_throw =
                throwers::Escapes::of(typer, body, &analysis).can_throw(|callee| functions.can_throw(callee));
            watch.progress.advance();
            function.finish(analysis, can_throw)
        });
        functions.extend(finished);
    }

    let order = order::callees_first(&roots, &selector_tables, |id| &functions[id].body);
    functions.keep_only(&order);
    let looping: Vec<&Function> = order.iter().map(|&id| &functions[id]).filter(|own| own.body.has_loop()).collect();
    let looping = typers.map(looping, |typer, Function { id, name, params, body, analysis, .. }| {
        let passes = Passes { typer, summaries: &summaries, finished: &functions, watch, name, params };
        let mut body = body.clone();
        let analysis = watch.timing(name, || passes.finish_loops(&mut body, analysis));
        (*id, body, analysis)
    });
    for (id, body, analysis) in looping {
        functions[id].body = body;
        functions[id].analysis = analysis;
    }
    throwers::find_throwers(&typers, &mut functions, &order);
    selector_tables.retain(|_, table| table.instances().all(|entry| functions.get(entry).is_some()));
    drop(typers);
    FinalProgram { facts, functions, order, selector_tables, roots }
}
