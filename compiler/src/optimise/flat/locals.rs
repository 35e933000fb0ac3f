//! Holds a struct as its fields in the parameters of blocks, and in slots.
//!
//! Either may be undefined on a path where nothing reads it. So all of them are split at once, and none
//! is ever loaded from in order to feed another.

use super::changes::{Changes, Holder};
use super::{Packer, rewrite_each};
use crate::infer::{Analysis, Typer};
use crate::ir::{Aliases, AtomId, Body, ENTRY, Edge, Exit, Op, Slot, Value, Values};
use rustc_hash::FxHashMap;

pub fn split_locals(typer: Typer, body: &mut Body, analysis: &Analysis, changes: &Changes) -> bool {
    let flat = |holder, ty| typer.flat_struct(ty).filter(|_| !changes.is_changed(holder));
    let params = body.blocks.iter().filter(|&(id, _)| id != ENTRY).flat_map(|(_, block)| &block.params);
    let params: FxHashMap<Value, AtomId> =
        params.filter_map(|&param| Some((param, flat(Holder::Value(param), analysis.types[param])?))).collect();
    let mut slots: FxHashMap<Slot, (AtomId, Vec<Slot>)> = FxHashMap::default();
    for (slot, &ty) in analysis.slots.iter() {
        if let Some(atom) = flat(Holder::Slot(slot), ty) {
            slots.insert(slot, (atom, typer.words_of(atom).iter().map(|_| body.new_slot()).collect()));
        }
    }
    if params.is_empty() && slots.is_empty() {
        return false;
    }
    let unpack = |packer: &mut Packer, atom: AtomId, value: Value| match analysis.types[value].is_never() {
        true => vec![packer.emit(Op::Undefined, &[]); typer.words_of(atom).len()],
        false => packer.unpack(atom, value),
    };

    let nowhere = body.detached(Op::Undefined, &[]);
    for block in body.blocks.ids() {
        let mut edges = std::mem::take(&mut body.blocks[block].exit.edges);
        for edge in &mut edges {
            let atoms: Vec<_> = body.blocks[edge.to].params.iter().map(|param| params.get(param).copied()).collect();
            if atoms.iter().all(Option::is_none) {
                continue;
            }
            // Only past its test is a value known to be a struct.
            let is_tested = body.blocks[block].exit.value.is_some();
            let from = if is_tested { body.new_block() } else { block };
            let mut packer = Packer { typer, body, block: from, like: nowhere };
            let pass =
                |(&arg, atom): (&Value, Option<AtomId>)| atom.map_or(vec![arg], |atom| unpack(&mut packer, atom, arg));
            edge.args = edge.args.iter().zip(atoms).flat_map(pass).collect::<Values>();
            if is_tested {
                body.blocks[from].exit = Exit::along(std::mem::replace(edge, Edge { to: from, args: Values::new() }));
            }
        }
        body.blocks[block].exit.edges = edges;
    }
    let mut aliases = Aliases::default();
    for block in body.blocks.ids() {
        let data = &mut body.blocks[block];
        let old_params = std::mem::take(&mut data.params);
        let insts = std::mem::take(&mut data.insts);
        for param in old_params {
            let Some(&atom) = params.get(&param) else {
                body.blocks[block].params.push(param);
                continue;
            };
            let words: Vec<Value> = typer.words_of(atom).iter().map(|_| body.new_param(block)).collect();
            aliases.set(param, Packer { typer, body, block, like: nowhere }.pack(atom, &words));
        }
        body.blocks[block].insts.extend(insts);
    }
    rewrite_each(typer, body, |packer, op, args| {
        let (Op::SlotGet(slot) | Op::SlotSet(slot)) = op else { return None };
        let (atom, parts) = slots.get(&slot)?;
        if let Op::SlotGet(_) = op {
            let words: Vec<Value> = parts.iter().map(|&part| packer.emit(Op::SlotGet(part), &[])).collect();
            return Some(packer.pack(*atom, &words));
        }
        for (&part, word) in parts.iter().zip(unpack(packer, *atom, args[0])) {
            packer.emit(Op::SlotSet(part), &[word]);
        }
        Some(packer.emit(Op::Null, &[]))
    });
    aliases.apply(body);
    true
}
