//! Questions about the heap: what fields and collections hold, and how lists store it.

use super::atoms::{Atom, Family, Site};
use super::facts::{Fact, Subset};
use super::lattice::Ty;
use super::typer::{Atoms, Typer};
use super::verdicts::Test;
use crate::ir::AtomId;
use crate::ir::tables::{FieldRef, kind};
use crate::resolve::hir::{ClassId, LocalId};

/// What a list's store holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Storage {
    Words,
    Floats,
    Bools,
    /// The fields of each struct, one struct after another.
    Structs(ClassId),
}

impl<'a> Typer<'a> {
    pub fn sites(self, ty: Ty) -> impl Iterator<Item = (AtomId, &'a Site)> {
        self.atom_ids(ty).iter().filter_map(move |&id| match self.facts.atom(id) {
            Atom::Site(site) => Some((id, site)),
            _ => None,
        })
    }

    pub fn has_escaped(self, atom: AtomId) -> bool {
        self.holds(Fact::Escaped(atom))
    }

    pub fn global_type(self, global: LocalId) -> Ty {
        self.read(Fact::Global(global))
    }

    fn has_field(self, atom: AtomId, field: FieldRef) -> bool {
        let (Atom::Object { class, .. } | Atom::Family(Family::Under(class))) = *self.facts.atom(atom) else {
            return false;
        };
        let tables = self.tables();
        tables.layouts[class].fields.get(tables.fields[field].index as usize) == Some(&field)
    }

    /// Whether every value of `ty` is an object that has the field.
    pub fn always_has_field(self, ty: Ty, field: FieldRef) -> bool {
        ty.bits == kind::OBJECT && self.atom_ids(ty).iter().all(|&atom| self.has_field(atom, field))
    }

    /// The atoms for the objects of `ty` that have the field.
    pub(super) fn holders(self, ty: Ty, field: FieldRef) -> Atoms {
        let mut holders = Atoms::new();
        for &atom in self.atom_ids(ty) {
            if self.has_field(atom, field) {
                holders.push(atom);
            } else if let Atom::Family(_) = self.facts.atom(atom) {
                let owner = self.tables().fields[field].owner;
                holders.extend_from_slice(self.atom_ids(self.members(atom, Subset::Under(owner))));
            }
        }
        holders
    }

    pub(super) fn field_type(self, ty: Ty, field: FieldRef) -> Ty {
        self.join_all(self.holders(ty, field).into_iter().map(|atom| self.read(Fact::Field(atom, field))))
    }

    /// The elements or keys (0), or the values (1), of the collections of one class in `ty`.
    pub fn parts(self, ty: Ty, class: ClassId, part: u8) -> Ty {
        let held = |(atom, site): (AtomId, &Site)| match self.has_escaped(atom) {
            true => self.admitted(site, part, Ty::ANY),
            false => self.read(Fact::Part(atom, part)),
        };
        self.join_all(self.sites(ty).filter(|(_, site)| site.class == class).map(held))
    }

    /// The part of `value` that the tag which a site is made with lets in.
    pub(super) fn admitted(self, site: &Site, part: u8, value: Ty) -> Ty {
        site.fixed_tags.map_or(value, |tags| self.split_by_type(value, tags[usize::from(part)], Test::Class).passing)
    }

    /// Whether every collection in `ty` takes these parts without a check.
    pub fn admits_write(self, ty: Ty, values: &[Ty]) -> bool {
        let admits = |(atom, site): (AtomId, &Site)| {
            let passes = |(&value, part): (&Ty, u8)| {
                let tag = match site.fixed_tags {
                    Some(tags) => self.type_value(Some(tags[usize::from(part)])),
                    None => self.read(Fact::Tag(atom, part)),
                };
                self.split_by_types(value, tag, Test::Class).failing.is_never()
            };
            !self.holds(Fact::Frozen(atom)) && values.iter().zip(0..).all(passes)
        };
        !ty.may_be(kind::OBJECT | kind::TYPE) && self.sites(ty).all(admits)
    }

    pub fn site_storage(self, atom: AtomId) -> Storage {
        let Atom::Site(site @ Site { is_native: false, .. }) = self.facts.atom(atom) else { return Storage::Words };
        let elements = if self.has_escaped(atom) { Ty::ANY } else { self.read(Fact::Part(atom, 0)) };
        if let Some(element) = self.flat_struct(elements) {
            return Storage::Structs(self.struct_class(element));
        }
        let tagged = site.fixed_tags.and_then(|tags| self.program().class_of(tags[0])).map(kind::of);
        let tagged = tagged.filter(|&bits| bits == kind::FLOAT || bits == kind::BOOL);
        match tagged.unwrap_or(elements.bits) {
            kind::FLOAT => Storage::Floats,
            kind::TRUE | kind::FALSE | kind::BOOL => Storage::Bools,
            _ => Storage::Words,
        }
    }

    /// The kinds of store that a list of type `ty` may have, sorted.
    pub fn storages(self, ty: Ty) -> Vec<Storage> {
        let mut storages = Vec::new();
        for (atom, _) in self.sites(ty).filter(|(_, site)| site.class == ClassId::LIST) {
            match atom {
                AtomId::ESCAPED_LIST => storages.extend(&self.facts.escaped_storages),
                _ => storages.push(self.site_storage(atom)),
            }
        }
        storages.sort();
        storages.dedup();
        storages
    }

    /// The kinds of store of all the lists that have escaped.
    pub(super) fn find_escaped_storages(self) -> Vec<Storage> {
        let is_escaped_list = |&atom: &AtomId| self.facts.atom(atom).kind() == kind::LIST && self.has_escaped(atom);
        let lists = self.facts.atoms.ids().filter(is_escaped_list);
        let mut storages: Vec<Storage> = lists.map(|atom| self.site_storage(atom)).collect();
        storages.sort();
        storages.dedup();
        storages
    }
}
