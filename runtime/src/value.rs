//! A value of any type, and the view that tells its kinds apart.

use crate::abi::{self, Header, Word, class, flag};
use crate::{Bytes, Decimal, Dict, Error, Instance, Int, List, Result, Set, Str, Type, heap};

/// One word. The collector finds it on a stack or in a register, but not in Rust's heap: there it
/// needs a [`Rooted`](crate::Rooted), unless something else keeps it alive, as a native's arguments are.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Value(pub(crate) Word);

#[derive(Clone, Copy)]
pub enum View {
    Null,
    Bool(bool),
    Int(Int),
    Float(f64),
    Decimal(Decimal),
    Str(Str),
    Bytes(Bytes),
    List(List),
    Dict(Dict),
    Set(Set),
    Type(Type),
    /// Convert the value with [`Value::to`] to reach the resource.
    Handle,
    Instance(Instance),
}

impl Value {
    pub const NULL: Value = Value(abi::NULL);
    pub const FALSE: Value = Value(abi::FALSE);
    pub const TRUE: Value = Value(abi::TRUE);

    /// # Safety
    /// The word must be a live value.
    #[inline]
    pub unsafe fn from_word(word: Word) -> Value {
        Value(word)
    }

    /// Equal words are the same value, and an object keeps its word for life.
    #[inline]
    pub fn word(self) -> Word {
        self.0
    }

    #[inline]
    pub(crate) const fn small(number: i64) -> Value {
        Value(((number << 1) | 1) as Word)
    }

    #[inline]
    pub(crate) fn as_small(self) -> Option<i64> {
        (self.0 & 1 == 1).then_some(self.0 as i64 >> 1)
    }

    #[inline]
    pub fn is_null(self) -> bool {
        self.0 == abi::NULL
    }

    #[inline]
    pub(crate) fn is_object(self) -> bool {
        self.0 & 7 == 0 && self.0 != 0
    }

    #[inline]
    pub(crate) fn header(self) -> *mut Header {
        self.0 as *mut Header
    }

    #[inline]
    pub(crate) fn is_object_of(self, class: u32) -> bool {
        // SAFETY: an object starts with a header.
        self.is_object() && unsafe { (*self.header()).class } == class
    }

    /// One of [`abi::class`], or the id of a declared class.
    #[inline]
    pub fn class(self) -> u32 {
        if self.is_object() {
            // SAFETY: an object starts with a header.
            unsafe { (*self.header()).class }
        } else if self.0 & 1 == 1 {
            class::INT
        } else if self.0 & 3 == abi::FLOAT_TAG {
            class::FLOAT
        } else if self.is_null() {
            class::NULL
        } else {
            class::BOOL
        }
    }

    #[inline]
    pub fn as_float(self) -> Option<f64> {
        if self.0 & 3 == abi::FLOAT_TAG {
            Some(f64::from_bits(self.0.rotate_right(abi::FLOAT_ROTATION).wrapping_sub(abi::FLOAT_BIAS)))
        } else if self.is_object_of(class::FLOAT) {
            // SAFETY: the class gives the layout.
            Some(unsafe { (*(self.0 as *const abi::BoxedFloat)).value })
        } else {
            None
        }
    }

    #[inline]
    pub fn as_bool(self) -> Option<bool> {
        (self.0 == abi::TRUE || self.0 == abi::FALSE).then_some(self.0 == abi::TRUE)
    }

    #[inline]
    pub fn view(self) -> View {
        match self.class() {
            class::NULL => View::Null,
            class::BOOL => View::Bool(self.0 == abi::TRUE),
            class::INT => View::Int(Int(self)),
            class::FLOAT => View::Float(self.as_float().unwrap_or_default()),
            class::DECIMAL => View::Decimal(Decimal(self)),
            class::STRING => View::Str(Str(self)),
            class::BYTES => View::Bytes(Bytes(self)),
            class::LIST => View::List(List(self)),
            class::DICT => View::Dict(Dict(self)),
            class::SET => View::Set(Set(self)),
            class::TYPE => View::Type(Type(self)),
            class::FIRST_DECLARED.. => View::Instance(Instance(self)),
            _ => View::Handle,
        }
    }

    /// Converts to a wrapper or a Rust type, as a native's argument is converted.
    #[inline]
    pub fn to<T: crate::FromValue>(self) -> Result<T> {
        T::from_value(self)
    }

    /// What `typeof` prints.
    pub fn type_name(self) -> Str {
        Type::of(self).name()
    }

    #[inline]
    fn has_flags(self) -> bool {
        matches!(self.class(), class::LIST | class::DICT | class::SET | class::FIRST_DECLARED..)
    }

    #[inline]
    pub fn is_frozen(self) -> bool {
        // SAFETY: only objects have flags.
        self.has_flags() && unsafe { (*self.header()).aux } & flag::FROZEN != 0
    }

    /// Freezes a collection or an instance, but not what it holds.
    pub fn freeze(self) {
        if self.has_flags() {
            // SAFETY: only objects have flags.
            unsafe { (*self.header()).aux |= flag::FROZEN };
        }
    }

    #[inline]
    pub fn check_unfrozen(self) -> Result<()> {
        if self.is_frozen() { Err(self.frozen_error()) } else { Ok(()) }
    }

    #[cold]
    fn frozen_error(self) -> Error {
        let prefix = if self.class() >= class::FIRST_DECLARED { "instance of " } else { "" };
        Error::immutable(format!("cannot modify frozen {prefix}{}", self.type_name()))
    }

    /// Keeps the object from being collected until this point.
    #[inline(always)]
    pub fn keep_alive(self) {
        // SAFETY: the assembly is empty.
        unsafe { std::arch::asm!("/* {0} */", in(reg) self.0, options(nostack, preserves_flags)) };
    }
}

impl From<f64> for Value {
    #[inline]
    fn from(number: f64) -> Value {
        let tagged = number.to_bits().wrapping_add(abi::FLOAT_BIAS).rotate_left(abi::FLOAT_ROTATION);
        if tagged & 3 == abi::FLOAT_TAG {
            return Value(tagged);
        }
        let header = Header { class: class::FLOAT, aux: 0 };
        heap::new_object(abi::BoxedFloat { header, value: number })
    }
}

/// Declares a wrapper for the values that pass a test.
macro_rules! wrapper {
    ($(#[$doc:meta])* $name:ident, $described:literal, $test:expr) => {
        $(#[$doc])*
        #[derive(Clone, Copy)]
        #[repr(transparent)]
        pub struct $name(pub(crate) $crate::Value);

        impl $name {
            /// The value, if it is of this kind.
            #[inline]
            pub fn from_any(value: $crate::Value) -> Option<$name> {
                let test: fn($crate::Value) -> bool = $test;
                test(value).then_some($name(value))
            }

            #[inline]
            pub fn value(self) -> $crate::Value {
                self.0
            }
        }

        impl From<$name> for $crate::Value {
            #[inline]
            fn from(wrapper: $name) -> $crate::Value {
                wrapper.0
            }
        }

        impl $crate::FromValue for $name {
            #[inline]
            fn from_value(value: $crate::Value) -> $crate::Result<$name> {
                $name::from_any(value).ok_or_else(|| $crate::Error::expected($described, value))
            }
        }
    };
}
pub(crate) use wrapper;
