//! Structs without boxes. A struct never changes once something holds it, so any place that only ever
//! holds one kind can hold its fields instead. Each read builds a box and each write takes one apart,
//! and scalar replacement then removes the boxes that meet.

mod changes;
mod locals;
mod signatures;
mod sink;

use super::Optimiser;
use super::infer::lattice::Ty;
use super::infer::{Analysis, Storage, World};
use crate::ir::{Aliases, AtomId, Block, Body, Op, Value, tidy};
use crate::resolve::hir::ClassId;
use changes::Changes;

/// Adds instructions to the end of a block, with the place and the handler of `like`.
struct Packer<'a, 'p> {
    world: &'a World<'p>,
    body: &'a mut Body,
    block: Block,
    like: Value,
}

impl Packer<'_, '_> {
    fn emit(&mut self, op: Op, args: &[Value]) -> Value {
        self.body.append_like(self.block, self.like, op, args)
    }

    fn pack(&mut self, atom: AtomId, words: &[Value]) -> Value {
        let object = self.emit(Op::Alloc(self.world.lattice.atoms[atom].class, Some(atom)), &[]);
        for (&field, &word) in self.world.words_of(atom).iter().zip(words) {
            self.emit(Op::Store(field), &[object, word]);
        }
        object
    }

    fn unpack(&mut self, atom: AtomId, object: Value) -> Vec<Value> {
        self.world.words_of(atom).iter().map(|&field| self.emit(Op::Load(field), &[object])).collect()
    }
}

/// Offers each instruction to `rewrite`, which may emit others in its place and give what stands for its result.
fn rewrite_each(
    world: &World,
    body: &mut Body,
    mut rewrite: impl FnMut(&mut Packer, Op, &[Value]) -> Option<Value>,
) -> bool {
    let (mut aliases, mut changed) = (Aliases::default(), false);
    for block in body.blocks.ids() {
        for like in std::mem::take(&mut body.blocks[block].insts) {
            let (op, args) = (body.insts[like].op, body.insts[like].args.clone());
            match rewrite(&mut Packer { world, body, block, like }, op, &args) {
                Some(result) => {
                    aliases.set(like, result);
                    changed = true;
                }
                None => body.blocks[block].insts.push(like),
            }
        }
    }
    aliases.apply(body);
    changed
}

impl Optimiser<'_> {
    /// Lays structs flat in fields and in arguments, throughout the program.
    pub(super) fn flatten_program(&mut self) {
        self.world.flatten_layouts();
        if self.world.flat.is_empty() {
            return;
        }
        self.find_changed_receivers();
        let signatures = self.split_signatures();
        for id in self.order.clone() {
            let mut function = self.functions.remove(&id).expect("it has been reached");
            split_fields(&self.world, &mut function.body);
            signatures::split_arguments(&self.world, &mut function.body, &signatures);
            signatures::split_parameters(&self.world, &mut function, &signatures[&id]);
            tidy::tidy_untyped(&mut function.body);
            self.verify("flattening", &function.name, &function.body);
            function.analysis = self.world.analyse(&function.body, &function.params);
            self.functions.insert(id, function);
        }
    }

    /// Lays structs flat in one function's variables and in its uses of lists. Gives whether anything changed.
    pub(super) fn flatten_function(&mut self, body: &mut Body, params: &[Ty]) -> bool {
        if self.world.flat.is_empty() {
            return false;
        }
        let analysis = self.world.analyse(body, params);
        let mut changed = split_elements(&mut self.world, body, &analysis);
        tidy::tidy_untyped(body);
        let (analysis, changes) = (self.world.analyse(body, params), Changes::of(body, &self.changed_receivers));
        changed |= locals::split_locals(&self.world, body, &analysis, &changes);
        tidy::tidy_untyped(body);
        let changes = Changes::of(body, &self.changed_receivers);
        changed |= sink::sink_boxes(&self.world, body, &changes);
        tidy::tidy_untyped(body);
        changed
    }
}

fn split_fields(world: &World, body: &mut Body) {
    rewrite_each(world, body, |packer, op, args| {
        let (Op::Load(field) | Op::Store(field)) = op else { return None };
        let embedded = world.flat.embedded.get(&field)?;
        if let Op::Load(_) = op {
            let words: Vec<Value> = embedded.parts.iter().map(|&part| packer.emit(Op::Load(part), args)).collect();
            return Some(packer.pack(embedded.atom, &words));
        }
        for (&part, word) in embedded.parts.iter().zip(packer.unpack(embedded.atom, args[1])) {
            packer.emit(Op::Store(part), &[args[0], word]);
        }
        Some(packer.emit(Op::Null, &[]))
    });
}

fn split_elements(world: &mut World, body: &mut Body, analysis: &Analysis) -> bool {
    let mut flat_element = |(value, inst): (Value, &crate::ir::Inst)| {
        let list = *analysis.arguments(value).first()?;
        let is_flat = matches!(inst.op, Op::Element | Op::SetElement | Op::Push(_))
            && matches!(world.storages(list)[..], [Storage::Structs(_)]);
        let elements = is_flat.then(|| world.parts(list, ClassId::LIST, 0))?;
        let atom = world.flat_struct(elements)?;
        // A value of a wider type is one that the list's tag may refuse.
        let fits = inst.op == Op::Element || analysis.arguments(value).last() == Some(&elements);
        fits.then_some((value, atom))
    };
    let atoms: rustc_hash::FxHashMap<Value, AtomId> = body.listed().filter_map(&mut flat_element).collect();
    let world = &*world;
    rewrite_each(world, body, |packer, op, args| {
        let atom = *atoms.get(&packer.like)?;
        let fields = world.words_of(atom);
        match op {
            Op::Element => {
                let words: Vec<Value> =
                    fields.iter().map(|&field| packer.emit(Op::ElementField(field), args)).collect();
                Some(packer.pack(atom, &words))
            }
            Op::SetElement => {
                for (&field, word) in fields.iter().zip(packer.unpack(atom, args[2])) {
                    packer.emit(Op::SetElementField(field), &[args[0], args[1], word]);
                }
                Some(packer.emit(Op::Null, &[]))
            }
            Op::Push(true) => {
                let all: Vec<Value> = [args[0]].into_iter().chain(packer.unpack(atom, args[1])).collect();
                Some(packer.emit(Op::PushFields(world.lattice.atoms[atom].class), &all))
            }
            _ => None,
        }
    })
}
