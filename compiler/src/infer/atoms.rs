//! Atoms: what inference tells collections, objects and types apart by.

use crate::ir::AtomId;
use crate::ir::tables::kind;
use crate::resolve::hir::{ClassId, TypeId};

pub enum Atom {
    Site(Site),
    /// The instances of one class, with its type arguments if they are all known.
    Object {
        class: ClassId,
        type_args: Box<[TypeId]>,
    },
    Family(Family),
    /// A type as a value. Its id says which; see [`AtomId::denoted`].
    Type,
}

/// The collections that one instruction makes.
#[derive(Clone, Copy)]
pub struct Site {
    pub class: ClassId,
    /// The tags that it is made with, and so keeps: of elements or keys, then of values.
    pub fixed_tags: Option<[TypeId; 2]>,
    /// Rust makes it, always with a store of words.
    pub is_native: bool,
}

/// One atom that stands for many objects, its *members*. A type that would list too many classes holds a
/// family instead, so that it need not grow with each new one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Family {
    Escaped,
    /// All instances of declared classes, any of which the runtime may pass to `__eq`.
    Declared,
    /// Some of the instances of a class or an interface.
    Under(ClassId),
}

impl Atom {
    /// `None` for a family.
    pub fn class(&self) -> Option<ClassId> {
        match *self {
            Atom::Site(Site { class, .. }) | Atom::Object { class, .. } => Some(class),
            Atom::Type => Some(ClassId::TYPE),
            Atom::Family(_) => None,
        }
    }

    pub fn kind(&self) -> u16 {
        self.class().map_or(kind::OBJECT, kind::of)
    }
}

/// The first atoms are the same in every program.
impl AtomId {
    /// These three stand for all collections that have escaped.
    pub const ESCAPED_LIST: AtomId = AtomId(0);
    pub const ESCAPED_DICT: AtomId = AtomId(1);
    pub const ESCAPED_SET: AtomId = AtomId(2);
    pub const ESCAPED_OBJECTS: AtomId = AtomId(3);
    pub const DECLARED_OBJECTS: AtomId = AtomId(4);
    /// The atoms of types follow this one in the order of their ids, so that a pass can name a new one.
    pub const ANY_TYPE: AtomId = AtomId(1 << 31);

    pub fn escaped_collection(class: ClassId) -> AtomId {
        match class {
            ClassId::LIST => AtomId::ESCAPED_LIST,
            ClassId::DICT => AtomId::ESCAPED_DICT,
            _ => AtomId::ESCAPED_SET,
        }
    }

    pub fn of_type(ty: TypeId) -> AtomId {
        AtomId(AtomId::ANY_TYPE.0 + 1 + ty.0)
    }

    pub fn is_type(self) -> bool {
        self >= AtomId::ANY_TYPE
    }

    /// The one type that this atom is, if it is one.
    pub fn denoted(self) -> Option<TypeId> {
        self.0.checked_sub(AtomId::ANY_TYPE.0 + 1).map(TypeId)
    }
}

/// The atoms that have constants above, in order.
pub(super) fn first_atoms() -> impl Iterator<Item = Atom> {
    let escaped = |class| Atom::Site(Site { class, fixed_tags: None, is_native: true });
    let collections = [ClassId::LIST, ClassId::DICT, ClassId::SET].map(escaped);
    collections.into_iter().chain([Family::Escaped, Family::Declared].map(Atom::Family))
}
