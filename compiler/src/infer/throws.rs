//! Whether an instruction can throw, given the types of its arguments.

use super::lattice::Ty;
use super::operators::{self, is_flat};
use super::typer::Typer;
use crate::ir::Op;
use crate::ir::tables::kind;
use crate::resolve::hir::ClassId;

impl Typer<'_> {
    /// Any call may. The match has no default, so that a new operation must give its answer.
    pub fn can_throw(self, op: Op, args: &[Ty]) -> bool {
        use Op::*;
        match op {
            Binary(op) => operators::can_throw(op, args[0], args[1]),
            Negate => !args[0].is_only(kind::NUMBER),
            BitNot => !args[0].is_only(kind::INT),
            Interpolate => !args.iter().all(|&arg| is_flat(arg)),
            Check(mode, _) => {
                let checked = self.checked_part(args[0], args[1], mode.into());
                let takes_ints = || matches!(self.known_class(args[1]), Some(ClassId::FLOAT | ClassId::DECIMAL));
                !(checked.is_never() || (checked.bits == kind::INT && takes_ints()))
            }
            Cast => match self.known_class(args[1]) {
                Some(ClassId::FLOAT) => !args[0].is_only(kind::NUMBER),
                Some(ClassId::INT) => !args[0].is_only(kind::INT | kind::DECIMAL | kind::BOOL),
                Some(ClassId::DECIMAL) => !args[0].is_only(kind::INT | kind::DECIMAL),
                Some(ClassId::STRING) => !args[0].is_only(kind::NUMBER | kind::BOOL | kind::STRING),
                _ => true,
            },
            Index => !args[0].is_only(kind::DICT),
            SetIndex(is_proven) => !is_proven || !args[0].is_only(kind::DICT | kind::SET),
            Push(is_proven) => !is_proven,
            CheckWrite | CheckIndex | Throw => true,
            Call(_) | Send(_) | Invoke(_) | InvokeByTable(_) | Native(..) => true,

            Param | Undefined | Null | Absent | Bool(_) | Int(_) | Float(_) | Literal(_) | Type(_) | Singleton(_) => {
                false
            }
            Not | Sqrt | FloatAbs | LowBits | Wrapping(_) | KeepBits(_) | ByteCount | ByteAt => false,
            IsKind(_) | HasMethod(_) | IsType | TypeOf | MakeType(_) | ElementType(_) => false,
            NewList(_) | NewDict(..) | NewSet(_) | Find | Found | Update | Length | Freeze => false,
            Backing | Pin | Unpin | Writable | Extent | Element | SetElement | Shorten => false,
            ElementField(_) | SetElementField(_) | PushFields(_) | EntryIsLive | EntryKey | EntryValue => false,
            Alloc(..) | Load(_) | Store(_) | HasFlag(_) | SetFlag(_) | GlobalGet(_) | GlobalSet(_) => false,
            SlotGet(_) | SlotSet(_) | Forget | Caught | NoteTailCalls => false,
        }
    }
}
