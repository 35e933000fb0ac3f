//! Keeps every fact small. Past a limit, one atom stands for many, and the fact stops growing with the program.
//!
//! ```text
//! Add | Subtract | Call | ... | null   becomes   any Expression | null
//! ```

use super::Solver;
use super::growth::Change;
use crate::infer::atoms::{Atom, Family};
use crate::infer::facts::{Fact, Subset};
use crate::infer::lattice::Ty;
use crate::infer::typer::Atoms;
use crate::ir::AtomId;
use crate::resolve::hir::ClassId;
use std::collections::BTreeMap;

impl Solver<'_> {
    /// What `fact` holds in place of `ty`.
    pub(super) fn widen(&mut self, fact: Fact, ty: Ty) -> Ty {
        let all = self.quiet_typer().atom_ids(ty);
        if all.len() < 2 {
            return ty;
        }
        let [mut sites, mut objects, mut families, mut types] = [(); 4].map(|()| Atoms::new());
        for &id in all {
            match self.facts.atom(id) {
                Atom::Site(_) => sites.push(id),
                Atom::Object { .. } => objects.push(id),
                Atom::Family(_) => families.push(id),
                Atom::Type => types.push(id),
            }
        }
        if types.len() > self.limits.types || types.contains(&AtomId::ANY_TYPE) {
            types = Atoms::from_slice(&[AtomId::ANY_TYPE]);
        }
        self.widen_sites(&mut sites);
        self.widen_objects(fact, &mut objects, &mut families);
        let mut atoms: Atoms = [sites, objects, families, types].into_iter().flatten().collect();
        atoms.sort();
        atoms.dedup();
        self.quiet_typer().with_atoms(ty, &atoms)
    }

    fn widen_sites(&mut self, sites: &mut Atoms) {
        let stand_in =
            |site: AtomId| AtomId::escaped_collection(self.facts.atom(site).class().unwrap_or(ClassId::LIST));
        if sites.len() > self.limits.sites {
            self.changes.extend(sites.iter().copied().map(Change::Escape));
            *sites = sites.iter().map(|&site| stand_in(site)).collect();
            return;
        }
        let is_covered = |site: AtomId| {
            stand_in(site) != site && sites.contains(&stand_in(site)) && self.facts.holds(Fact::Escaped(site))
        };
        *sites = sites.iter().copied().filter(|&site| !is_covered(site)).collect();
    }

    fn widen_objects(&mut self, fact: Fact, objects: &mut Atoms, families: &mut Atoms) {
        if let Fact::Members(whole, subset) = fact {
            if objects.len() > self.limits.listed_members && families.is_empty() {
                families.push(if let Subset::Under(class) = subset { self.family_under(class) } else { whole });
            }
            if let Some(&family) = families.first() {
                self.changes.extend(objects.drain(..).map(|member| Change::AddMember { family, member }));
            }
            return;
        }
        self.absorb(objects, families);
        if objects.len() > self.limits.objects
            && let Some(supertype) = self.commonest_supertype(objects)
        {
            families.push(self.family_under(supertype));
            self.absorb(objects, families);
        }
        if objects.len() > self.limits.objects {
            self.changes.extend(objects.drain(..).map(Change::Escape));
            families.push(AtomId::ESCAPED_OBJECTS);
        }
        if families.len() > self.limits.families {
            self.changes.extend(families.drain(..).map(Change::Escape));
            families.push(AtomId::ESCAPED_OBJECTS);
        }
        if families.contains(&AtomId::ESCAPED_OBJECTS) {
            families
                .retain(|&mut family| family == AtomId::ESCAPED_OBJECTS || !self.facts.holds(Fact::Escaped(family)));
        }
    }

    /// Drops each object that one of the families can stand for.
    fn absorb(&mut self, objects: &mut Atoms, families: &[AtomId]) {
        objects.retain(|&mut member| {
            let Some(&family) = families.iter().find(|&&family| self.can_stand_for(family, member)) else {
                return true;
            };
            self.changes.push(Change::AddMember { family, member });
            false
        });
    }

    fn can_stand_for(&self, family: AtomId, object: AtomId) -> bool {
        let class = self.class_of(object);
        match *self.facts.atom(family) {
            Atom::Family(Family::Under(supertype)) => self.facts.tables().is_subclass(class, supertype),
            Atom::Family(Family::Declared) => self.facts.lowerer.made(class).is_none(),
            _ => self.facts.holds(Fact::Escaped(object)),
        }
    }

    /// The class or interface that most of the objects are under, if more than half are. Of two, the lower.
    fn commonest_supertype(&self, objects: &[AtomId]) -> Option<ClassId> {
        let layouts = &self.facts.tables().layouts;
        let mut counts: BTreeMap<ClassId, usize> = BTreeMap::new();
        for class in objects.iter().map(|&object| self.class_of(object)) {
            for &supertype in layouts[class].supertypes.iter().chain([&class]) {
                *counts.entry(supertype).or_default() += 1;
            }
        }
        let common = counts.into_iter().filter(|&(_, count)| 2 * count > objects.len());
        common.max_by_key(|&(class, count)| (count, layouts[class].supertypes.len())).map(|(class, _)| class)
    }
}
