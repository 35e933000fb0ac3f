//! The members of families. Adding one costs as much as its class has names and fields, however many
//! functions hold the family.

use super::Solver;
use super::growth::Change;
use crate::infer::atoms::{Atom, Family};
use crate::infer::facts::{Fact, Subset};
use crate::infer::lattice::Ty;
use crate::ir::tables::SelectorId;
use crate::ir::{AtomId, TemplateId};
use crate::lower::Answers;
use crate::resolve::hir::{ClassId, MemberName};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub struct Families {
    under: FxHashMap<ClassId, AtomId>,
    /// Each family with each of its members.
    memberships: FxHashSet<(AtomId, AtomId)>,
    /// In full, where the fact for a subset may have been widened.
    subsets: FxHashMap<(AtomId, Subset), Vec<AtomId>>,
    /// The tables that each new member of a family goes into, by the name that it must answer.
    tables: FxHashMap<AtomId, FxHashMap<MemberName, Vec<SelectorId>>>,
    /// For each family, the selectors for which all members so far run the same template.
    inherited: FxHashMap<AtomId, FxHashMap<SelectorId, TemplateId>>,
}

impl Solver<'_> {
    pub(super) fn class_of(&self, object: AtomId) -> ClassId {
        self.facts.atom(object).class().expect("an object has one class")
    }

    pub(super) fn family_under(&mut self, class: ClassId) -> AtomId {
        *self.families.under.entry(class).or_insert_with(|| self.facts.atoms.push(Atom::Family(Family::Under(class))))
    }

    pub(super) fn add_member_now(&mut self, family: AtomId, member: AtomId) {
        if !self.families.memberships.insert((family, member)) {
            return;
        }
        self.facts.members.entry(family).or_default().push(member);
        if self.facts.holds(Fact::Escaped(family)) {
            self.changes.push(Change::Escape(member));
        }
        self.flow(Fact::Frozen(family), Fact::Frozen(member));
        self.flow(Fact::Flagged(family), Fact::Flagged(member));
        if let Atom::Family(Family::Under(supertype)) = *self.facts.atom(family) {
            for field in self.facts.tables().layouts[supertype].fields.clone() {
                self.flow(Fact::Field(member, field), Fact::Field(family, field));
                self.flow(Fact::StoredIn(family, field), Fact::Field(member, field));
            }
        }
        let class = self.class_of(member);
        let supertypes = self.facts.tables().layouts[class].supertypes.clone();
        let ty = self.quiet_typer().single(member);
        for supertype in supertypes.into_iter().chain([class]) {
            self.grow(Fact::Members(family, Subset::Under(supertype)), ty);
        }
        self.note_answers(family, member);
        self.note_overrides(family, class);
    }

    fn note_answers(&mut self, family: AtomId, member: AtomId) {
        let class = self.class_of(member);
        let answers = self.facts.lowerer.answered_names(class);
        let tables = self.families.tables.entry(family).or_default();
        let (subsets, selectors): (Vec<Subset>, Vec<SelectorId>) = match answers {
            Answers::Only(names) => {
                let selectors = names.iter().filter_map(|name| tables.get(name)).flatten().copied().collect();
                (names.into_iter().map(Subset::Answering).collect(), selectors)
            }
            Answers::Everything => {
                let mut selectors: Vec<SelectorId> = tables.values().flatten().copied().collect();
                selectors.sort();
                (vec![Subset::AnsweringAll], selectors)
            }
        };
        let ty = self.quiet_typer().single(member);
        for subset in subsets {
            self.families.subsets.entry((family, subset)).or_default().push(member);
            self.grow(Fact::Members(family, subset), ty);
        }
        selectors.into_iter().for_each(|selector| self.add_receiver(selector, member));
    }

    /// Puts in a selector's table each member of the family that answers it, now and later.
    pub(super) fn add_family_to_table(&mut self, family: AtomId, selector: SelectorId) {
        let name = self.facts.tables().selectors[selector].name.folded();
        self.families.tables.entry(family).or_default().entry(name).or_default().push(selector);
        for subset in [Subset::Answering(name), Subset::AnsweringAll] {
            for member in self.families.subsets.get(&(family, subset)).cloned().unwrap_or_default() {
                self.add_receiver(selector, member);
            }
        }
    }

    /// What all members of a family run for a selector, as long as none overrides it.
    pub(super) fn inherited_target(&mut self, family: AtomId, selector: SelectorId) -> Option<TemplateId> {
        let is_hierarchy = matches!(self.facts.atom(family), Atom::Family(Family::Under(_)));
        if !is_hierarchy || self.typer().holds(Fact::Overridden(family, selector)) {
            return None;
        }
        if let Some(&known) = self.families.inherited.entry(family).or_default().get(&selector) {
            return Some(known);
        }
        let classes: Vec<ClassId> = self.facts.members_of(family).iter().map(|&member| self.class_of(member)).collect();
        let mut targets = classes.into_iter().map(|class| self.facts.lowerer.target(class, selector));
        let first = targets.next()?;
        if targets.any(|other| other != first) {
            self.grow(Fact::Overridden(family, selector), Ty::TRUE);
            return None;
        }
        self.families.inherited.entry(family).or_default().insert(selector, first);
        Some(first)
    }

    fn note_overrides(&mut self, family: AtomId, class: ClassId) {
        let Some(inherited) = self.families.inherited.get_mut(&family) else { return };
        let overridden =
            inherited.extract_if(|&selector, shared| self.facts.lowerer.target(class, selector) != *shared);
        self.changes.extend(overridden.map(|(selector, _)| Change::Grow(Fact::Overridden(family, selector), Ty::TRUE)));
    }
}
