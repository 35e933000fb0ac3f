//! Proven types: the kinds that a value may have, bounds if it is an int, and atoms if it is tracked.

use super::range::Range;
use crate::arena::ids;
use crate::ir::tables::kind;

ids! {
    /// A sorted set of atoms.
    SetId = "set";
}

impl SetId {
    pub const EMPTY: SetId = SetId(0);
    /// The atoms that stand for everything that has escaped.
    pub const ESCAPED: SetId = SetId(1);
}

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

    /// What a native that keeps its arguments may give back: any scalar or type, and all that has escaped.
    pub const ANY: Ty = Ty { bits: kind::SCALAR | kind::TRACKED, atoms: SetId::ESCAPED, range: Range::ALL };

    /// Every value of some untracked kinds.
    pub const fn of(bits: u16) -> Ty {
        Ty { bits, atoms: SetId::EMPTY, range: if bits & kind::INT != 0 { Range::ALL } else { Range::EMPTY } }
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
