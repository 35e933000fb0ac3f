//! The `natives!` macro, and the conversions of arguments and results behind it.

use crate::abi::{self, Word};
use crate::{Bytes, Error, Int, List, Result, Str, Value};

/// Defines natives, each exported as `geb.PREFIX.NAME`. The prefix is a module, or `module.Class`.
///
/// Parameters are any [`FromValue`] type. The result is anything that converts into a [`Value`], or
/// a [`Result`] of that. Where Rust reserves the name, write `fn is_match as "match"(...)`. Natives
/// cannot call each other: share a plain function instead.
#[macro_export]
macro_rules! natives {
    ($prefix:literal; $(
        $(#[$attribute:meta])*
        fn $name:ident $(as $symbol:literal)? ($($parameter:ident: $kind:ty),* $(,)?) $(-> $result:ty)? $body:block
    )*) => {$(
        const _: () = {
            #[unsafe(export_name = concat!("geb.", $prefix, ".", $crate::native_name!($name $($symbol)?)))]
            extern "C" fn exported($($parameter: $crate::Value),*) -> $crate::abi::Word {
                let outcome = (|| -> $crate::Result<$crate::Value> {
                    $crate::Outcome::into_result(native($(<$kind as $crate::FromValue>::from_value($parameter)?),*))
                })();
                $($parameter.keep_alive();)*
                $crate::finish(outcome)
            }

            $(#[$attribute])*
            #[allow(clippy::too_many_arguments)]
            #[inline(always)]
            fn native($($parameter: $kind),*) $(-> $result)? $body
        };
    )*};
}

#[doc(hidden)]
#[macro_export]
macro_rules! native_name {
    ($name:ident) => {
        stringify!($name)
    };
    ($name:ident $symbol:literal) => {
        $symbol
    };
}

/// Turns a result into what generated code expects.
#[doc(hidden)]
#[inline]
pub fn finish(result: Result<Value>) -> Word {
    match result {
        Ok(value) => value.0,
        Err(error) => error.throw(),
    }
}

/// What a native may return.
pub trait Outcome {
    fn into_result(self) -> Result<Value>;
}

impl<T: Into<Value>> Outcome for T {
    #[inline]
    fn into_result(self) -> Result<Value> {
        Ok(self.into())
    }
}

impl<T: Into<Value>> Outcome for Result<T> {
    #[inline]
    fn into_result(self) -> Result<Value> {
        self.map(Into::into)
    }
}

/// What a native may take. The conversion fails on a value of another kind.
pub trait FromValue: Sized {
    fn from_value(value: Value) -> Result<Self>;
}

impl FromValue for Value {
    #[inline]
    fn from_value(value: Value) -> Result<Value> {
        Ok(value)
    }
}

impl FromValue for bool {
    #[inline]
    fn from_value(value: Value) -> Result<bool> {
        value.as_bool().ok_or_else(|| Error::expected("bool", value))
    }
}

impl FromValue for i64 {
    #[inline]
    fn from_value(value: Value) -> Result<i64> {
        Int::from_value(value)?.to_i64().ok_or_else(|| Error::runtime("int does not fit in 64 bits"))
    }
}

/// Takes an int too.
impl FromValue for f64 {
    #[inline]
    fn from_value(value: Value) -> Result<f64> {
        let number = value.as_float().or_else(|| Int::from_any(value).map(Int::to_f64));
        number.ok_or_else(|| Error::expected("float", value))
    }
}

impl FromValue for String {
    fn from_value(value: Value) -> Result<String> {
        Ok(Str::from_value(value)?.as_str().to_owned())
    }
}

impl<T: FromValue> FromValue for Option<T> {
    #[inline]
    fn from_value(value: Value) -> Result<Option<T>> {
        if value.is_null() { Ok(None) } else { T::from_value(value).map(Some) }
    }
}

macro_rules! into_value {
    ($($kind:ty => $convert:expr;)*) => {$(
        impl From<$kind> for Value {
            #[inline]
            fn from(item: $kind) -> Value {
                let convert: fn($kind) -> Value = $convert;
                convert(item)
            }
        }
    )*};
}

into_value! {
    () => |()| Value::NULL;
    bool => |truth| Value(if truth { abi::TRUE } else { abi::FALSE });
    i32 => |number| Value::small(number.into());
    u32 => |number| Value::small(number.into());
    i64 => |number| Int::new(number).0;
    u64 => |number| Int::from_i128(number.into()).0;
    usize => |number| Int::from_i128(number as i128).0;
    char => |character| Str::from_char(character).0;
    &str => |text| Str::new(text).0;
    String => |text| Str::new(&text).0;
    &[u8] => |bytes| Bytes::new(bytes).0;
    Vec<u8> => |bytes| Bytes::new(&bytes).0;
    Vec<String> => |items| List::from_iter(items).0;
    Vec<i64> => |items| List::from_iter(items).0;
    Vec<f64> => |items| List::from_iter(items).0;
}

impl<T: Into<Value>> From<Option<T>> for Value {
    #[inline]
    fn from(item: Option<T>) -> Value {
        item.map_or(Value::NULL, Into::into)
    }
}
