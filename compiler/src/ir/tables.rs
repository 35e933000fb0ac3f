//! What instructions refer to: layouts of classes, selectors, literals and places in the source.

use super::Selector;
use crate::arena::{Arena, Interner, SharedInterner, ids};
use crate::resolve::hir::{ClassId, Const, FunctionId, Span, Symbol, TypeId};
use rustc_hash::FxHashSet;

ids! {
    FieldRef = "field";
    KindsId = "kinds";
    LiteralId = "literal";
    PlaceId = "place";
    SelectorId = "selector";
    ShapeId = "shape";
}

#[derive(Default)]
pub struct Tables {
    /// The declared classes under their own ids, then those that lowering makes.
    pub layouts: Arena<ClassId, Layout>,
    pub fields: Arena<FieldRef, FieldLayout>,
    /// The fields in which generators keep their variables.
    pub saved_variables: FxHashSet<FieldRef>,
    pub kinds: SharedInterner<KindsId, Kinds>,
    pub literals: Interner<LiteralId, Const>,
    pub places: SharedInterner<PlaceId, Place>,
    pub selectors: Interner<SelectorId, Selector>,
    pub shapes: Interner<ShapeId, Shape>,
}

pub struct Layout {
    pub name: Symbol,
    /// One of `abi::role`.
    pub role: u32,
    /// Bits of `abi::property`.
    pub properties: u32,
    /// All ancestors and interfaces, itself excluded.
    pub supertypes: Vec<ClassId>,
    /// Inherited ones first.
    pub fields: Vec<FieldRef>,
    pub type_of: TypeId,
    pub denotes: Option<TypeId>,
}

#[derive(Clone, Copy)]
pub struct FieldLayout {
    pub name: Symbol,
    pub owner: ClassId,
    pub index: u32,
    /// One of `abi::visibility`.
    pub visibility: u16,
    /// As in `abi::Field`.
    pub holds: u32,
}

/// One bit for each kind of value. A built-in class has the bit of its id.
pub mod kind {
    use crate::abi::class;

    pub const NULL: u16 = 1 << class::NULL;
    pub const FALSE: u16 = 1 << class::BOOL;
    pub const INT: u16 = 1 << class::INT;
    pub const FLOAT: u16 = 1 << class::FLOAT;
    pub const DECIMAL: u16 = 1 << class::DECIMAL;
    pub const STRING: u16 = 1 << class::STRING;
    pub const BYTES: u16 = 1 << class::BYTES;
    pub const LIST: u16 = 1 << class::LIST;
    pub const DICT: u16 = 1 << class::DICT;
    pub const SET: u16 = 1 << class::SET;
    pub const TYPE: u16 = 1 << class::TYPE;
    pub const HANDLE: u16 = 1 << class::HANDLE;
    pub const TRUE: u16 = 1 << 12;
    pub const ABSENT: u16 = 1 << 13;
    pub const OBJECT: u16 = 1 << 14;

    pub const BOOL: u16 = FALSE | TRUE;
    pub const NUMBER: u16 = INT | FLOAT | DECIMAL;
    pub const COLLECTION: u16 = LIST | DICT | SET;
    /// The kinds that inference follows by atom.
    pub const TRACKED: u16 = COLLECTION | TYPE | OBJECT;
    pub const SCALAR: u16 = NULL | BOOL | NUMBER | STRING | BYTES | HANDLE;

    pub fn of(class: crate::resolve::hir::ClassId) -> u16 {
        match class.0 {
            class::BOOL => BOOL,
            id if id < class::FIRST_DECLARED => 1 << id,
            _ => OBJECT,
        }
    }
}

/// A set of classes: whole kinds, and beside them some declared classes, sorted.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Kinds {
    pub bits: u16,
    pub classes: Vec<ClassId>,
}

impl Kinds {
    pub fn of(classes: impl IntoIterator<Item = ClassId>) -> Kinds {
        let (builtin, mut classes): (Vec<ClassId>, Vec<ClassId>) =
            classes.into_iter().partition(|class| class.is_builtin());
        classes.sort();
        classes.dedup();
        Kinds { bits: builtin.into_iter().fold(0, |bits, class| bits | kind::of(class)), classes }
    }

    pub fn is_empty(&self) -> bool {
        self.bits == 0 && self.classes.is_empty()
    }

    pub fn intersection(&self, other: &Kinds) -> Kinds {
        let listed = self.classes.iter().chain(&other.classes).copied();
        let in_both = Kinds::of(listed.filter(|&class| self.contains(class) && other.contains(class)));
        Kinds { bits: self.bits & other.bits, classes: in_both.classes }
    }

    pub fn contains(&self, class: ClassId) -> bool {
        self.bits & kind::of(class) != 0 || self.classes.binary_search(&class).is_ok()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    /// `None` in code that the compiler wrote.
    pub function: Option<FunctionId>,
    pub span: Span,
    /// The call that this code was inlined at.
    pub caller: Option<PlaceId>,
}

impl PlaceId {
    pub const HIDDEN: PlaceId = PlaceId(0);
}

/// How a call passes its arguments: the type arguments, then the others as they are written.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Shape {
    pub type_args: usize,
    /// The name of each argument that has one.
    pub names: Vec<Option<Symbol>>,
    /// The call has a spread, so its one argument is an `ArgumentPack`.
    pub packed: bool,
    /// The type that its context wants, where overloads differ by their results.
    pub expected: Option<TypeId>,
    /// The call passes nothing, and gives the signature of what it would run as text. Only lowering reads this.
    pub asks_signature: bool,
}

impl Shape {
    pub fn positional(count: usize) -> Shape {
        Shape { names: vec![None; count], ..Shape::default() }
    }

    pub fn value_count(&self) -> usize {
        self.type_args + self.names.len()
    }
}

impl Tables {
    pub fn new() -> Tables {
        let tables = Tables::default();
        tables.places.intern(Place { function: None, span: Span::default(), caller: None });
        tables
    }

    pub fn whole_kinds(&self, bits: u16) -> KindsId {
        self.kinds.intern(Kinds { bits, classes: Vec::new() })
    }

    pub fn add_field(&mut self, owner: ClassId, name: Symbol, visibility: u16) -> FieldRef {
        let index = self.layouts[owner].fields.len() as u32;
        let field = self.fields.push(FieldLayout { name, owner, index, visibility, holds: 0 });
        self.layouts[owner].fields.push(field);
        field
    }

    pub fn is_subclass(&self, class: ClassId, ancestor: ClassId) -> bool {
        class == ancestor || self.layouts[class].supertypes.contains(&ancestor)
    }

    /// `place`, as seen from code inlined at `call`.
    pub fn inlined_at(&self, place: PlaceId, call: PlaceId) -> PlaceId {
        if place == PlaceId::HIDDEN || call == PlaceId::HIDDEN {
            return place.max(call);
        }
        let own = self.places[place];
        let caller = own.caller.map_or(call, |caller| self.inlined_at(caller, call));
        self.places.intern(Place { caller: Some(caller), ..own })
    }
}
