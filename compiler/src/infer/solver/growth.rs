//! How facts change. One change leads to others, so all wait in a list, and only `settle` carries them out.

use super::Solver;
use crate::abi::role;
use crate::infer::atoms::Atom;
use crate::infer::facts::Fact;
use crate::infer::lattice::Ty;
use crate::ir::{AtomId, InstanceId};

/// How many times a fact's bounds may grow exactly before they jump to the next stop.
const EXACT_GROWTHS: u32 = 2;

/// What follows when a fact grows.
#[derive(Default)]
pub struct Links {
    readers: Vec<InstanceId>,
    /// The facts that hold all that this one does.
    supersets: Vec<Fact>,
    range_growths: u32,
    /// Its owner has escaped, so whatever it gains escapes too.
    leaks: bool,
}

pub enum Change {
    Grow(Fact, Ty),
    Escape(AtomId),
    AddMember { family: AtomId, member: AtomId },
}

impl Solver<'_> {
    pub(super) fn grow(&mut self, fact: Fact, ty: Ty) {
        if !ty.is_never() {
            self.changes.push(Change::Grow(fact, ty));
        }
    }

    /// From now on `to` holds whatever `from` does.
    pub(super) fn flow(&mut self, from: Fact, to: Fact) {
        self.links.entry(from).or_default().supersets.push(to);
        self.grow(to, self.facts.get(from));
    }

    /// The values of this type reach code that inference cannot see into.
    pub(super) fn escape(&mut self, ty: Ty) {
        let atoms = self.facts.atoms_in(ty).iter().copied();
        let new = atoms.filter(|&atom| !atom.is_type() && !self.facts.holds(Fact::Escaped(atom)));
        self.changes.extend(new.map(Change::Escape));
    }

    pub(super) fn settle(&mut self) {
        self.note_readers();
        while let Some(change) = self.changes.pop() {
            match change {
                Change::Grow(fact, ty) => self.grow_now(fact, ty),
                Change::Escape(atom) => self.escape_now(atom),
                Change::AddMember { family, member } => self.add_member_now(family, member),
            }
        }
    }

    fn note_readers(&mut self) {
        for fact in self.reads.get_mut().drain(..) {
            let readers = &mut self.links.entry(fact).or_default().readers;
            if readers.last() != Some(&self.current) {
                readers.push(self.current);
            }
        }
    }

    fn grow_now(&mut self, fact: Fact, ty: Ty) {
        let old = self.facts.get(fact);
        let joined = self.quiet_typer().join(old, ty);
        if joined == old {
            return;
        }
        let mut new = if joined.atoms == old.atoms { joined } else { self.widen(fact, joined) };
        if new == old {
            return;
        }
        let links = self.links.entry(fact).or_default();
        if new.range != old.range {
            links.range_growths += 1;
            if links.range_growths > EXACT_GROWTHS {
                new.range = new.range.widen(old.range);
            }
        }
        self.facts.recorded.insert(fact, new);
        self.changes.extend(links.supersets.iter().map(|&superset| Change::Grow(superset, new)));
        let readers = std::mem::take(&mut links.readers);
        if links.leaks {
            self.escape(new);
        }
        readers.into_iter().for_each(|reader| self.enqueue(reader));
    }

    fn escape_now(&mut self, atom: AtomId) {
        if self.facts.holds(Fact::Escaped(atom)) {
            return;
        }
        self.grow_now(Fact::Escaped(atom), Ty::TRUE);
        self.grow(Fact::Frozen(atom), Ty::TRUE);
        match *self.facts.atom(atom) {
            Atom::Site(_) => (0..2).for_each(|part| self.leak(Fact::Part(atom, part))),
            Atom::Object { class, .. } => {
                self.changes.push(Change::AddMember { family: AtomId::ESCAPED_OBJECTS, member: atom });
                // No native looks inside a closure or a generator.
                let layout = &self.facts.tables().layouts[class];
                if matches!(layout.role, role::INSTANCE | role::VARIANT | role::STRUCT | role::ERROR) {
                    layout.fields.clone().into_iter().for_each(|field| self.leak(Fact::Field(atom, field)));
                }
            }
            Atom::Family(_) => self.changes.extend(self.facts.members_of(atom).iter().copied().map(Change::Escape)),
            Atom::Type => unreachable!("a type holds nothing that could escape"),
        }
    }

    fn leak(&mut self, fact: Fact) {
        self.links.entry(fact).or_default().leaks = true;
        self.escape(self.facts.get(fact));
    }
}
