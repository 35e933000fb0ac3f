//! The operations. Each comment lists the arguments. "Trusted" ones do no check of their own.

use super::tables::{FieldRef, KindsId, LiteralId, SelectorId};
use super::{AtomId, InstanceId, Slot, TemplateId};
use crate::resolve::hir::{BinaryOp, ClassId, FunctionId, LocalId, MemberName, Symbol, TypeId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Param,
    /// The value of a variable on a path where nothing reads it.
    Undefined,
    Null,
    Absent,
    Bool(bool),
    /// Within the inline range.
    Int(i64),
    Float(u64),
    /// A string, a decimal or a big int.
    Literal(LiteralId),
    Type(TypeId),
    /// The one static instance of a class without fields.
    Singleton(ClassId),

    /// (left, right). Never `Ne`, `IsNot` or `Xor`, which are built from others.
    Binary(BinaryOp),
    Negate,
    BitNot,
    /// (bool), trusted.
    Not,
    /// (float), trusted.
    Sqrt,
    FloatAbs,
    Interpolate,
    /// (int): its low 64 bits. Such a word has the type of a small int, but goes only to the next two.
    LowBits,
    /// (word, word).
    Wrapping(BinaryOp),
    /// (word): so many of its low bits, as an int that is not negative.
    KeepBits(u8),
    /// (text), trusted.
    ByteCount,
    /// (text, offset), trusted.
    ByteAt,

    /// (value).
    IsKind(KindsId),
    HasMethod(MemberName),
    /// (value, type).
    IsType,
    /// (value, type), with a boundary of `abi::boundary` and the text for its message.
    Check(u8, Symbol),
    /// (value, type).
    Cast,
    TypeOf,
    /// (parts..): a type of the same form as this one.
    MakeType(TypeId),
    /// (collection): what a type parameter is inferred as from its elements, or with `true` its values.
    ElementType(bool),

    /// (tag, elements..). A tag is a type or null. Inference fills in the allocation site.
    NewList(Option<AtomId>),
    /// (key tag, value tag), with a capacity.
    NewDict(Option<AtomId>, u32),
    /// (tag, null).
    NewSet(Option<AtomId>),
    /// (container, key).
    Index,
    /// (container, key, value); `true` once the frozen flag and the tags are known to allow it.
    SetIndex(bool),
    /// (dict or set, key), trusted: the address of the key's entry, or 0.
    Find,
    /// (dict, entry): the value there, or null.
    Found,
    /// (dict, key, value, entry): as `SetIndex(true)`, given the search for its key.
    Update,
    /// (list, value); `true` as for `SetIndex`.
    Push(bool),
    /// (sized), trusted.
    Length,
    /// (value): gives it back.
    Freeze,

    /// (list or dict): its store or table. The result has the type of the collection itself.
    Backing,
    /// As `Backing`, and keeps it unchanged until `Unpin`.
    Pin,
    Unpin,
    /// (list): its store, which no loop has pinned.
    Writable,
    /// (list, value): throws unless the list may take the value.
    CheckWrite,
    /// (store or table): the number of elements, or of entries written.
    Extent,
    /// (index, length, container): the index counted from the front, or throws.
    CheckIndex,
    /// (store, index), trusted.
    Element,
    /// (store, index, value), trusted.
    SetElement,
    /// (store), trusted: drops its last element, if it has one.
    Shorten,
    /// (store, index), trusted: one field of a struct that lies flat in a list.
    ElementField(FieldRef),
    /// (store, index, value), trusted.
    SetElementField(FieldRef),
    /// (list, fields..): as `Push(true)`, for a list that holds this struct flat.
    PushFields(ClassId),
    /// (table, index), trusted.
    EntryIsLive,
    EntryKey,
    EntryValue,

    /// (type arguments..), which only tell instances apart. Its fields are stored next.
    Alloc(ClassId, Option<AtomId>),
    /// (object), trusted.
    Load(FieldRef),
    /// (object, value), trusted.
    Store(FieldRef),
    /// (object): whether any of these bits of `abi::flag` is set.
    HasFlag(u32),
    SetFlag(u32),
    GlobalGet(LocalId),
    GlobalSet(LocalId),
    SlotGet(Slot),
    SlotSet(Slot),

    /// Specialising turns a `Call`, and each target of a `Send` (receiver first), into one of the next two.
    Call(TemplateId),
    Send(SelectorId),
    Invoke(InstanceId),
    /// (receiver, arguments..): calls what the selector's table holds for the receiver's class.
    InvokeByTable(SelectorId),
    /// Inference fills in the site of a fresh collection that it returns.
    Native(FunctionId, Option<AtomId>),
    /// (value): gives it back, with all that inference knew of it forgotten.
    Forget,
    /// (error). It has no result, and nothing follows it.
    Throw,
    /// The error that brought control to this handler.
    Caught,
    /// (function name, count).
    NoteTailCalls,
}

impl Op {
    pub fn is_constant(self) -> bool {
        use Op::*;
        matches!(self, Undefined | Null | Absent | Bool(_) | Int(_) | Float(_) | Literal(_) | Type(_) | Singleton(_))
    }

    /// How many of its first operands are objects that it uses where they lie, and does not pass on.
    pub fn operands_in_place(self) -> usize {
        usize::from(matches!(self, Op::Load(_) | Op::Store(_) | Op::HasFlag(_) | Op::SetFlag(_)))
    }

    /// Whether it can be dropped when its result is unused, whatever its arguments are.
    pub fn is_always_removable(self) -> bool {
        use Op::*;
        self.is_constant()
            || matches!(self, Not | Sqrt | FloatAbs | ByteCount | ByteAt | IsKind(_) | HasMethod(_) | IsType | TypeOf)
            || matches!(self, MakeType(_) | ElementType(_) | NewList(_) | NewDict(..) | NewSet(_) | Length | Backing)
            || matches!(self, Extent | Element | EntryIsLive | EntryKey | EntryValue | Alloc(..) | Load(_))
            || matches!(self, HasFlag(_) | GlobalGet(_) | SlotGet(_) | Forget | Binary(BinaryOp::Is))
            || matches!(self, LowBits | Wrapping(_) | KeepBits(_) | Find | Found | ElementField(_))
    }
}
