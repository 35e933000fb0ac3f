//! The reader of facts, and its operations on types as sets.

use super::atoms::{Atom, Family};
use super::facts::{Fact, Facts, Subset};
use super::lattice::{SetId, Ty};
use super::range::Range;
use super::verdicts::Test;
use crate::abi;
use crate::ir::AtomId;
use crate::ir::tables::{Kinds, Tables, kind};
use crate::resolve::hir::{ClassId, Program, TypeId};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::cell::RefCell;

/// A test for more classes than this does not narrow a family.
const MAX_NARROWING_CLASSES: usize = 64;

pub(super) type Atoms = SmallVec<[AtomId; 16]>;

/// What one thread has worked out already. Nothing in it depends on a fact, so it never goes stale.
#[derive(Default)]
pub struct Memo {
    unions: RefCell<FxHashMap<(SetId, SetId), SetId>>,
    singles: RefCell<FxHashMap<AtomId, Ty>>,
    pub(super) verdicts: RefCell<FxHashMap<(u16, SetId, TypeId, Test), Split>>,
}

/// The part of a type that may pass a test, and the part that may fail it.
#[derive(Clone, Copy)]
pub struct Split {
    pub passing: Ty,
    pub failing: Ty,
}

/// Answers questions about types. It changes no fact.
#[derive(Clone, Copy)]
pub struct Typer<'a> {
    pub facts: &'a Facts<'a>,
    pub(super) memo: &'a Memo,
    /// Gets each fact that an answer depended on.
    log: Option<&'a RefCell<Vec<Fact>>>,
}

impl<'a> Typer<'a> {
    pub fn new(facts: &'a Facts<'a>, memo: &'a Memo) -> Typer<'a> {
        Typer { facts, memo, log: None }
    }

    pub(super) fn logging_to(self, log: &'a RefCell<Vec<Fact>>) -> Typer<'a> {
        Typer { log: Some(log), ..self }
    }

    pub fn program(self) -> &'a Program {
        self.facts.program()
    }

    pub fn tables(self) -> &'a Tables {
        self.facts.tables()
    }

    pub(super) fn read(self, fact: Fact) -> Ty {
        if let Some(log) = self.log {
            log.borrow_mut().push(fact);
        }
        self.facts.get(fact)
    }

    pub(super) fn holds(self, fact: Fact) -> bool {
        !self.read(fact).is_never()
    }

    /// Sorted.
    pub fn atom_ids(self, ty: Ty) -> &'a [AtomId] {
        self.facts.atoms_in(ty)
    }

    pub fn atoms(self, ty: Ty) -> impl Iterator<Item = &'a Atom> {
        self.atom_ids(ty).iter().map(move |&id| self.facts.atom(id))
    }

    pub fn families(self, ty: Ty) -> impl Iterator<Item = (AtomId, Family)> {
        let objects = if ty.may_be(kind::OBJECT) { self.atom_ids(ty) } else { &[] };
        objects.iter().filter_map(move |&id| match *self.facts.atom(id) {
            Atom::Family(family) => Some((id, family)),
            _ => None,
        })
    }

    /// Whether a value of this type may have a class that `classes` does not list.
    pub fn has_family(self, ty: Ty) -> bool {
        self.families(ty).next().is_some()
    }

    pub fn only_atom(self, ty: Ty) -> Option<AtomId> {
        match *self.atom_ids(ty) {
            [only] if ty.is_only(kind::TRACKED) => Some(only),
            _ => None,
        }
    }

    /// The type that a value of type `ty` certainly is.
    pub fn known_type(self, ty: Ty) -> Option<TypeId> {
        self.only_atom(ty)?.denoted()
    }

    /// The class that a value of type `ty` certainly names.
    pub fn known_class(self, ty: Ty) -> Option<ClassId> {
        self.program().class_of(self.known_type(ty)?)
    }

    pub fn single(self, atom: AtomId) -> Ty {
        *self.memo.singles.borrow_mut().entry(atom).or_insert_with(|| self.with_atoms(Ty::NEVER, &[atom]))
    }

    /// The type of a value that is the type `known`, or else is some type.
    pub fn type_value(self, known: Option<TypeId>) -> Ty {
        self.single(known.map_or(AtomId::ANY_TYPE, AtomId::of_type))
    }

    /// The untracked part of `ty`, with these sorted atoms.
    pub(super) fn with_atoms(self, ty: Ty, atoms: &[AtomId]) -> Ty {
        let bits = atoms.iter().fold(ty.bits & !kind::TRACKED, |bits, &atom| bits | self.facts.atom(atom).kind());
        Ty { bits, atoms: self.set_of(atoms), range: ty.range }
    }

    fn set_of(self, atoms: &[AtomId]) -> SetId {
        if atoms.is_empty() {
            return SetId::EMPTY;
        }
        self.facts.sets.find(atoms).unwrap_or_else(|| self.facts.sets.intern(atoms.into()))
    }

    #[inline]
    pub fn join(self, a: Ty, b: Ty) -> Ty {
        let is_plain = a.atoms == b.atoms || a.atoms == SetId::EMPTY || b.atoms == SetId::EMPTY;
        let atoms = if is_plain { a.atoms.max(b.atoms) } else { self.union(a.atoms, b.atoms) };
        Ty { bits: a.bits | b.bits, atoms, range: a.range.join(b.range) }
    }

    pub fn join_all(self, types: impl IntoIterator<Item = Ty>) -> Ty {
        types.into_iter().fold(Ty::NEVER, |all, own| self.join(all, own))
    }

    fn union(self, a: SetId, b: SetId) -> SetId {
        let merge = || {
            let mut all: Atoms = self.facts.sets[a].iter().chain(self.facts.sets[b].iter()).copied().collect();
            all.sort();
            all.dedup();
            self.set_of(&all)
        };
        *self.memo.unions.borrow_mut().entry((a.min(b), a.max(b))).or_insert_with(merge)
    }

    /// The untracked kinds of `ty` that are in `bits`, and the atoms that pass `keep`.
    pub(super) fn filter(self, ty: Ty, bits: u16, keep: impl Fn(&Atom) -> bool) -> Ty {
        let range = if bits & kind::INT != 0 { ty.range } else { Range::EMPTY };
        let rest = Ty { bits: ty.bits & (bits | kind::TRACKED), range, ..ty };
        if ty.atoms == SetId::EMPTY {
            return rest;
        }
        let all = self.atom_ids(ty);
        let kept: Atoms = all.iter().copied().filter(|&atom| keep(self.facts.atom(atom))).collect();
        if kept.len() == all.len() { rest } else { self.with_atoms(rest, &kept) }
    }

    pub fn restrict(self, ty: Ty, bits: u16) -> Ty {
        if ty.is_only(bits) { ty } else { self.filter(ty, bits, |atom| atom.kind() & bits != 0) }
    }

    pub(super) fn without_families(self, ty: Ty) -> Ty {
        if self.has_family(ty) { self.filter(ty, !0, |atom| atom.class().is_some()) } else { ty }
    }

    pub(super) fn members(self, family: AtomId, subset: Subset) -> Ty {
        self.restrict(self.read(Fact::Members(family, subset)), kind::OBJECT)
    }

    /// The part of `ty` that may have one of these classes.
    pub fn inside(self, ty: Ty, kinds: &Kinds) -> Ty {
        let keeps_families = kinds.bits & kind::OBJECT != 0 || kinds.classes.len() > MAX_NARROWING_CLASSES;
        let mut inside =
            self.filter(ty, kinds.bits, |atom| atom.class().map_or(keeps_families, |own| kinds.contains(own)));
        for (family, _) in self.families(ty).filter(|_| !keeps_families) {
            for &class in &kinds.classes {
                let under = self.members(family, Subset::Under(class));
                let exact = self.filter(under, 0, |atom| atom.class().is_none_or(|own| own == class));
                inside = self.join(inside, exact);
            }
        }
        inside
    }

    /// The part of `ty` that may have none of these classes.
    pub fn outside(self, ty: Ty, kinds: &Kinds) -> Ty {
        let keeps_families = kinds.bits & kind::OBJECT == 0;
        self.filter(ty, !kinds.bits, |atom| atom.class().map_or(keeps_families, |own| !kinds.contains(own)))
    }

    pub fn split(self, ty: Ty, kinds: &Kinds) -> Split {
        Split { passing: self.inside(ty, kinds), failing: self.outside(ty, kinds) }
    }

    /// The classes that `ty` names, sorted. The members of its families are not among them.
    pub fn classes(self, ty: Ty) -> Vec<ClassId> {
        let builtin = (0..abi::class::WORD_STORE).map(ClassId).filter(|&class| ty.may_be(kind::of(class)));
        let mut classes: Vec<ClassId> = builtin.collect();
        if ty.may_be(kind::OBJECT) {
            classes.extend(self.atoms(ty).filter_map(Atom::class).filter(|class| !class.is_builtin()));
            classes.sort();
            classes.dedup();
        }
        classes
    }

    /// The class that every value of `ty` has.
    pub fn only_class(self, ty: Ty) -> Option<ClassId> {
        match self.classes(ty)[..] {
            [only] if !self.has_family(ty) => Some(only),
            _ => None,
        }
    }
}
