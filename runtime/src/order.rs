//! The order of `<`, and the wider order in which sets show their members.

use crate::abi::{Word, class};
use crate::equality::Rule;
use crate::text::AnyText;
use crate::{Error, Result, Value, View, number};
use std::cmp::Ordering;

/// Contents deeper than this do not affect the total order, which ends the walk of a cycle.
const ORDERED_DEPTH: u32 = 16;

#[cold]
fn incomparable(left: Value, right: Value) -> Error {
    Error::runtime(format!("cannot compare {} and {}", left.type_name(), right.type_name()))
}

/// NaN comes last.
pub(crate) fn floats(left: f64, right: f64) -> Ordering {
    left.partial_cmp(&right).unwrap_or_else(|| left.is_nan().cmp(&right.is_nan()))
}

impl Value {
    /// How two numbers, two strings or two bytes values are ordered; `None` if one is NaN.
    #[inline]
    pub fn compare(self, other: Value) -> Result<Option<Ordering>> {
        match (self.class(), other.class()) {
            (class::STRING, class::STRING) | (class::BYTES, class::BYTES) => {
                Ok(Some(AnyText(self).bytes().cmp(AnyText(other).bytes())))
            }
            _ => number::compare(self, other).ok_or_else(|| incomparable(self, other)),
        }
    }

    /// Orders any two values: by kind, and then as `<` does or by contents.
    pub fn total_order(self, other: Value) -> Ordering {
        total_order(self, other, ORDERED_DEPTH)
    }
}

fn rank(value: Value) -> u32 {
    match value.view() {
        View::Int(_) | View::Decimal(_) | View::Float(_) => class::INT,
        View::Instance(instance) => class::FIRST_DECLARED + u32::from(!Rule::Key.compares_fields(instance)),
        _ => value.class(),
    }
}

fn total_order(left: Value, right: Value, depth: u32) -> Ordering {
    fn sequences(
        mut left: impl Iterator<Item = Value>,
        mut right: impl Iterator<Item = Value>,
        depth: u32,
    ) -> Ordering {
        loop {
            match (left.next(), right.next()) {
                (Some(first), Some(second)) => match total_order(first, second, depth - 1) {
                    Ordering::Equal => {}
                    unequal => return unequal,
                },
                (first, second) => return first.is_some().cmp(&second.is_some()),
            }
        }
    }
    if left.0 == right.0 || depth == 0 {
        return Ordering::Equal;
    }
    rank(left).cmp(&rank(right)).then_with(|| match (left.view(), right.view()) {
        (View::Bool(left), View::Bool(right)) => left.cmp(&right),
        (View::Str(_) | View::Bytes(_), _) => AnyText(left).bytes().cmp(AnyText(right).bytes()),
        (View::Type(left), View::Type(right)) => left.name().as_str().cmp(&right.name()),
        (View::List(left), View::List(right)) => sequences(left.iter(), right.iter(), depth),
        (View::Set(left), View::Set(right)) => sequences(left.iter(), right.iter(), depth),
        (View::Dict(left), View::Dict(right)) => {
            sequences(left.iter().flat_map(<[Value; 2]>::from), right.iter().flat_map(<[Value; 2]>::from), depth)
        }
        (View::Instance(left), View::Instance(right)) => match left.class_name().as_str().cmp(&right.class_name()) {
            Ordering::Equal if Rule::Key.compares_fields(left) => {
                sequences(left.fields().map(|field| field.value), right.fields().map(|field| field.value), depth)
            }
            by_name => by_name,
        },
        _ => number::compare(left, right).flatten().unwrap_or_else(|| {
            let is_nan = |value: Value| value.as_float().is_some_and(f64::is_nan);
            is_nan(left).cmp(&is_nan(right))
        }),
    })
}

/// Sorts stably in the total order. Something else must keep the values alive.
pub(crate) fn sort_members(words: &mut [Word]) {
    if words.iter().all(|word| word & 1 == 1) {
        words.sort_unstable_by_key(|&word| word as i64);
    } else if words.iter().all(|&word| Value(word).is_object_of(class::STRING)) {
        words.sort_by(|&left, &right| AnyText(Value(left)).bytes().cmp(AnyText(Value(right)).bytes()));
    } else {
        words.sort_by(|&left, &right| Value(left).total_order(Value(right)));
    }
}

/// As [`sort_members`], but the values must be all numbers, all strings, all bytes or all bools.
pub(crate) fn sort_words(words: &mut [Word]) -> Result<()> {
    let is_comparable = |pair: &[Word]| {
        let kind = rank(Value(pair[0]));
        kind == rank(Value(pair[1])) && matches!(kind, class::INT | class::STRING | class::BYTES | class::BOOL)
    };
    if let Some(pair) = words.windows(2).find(|pair| !is_comparable(pair)) {
        return Err(incomparable(Value(pair[0]), Value(pair[1])));
    }
    sort_members(words);
    Ok(())
}
