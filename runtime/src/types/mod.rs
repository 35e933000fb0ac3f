//! Types as values.

mod cast;
mod check;
mod relation;

pub(crate) use check::check;

use crate::abi::{self, Word, class, form};
use crate::value::wrapper;
use crate::{Instance, Str, Value, heap, program};
use std::fmt::{self, Display, Formatter};

wrapper! {
    /// Displays with its arguments, as `dict<string, ?int>`.
    Type, "Type", |value| value.is_object_of(class::TYPE)
}

impl Value {
    /// The type that this value is, or that it denotes as a class value.
    #[inline]
    pub fn as_type(self) -> Option<Type> {
        Type::from_any(self).or_else(|| Instance::from_any(self)?.denotes())
    }
}

impl Type {
    /// `typeof`
    #[inline]
    pub fn of(value: Value) -> Type {
        Type(Value(program::class(value.class()).type_of))
    }

    #[inline]
    fn raw(&self) -> &abi::Type {
        // SAFETY: the object is a type, and never changes.
        unsafe { &*(self.0.0 as *const abi::Type) }
    }

    /// What a type parameter is bound to when nothing binds it.
    pub fn open() -> Type {
        Type(Value(crate::program::get().open_type))
    }

    /// One of [`abi::form`].
    #[inline]
    pub fn form(self) -> u32 {
        self.raw().header.aux
    }

    /// The class id of a type of `form::CLASS`.
    #[inline]
    pub fn class(self) -> u32 {
        self.raw().class
    }

    /// The name without arguments.
    pub fn name(self) -> Str {
        Str::from_any(Value(self.raw().name)).unwrap_or_else(Str::empty)
    }

    #[inline]
    pub fn arguments(&self) -> &[Type] {
        let first = (self.0.0 as *const abi::Type).wrapping_add(1).cast();
        // SAFETY: that many types follow the object.
        unsafe { std::slice::from_raw_parts(first, self.raw().argument_count as usize) }
    }

    #[inline]
    fn argument(self, index: usize) -> Option<Type> {
        self.arguments().get(index).copied()
    }

    pub fn with_arguments(self, arguments: &[Type]) -> Type {
        let object = heap::allocate(size_of::<abi::Type>() + size_of_val(arguments)).cast::<abi::Type>();
        // SAFETY: the memory is fresh, with room for the type and its arguments.
        unsafe {
            object.copy_from_nonoverlapping(self.raw(), 1);
            (*object).argument_count = arguments.len() as u32;
            object.add(1).cast::<Type>().copy_from_nonoverlapping(arguments.as_ptr(), arguments.len());
        }
        Type(Value(object as Word))
    }

    /// The type as far as a write checks it: without the arguments of classes.
    pub(crate) fn outline(self) -> String {
        Shown { kind: self, with_arguments: false }.to_string()
    }
}

struct Shown {
    kind: Type,
    with_arguments: bool,
}

impl Display for Shown {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let arguments = self.kind.arguments();
        let (open, separator, close) = match self.kind.form() {
            _ if crate::check_stack().is_err() => return out.write_str("..."),
            form::NULLABLE => ("?", "", ""),
            form::UNION => ("", "|", ""),
            form::INTERSECTION => ("", "&", ""),
            _ if arguments.is_empty() || !self.with_arguments => return out.write_str(&self.kind.name()),
            _ => out.write_str(&self.kind.name()).map(|()| ("<", ", ", ">"))?,
        };
        for (index, &kind) in arguments.iter().enumerate() {
            write!(out, "{}{}", if index == 0 { open } else { separator }, Shown { kind, ..*self })?;
        }
        out.write_str(close)
    }
}

impl Display for Type {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        Shown { kind: *self, with_arguments: true }.fmt(out)
    }
}
