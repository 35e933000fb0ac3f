//! The names of all the methods of a program. No code is written for a dunder that no class has.

use crate::resolve::hir::*;
use crate::resolve::properties::property_of;
use rustc_hash::{FxHashMap, FxHashSet};

/// Every key is folded.
#[derive(Default)]
pub struct MethodNames {
    uses: FxHashMap<MemberName, NameUse>,
    /// The names under which some class has a member that is not public, be it a method or not.
    restricted: FxHashSet<MemberName>,
}

struct NameUse {
    class_count: usize,
    first_spelling: Symbol,
    /// An interface has a default of this name, or two classes spell it in different cases.
    is_irregular: bool,
}

impl MethodNames {
    pub fn of(program: &Program) -> MethodNames {
        let mut names = MethodNames::default();
        for class in program.classes.values() {
            for group in class.methods.iter().map(|&group| &program.groups[group]) {
                let has_body = group.functions.iter().any(|&id| program.functions[id].has_body);
                let first_use = NameUse { class_count: 0, first_spelling: group.name, is_irregular: false };
                let known = names.uses.entry(MemberName::from(group.name).folded()).or_insert(first_use);
                known.class_count += 1;
                known.is_irregular |= known.first_spelling != group.name;
                known.is_irregular |= class.kind == ClassKind::Interface && has_body;
            }
        }
        for member in program.restrictions.keys() {
            let name = match *member {
                Guarded::Read(field) | Guarded::Write(field) => program.fields[field].name.text,
                Guarded::Function(function) => program.functions[function].name.text,
                Guarded::Static(local) => program.locals[local].name.text,
            };
            let name = property_of(&name).map_or(name, Symbol::from);
            names.restricted.insert(MemberName::from(name).folded());
        }
        names
    }

    /// How many classes declare a method of this name.
    pub fn class_count(&self, name: MemberName) -> usize {
        self.uses.get(&name.folded()).map_or(0, |known| known.class_count)
    }

    pub fn is_restricted(&self, name: MemberName) -> bool {
        !self.restricted.is_empty() && self.restricted.contains(&name.folded())
    }

    /// Whether a bound method of this name is called with just the overloads that its own class has.
    /// With an irregular name, the receiver may be of a subclass that has others.
    pub fn is_regular(&self, name: Symbol) -> bool {
        let name = MemberName::from(name);
        !self.is_restricted(name) && self.uses.get(&name.folded()).is_some_and(|known| !known.is_irregular)
    }
}
