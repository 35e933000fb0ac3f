//! What makes two keys the same, and a hash that agrees with it.
//!
//! Numbers key by exact value, whatever their type. Collections, variants and frozen instances key by
//! their contents, and other instances by identity. No hook is called, so a lookup cannot throw.

use crate::abi::{Word, class, role};
use crate::equality::{Comparison, Rule};
use crate::text::{AnyText, hash_bytes, same_bytes};
use crate::{Decimal, Instance, Int, List, Value, View, program};

/// Contents deeper than this are left out of a hash, which ends the walk of a cycle.
const HASHED_DEPTH: u32 = 6;

#[inline]
fn mix(state: u64, word: u64) -> u64 {
    let product = u128::from(state ^ word) * 0x9e37_79b9_7f4a_7c15;
    (product >> 64) as u64 ^ product as u64
}

/// Never 0. A second round spreads keys that differ only in their high bits or by a fixed stride.
#[inline]
pub(super) fn hash_of_word(word: Word) -> u64 {
    mix(program::hash_seed(), word).wrapping_mul(0xd6e8_feb8_6659_fd93) | 1
}

#[inline]
pub(super) fn hash_of_text(cached: u32) -> u64 {
    u64::from(cached) << 32 | u64::from(cached)
}

pub(super) fn hash_of_str(text: &str) -> u64 {
    hash_of_text(hash_bytes(text.as_bytes()))
}

#[inline(always)]
pub(super) fn is_str(key: Value, text: &[u8]) -> bool {
    #[cold]
    fn is_type_named(key: Value, text: &[u8]) -> bool {
        key.as_type().is_some_and(|kind| kind.name().as_bytes() == text)
    }
    if key.is_object_of(class::STRING) { same_bytes(AnyText(key).bytes(), text) } else { is_type_named(key, text) }
}

#[inline(never)]
pub(super) fn same(left: Value, right: Value) -> bool {
    List::from_any(left).zip(List::from_any(right)).is_some_and(|(left, right)| left.has_same_bits(right))
        || Instance::from_any(left).zip(Instance::from_any(right)).is_some_and(|(left, right)| {
            Rule::Key.compares_fields(left) && Rule::Key.compares_fields(right) && left.has_same_words(right)
        })
        || Comparison::new(Rule::Key).equal(left, right).unwrap_or(false)
}

/// The commonest instances come first: one that keys by identity, and a variant without a payload.
#[inline]
pub(super) fn hash(key: Value) -> u64 {
    match Instance::from_any(key).map(Instance::description) {
        Some(class) if class.role == role::INSTANCE && !key.is_frozen() => hash_of_word(key.0),
        Some(class) if class.role == role::VARIANT && class.field_count == 0 => hash_of_word(key.class().into()),
        _ => hash_to_depth(key, HASHED_DEPTH),
    }
}

fn hash_of_int(number: Int) -> u64 {
    if number.0.as_small().is_some() {
        return hash_of_word(number.0.0);
    }
    hash_of_word(
        number.with_limbs(|negative, limbs| limbs.iter().fold(negative.into(), |state, &limb| mix(state, limb))),
    )
}

/// A fraction that is no int equals a float only if it converts to that float.
fn hash_of_decimal(number: Decimal) -> u64 {
    if number.is_int() {
        hash_of_int(number.to_int(crate::Rounding::Truncate))
    } else {
        hash_of_word(number.to_f64().to_bits())
    }
}

fn hash_to_depth(key: Value, depth: u32) -> u64 {
    let inner = |value: Value| match value.as_small() {
        Some(_) => hash_of_word(value.0),
        None => hash_to_depth(value, depth - 1),
    };
    let contents = match key.view() {
        View::Int(number) => return hash_of_int(number),
        View::Decimal(number) => return hash_of_decimal(number),
        View::Float(number) if number.is_nan() => 0,
        View::Float(number) => match Int::from_f64(number.trunc()) {
            Ok(whole) if number.fract() == 0.0 => return hash_of_int(whole),
            _ => number.to_bits(),
        },
        View::Str(_) | View::Bytes(_) => return hash_of_text(AnyText(key).hash()),
        View::Type(kind) => return hash_to_depth(kind.name().0, depth),
        View::Null | View::Bool(_) | View::Handle => key.0,
        View::Instance(instance) if instance.role() == role::CLASS_VALUE => match instance.denotes() {
            Some(kind) => return hash_to_depth(kind.0, depth),
            None => key.0,
        },
        View::Instance(instance) if !Rule::Key.compares_fields(instance) => key.0,
        _ if depth == 0 => key.class().into(),
        View::Instance(instance) => {
            instance.fields().fold(key.class().into(), |state, field| mix(state, inner(field.value)))
        }
        View::List(list) => list.iter().fold(1, |state, element| mix(state, inner(element))),
        View::Set(set) => set.iter().fold(2u64, |sum, member| sum.wrapping_add(inner(member))),
        View::Dict(dict) => {
            dict.iter().fold(3u64, |sum, (key, value)| sum.wrapping_add(mix(inner(key), inner(value) << 1)))
        }
    };
    hash_of_word(contents)
}

impl Value {
    /// A hash that agrees with `==`, which unlike a key compares every instance by its fields or its `__eq`.
    pub fn equality_hash(self) -> u64 {
        self.equality_hash_to_depth(HASHED_DEPTH)
    }

    fn equality_hash_to_depth(self, depth: u32) -> u64 {
        let inner = |value: Value| value.equality_hash_to_depth(depth - 1);
        hash_of_word(match self.view() {
            View::Instance(instance) if instance.description().equals.is_some() => 0,
            View::Instance(instance)
                if !matches!(instance.role(), role::INSTANCE | role::VARIANT | role::STRUCT | role::ERROR) =>
            {
                hash(self)
            }
            View::Instance(_) | View::List(_) | View::Dict(_) if depth == 0 => 0,
            View::Instance(instance) => {
                instance.fields().fold(self.class().into(), |state, field| mix(state, inner(field.value)))
            }
            View::List(list) => list.iter().fold(1, |state, element| mix(state, inner(element))),
            View::Dict(dict) => {
                dict.iter().fold(3u64, |sum, (key, value)| sum.wrapping_add(mix(hash(key), inner(value) << 1)))
            }
            _ => hash(self),
        })
    }
}
