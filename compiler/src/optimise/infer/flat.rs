//! Which structs may be taken apart, and the layouts of the classes that hold them flat.

use super::World;
use super::lattice::Ty;
use crate::abi::visibility;
use crate::ir::AtomId;
use crate::ir::tables::{FieldLayout, FieldRef, kind};
use crate::lower::Made;
use crate::resolve::hir::ClassId;
use rustc_hash::{FxHashMap, FxHashSet};

/// A larger struct costs more to move about than to point to.
const MAX_STRUCT_WORDS: usize = 16;
/// Only so many fields of a class can be held raw.
const MAX_HOLDER_WORDS: usize = u64::BITS as usize;

/// A field that holds a struct flat.
pub struct Embedded {
    pub atom: AtomId,
    /// The fields that have taken its place, one for each of the struct's.
    pub parts: Vec<FieldRef>,
}

#[derive(Default)]
pub struct Flat {
    /// The structs that may be taken apart.
    atoms: FxHashSet<AtomId>,
    pub embedded: FxHashMap<FieldRef, Embedded>,
}

impl Flat {
    pub fn has(&self, atom: AtomId) -> bool {
        self.atoms.contains(&atom)
    }

    pub fn is_empty(&self) -> bool {
        self.atoms.is_empty()
    }
}

impl World<'_> {
    /// The struct that every value of `ty` is, if it may be taken apart.
    pub fn flat_struct(&self, ty: Ty) -> Option<AtomId> {
        self.lattice.only_atom(ty).filter(|&atom| ty.bits == kind::OBJECT && self.flat.has(atom))
    }

    pub fn words_of(&self, atom: AtomId) -> &[FieldRef] {
        &self.lowerer.tables.layouts[self.lattice.atoms[atom].class].fields
    }

    pub fn word_type(&self, atom: AtomId, word: FieldRef) -> Ty {
        self.fields.get(&(atom, word)).map_or(Ty::NEVER, |&fact| self.fact(fact))
    }

    /// Replaces each field that only ever holds one struct by the fields of that struct.
    pub fn flatten_layouts(&mut self) {
        if !self.lattice.atoms.values().any(|atom| self.lowerer.is_plain_struct(atom.class)) {
            return;
        }
        let mut held: FxHashMap<FieldRef, Ty> = FxHashMap::default();
        for (&(_, field), &fact) in &self.fields {
            let all = held.entry(field).or_insert(Ty::NEVER);
            *all = self.lattice.join(*all, self.facts[fact].ty);
        }
        let mut visited = FxHashSet::default();
        for class in self.lowerer.tables.layouts.ids() {
            self.flatten_class(class, &held, &mut visited);
        }
    }

    /// Inner structs come first. One that is met again while it is under way is not flat yet, which ends a cycle.
    fn flatten_class(&mut self, class: ClassId, held: &FxHashMap<FieldRef, Ty>, visited: &mut FxHashSet<ClassId>) {
        if !visited.insert(class) {
            return;
        }
        for field in self.lowerer.tables.layouts[class].fields.clone() {
            let FieldLayout { owner, visibility, .. } = self.lowerer.tables.fields[field];
            let is_variable = matches!(self.lowerer.made(class), Some(Made::Cell(_)));
            let may_embed = owner == class && (visibility <= visibility::RESTRICTED || is_variable);
            let Some(&ty) = held.get(&field).filter(|_| may_embed) else { continue };
            let inner = self.lattice.only_atom(ty).map(|atom| self.lattice.atoms[atom].class);
            if let Some(inner) = inner.filter(|&inner| self.lowerer.is_plain_struct(inner)) {
                self.flatten_class(inner, held, visited);
                self.flat_struct(ty).into_iter().for_each(|atom| self.embed(field, atom));
            }
        }
        let words = &self.lowerer.tables.layouts[class].fields;
        if self.lowerer.is_plain_struct(class) && (1..=MAX_STRUCT_WORDS).contains(&words.len()) {
            let is_whole = |&atom: &AtomId| words.iter().all(|&word| !self.word_type(atom, word).is_never());
            let own = self.lattice.atoms.ids().filter(|&atom| self.lattice.atoms[atom].class == class);
            let whole: Vec<AtomId> = own.filter(is_whole).collect();
            self.flat.atoms.extend(whole);
        }
    }

    fn embed(&mut self, field: FieldRef, atom: AtomId) {
        let (words, class) = (self.words_of(atom).to_vec(), self.lattice.atoms[atom].class);
        let tables = &mut self.lowerer.tables;
        let holders: Vec<ClassId> =
            tables.layouts.ids().filter(|&id| tables.layouts[id].fields.contains(&field)).collect();
        if holders.iter().any(|&id| tables.layouts[id].fields.len() - 1 + words.len() > MAX_HOLDER_WORDS) {
            return;
        }
        let whole = tables.fields[field];
        let part = |position| {
            let holds = if position == 0 { class.0 } else { crate::abi::CONTINUES_STRUCT };
            tables.fields.push(FieldLayout { holds, ..whole })
        };
        let parts: Vec<FieldRef> = (0..words.len()).map(part).collect();
        for id in holders {
            let (fields, at) = (&mut tables.layouts[id].fields, whole.index as usize);
            fields.splice(at..=at, parts.iter().copied());
            fields.iter().zip(0..).for_each(|(&field, index)| tables.fields[field].index = index);
        }
        let mut facts = Vec::new();
        for (&(owner, own), &fact) in &self.fields {
            if own == field && !self.fact(fact).is_never() {
                facts
                    .extend(parts.iter().zip(&words).map(|(&part, &word)| ((owner, part), self.fields[&(atom, word)])));
            } else if let Some(position) = words.iter().position(|&word| word == own) {
                // A part is held as its word is in every instance, so that the runtime boxes it by copying.
                facts.push(((owner, parts[position]), fact));
            }
        }
        self.fields.extend(facts);
        self.flat.embedded.insert(field, Embedded { atom, parts });
    }
}
