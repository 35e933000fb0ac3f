//! Passes a struct as its fields.

use super::changes::{Changes, Holder, find_changed_receivers};
use super::{Packer, rewrite_each};
use crate::infer::{Convention, Typer, Typers};
use crate::ir::{Aliases, AtomId, Body, ENTRY, InstanceId, Op, Value, tidy};
use crate::optimise::specialise::Specialised;
use rustc_hash::{FxHashMap, FxHashSet};

/// For each parameter of a function, the struct that it takes as fields.
type Signature = Vec<Option<AtomId>>;

/// Gives the functions that may change the object which they are given first.
pub fn split_signatures(typers: &Typers, functions: &mut [Specialised]) -> FxHashSet<InstanceId> {
    if typers.facts.flat.is_empty() {
        return FxHashSet::default();
    }
    let changed_receivers = find_changed_receivers(functions);
    let signatures = typers.map(&*functions, |typer, function| {
        split_signature(typer, function, &changed_receivers).map(|signature| (function.id, signature))
    });
    let signatures: FxHashMap<InstanceId, Signature> = signatures.into_iter().flatten().collect();
    typers.map(functions, |typer, function| {
        let mut changed = split_arguments(typer, &mut function.body, &signatures);
        if let Some(signature) = signatures.get(&function.id) {
            split_parameters(typer, function, signature);
            changed = true;
        }
        if changed {
            tidy::tidy_untyped(&mut function.body);
        }
    });
    changed_receivers
}

/// `None` if it stays as it is.
fn split_signature(
    typer: Typer,
    function: &Specialised,
    changed_receivers: &FxHashSet<InstanceId>,
) -> Option<Signature> {
    if function.convention != Convention::Direct || function.params.iter().all(|&ty| typer.flat_struct(ty).is_none()) {
        return None;
    }
    let changes = Changes::of(&function.body, changed_receivers);
    let split = |(&param, &ty)| typer.flat_struct(ty).filter(|_| !changes.is_changed(Holder::Value(param)));
    Some(function.body.params().iter().zip(&function.params).map(split).collect())
}

fn split_arguments(typer: Typer, body: &mut Body, signatures: &FxHashMap<InstanceId, Signature>) -> bool {
    rewrite_each(typer, body, |packer, op, args| {
        let Op::Invoke(callee) = op else { return None };
        let signature = signatures.get(&callee)?;
        let pass = |(&arg, atom): (&Value, &Option<AtomId>)| atom.map_or(vec![arg], |atom| packer.unpack(atom, arg));
        let args: Vec<Value> = args.iter().zip(signature).flat_map(pass).collect();
        Some(packer.emit(op, &args))
    })
}

fn split_parameters(typer: Typer, function: &mut Specialised, signature: &[Option<AtomId>]) {
    let body = &mut function.body;
    let types = std::mem::take(&mut function.params);
    let params = std::mem::take(&mut body.blocks[ENTRY].params);
    let insts = std::mem::take(&mut body.blocks[ENTRY].insts);
    let mut aliases = Aliases::default();
    for ((param, ty), &atom) in params.into_iter().zip(types).zip(signature) {
        let Some(atom) = atom else {
            body.blocks[ENTRY].params.push(param);
            function.params.push(ty);
            continue;
        };
        function.params.extend(typer.words_of(atom).iter().map(|&word| typer.word_type(atom, word)));
        let words: Vec<Value> = typer.words_of(atom).iter().map(|_| body.new_param(ENTRY)).collect();
        aliases.set(param, Packer { typer, body, block: ENTRY, like: param }.pack(atom, &words));
    }
    body.blocks[ENTRY].insts.extend(insts);
    aliases.apply(body);
}
