//! A `yield` saves the variables that its generator reads later. Those that inference has found to be
//! constant are not read after all.

use super::specialise::Specialised;
use crate::infer::Typers;
use crate::ir::{Op, tidy};

pub fn drop_unread_saves(typers: &Typers, functions: &mut [Specialised]) {
    let mut unread = typers.facts.tables().saved_variables.clone();
    if unread.is_empty() {
        return;
    }
    for (_, inst) in functions.iter().flat_map(|function| function.body.listed()) {
        if let Op::Load(field) = inst.op {
            unread.remove(&field);
        }
    }
    let is_unread = |op: Op| matches!(op, Op::Store(field) if unread.contains(&field));
    for function in functions.iter_mut().filter(|function| function.body.has_op(is_unread)) {
        tidy::tidy(&mut function.body, &|_, inst| is_unread(inst.op) || inst.op.is_always_removable());
    }
}
