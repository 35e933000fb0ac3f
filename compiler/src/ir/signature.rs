//! How many operands each operation takes, and the kinds of value that it takes and gives.

use super::Op;
use super::tables::kind::{self, BOOL, BYTES, COLLECTION, DICT, FLOAT, INT, LIST, NULL, OBJECT, SET, STRING, TYPE};
use crate::resolve::hir::BinaryOp;

/// Any value, or the mark of an argument that was left out.
pub const ANY: u16 = kind::SCALAR | kind::TRACKED | kind::ABSENT;
/// What a collection is tagged with.
const TAG: u16 = TYPE | NULL;

/// Each entry is a set of `kind` bits. An operand is narrower than `ANY` only where the operation trusts it to be.
pub struct Signature {
    pub operands: &'static [u16],
    /// For any number of further operands.
    pub rest: Option<u16>,
    pub result: u16,
}

impl Signature {
    /// `None` past the last.
    pub fn operand(&self, position: usize) -> Option<u16> {
        self.operands.get(position).copied().or(self.rest)
    }

    pub fn takes(&self, count: usize) -> bool {
        count == self.operands.len() || (count > self.operands.len() && self.rest.is_some())
    }
}

impl Op {
    pub fn signature(self) -> Signature {
        use BinaryOp::{Eq, Ge, Gt, In, Is, Le, Lt};
        use Op::*;
        let fixed = |operands, result| Signature { operands, rest: None, result };
        let open = |operands, rest, result| Signature { operands, rest: Some(rest), result };
        match self {
            Param | GlobalGet(_) | SlotGet(_) => fixed(&[], ANY),
            Undefined => fixed(&[], 0),
            Null => fixed(&[], NULL),
            Absent => fixed(&[], kind::ABSENT),
            Bool(_) => fixed(&[], BOOL),
            Int(_) => fixed(&[], INT),
            Float(_) => fixed(&[], FLOAT),
            Literal(_) => fixed(&[], STRING | INT | kind::DECIMAL),
            Type(_) => fixed(&[], TYPE),
            Singleton(_) | Caught => fixed(&[], OBJECT),

            Binary(Lt | Le | Gt | Ge | Eq | Is | In) => fixed(&[ANY, ANY], BOOL),
            Binary(_) => fixed(&[ANY, ANY], kind::NUMBER | STRING),
            Negate | BitNot => fixed(&[ANY], kind::NUMBER),
            Not => fixed(&[BOOL], BOOL),
            Sqrt | FloatAbs => fixed(&[FLOAT], FLOAT),
            Interpolate => open(&[], ANY, STRING),
            LowBits | KeepBits(_) => fixed(&[INT], INT),
            Wrapping(_) => fixed(&[INT, INT], INT),
            ByteCount => fixed(&[STRING | BYTES], INT),
            ByteAt => fixed(&[STRING | BYTES, INT], INT),

            IsKind(_) | HasMethod(_) => fixed(&[ANY], BOOL),
            IsType => fixed(&[ANY, TYPE], BOOL),
            Check(..) | Cast => fixed(&[ANY, TYPE], ANY),
            TypeOf => fixed(&[ANY], TYPE),
            MakeType(_) => open(&[], TYPE, TYPE),
            ElementType(_) => fixed(&[COLLECTION], TYPE),

            NewList(_) => open(&[TAG], ANY, LIST),
            NewDict(..) => fixed(&[TAG, TAG], DICT),
            NewSet(_) => fixed(&[TAG, TAG], SET),
            Index => fixed(&[ANY, ANY], ANY),
            SetIndex(_) => fixed(&[ANY, ANY, ANY], NULL),
            Find => fixed(&[DICT | SET, ANY], INT),
            Found => fixed(&[DICT, INT], ANY),
            Update => fixed(&[DICT, ANY, ANY, INT], NULL),
            Push(_) | CheckWrite => fixed(&[LIST, ANY], NULL),
            Length => fixed(&[COLLECTION | STRING | BYTES], INT),
            Freeze | Forget => fixed(&[ANY], ANY),

            Backing | Pin => fixed(&[COLLECTION], COLLECTION),
            Unpin => fixed(&[COLLECTION], NULL),
            Writable => fixed(&[LIST], LIST),
            Extent => fixed(&[COLLECTION], INT),
            CheckIndex => fixed(&[ANY, INT, LIST], INT),
            Element | ElementField(_) => fixed(&[LIST, INT], ANY),
            SetElement | SetElementField(_) => fixed(&[LIST, INT, ANY], NULL),
            Shorten => fixed(&[LIST], NULL),
            PushFields(_) => open(&[LIST], ANY, NULL),
            // A loop picks these by an int, whose bounds may allow them when the source is only ever a list.
            EntryIsLive => fixed(&[COLLECTION, INT], BOOL),
            EntryKey | EntryValue => fixed(&[COLLECTION, INT], ANY),

            Alloc(..) => open(&[], TYPE, OBJECT),
            Load(_) => fixed(&[OBJECT], ANY),
            Store(_) => fixed(&[OBJECT, ANY], NULL),
            HasFlag(_) => fixed(&[OBJECT | COLLECTION], BOOL),
            SetFlag(_) => fixed(&[OBJECT | COLLECTION], NULL),
            GlobalSet(_) | SlotSet(_) => fixed(&[ANY], NULL),

            Call(_) | Invoke(_) | Native(..) => open(&[], ANY, ANY),
            Send(_) | InvokeByTable(_) => open(&[ANY], ANY, ANY),
            Throw => fixed(&[ANY], 0),
            NoteTailCalls => fixed(&[STRING, INT], NULL),
        }
    }
}
