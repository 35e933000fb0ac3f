//! Which structs may be taken apart, and the layouts of the classes that hold them flat.

use super::atoms::Atom;
use super::facts::{Fact, Facts};
use super::lattice::Ty;
use super::typer::{Memo, Typer};
use crate::abi::visibility;
use crate::ir::AtomId;
use crate::ir::tables::{FieldLayout, FieldRef};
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

impl<'a> Typer<'a> {
    /// The struct that every value of `ty` is, if it may be taken apart.
    pub fn flat_struct(self, ty: Ty) -> Option<AtomId> {
        self.only_atom(ty).filter(|&atom| self.facts.flat.has(atom))
    }

    pub fn struct_class(self, atom: AtomId) -> ClassId {
        self.facts.atom(atom).class().expect("a struct is no family")
    }

    pub fn words_of(self, atom: AtomId) -> &'a [FieldRef] {
        &self.tables().layouts[self.struct_class(atom)].fields
    }

    pub fn word_type(self, atom: AtomId, word: FieldRef) -> Ty {
        self.read(Fact::Field(atom, word))
    }
}

/// Replaces each field that only ever holds one struct by the fields of that struct.
pub(super) fn flatten_layouts(facts: &mut Facts) {
    let mut structs: FxHashMap<ClassId, Vec<AtomId>> = FxHashMap::default();
    for (id, atom) in facts.atoms.iter() {
        if let Some(class) = atom.class().filter(|&class| facts.lowerer.is_plain_struct(class)) {
            structs.entry(class).or_default().push(id);
        }
    }
    if structs.is_empty() {
        return;
    }
    let mut owners: FxHashMap<FieldRef, Vec<AtomId>> = FxHashMap::default();
    for &fact in facts.recorded.keys() {
        if let Fact::Field(atom, field) = fact {
            owners.entry(field).or_default().push(atom);
        }
    }
    let mut heirs: FxHashMap<FieldRef, Vec<ClassId>> = FxHashMap::default();
    for (class, layout) in facts.tables().layouts.iter() {
        layout.fields.iter().for_each(|&field| heirs.entry(field).or_default().push(class));
    }
    let classes = facts.tables().layouts.ids();
    let mut flattener = Flattener { facts, structs, owners, heirs, visited: FxHashSet::default() };
    classes.for_each(|class| flattener.flatten_class(class));
}

struct Flattener<'a, 'p> {
    facts: &'a mut Facts<'p>,
    /// The atoms of each struct.
    structs: FxHashMap<ClassId, Vec<AtomId>>,
    /// The atoms that have a fact for each field.
    owners: FxHashMap<FieldRef, Vec<AtomId>>,
    /// The classes that have each field.
    heirs: FxHashMap<FieldRef, Vec<ClassId>>,
    visited: FxHashSet<ClassId>,
}

impl Flattener<'_, '_> {
    /// Inner structs come first. One that is met again while it is under way is not flat yet, which ends a cycle.
    fn flatten_class(&mut self, class: ClassId) {
        if !self.visited.insert(class) {
            return;
        }
        let is_variable = matches!(self.facts.lowerer.made(class), Some(Made::Cell(_)));
        for field in self.facts.tables().layouts[class].fields.clone() {
            let FieldLayout { owner, visibility, .. } = self.facts.tables().fields[field];
            if owner != class || (visibility > visibility::RESTRICTED && !is_variable) {
                continue;
            }
            if let Some((atom, inner)) = self.only_struct_in(field) {
                self.flatten_class(inner);
                if self.facts.flat.has(atom) {
                    self.embed(field, atom, inner);
                }
            }
        }
        let words = &self.facts.lowerer.tables.layouts[class].fields;
        if (1..=MAX_STRUCT_WORDS).contains(&words.len()) {
            let is_whole = |&atom: &AtomId| words.iter().all(|&word| self.facts.holds(Fact::Field(atom, word)));
            let whole: Vec<AtomId> = self.structs.get(&class).into_iter().flatten().copied().filter(is_whole).collect();
            self.facts.flat.atoms.extend(whole);
        }
    }

    fn only_struct_in(&self, field: FieldRef) -> Option<(AtomId, ClassId)> {
        let memo = Memo::default();
        let typer = Typer::new(self.facts, &memo);
        let held = self.owners.get(&field)?.iter().map(|&owner| typer.word_type(owner, field));
        let atom = typer.only_atom(typer.join_all(held))?;
        match *self.facts.atom(atom) {
            Atom::Object { class, .. } if self.structs.contains_key(&class) => Some((atom, class)),
            _ => None,
        }
    }

    fn embed(&mut self, field: FieldRef, atom: AtomId, inner: ClassId) {
        let tables = &mut self.facts.lowerer.tables;
        let words = tables.layouts[inner].fields.clone();
        let heirs = &self.heirs[&field];
        if heirs.iter().any(|&heir| tables.layouts[heir].fields.len() - 1 + words.len() > MAX_HOLDER_WORDS) {
            return;
        }
        let whole = tables.fields[field];
        let part = |position| {
            let holds = if position == 0 { inner.0 } else { crate::abi::CONTINUES_STRUCT };
            tables.fields.push(FieldLayout { holds, ..whole })
        };
        let parts: Vec<FieldRef> = (0..words.len()).map(part).collect();
        let position = whole.index as usize;
        for &heir in heirs {
            let fields = &mut tables.layouts[heir].fields;
            fields.splice(position..=position, parts.iter().copied());
            fields.iter().zip(0..).for_each(|(&field, index)| tables.fields[field].index = index);
        }
        for (&part, &word) in parts.iter().zip(&words) {
            self.copy_facts(field, part, atom, word);
        }
        self.facts.flat.embedded.insert(field, Embedded { atom, parts });
    }

    /// `part` has taken the place of the word of the struct `atom` that `field` held.
    fn copy_facts(&mut self, field: FieldRef, part: FieldRef, atom: AtomId, word: FieldRef) {
        let of_holders = self.owners[&field].iter().map(|&holder| (holder, atom));
        // A part is held as its word is in every instance, so that the runtime boxes it by copying.
        let of_structs = self.owners[&word].iter().map(|&other| (other, other));
        let mut owners = Vec::new();
        for (owner, source) in of_holders.chain(of_structs) {
            let ty = self.facts.get(Fact::Field(source, word));
            self.facts.recorded.insert(Fact::Field(owner, part), ty);
            owners.push(owner);
        }
        self.owners.insert(part, owners);
    }
}
