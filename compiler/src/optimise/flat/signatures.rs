//! Passes a struct as its fields.

use super::changes::{Changes, Holder};
use super::{Packer, rewrite_each};
use crate::ir::{Aliases, AtomId, Body, ENTRY, InstanceId, Op, Value};
use crate::optimise::infer::World;
use crate::optimise::{Function, Optimiser};
use rustc_hash::FxHashMap;

/// For each parameter of each function, the struct that it takes as fields.
pub type Signatures = FxHashMap<InstanceId, Vec<Option<AtomId>>>;

impl Optimiser<'_> {
    pub(super) fn split_signatures(&self) -> Signatures {
        let signature = |id: InstanceId| {
            let function = &self.functions[&id];
            let is_called_by_runtime = self.world.hooks.iter().any(|&(_, hook)| hook == id);
            let changes = Changes::of(&function.body, &self.changed_receivers);
            let split = |(&param, &ty)| {
                self.world
                    .flat_struct(ty)
                    .filter(|_| !is_called_by_runtime && !changes.is_changed(Holder::Value(param)))
            };
            function.body.params().iter().zip(&function.params).map(split).collect()
        };
        self.order.iter().map(|&id| (id, signature(id))).collect()
    }
}

pub fn split_arguments(world: &World, body: &mut Body, signatures: &Signatures) {
    rewrite_each(world, body, |packer, op, args| {
        let Op::Invoke(callee) = op else { return None };
        signatures[&callee].iter().flatten().next()?;
        let pass = |(&arg, atom): (&Value, &Option<AtomId>)| atom.map_or(vec![arg], |atom| packer.unpack(atom, arg));
        let args: Vec<Value> = args.iter().zip(&signatures[&callee]).flat_map(pass).collect();
        Some(packer.emit(op, &args))
    });
}

pub fn split_parameters(world: &World, function: &mut Function, signature: &[Option<AtomId>]) {
    let (body, types) = (&mut function.body, std::mem::take(&mut function.params));
    let (params, insts) =
        (std::mem::take(&mut body.blocks[ENTRY].params), std::mem::take(&mut body.blocks[ENTRY].insts));
    let mut aliases = Aliases::default();
    for ((param, ty), &atom) in params.into_iter().zip(types).zip(signature) {
        let Some(atom) = atom else {
            body.blocks[ENTRY].params.push(param);
            function.params.push(ty);
            continue;
        };
        function.params.extend(world.words_of(atom).iter().map(|&word| world.word_type(atom, word)));
        let words: Vec<Value> = world.words_of(atom).iter().map(|_| body.new_param(ENTRY)).collect();
        aliases.set(param, Packer { world, body, block: ENTRY, like: param }.pack(atom, &words));
    }
    body.blocks[ENTRY].insts.extend(insts);
    aliases.apply(body);
}
