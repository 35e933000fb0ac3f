//! Proven types: the kinds that a value may have, bounds if it is an int, and atoms if it is tracked.

use super::FactId;
use super::range::Range;
use crate::arena::{Arena, Interner, ids};
use crate::ir::AtomId;
use crate::ir::tables::{Kinds, kind};
use crate::resolve::hir::{ClassId, TypeId};
use rustc_hash::FxHashMap;
use std::rc::Rc;

ids! { SetId = "set"; }

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ty {
    /// Bits of `kind`. A tracked kind is set exactly when there is an atom of it.
    pub bits: u16,
    pub atoms: SetId,
    /// Empty unless it may be an int.
    pub range: Range,
}

/// How generated code holds a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Representation {
    Word,
    /// An untagged `i64`.
    Int,
    /// A `u64`, for an int that may be past the inline range.
    Unsigned,
    Float,
    Bool,
}

impl Ty {
    /// No value: the code that would make one never finishes.
    pub const NEVER: Ty = Ty::of(0);
    pub const NULL: Ty = Ty::of(kind::NULL);
    pub const BOOL: Ty = Ty::of(kind::BOOL);
    pub const TRUE: Ty = Ty::of(kind::TRUE);
    pub const FLOAT: Ty = Ty::of(kind::FLOAT);
    pub const STRING: Ty = Ty::of(kind::STRING);

    /// Every value of some untracked kinds.
    pub const fn of(bits: u16) -> Ty {
        Ty { bits, atoms: SetId(0), range: if bits & kind::INT != 0 { Range::ALL } else { Range::EMPTY } }
    }

    pub fn int(range: Range) -> Ty {
        Ty::NEVER.with_range(range)
    }

    pub fn bools(may_be_true: bool, may_be_false: bool) -> Ty {
        Ty::of(if may_be_true { kind::TRUE } else { 0 } | if may_be_false { kind::FALSE } else { 0 })
    }

    pub fn with_range(self, range: Range) -> Ty {
        match range.is_empty() {
            true => Ty { bits: self.bits & !kind::INT, range: Range::EMPTY, ..self },
            false => Ty { bits: self.bits | kind::INT, range, ..self },
        }
    }

    pub fn is_never(self) -> bool {
        self.bits == 0
    }

    pub fn may_be(self, bits: u16) -> bool {
        self.bits & bits != 0
    }

    pub fn is_only(self, bits: u16) -> bool {
        self.bits & !bits == 0
    }

    pub fn is_small_int(self) -> bool {
        self.bits == kind::INT && self.range.is_small()
    }

    /// Whether a value of this type may be the address of something on the heap.
    pub fn may_be_pointer(self) -> bool {
        !self.is_only(kind::NULL | kind::BOOL | kind::ABSENT | kind::INT) || !self.range.is_small()
    }

    pub fn representation(self) -> Representation {
        match self.bits {
            kind::FLOAT => Representation::Float,
            kind::TRUE | kind::FALSE | kind::BOOL => Representation::Bool,
            kind::INT if self.range.is_small() => Representation::Int,
            kind::INT if self.range.is_unsigned() => Representation::Unsigned,
            _ => Representation::Word,
        }
    }
}

pub struct Atom {
    pub class: ClassId,
    /// It has reached code that inference cannot see into.
    pub escaped: bool,
    /// Facts that are `true` once such a value may be frozen, and once it may have any other flag.
    pub frozen: FactId,
    pub flagged: FactId,
    pub detail: Detail,
}

pub enum Detail {
    Collection(Site),
    /// With its type arguments, if they are all known.
    Object(Vec<TypeId>),
    /// One type, or any.
    Type(Option<TypeId>),
}

/// The collections that one instruction makes. Index 0 is for elements or keys, and 1 for values.
pub struct Site {
    pub parts: [FactId; 2],
    /// The types that may be its tags.
    pub tags: [FactId; 2],
    /// The tags that it has from the start, and so for good.
    pub born: Option<[TypeId; 2]>,
    /// Rust makes it, always with a store of words.
    pub is_native: bool,
    /// Some loop needs its snapshot, so writes must look for a pin.
    pub is_pinned: bool,
}

pub struct Lattice {
    pub atoms: Arena<AtomId, Atom>,
    sets: Interner<SetId, Rc<[AtomId]>>,
    unions: FxHashMap<(SetId, SetId), SetId>,
}

impl Default for Lattice {
    fn default() -> Lattice {
        let mut sets = Interner::default();
        sets.intern(Rc::from([]));
        Lattice { atoms: Arena::default(), sets, unions: FxHashMap::default() }
    }
}

impl Lattice {
    /// Sorted.
    pub fn members(&self, ty: Ty) -> Rc<[AtomId]> {
        self.sets[ty.atoms].clone()
    }

    pub fn atoms_of(&self, ty: Ty) -> impl Iterator<Item = &Atom> {
        self.sets[ty.atoms].iter().map(|&atom| &self.atoms[atom])
    }

    pub fn only_atom(&self, ty: Ty) -> Option<AtomId> {
        match *self.sets[ty.atoms] {
            [only] if ty.is_only(kind::TRACKED) => Some(only),
            _ => None,
        }
    }

    /// The type that a value of type `ty` certainly is.
    pub fn known_type(&self, ty: Ty) -> Option<TypeId> {
        match self.atoms[self.only_atom(ty)?].detail {
            Detail::Type(known) => known,
            _ => None,
        }
    }

    pub fn single(&mut self, atom: AtomId) -> Ty {
        self.with_atoms(Ty::NEVER, vec![atom])
    }

    /// The untracked part of `ty`, with these sorted atoms.
    pub fn with_atoms(&mut self, ty: Ty, atoms: Vec<AtomId>) -> Ty {
        let bits = atoms.iter().fold(ty.bits & !kind::TRACKED, |bits, &atom| bits | kind::of(self.atoms[atom].class));
        let known = self.sets.find(&atoms[..]);
        Ty { bits, atoms: known.unwrap_or_else(|| self.sets.intern(atoms.into())), range: ty.range }
    }

    pub fn join(&mut self, a: Ty, b: Ty) -> Ty {
        let key = (a.atoms.min(b.atoms), a.atoms.max(b.atoms));
        let atoms = match self.unions.get(&key) {
            _ if key.0 == key.1 || key.0 == SetId(0) => key.1,
            Some(&known) => known,
            None => {
                let mut all: Vec<AtomId> = self.sets[key.0].iter().chain(self.sets[key.1].iter()).copied().collect();
                all.sort();
                all.dedup();
                let union = self.sets.intern(all.into());
                self.unions.insert(key, union);
                union
            }
        };
        Ty { bits: a.bits | b.bits, atoms, range: a.range.join(b.range) }
    }

    /// The untracked kinds of `ty` that are in `bits`, and the atoms that pass `keep`.
    pub fn filter(&mut self, ty: Ty, bits: u16, keep: impl Fn(&Atom) -> bool) -> Ty {
        let range = if bits & kind::INT != 0 { ty.range } else { Range::EMPTY };
        let rest = Ty { bits: ty.bits & (bits | kind::TRACKED), range, ..ty };
        if self.atoms_of(ty).all(&keep) {
            return rest;
        }
        let kept = self.sets[ty.atoms].iter().copied().filter(|&atom| keep(&self.atoms[atom])).collect();
        self.with_atoms(rest, kept)
    }

    pub fn restrict(&mut self, ty: Ty, bits: u16) -> Ty {
        if ty.is_only(bits) {
            return ty;
        }
        self.filter(ty, bits, |atom| kind::of(atom.class) & bits != 0)
    }

    /// The parts of `ty` inside and outside a set of classes.
    pub fn split(&mut self, ty: Ty, kinds: &Kinds) -> (Ty, Ty) {
        (
            self.filter(ty, kinds.bits, |atom| kinds.contains(atom.class)),
            self.filter(ty, !kinds.bits, |atom| !kinds.contains(atom.class)),
        )
    }

    /// The classes that a value of type `ty` may have.
    pub fn classes(&self, ty: Ty) -> Vec<ClassId> {
        let untracked = (0..crate::abi::class::WORD_STORE)
            .map(ClassId)
            .filter(|&class| ty.may_be(kind::of(class) & !kind::TRACKED));
        let mut classes: Vec<ClassId> = untracked.chain(self.atoms_of(ty).map(|atom| atom.class)).collect();
        classes.sort();
        classes.dedup();
        classes
    }
}
