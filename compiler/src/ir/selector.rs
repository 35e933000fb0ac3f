//! What a `Send` asks of its receiver.

use super::tables::ShapeId;
use crate::resolve::hir::{ClassId, MemberName};
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Selector {
    pub name: MemberName,
    pub usage: Usage,
    /// The class that the sending code is in. It is kept only where some class restricts a member of this name.
    pub caller: Option<ClassId>,
    /// The receiver may be changed even if it is a struct, since the sender stores it back.
    pub in_place: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Usage {
    /// Calling a value itself is a call of its `__invoke`.
    Call(ShapeId),
    Get,
    Set,
}

impl Selector {
    /// A selector as code outside any class sends it.
    pub fn new(name: impl Into<MemberName>, usage: Usage) -> Selector {
        Selector { name: name.into(), usage, caller: None, in_place: usage == Usage::Set }
    }
}

impl fmt::Display for Selector {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let verb = match self.usage {
            Usage::Call(_) => "Send",
            Usage::Get => "Get",
            Usage::Set => "Set",
        };
        write!(f, "{verb}({}", self.name)?;
        if let Some(caller) = self.caller {
            write!(f, " from {caller:?}")?;
        }
        if self.in_place && self.usage != Usage::Set {
            write!(f, " in place")?;
        }
        write!(f, ")")
    }
}
