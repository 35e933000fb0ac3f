//! Structs without boxes. A struct never changes once something holds it, so any place that only ever
//! holds one kind can hold its fields instead. Each read builds a box and each write takes one apart,
//! and scalar replacement then removes the boxes that meet.
//!
//! ```text
//! v2 = Element v0, v1                  v3 = ElementField(x) v0, v1
//!                           becomes    v2 = Alloc(Point)
//!                                      Store(x) v2, v3
//! ```

mod changes;
mod locals;
mod signatures;
mod sink;

use super::passes::Passes;
use crate::infer::{Analysis, Storage, Typer};
use crate::ir::{Aliases, AtomId, Block, Body, Op, Value, tidy};
use crate::resolve::hir::ClassId;
use changes::Changes;
pub use signatures::split_signatures;

/// Adds instructions to the end of a block, with the place and the handler of `like`.
struct Packer<'a, 'f> {
    typer: Typer<'f>,
    body: &'a mut Body,
    block: Block,
    like: Value,
}

impl Packer<'_, '_> {
    fn emit(&mut self, op: Op, args: &[Value]) -> Value {
        self.body.append_like(self.block, self.like, op, args)
    }

    fn pack(&mut self, atom: AtomId, words: &[Value]) -> Value {
        let object = self.emit(Op::Alloc(self.typer.struct_class(atom), Some(atom)), &[]);
        for (&field, &word) in self.typer.words_of(atom).iter().zip(words) {
            self.emit(Op::Store(field), &[object, word]);
        }
        object
    }

    fn unpack(&mut self, atom: AtomId, object: Value) -> Vec<Value> {
        self.typer.words_of(atom).iter().map(|&field| self.emit(Op::Load(field), &[object])).collect()
    }
}

/// Offers each instruction to `rewrite`, which may emit others in its place and give what stands for its result.
fn rewrite_each(
    typer: Typer,
    body: &mut Body,
    mut rewrite: impl FnMut(&mut Packer, Op, &[Value]) -> Option<Value>,
) -> bool {
    let mut aliases = Aliases::default();
    let mut changed = false;
    for block in body.blocks.ids() {
        for like in std::mem::take(&mut body.blocks[block].insts) {
            let op = body.insts[like].op;
            let args = body.insts[like].args.clone();
            match rewrite(&mut Packer { typer, body, block, like }, op, &args) {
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

impl Passes<'_> {
    /// Lays structs flat in one function's variables and in its uses of lists. Gives whether anything changed.
    pub(super) fn flatten_function(&self, body: &mut Body) -> bool {
        if self.typer.facts.flat.is_empty() {
            return false;
        }
        let analysis = self.analyse(body);
        if !analysis.types.values().any(|&ty| self.typer.flat_struct(ty).is_some()) {
            return false;
        }
        let changed_receivers = &self.summaries.changed_receivers;
        let mut changed = split_elements(self.typer, body, &analysis);
        tidy::tidy_untyped(body);
        let changes = Changes::of(body, changed_receivers);
        changed |= locals::split_locals(self.typer, body, &self.analyse(body), &changes);
        tidy::tidy_untyped(body);
        let changes = Changes::of(body, changed_receivers);
        changed |= sink::sink_boxes(self.typer, body, &changes);
        tidy::tidy_untyped(body);
        changed
    }
}

/// Loads and stores each field that holds a struct flat as its parts.
pub fn split_fields(typer: Typer, body: &mut Body) -> bool {
    rewrite_each(typer, body, |packer, op, args| {
        let (Op::Load(field) | Op::Store(field)) = op else { return None };
        let embedded = typer.facts.flat.embedded.get(&field)?;
        if let Op::Load(_) = op {
            let words: Vec<Value> = embedded.parts.iter().map(|&part| packer.emit(Op::Load(part), args)).collect();
            return Some(packer.pack(embedded.atom, &words));
        }
        for (&part, word) in embedded.parts.iter().zip(packer.unpack(embedded.atom, args[1])) {
            packer.emit(Op::Store(part), &[args[0], word]);
        }
        Some(packer.emit(Op::Null, &[]))
    })
}

fn split_elements(typer: Typer, body: &mut Body, analysis: &Analysis) -> bool {
    let flat_element = |(value, inst): (Value, &crate::ir::Inst)| {
        let list = *analysis.arguments(value).first()?;
        let is_flat = matches!(inst.op, Op::Element | Op::SetElement | Op::Push(_))
            && matches!(typer.storages(list)[..], [Storage::Structs(_)]);
        let elements = is_flat.then(|| typer.parts(list, ClassId::LIST, 0))?;
        let atom = typer.flat_struct(elements)?;
        // A value of a wider type is one that the list's tag may refuse.
        let fits = inst.op == Op::Element || analysis.arguments(value).last() == Some(&elements);
        fits.then_some((value, atom))
    };
    let atoms: rustc_hash::FxHashMap<Value, AtomId> = body.listed().filter_map(flat_element).collect();
    rewrite_each(typer, body, |packer, op, args| {
        let atom = *atoms.get(&packer.like)?;
        let fields = typer.words_of(atom);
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
                Some(packer.emit(Op::PushFields(typer.struct_class(atom)), &all))
            }
            _ => None,
        }
    })
}
