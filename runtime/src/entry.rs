//! The functions that generated code calls. `abi::entry_points!` describes each.

use crate::abi::{self, Word};
use crate::text::{self, AnyText};
use crate::{Dict, List, Outcome, Result, Set, Str, Type, Value};
use crate::{collection, error, fatal, finish, heap, number, thread, trace, types};
use std::cmp::Ordering;

/// Exports each entry point, so one that is missing here or takes other arguments does not compile.
macro_rules! export {
    ($($(#[$doc:meta])* $name:ident($($argument:ident),*))*) => {$(
        const _: () = {
            #[unsafe(export_name = concat!("gebc_", stringify!($name)))]
            extern "C" fn exported($($argument: Word),*) -> Word {
                finish($name($(Value($argument)),*).into_result())
            }
        };
    )*};
}

abi::entry_points!(export);

use crate::task::isolation::{load_global, store_global};
use collection::{contains, index, set_index};
use number::{add, bit_and, bit_not, bit_or, bit_xor, divide, floor_divide, modulo, multiply, negate};
use number::{power, shift_left, shift_right, subtract};
use thread::{interrupt, interrupt_leniently};

fn allocate(raw_size: Value) -> Value {
    Value(heap::allocate(raw_size.0 as usize) as Word)
}

fn abandon() {
    fatal::unless_met(Err(crate::Error::pending()))
}

fn bad_index(container: Value, key: Value) -> Result<()> {
    Err(collection::bad_index(container, key))
}

fn box_float(raw_bits: Value) -> f64 {
    f64::from_bits(raw_bits.0)
}

fn throw(error: Value) -> Value {
    Value(error::throw(error))
}

fn note_tail_calls(function: Value, count: Value) {
    trace::note_tail_calls(Value(thread::current().error.get()), function, count);
}

macro_rules! comparisons {
    ($($name:ident => $test:ident),*) => {$(
        #[inline]
        fn $name(left: Value, right: Value) -> Result<bool> {
            Ok(left.compare(right)?.is_some_and(Ordering::$test))
        }
    )*};
}

comparisons!(less => is_lt, less_or_equal => is_le, greater => is_gt, greater_or_equal => is_ge);

fn equal(left: Value, right: Value) -> Result<bool> {
    left.equals(right)
}

fn concatenate(left: Value, right: Value) -> Result<Str> {
    Str(left).concat(Str(right))
}

fn text_equal(left: Value, right: Value) -> bool {
    AnyText(left).equals(AnyText(right))
}

fn text_contains(part: Value, text: Value) -> bool {
    Str(text).find_bytes(Str(part)).is_some()
}

fn identical(left: Value, right: Value) -> bool {
    left.is_identical(right)
}

/// # Safety
/// `start` must be the address of `count` items, which stay there while the slice is used.
unsafe fn raw_slice<'a, T>(start: Value, count: Value) -> &'a [T] {
    // SAFETY: the caller's promise.
    if count.0 == 0 { &[] } else { unsafe { std::slice::from_raw_parts(start.0 as *const T, count.0 as usize) } }
}

fn interpolate(raw_values: Value, raw_count: Value) -> Result<Str> {
    // SAFETY: generated code passes an array on its stack.
    match unsafe { raw_slice::<Value>(raw_values, raw_count) } {
        [only] => only.display(),
        values => text::interpolate(values),
    }
}

fn new_dict(raw_capacity: Value) -> Dict {
    fatal::unless_met(Dict::with_capacity(raw_capacity.0 as usize))
}

fn new_set(raw_capacity: Value) -> Set {
    fatal::unless_met(Set::with_capacity(raw_capacity.0 as usize))
}

fn list_push(list: Value, value: Value) -> Result<()> {
    list.to::<List>()?.push(value)
}

fn list_grow(list: Value) -> Result<Value> {
    List(list).grow().map(Value)
}

fn list_unshare(list: Value) -> Value {
    Value(fatal::unless_met(List(list).unshare()))
}

fn list_check_write(list: Value, value: Value, verb: Value) -> Result<()> {
    list.to::<List>()?.check_write(value, &Str(verb))
}

fn dict_get(dict: Value, key: Value) -> Option<Value> {
    Dict(dict).get(key)
}

fn dict_find(dict: Value, key: Value) -> Value {
    Value(Dict(dict).entry_of(key))
}

fn dict_find_text(dict: Value, key: Value) -> Value {
    Value(Dict(dict).entry_of_text(Str(key)))
}

fn dict_put(dict: Value, key: Value, value: Value) {
    let value = if Set::from_any(dict).is_some() { Value::NULL } else { value };
    fatal::unless_met(Dict(dict).put(key, value));
}

fn check(value: Value, wanted: Value, raw_boundary: Value, text: Value) -> Result<Value> {
    types::check(value, Type(wanted), raw_boundary.0, text)
}

fn is_type(value: Value, wanted: Value) -> bool {
    wanted.as_type().is_some_and(|wanted| wanted.accepts(value))
}

fn cast(value: Value, wanted: Value) -> Result<Value> {
    Type(wanted).cast(value)
}

fn type_of(value: Value) -> Type {
    Type::of(value)
}

fn make_type(template: Value, raw_arguments: Value, raw_count: Value) -> Type {
    // SAFETY: generated code passes an array of types on its stack.
    Type(template).with_arguments(unsafe { raw_slice(raw_arguments, raw_count) })
}
