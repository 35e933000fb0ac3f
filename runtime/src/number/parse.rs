//! Reading numbers from text.

use super::decimal::{POWERS_OF_TEN, power_of_ten};
use super::{Decimal, Int};
use rug::{Integer, Rational};
use std::borrow::Cow;

/// A short text must not be able to ask for a vast number.
const LARGEST_EXPONENT: u64 = 1_000_000;

fn split_sign(text: &str) -> (bool, &str) {
    text.strip_prefix('-').map_or_else(|| (false, text.strip_prefix('+').unwrap_or(text)), |rest| (true, rest))
}

/// Drops underscores, each of which must lie between two digits.
fn without_separators(text: &str, radix: u32) -> Option<Cow<'_, str>> {
    if !text.contains('_') {
        return Some(text.into());
    }
    let is_digit = |character: char| character.is_digit(radix);
    let well_placed =
        text.match_indices('_').all(|(at, _)| text[..at].ends_with(is_digit) && text[at + 1..].starts_with(is_digit));
    well_placed.then(|| text.replace('_', "").into())
}

fn from_digits(negative: bool, digits: &str, radix: u32) -> Option<Int> {
    let digits = without_separators(digits, radix)?;
    if digits.is_empty() || !digits.bytes().all(|byte| char::from(byte).is_digit(radix)) {
        return None;
    }
    if let Ok(magnitude) = i64::from_str_radix(&digits, radix) {
        return Some(Int::new(if negative { -magnitude } else { magnitude }));
    }
    let magnitude = Integer::from_str_radix(&digits, radix as i32).ok()?;
    Int::try_from_rug(&if negative { -magnitude } else { magnitude }).ok()
}

impl Int {
    /// Takes a sign, a `0x`, `0o` or `0b` prefix, and `_` between digits.
    pub fn parse(text: &str) -> Option<Int> {
        let (negative, rest) = split_sign(text);
        match rest.as_bytes() {
            [b'0', b'x' | b'X', ..] => from_digits(negative, &rest[2..], 16),
            [b'0', b'o' | b'O', ..] => from_digits(negative, &rest[2..], 8),
            [b'0', b'b' | b'B', ..] => from_digits(negative, &rest[2..], 2),
            _ => from_digits(negative, rest, 10),
        }
    }

    /// `radix` is from 2 to 36.
    pub fn parse_radix(text: &str, radix: u32) -> Option<Int> {
        let (negative, digits) = split_sign(text);
        from_digits(negative, digits, radix)
    }
}

impl Decimal {
    /// Takes a sign, digits on either side of a point, an exponent, and `_` between digits; or any int.
    pub fn parse(text: &str) -> Option<Decimal> {
        Decimal::parse_fraction(text).or_else(|| Int::parse(text).map(Decimal::from_int))
    }

    fn parse_fraction(text: &str) -> Option<Decimal> {
        let text = without_separators(text, 10)?;
        let (negative, rest) = split_sign(&text);
        let (mantissa, exponent) = match rest.split_once(['e', 'E']) {
            Some((mantissa, exponent)) => (mantissa, exponent.parse::<i64>().ok()?),
            None => (rest, 0),
        };
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let digits = || whole.bytes().chain(fraction.bytes());
        let count = whole.len() + fraction.len();
        if count == 0 || !digits().all(|byte| byte.is_ascii_digit()) || exponent.unsigned_abs() > LARGEST_EXPONENT {
            return None;
        }
        let sign = if negative { -1 } else { 1 };
        let places = fraction.len() as i64 - exponent;
        if let (..=18, Some(&scale)) = (count, POWERS_OF_TEN.get(places.unsigned_abs() as usize)) {
            let scaled = i128::from(sign * digits().fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0')));
            return Some(if places < 0 {
                Decimal::ratio(scaled * i128::from(scale), 1)
            } else {
                Decimal::ratio(scaled, scale.into())
            });
        }
        let scaled = [whole, fraction].concat().parse::<Integer>().ok()? * sign;
        let scale = power_of_ten(places.unsigned_abs()).ok()?;
        Decimal::try_from_rug(&if places < 0 {
            Rational::from(scaled * scale)
        } else {
            Rational::from((scaled, scale))
        })
        .ok()
    }
}

/// Takes what [`Decimal::parse`] does, and `Inf` and `NaN`. A number past the largest float is refused.
pub fn parse_float(text: &str) -> Option<f64> {
    let number = without_separators(text, 10)?.parse::<f64>().ok()?;
    (!number.is_infinite() || !text.contains(|character: char| character.is_ascii_digit())).then_some(number)
}
