//! The operators, on values of any type.

use super::decimal::Fraction;
use super::{Decimal, Int};
use crate::{Error, Result, Str, Value, View, text};
use std::cmp::Ordering;

/// Two numbers in the type that an operator works in.
enum Operands {
    Ints(Int, Int),
    Exact(Fraction, Fraction),
    Floats(f64, f64),
}

#[inline(always)]
fn operands(left: Value, right: Value, operator: &str) -> Result<Operands> {
    if let Some((left, right)) = Int::from_any(left).zip(Int::from_any(right)) {
        return Ok(Operands::Ints(left, right));
    }
    if let Some((left, right)) = Fraction::of(left).zip(Fraction::of(right)) {
        return Ok(Operands::Exact(left, right));
    }
    let float = |value: Value| value.as_float().or_else(|| Int::from_any(value).map(Int::to_f64));
    float(left)
        .zip(float(right))
        .map(|(left, right)| Operands::Floats(left, right))
        .ok_or_else(|| unsupported(left, right, operator))
}

pub(crate) fn is_number(value: Value) -> bool {
    matches!(value.view(), View::Int(_) | View::Decimal(_) | View::Float(_))
}

#[cold]
fn unsupported(left: Value, right: Value, operator: &str) -> Error {
    let types = format!("{} and {}", left.type_name(), right.type_name());
    if is_number(left) && is_number(right) && !matches!(operator, "&" | "|" | "^" | "<<" | ">>") {
        return Error::runtime(format!(
            "cannot mix decimal and float in {operator} (got {types}): cast one side - 'as float' drops decimal \
             exactness, 'as decimal' adopts the float's imprecision"
        ));
    }
    Error::runtime(format!("unsupported operands for {operator}: {types}"))
}

/// Also joins a string to a string, a number or a bool.
#[inline]
pub fn add(left: Value, right: Value) -> Result<Value> {
    if let Some(start) = Str::from_any(left) {
        return match right.view() {
            View::Str(end) => start.concat(end),
            View::Int(_) | View::Decimal(_) | View::Float(_) | View::Bool(_) => text::interpolate(&[left, right]),
            _ => Err(unsupported(left, right, "+")),
        }
        .map(Value::from);
    }
    Ok(match operands(left, right, "+")? {
        Operands::Ints(left, right) => left.plus(right)?.0,
        Operands::Exact(left, right) => left.plus(right, 1)?.0,
        Operands::Floats(left, right) => (left + right).into(),
    })
}

#[inline]
pub fn subtract(left: Value, right: Value) -> Result<Value> {
    Ok(match operands(left, right, "-")? {
        Operands::Ints(left, right) => left.minus(right)?.0,
        Operands::Exact(left, right) => left.plus(right, -1)?.0,
        Operands::Floats(left, right) => (left - right).into(),
    })
}

#[inline]
pub fn multiply(left: Value, right: Value) -> Result<Value> {
    Ok(match operands(left, right, "*")? {
        Operands::Ints(left, right) => left.times(right)?.0,
        Operands::Exact(left, right) => left.times(right)?.0,
        Operands::Floats(left, right) => (left * right).into(),
    })
}

#[inline]
pub fn divide(left: Value, right: Value) -> Result<Value> {
    Ok(match operands(left, right, "/")? {
        Operands::Ints(left, right) => Fraction::from(left).divided(right.into())?.0,
        Operands::Exact(left, right) => left.divided(right)?.0,
        Operands::Floats(left, right) => (left / right).into(),
    })
}

pub fn floor_divide(left: Value, right: Value) -> Result<Value> {
    Ok(match operands(left, right, "//")? {
        Operands::Ints(left, right) => left.floor_divided(right)?.0,
        Operands::Exact(left, right) => Decimal::from_int(left.floor_divided(right)?).0,
        Operands::Floats(_, 0.0) => return Err(Error::runtime("float division by zero")),
        Operands::Floats(left, right) => (left / right).floor().into(),
    })
}

/// Whole numbers divide far faster as ints.
#[inline]
fn float_remainder(left: f64, right: f64) -> f64 {
    let is_whole = |number: f64| number.abs() < 1e15 && number as i64 as f64 == number;
    if is_whole(left) && is_whole(right) { (left as i64 % right as i64) as f64 } else { left % right }
}

pub fn modulo(left: Value, right: Value) -> Result<Value> {
    Ok(match operands(left, right, "%")? {
        Operands::Ints(left, right) => left.modulo(right)?.0,
        Operands::Exact(left, right) => left.modulo(right)?.0,
        Operands::Floats(_, 0.0) => return Err(Error::runtime("float modulo by zero")),
        Operands::Floats(left, right) => match float_remainder(left, right) {
            0.0 => 0.0,
            rest if (rest < 0.0) != (right < 0.0) => rest + right,
            rest => rest,
        }
        .into(),
    })
}

/// An int to the power of an int is an int, so a negative exponent is an error there.
pub fn power(left: Value, right: Value) -> Result<Value> {
    Ok(match operands(left, right, "**")? {
        Operands::Ints(left, right) => left.power(right)?.0,
        Operands::Exact(left, right) => left.power(right)?.0,
        Operands::Floats(left, right) => left.powf(right).into(),
    })
}

#[inline]
fn ints(left: Value, right: Value, operator: &str) -> Result<(Int, Int)> {
    Int::from_any(left).zip(Int::from_any(right)).ok_or_else(|| unsupported(left, right, operator))
}

pub fn shift_left(left: Value, right: Value) -> Result<Value> {
    let (number, count) = ints(left, right, "<<")?;
    Ok(number.shifted_left(count)?.0)
}

pub fn shift_right(left: Value, right: Value) -> Result<Value> {
    let (number, count) = ints(left, right, ">>")?;
    Ok(number.shifted_right(count)?.0)
}

macro_rules! bitwise {
    ($($name:ident $operator:tt)*) => {$(
        pub fn $name(left: Value, right: Value) -> Result<Value> {
            let (left, right) = ints(left, right, stringify!($operator))?;
            match left.to_i128().zip(right.to_i128()) {
                Some((left, right)) => Ok(Int::from_i128(left $operator right).0),
                None => Ok(left.combine(right, |left, right| (left $operator right).into())?.0),
            }
        }
    )*};
}

bitwise!(bit_and & bit_or | bit_xor ^);

pub fn negate(value: Value) -> Result<Value> {
    Ok(match value.view() {
        View::Int(number) => number.negated()?.0,
        View::Decimal(number) => Fraction::from(number).negated()?.0,
        View::Float(number) => (-number).into(),
        _ => return Err(Error::runtime(format!("- expects numeric value, got {}", value.type_name()))),
    })
}

pub fn bit_not(value: Value) -> Result<Value> {
    let number =
        Int::from_any(value).ok_or_else(|| Error::runtime(format!("~ expects int, got {}", value.type_name())))?;
    Ok(Int::new(-1).minus(number)?.0)
}

/// The exact order of two numbers, which is `None` for NaN. The outer `None` is for other values.
#[inline]
pub(crate) fn compare(left: Value, right: Value) -> Option<Option<Ordering>> {
    if let Some((left, right)) = Int::from_any(left).zip(Int::from_any(right)) {
        return Some(Some(left.compare(right)));
    }
    Some(match (left.as_float(), right.as_float()) {
        (None, None) => Some(Fraction::of(left)?.compare(Fraction::of(right)?)),
        (None, Some(right)) => Fraction::of(left)?.compare_float(right),
        (Some(left), None) => Fraction::of(right)?.compare_float(left).map(Ordering::reverse),
        (Some(left), Some(right)) => left.partial_cmp(&right),
    })
}
