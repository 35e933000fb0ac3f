//! Scalar replacement: an object that is only ever read and written in place becomes variables, and a
//! short list that is only ever read at fixed places becomes its elements.
//!
//! ```text
//! v1 = Alloc(Point)
//! Store(x) v1, v0           becomes    Return v0
//! v2 = Load(x) v1
//! Return v2
//! ```

use crate::ir::{Aliases, Body, Op, Slot, Value, promote, tidy};
use rustc_hash::{FxHashMap, FxHashSet};

/// Gives whether anything was replaced.
pub fn replace_objects(body: &mut Body) -> bool {
    let lists = replace_lists(body);
    let mut local: FxHashSet<Value> =
        body.listed().filter(|(_, inst)| matches!(inst.op, Op::Alloc(..))).map(|(object, _)| object).collect();
    for (_, inst) in body.listed() {
        let in_place = inst.op.operands_in_place();
        inst.args[in_place..].iter().for_each(|used| _ = local.remove(used));
    }
    body.blocks.values().flat_map(|block| block.exit.uses()).for_each(|used| _ = local.remove(&used));
    if local.is_empty() {
        return lists;
    }

    // Each mask that is tested becomes a bool of its own.
    let mut tests: FxHashMap<Value, Vec<u32>> = FxHashMap::default();
    for (_, inst) in body.listed() {
        if let (Op::HasFlag(mask), Some(object)) = (inst.op, inst.args.first().and_then(|object| local.get(object))) {
            tests.entry(*object).or_default().push(mask);
        }
    }
    let mut slots: FxHashMap<(Value, Op), Slot> = FxHashMap::default();
    for block in body.blocks.ids() {
        for value in std::mem::take(&mut body.blocks[block].insts) {
            let op = body.insts[value].op;
            let args = body.insts[value].args.clone();
            let object = if matches!(op, Op::Alloc(..)) { Some(value) } else { args.first().copied() };
            let Some(object) = object.filter(|object| local.contains(object)) else {
                body.blocks[block].insts.push(value);
                continue;
            };
            let mut slot = |body: &mut Body, part: Op| *slots.entry((object, part)).or_insert_with(|| body.new_slot());
            let (new_op, new_args) = match op {
                Op::Load(_) | Op::HasFlag(_) => (Op::SlotGet(slot(body, op)), &args[1..]),
                Op::Store(field) => (Op::SlotSet(slot(body, Op::Load(field))), &args[1..]),
                _ => {
                    let set = if let Op::SetFlag(bits) = op { Some(bits) } else { None };
                    for &mask in tests
                        .get(&object)
                        .into_iter()
                        .flatten()
                        .filter(|&&mask| set.is_none_or(|bits| bits & mask != 0))
                    {
                        let flag = body.append_like(block, value, Op::Bool(set.is_some()), &[]);
                        let slot = slot(body, Op::HasFlag(mask));
                        body.append_like(block, value, Op::SlotSet(slot), &[flag]);
                    }
                    (Op::Null, &[][..])
                }
            };
            body.insts[value].op = new_op;
            body.insts[value].args = new_args.into();
            body.blocks[block].insts.push(value);
        }
    }
    promote::promote_slots(body);
    tidy::tidy_untyped(body);
    true
}

fn replace_lists(body: &mut Body) -> bool {
    let list_of = |value: Value| match body.insts[value].op {
        Op::NewList(_) => Some(value),
        Op::Backing => Some(body.insts[value].args[0]).filter(|&list| matches!(body.insts[list].op, Op::NewList(_))),
        _ => None,
    };
    let constant = |value: Value| if let Op::Int(constant) = body.insts[value].op { Some(constant) } else { None };
    // A list's tag is of no account if nothing can see it, but a check of its elements may throw.
    let mut seen: FxHashSet<Value> =
        body.blocks.values().flat_map(|block| block.exit.uses()).filter_map(list_of).collect();
    for (_, inst) in body.listed() {
        let reads =
            |position| matches!((inst.op, position), (Op::Backing | Op::Extent | Op::Element, 0) | (Op::CheckIndex, 2));
        seen.extend(
            inst.args
                .iter()
                .enumerate()
                .filter(|&(position, _)| !reads(position))
                .filter_map(|(_, &used)| list_of(used)),
        );
    }
    let mut aliases = Aliases::default();
    let mut constants = Vec::new();
    let mut changed = false;
    for (value, inst) in body.listed() {
        let subject = inst.args.get(if inst.op == Op::CheckIndex { 2 } else { 0 });
        let Some(list) = subject.and_then(|&subject| list_of(subject)).filter(|list| !seen.contains(list)) else {
            continue;
        };
        let elements = &body.insts[list].args[1..];
        let position = |index: Value| constant(index).filter(|index| (0..elements.len() as i64).contains(index));
        match inst.op {
            Op::Extent => constants.push((value, elements.len() as i64)),
            Op::CheckIndex if let Some(index) = position(inst.args[0]) => constants.push((value, index)),
            Op::Element if let Some(index) = position(inst.args[1]) => aliases.set(value, elements[index as usize]),
            _ => continue,
        }
        changed = true;
    }
    for (value, constant) in constants {
        body.insts[value].op = Op::Int(constant);
        body.insts[value].args = Default::default();
    }
    aliases.apply(body);
    changed
}
