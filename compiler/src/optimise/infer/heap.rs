//! What inference knows of the heap: objects and their fields, collections and their parts, and escape.

use super::lattice::{Atom, Detail, Representation, Site, Ty};
use super::{ESCAPED, FactId, Test, World};
use crate::abi::role;
use crate::arena::Arena;
use crate::ir::tables::{FieldRef, kind};
use crate::ir::{AtomId, Value};
use crate::resolve::hir::{ClassId, TypeId};

/// A fact with more allocation sites than this lets them escape, which keeps every set small.
const MAX_SITES: usize = 32;

/// What a list's store holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Storage {
    Words,
    Floats,
    Bools,
    /// The fields of each struct, one struct after another.
    Structs(ClassId),
}

impl World<'_> {
    fn new_atom(&mut self, class: ClassId, detail: Detail) -> AtomId {
        let (frozen, flagged) = (self.new_fact(), self.new_fact());
        self.lattice.atoms.push(Atom { class, escaped: false, frozen, flagged, detail })
    }

    fn new_site(&mut self, class: ClassId, born: Option<[TypeId; 2]>, is_native: bool) -> AtomId {
        let [parts, tags] = [(); 2].map(|()| [self.new_fact(), self.new_fact()]);
        self.new_atom(class, Detail::Collection(Site { parts, tags, born, is_native, is_pinned: false }))
    }

    /// The site of the instruction `value` of the current instance.
    pub(super) fn site_at(
        &mut self,
        value: Value,
        class: ClassId,
        born: Option<[TypeId; 2]>,
        is_native: bool,
    ) -> AtomId {
        let known = self.sites.get(&(self.current, value)).copied();
        let site = known.unwrap_or_else(|| self.new_site(class, born, is_native));
        self.sites.insert((self.current, value), site);
        site
    }

    pub fn site(&self, atom: AtomId) -> Option<&Site> {
        if let Detail::Collection(site) = &self.lattice.atoms[atom].detail { Some(site) } else { None }
    }

    pub(super) fn object(&mut self, class: ClassId, type_args: Vec<TypeId>) -> AtomId {
        let key = (class, type_args);
        if let Some(&known) = self.objects.get(&key) {
            return known;
        }
        let atom = self.new_atom(class, Detail::Object(key.1.clone()));
        self.objects.insert(key, atom);
        if self.lowerer.made(class).is_none() {
            let ty = self.lattice.single(atom);
            self.grow(self.all_objects, ty);
        }
        atom
    }

    /// The type of a value that is the type `known`, or is some type.
    pub(super) fn type_value(&mut self, known: Option<TypeId>) -> Ty {
        let atom = self.types.get(&known).copied().unwrap_or_else(|| self.new_atom(ClassId::TYPE, Detail::Type(known)));
        self.types.insert(known, atom);
        self.lattice.single(atom)
    }

    pub(super) fn field(&mut self, atom: AtomId, field: FieldRef) -> FactId {
        let fact = self.fields.get(&(atom, field)).copied().unwrap_or_else(|| self.new_fact());
        self.fields.insert((atom, field), fact);
        fact
    }

    /// The objects of `ty` that have the field.
    pub fn holders(&self, ty: Ty, field: FieldRef) -> Vec<AtomId> {
        let (tables, atoms) = (&self.lowerer.tables, &self.lattice.atoms);
        let has = |&atom: &AtomId| {
            tables.layouts[atoms[atom].class].fields.get(tables.fields[field].index as usize) == Some(&field)
        };
        self.lattice.members(ty).iter().copied().filter(has).collect()
    }

    pub(super) fn seed_escaped(&mut self) {
        self.unknown = [ClassId::LIST, ClassId::DICT, ClassId::SET].map(|class| self.new_site(class, None, true));
        let some_type = self.type_value(None);
        let mut seed = self.lattice.with_atoms(Ty::of(kind::SCALAR), self.unknown.to_vec());
        seed = self.lattice.join(seed, some_type);
        for class in self.lowerer.program.runtime_errors() {
            let atom = self.object(class, Vec::new());
            let &[message, trace] = &self.lowerer.tables.layouts[class].fields[..] else {
                panic!("an error of the runtime must have two fields")
            };
            for (field, ty) in [(message, Ty::STRING), (trace, Ty::NULL)] {
                let fact = self.field(atom, field);
                self.grow(fact, ty);
            }
            let error = self.lattice.single(atom);
            seed = self.lattice.join(seed, error);
        }
        self.facts[ESCAPED].ty = seed;
        self.escape(seed);
    }

    /// What a native that keeps its arguments may give back.
    pub(super) fn anything(&mut self) -> Ty {
        self.watch(ESCAPED)
    }

    pub(super) fn escape(&mut self, ty: Ty) {
        let is_new = |atom: &Atom| !atom.escaped && !matches!(atom.detail, Detail::Type(_));
        if self.is_solved || !self.lattice.atoms_of(ty).any(is_new) {
            return;
        }
        let (mut pending, mut objects) = (vec![ty], Vec::new());
        while let Some(ty) = pending.pop() {
            for &id in self.lattice.members(ty).iter() {
                let atom = &mut self.lattice.atoms[id];
                if !is_new(atom) {
                    continue;
                }
                atom.escaped = true;
                let (class, frozen) = (atom.class, atom.frozen);
                let contents: Vec<FactId> = match &atom.detail {
                    Detail::Collection(site) => site.parts.into_iter().chain(site.tags).collect(),
                    _ => {
                        objects.push(id);
                        // No native looks inside a closure or a generator.
                        let layout = &self.lowerer.tables.layouts[class];
                        let is_open =
                            matches!(layout.role, role::INSTANCE | role::VARIANT | role::STRUCT | role::ERROR);
                        let fields = if is_open { layout.fields.clone() } else { Vec::new() };
                        fields.into_iter().map(|field| self.field(id, field)).collect()
                    }
                };
                self.grow(frozen, Ty::TRUE);
                for fact in contents {
                    self.facts[fact].leaks = true;
                    pending.push(self.facts[fact].ty);
                    if class.is_collection() {
                        self.notify(fact);
                    }
                }
            }
        }
        objects.sort();
        let objects = self.lattice.with_atoms(Ty::NEVER, objects);
        self.grow(ESCAPED, objects);
    }

    /// Leaves out the escaped sites that an unknown collection already stands for.
    pub(super) fn merge_sites(&mut self, mut ty: Ty) -> Ty {
        if !ty.may_be(kind::COLLECTION) {
            return ty;
        }
        if self.lattice.atoms_of(ty).filter(|atom| atom.class.is_collection()).count() > MAX_SITES {
            let sites = self.lattice.restrict(ty, kind::COLLECTION);
            self.escape(sites);
            let unknown = self.lattice.restrict(self.fact(ESCAPED), sites.bits);
            ty = self.lattice.join(ty, unknown);
        }
        let (members, atoms) = (self.lattice.members(ty), &self.lattice.atoms);
        let present: Vec<AtomId> =
            self.unknown.into_iter().filter(|unknown| members.binary_search(unknown).is_ok()).collect();
        if present.is_empty() {
            return ty;
        }
        let is_covered = |id: AtomId| {
            atoms[id].escaped && present.iter().any(|&unknown| unknown != id && atoms[unknown].class == atoms[id].class)
        };
        let kept = members.iter().copied().filter(|&id| !is_covered(id)).collect();
        self.lattice.with_atoms(ty, kept)
    }

    /// The elements or keys (0), or the values (1), of the collections of one class in `ty`.
    pub fn parts(&mut self, ty: Ty, class: ClassId, part: usize) -> Ty {
        let mut all = Ty::NEVER;
        for &atom in self.lattice.members(ty).iter() {
            let Some(&Site { parts, born, .. }) = self.site(atom).filter(|_| self.lattice.atoms[atom].class == class)
            else {
                continue;
            };
            let mut own = self.read(parts[part]);
            if self.lattice.atoms[atom].escaped {
                let anything = self.anything();
                own = born.map_or(anything, |tags| self.split_by_type(anything, tags[part], Test::Class).0);
            }
            all = self.lattice.join(all, own);
        }
        all
    }

    pub(super) fn add_part(&mut self, ty: Ty, class: ClassId, part: usize, value: Ty) {
        for &atom in self.lattice.members(ty).iter() {
            let Some(&Site { parts, born, .. }) = self.site(atom).filter(|_| self.lattice.atoms[atom].class == class)
            else {
                continue;
            };
            let admitted = born.map_or(value, |tags| self.split_by_type(value, tags[part], Test::Class).0);
            self.write(parts[part], admitted);
        }
    }

    /// The untagged collections of one class in `ty` may get this tag.
    pub(super) fn add_tag(&mut self, ty: Ty, class: Option<ClassId>, part: usize, tag: Ty) {
        for &atom in self.lattice.members(ty).iter() {
            let is_meant = class.is_none_or(|class| self.lattice.atoms[atom].class == class);
            if let Some(&Site { tags, born: None, .. }) = self.site(atom).filter(|_| is_meant) {
                self.grow(tags[part], tag);
            }
        }
    }

    /// Whether every collection in `ty` takes these parts without a check.
    pub fn admits_write(&mut self, ty: Ty, values: &[Ty]) -> bool {
        self.lattice.members(ty).iter().all(|&id| {
            let Some(&Site { tags, born, .. }) = self.site(id) else { return false };
            if self.is_blind || !self.fact(self.lattice.atoms[id].frozen).is_never() {
                return false;
            }
            values.iter().enumerate().all(|(part, &value)| {
                let tag = born.map_or(self.fact(tags[part]), |tags| self.type_value(Some(tags[part])));
                self.split_by_types(value, tag, Test::Class).1.is_never()
            })
        })
    }

    pub fn may_be_pinned(&self, ty: Ty) -> bool {
        !self.knows_pins
            || self
                .lattice
                .atoms_of(ty)
                .any(|atom| matches!(&atom.detail, Detail::Collection(site) if site.is_pinned || atom.escaped))
    }

    pub fn note_pinned(&mut self, ty: Ty) {
        for &atom in self.lattice.members(ty).iter() {
            if let Detail::Collection(site) = &mut self.lattice.atoms[atom].detail {
                site.is_pinned = true;
            }
        }
    }

    pub fn site_storage(&self, atom: AtomId) -> Storage {
        let Some(site) = self.site(atom).filter(|site| !site.is_native && !self.is_blind) else {
            return Storage::Words;
        };
        if let Some(element) = self.flat_struct(self.fact(site.parts[0])).filter(|_| !self.lattice.atoms[atom].escaped)
        {
            return Storage::Structs(self.lattice.atoms[element].class);
        }
        let born = site.born.and_then(|tags| self.lowerer.program.class_of(tags[0])).map(kind::of);
        match born
            .filter(|&bits| bits == kind::FLOAT || bits == kind::BOOL)
            .unwrap_or(if self.lattice.atoms[atom].escaped { 0 } else { self.fact(site.parts[0]).bits })
        {
            kind::FLOAT => Storage::Floats,
            kind::TRUE | kind::FALSE | kind::BOOL => Storage::Bools,
            _ => Storage::Words,
        }
    }

    /// The sites that a list of type `ty` may come from, with the unknown one spelled out.
    fn list_sites(&self, ty: Ty) -> Vec<AtomId> {
        let mut sites: Vec<AtomId> = self.lattice.members(ty).to_vec();
        if sites.contains(&self.unknown[0]) {
            sites.extend(&self.escaped_lists);
        }
        sites.retain(|&atom| self.lattice.atoms[atom].class == ClassId::LIST);
        sites
    }

    /// The kinds of store that a list of type `ty` may have.
    pub fn storages(&self, ty: Ty) -> Vec<Storage> {
        let mut kinds: Vec<Storage> = self.list_sites(ty).into_iter().map(|site| self.site_storage(site)).collect();
        kinds.sort();
        kinds.dedup();
        kinds
    }

    /// One escaped list of each kind of store.
    pub(super) fn find_escaped_lists(&mut self) {
        let escaped = || {
            self.lattice.atoms.iter().filter(|(_, atom)| atom.escaped && atom.class == ClassId::LIST).map(|(id, _)| id)
        };
        self.escaped_lists = [Storage::Floats, Storage::Bools]
            .into_iter()
            .filter_map(|kind| escaped().find(|&id| self.site_storage(id) == kind))
            .collect();
    }

    /// How each field is held, which is the same for all the atoms of a class.
    pub fn field_representations(&mut self) -> Arena<FieldRef, Representation> {
        let mut types = Arena::<FieldRef, Ty>::filled(self.lowerer.tables.fields.len(), Ty::NEVER);
        for (&(_, field), &fact) in &self.fields {
            let (own, all) = (self.held(fact), &mut types[field]);
            *all = Ty { bits: all.bits | own.bits, range: all.range.join(own.range), ..*all };
        }
        let representation = |(field, ty): (FieldRef, &Ty)| match ty.representation() {
            raw @ (Representation::Int | Representation::Unsigned | Representation::Float)
                if self.lowerer.tables.fields[field].index < u64::BITS =>
            {
                raw
            }
            _ => Representation::Word,
        };
        types.iter().map(representation).collect()
    }
}
