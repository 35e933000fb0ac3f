//! `-O0`: a program without inference or passes.
//!
//! Every value is a word that may be anything, every `Send` goes through its selector's table, and a method
//! is kept if its name is sent and its class is made. Nothing here shares a rule with the solver, so the two
//! check each other.

mod reach;
mod typing;

use crate::infer::Typers;
use crate::lower::Lowerer;
use crate::optimise::{FinalProgram, Functions};
use crate::progress::Progress;

pub fn build<'p>(lowerer: Lowerer<'p>, progress: &Progress) -> FinalProgram<'p> {
    let reached = reach::by_name(lowerer, progress);
    let order: Vec<_> = reached.templates.ids().collect();
    let mut functions = Functions::with_room_for(order.len());
    functions.extend(Typers::new(&reached.facts).map(&order, |typer, &id| typing::function(typer, &reached, id)));
    let reach::Reached { facts, selector_tables, roots, .. } = reached;
    FinalProgram { facts, functions, order, selector_tables, roots }
}
