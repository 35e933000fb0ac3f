//! The store of what inference has proved about the whole program.

use super::atoms::{Atom, first_atoms};
use super::flat::Flat;
use super::heap::Storage;
use super::lattice::{Representation, SetId, Ty};
use super::natives::Promise;
use crate::arena::{Arena, SharedInterner};
use crate::ir::tables::{FieldRef, SelectorId, Tables};
use crate::ir::{AtomId, InstanceId};
use crate::lower::Lowerer;
use crate::resolve::hir::{ClassId, LocalId, MemberName, Program, TypeId};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// A question whose answer is a type. One that asks for yes or no holds `true`, or nothing.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Fact {
    Param(InstanceId, u32),
    Result(InstanceId),
    Global(LocalId),
    Field(AtomId, FieldRef),
    /// The elements or keys (0), or the values (1), of a site's collections.
    Part(AtomId, u8),
    /// The types that a check may tag that part with.
    Tag(AtomId, u8),
    /// Whether it has reached code that inference cannot see into.
    Escaped(AtomId),
    Frozen(AtomId),
    /// Whether it may have any flag but the frozen one.
    Flagged(AtomId),

    /// Some of a family's members, or a family again if they are many.
    Members(AtomId, Subset),
    /// What is stored in a field of some member of a family.
    StoredIn(AtomId, FieldRef),
    /// Whether a family's members differ in what they run for a selector.
    Overridden(AtomId, SelectorId),
    /// What calls through a selector's table pass and get.
    TableArgument(SelectorId, u32),
    TableResult(SelectorId),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Subset {
    Under(ClassId),
    /// Those with a member of this name, which is folded.
    Answering(MemberName),
    /// Those that have an answer for every name, such as through `__call`.
    AnsweringAll,
}

pub struct Facts<'p> {
    pub lowerer: Lowerer<'p>,
    pub is_threaded: bool,
    /// Whether a handler may run with its own copy of the top-level variables.
    pub isolates_globals: bool,
    pub flat: Flat,
    pub(super) atoms: Arena<AtomId, Atom>,
    pub(super) sets: SharedInterner<SetId, Arc<[AtomId]>>,
    pub(super) objects: FxHashMap<(ClassId, Box<[TypeId]>), AtomId>,
    pub(super) members: FxHashMap<AtomId, Vec<AtomId>>,
    /// The kinds of store that an escaped list may have.
    pub(super) escaped_storages: Vec<Storage>,
    pub(super) recorded: FxHashMap<Fact, Ty>,
    /// The answer to every question that has none recorded.
    unrecorded: Ty,
}

impl<'p> Facts<'p> {
    /// Where the solver starts: no place holds any value.
    pub(super) fn empty(lowerer: Lowerer<'p>) -> Facts<'p> {
        let sets = SharedInterner::default();
        let escaped = [
            AtomId::ESCAPED_LIST,
            AtomId::ESCAPED_DICT,
            AtomId::ESCAPED_SET,
            AtomId::ESCAPED_OBJECTS,
            AtomId::ANY_TYPE,
        ];
        assert!(sets.intern(Arc::from([])) == SetId::EMPTY && sets.intern(Arc::from(escaped)) == SetId::ESCAPED);
        Facts {
            lowerer,
            is_threaded: false,
            isolates_globals: false,
            flat: Flat::default(),
            atoms: first_atoms().collect(),
            sets,
            objects: FxHashMap::default(),
            members: FxHashMap::default(),
            escaped_storages: vec![Storage::Words],
            recorded: FxHashMap::default(),
            unrecorded: Ty::NEVER,
        }
    }

    /// What is true of any program: every place may hold anything, and everything has escaped.
    pub fn unproven(lowerer: Lowerer<'p>) -> Facts<'p> {
        Facts { unrecorded: Ty::ANY, ..Facts::empty(lowerer) }
    }

    pub fn program(&self) -> &'p Program {
        self.lowerer.program
    }

    pub fn tables(&self) -> &Tables {
        &self.lowerer.tables
    }

    pub fn atom(&self, id: AtomId) -> &Atom {
        if id.is_type() { &Atom::Type } else { &self.atoms[id] }
    }

    /// Not counting those of types.
    pub fn atom_count(&self) -> usize {
        self.atoms.len()
    }

    /// Sorted.
    pub fn atoms_in(&self, ty: Ty) -> &[AtomId] {
        &self.sets[ty.atoms]
    }

    /// In no order.
    pub fn recorded(&self) -> impl Iterator<Item = (Fact, Ty)> + '_ {
        self.recorded.iter().map(|(&fact, &ty)| (fact, ty))
    }

    pub(super) fn get(&self, fact: Fact) -> Ty {
        self.recorded.get(&fact).copied().unwrap_or(self.unrecorded)
    }

    pub(super) fn holds(&self, fact: Fact) -> bool {
        !self.get(fact).is_never()
    }

    pub fn members_of(&self, family: AtomId) -> &[AtomId] {
        self.members.get(&family).map_or(&[], Vec::as_slice)
    }

    /// What the fields of objects hold. Those of families only sum these up.
    pub(super) fn object_fields(&self) -> impl Iterator<Item = (FieldRef, Ty)> + '_ {
        self.recorded.iter().filter_map(|(&fact, &ty)| match fact {
            Fact::Field(atom, field) if matches!(self.atoms[atom], Atom::Object { .. }) => Some((field, ty)),
            _ => None,
        })
    }

    /// How each field is held, which is the same for all the atoms of a class.
    pub fn field_representations(&self) -> Arena<FieldRef, Representation> {
        let fields = &self.tables().fields;
        let mut held = Arena::<FieldRef, Ty>::filled(fields.len(), Ty::NEVER);
        for (field, ty) in self.object_fields() {
            held[field].bits |= ty.bits;
            held[field].range = held[field].range.join(ty.range);
        }
        let representation = |(field, ty): (FieldRef, &Ty)| match ty.representation() {
            Representation::Bool => Representation::Word,
            // The runtime has one word of bits to say which fields are raw.
            _ if fields[field].index >= u64::BITS => Representation::Word,
            raw => raw,
        };
        held.iter().map(representation).collect()
    }

    /// The program reaches a native with this promise.
    pub fn note_native(&mut self, promise: Promise) {
        self.is_threaded |= promise == Promise::Threads;
        self.isolates_globals |= promise == Promise::Isolates;
    }

    /// The classes of the objects that the program may make.
    pub fn instantiated(&self) -> impl Iterator<Item = ClassId> + '_ {
        self.objects.keys().map(|&(class, _)| class)
    }

    /// The atom of a class's instances, and whether it is new.
    pub fn add_object(&mut self, class: ClassId, type_args: Box<[TypeId]>) -> (AtomId, bool) {
        let next = self.atoms.next_id();
        let make = |(_, type_args): &(ClassId, Box<[TypeId]>)| {
            self.atoms.push(Atom::Object { class, type_args: type_args.clone() })
        };
        let atom = *self.objects.entry((class, type_args)).or_insert_with_key(make);
        (atom, atom == next)
    }
}
