//! Exact fractions. One that fits machine words is reduced only when it would otherwise overflow them.

use super::int::fits_inline;
use super::{Int, check_bits, float};
use crate::abi::{self, Header, class};
use crate::value::wrapper;
use crate::{Error, Result, Value, fatal, heap};
use rug::ops::Pow;
use rug::{Integer, Rational};
use std::cmp::Ordering;

wrapper! {
    Decimal, "decimal", |value| value.is_object_of(class::DECIMAL)
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Rounding {
    HalfAway,
    Floor,
    Ceil,
    Truncate,
}

/// `aux` of a decimal that is known to be in lowest terms.
const REDUCED: u32 = 1;

/// The value of a decimal or an int. The denominator is positive.
#[derive(Clone, Copy)]
pub(crate) struct Fraction {
    numerator: Int,
    denominator: Int,
    reduced: bool,
}

fn gcd(mut left: u128, mut right: u128) -> u128 {
    while (left | right) >> 64 != 0 && left != 0 && right != 0 {
        (left, right) = (right, left % right);
    }
    if left == 0 || right == 0 {
        return left | right;
    }
    let (mut left, mut right) = (left as u64, right as u64);
    let twos = (left | right).trailing_zeros();
    left >>= left.trailing_zeros();
    while right != 0 {
        right >>= right.trailing_zeros();
        (left, right) = (left.min(right), left.abs_diff(right));
    }
    (left << twos).into()
}

impl Rounding {
    /// What to add to a truncated quotient, given its remainder's sign and whether that is half or more.
    #[inline]
    fn adjustment(self, sign: i32, half_or_more: bool) -> i32 {
        match self {
            Rounding::HalfAway if half_or_more => sign,
            Rounding::Floor => sign.min(0),
            Rounding::Ceil => sign.max(0),
            _ => 0,
        }
    }

    #[inline]
    fn divide(self, numerator: i128, denominator: i64) -> i128 {
        let quotient = match i64::try_from(numerator) {
            Ok(narrow) => i128::from(narrow / denominator),
            Err(_) => numerator / i128::from(denominator),
        };
        let remainder = (numerator - quotient * i128::from(denominator)) as i64;
        quotient + i128::from(self.adjustment(remainder.signum() as i32, 2 * remainder.abs() >= denominator))
    }

    fn divide_big(self, numerator: Integer, denominator: &Integer) -> Integer {
        let (quotient, remainder) = numerator.div_rem(denominator.clone());
        quotient + self.adjustment(remainder.cmp0() as i32, (remainder << 1u32).cmp_abs(denominator).is_ge())
    }
}

pub(super) fn power_of_ten(exponent: u64) -> Result<Integer> {
    check_bits(exponent.saturating_mul(10) / 3)?;
    Ok(Integer::from(10).pow(exponent as u32))
}

impl From<Int> for Fraction {
    #[inline]
    fn from(numerator: Int) -> Fraction {
        Fraction { numerator, denominator: Int::ONE, reduced: true }
    }
}

impl From<Decimal> for Fraction {
    #[inline]
    fn from(decimal: Decimal) -> Fraction {
        // SAFETY: the object is a decimal, and never changes.
        let raw = unsafe { &*(decimal.0.0 as *const abi::Decimal) };
        let reduced = raw.header.aux == REDUCED;
        Fraction { numerator: Int(Value(raw.numerator)), denominator: Int(Value(raw.denominator)), reduced }
    }
}

impl Fraction {
    #[inline]
    pub fn of(value: Value) -> Option<Fraction> {
        Decimal::from_any(value).map(Fraction::from).or_else(|| Int::from_any(value).map(Fraction::from))
    }

    #[inline]
    fn small(self) -> Option<(i64, i64)> {
        self.numerator.0.as_small().zip(self.denominator.0.as_small())
    }

    #[inline]
    fn boxed(self) -> Decimal {
        let header = Header { class: class::DECIMAL, aux: if self.reduced { REDUCED } else { 0 } };
        Decimal(heap::new_object(abi::Decimal {
            header,
            numerator: self.numerator.0.0,
            denominator: self.denominator.0.0,
        }))
    }

    pub fn to_rug(self) -> Rational {
        let (numerator, denominator) = (self.numerator.to_rug(), self.denominator.to_rug());
        if self.reduced {
            // SAFETY: a fraction marked as reduced is in lowest terms, with a positive denominator.
            unsafe { Rational::from_canonical(numerator, denominator) }
        } else {
            (numerator, denominator).into()
        }
    }

    #[cold]
    fn combine(self, other: Fraction, operation: fn(Rational, Rational) -> Rational) -> Result<Decimal> {
        let bits = |fraction: Fraction| fraction.numerator.bits().max(fraction.denominator.bits());
        check_bits(bits(self) + bits(other))?;
        Decimal::try_from_rug(&operation(self.to_rug(), other.to_rug()))
    }

    /// Adds `other` times `sign`, which is 1 or -1.
    #[inline]
    pub fn plus(self, other: Fraction, sign: i64) -> Result<Decimal> {
        let Some(((left, below_left), (right, below_right))) = self.small().zip(other.small()) else {
            return self.combine(other, if sign > 0 { |left, right| left + right } else { |left, right| left - right });
        };
        let (left_scale, right_scale) = if below_left == below_right {
            (1, 1)
        } else if below_left > below_right && below_left % below_right == 0 {
            (1, below_left / below_right)
        } else if below_right % below_left == 0 {
            (below_right / below_left, 1)
        } else {
            let shared = gcd(below_left as u128, below_right as u128) as i64;
            (below_right / shared, below_left / shared)
        };
        Ok(Decimal::ratio(wide(left, left_scale) + wide(right * sign, right_scale), wide(below_left, left_scale)))
    }

    #[inline]
    pub fn times(self, other: Fraction) -> Result<Decimal> {
        match self.small().zip(other.small()) {
            Some((left, right)) => Ok(Decimal::ratio(wide(left.0, right.0), wide(left.1, right.1))),
            None => self.combine(other, |left, right| left * right),
        }
    }

    #[inline]
    pub fn divided(self, other: Fraction) -> Result<Decimal> {
        let sign = other.numerator.sign();
        match self.small().zip(other.small()) {
            _ if sign == 0 => Err(Error::runtime("decimal division by zero")),
            Some((left, right)) => Ok(Decimal::ratio(wide(left.0, right.1 * sign), wide(left.1, right.0 * sign))),
            None => self.combine(other, |left, right| left / right),
        }
    }

    pub fn floor_divided(self, other: Fraction) -> Result<Int> {
        Ok(self.divided(other)?.to_int(Rounding::Floor))
    }

    pub fn modulo(self, other: Fraction) -> Result<Decimal> {
        if other.numerator.sign() == 0 {
            return Err(Error::runtime("decimal modulo by zero"));
        }
        self.plus(other.times(self.floor_divided(other)?.into())?.into(), -1)
    }

    pub fn power(self, exponent: Fraction) -> Result<Decimal> {
        let exponent = exponent.boxed();
        if !exponent.is_int() {
            return Err(Error::runtime("the exponent of a decimal must be a whole number: cast both sides to float"));
        }
        let exponent = exponent.to_int(Rounding::Truncate);
        if exponent.sign() < 0 {
            return Fraction::from(Fraction::from(Int::ONE).divided(self)?).power(exponent.negated()?.into());
        }
        let base = Fraction::from(Decimal::try_from_rug(&self.to_rug())?);
        Ok(Fraction {
            numerator: base.numerator.power(exponent)?,
            denominator: base.denominator.power(exponent)?,
            reduced: true,
        }
        .boxed())
    }

    pub fn negated(self) -> Result<Decimal> {
        Ok(Fraction { numerator: self.numerator.negated()?, ..self }.boxed())
    }

    #[inline]
    pub fn compare(self, other: Fraction) -> Ordering {
        match self.small().zip(other.small()) {
            Some((left, right)) => wide(left.0, right.1).cmp(&wide(right.0, left.1)),
            None => self.to_rug().cmp(&other.to_rug()),
        }
    }

    pub fn compare_float(self, float: f64) -> Option<Ordering> {
        // Rounding keeps order, so only a tie needs exact arithmetic.
        match self.to_f64().partial_cmp(&float)? {
            Ordering::Equal if self.small().is_some_and(|(whole, below)| below == 1 && whole.abs() < 1 << 53) => {
                Some(Ordering::Equal)
            }
            Ordering::Equal => self.to_rug().partial_cmp(&float),
            unequal => Some(unequal),
        }
    }

    fn to_f64(self) -> f64 {
        match self.small() {
            Some((numerator, denominator)) if (numerator.abs() | denominator) >> 53 == 0 => {
                numerator as f64 / denominator as f64
            }
            _ => self.numerator.with_rug(|above| self.denominator.with_rug(|below| float::from_ratio(above, below))),
        }
    }

    /// The nearest multiple of ten to the minus `places`, counted in those.
    fn scaled(self, places: i64, rounding: Rounding) -> Result<Int> {
        if let (Some((numerator, denominator)), 0..=18) = (self.small(), places) {
            return Ok(Int::from_i128(rounding.divide(wide(numerator, POWERS_OF_TEN[places as usize]), denominator)));
        }
        let scale = power_of_ten(places.unsigned_abs())?;
        self.numerator.combine(self.denominator, |numerator, denominator| match places {
            0.. => rounding.divide_big(scale * numerator, denominator),
            _ => rounding.divide_big(numerator.clone(), &(scale * denominator)),
        })
    }
}

pub(super) const POWERS_OF_TEN: [i64; 19] = {
    let mut powers = [1; 19];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};

#[inline]
fn wide(left: i64, right: i64) -> i128 {
    i128::from(left) * i128::from(right)
}

impl Decimal {
    /// The denominator is positive.
    #[inline]
    pub(super) fn ratio(numerator: i128, denominator: i128) -> Decimal {
        #[cold]
        fn reduced(numerator: i128, denominator: i128) -> Decimal {
            let shared = gcd(numerator.unsigned_abs(), denominator as u128) as i128;
            Fraction {
                numerator: Int::from_i128(numerator / shared),
                denominator: Int::from_i128(denominator / shared),
                reduced: true,
            }
            .boxed()
        }
        if !fits_inline(numerator) || !fits_inline(denominator) {
            return reduced(numerator, denominator);
        }
        let [numerator, denominator] = [numerator, denominator].map(|part| Int(Value::small(part as i64)));
        Fraction { numerator, denominator, reduced: false }.boxed()
    }

    pub fn from_int(whole: Int) -> Decimal {
        Fraction::from(whole).boxed()
    }

    /// The float's exact value. NaN and the infinities are errors.
    pub fn from_f64(number: f64) -> Result<Decimal> {
        Decimal::try_from_rug(&Rational::from_f64(number).ok_or_else(|| float::not_finite(number, "decimal"))?)
    }

    pub fn from_rug(number: &Rational) -> Decimal {
        fatal::unless_met(Decimal::try_from_rug(number))
    }

    pub fn try_from_rug(number: &Rational) -> Result<Decimal> {
        let (numerator, denominator) = (Int::try_from_rug(number.numer())?, Int::try_from_rug(number.denom())?);
        Ok(Fraction { numerator, denominator, reduced: true }.boxed())
    }

    pub fn to_rug(self) -> Rational {
        Fraction::from(self).to_rug()
    }

    /// The nearest float.
    pub fn to_f64(self) -> f64 {
        Fraction::from(self).to_f64()
    }

    /// -1, 0 or 1.
    pub fn sign(self) -> i64 {
        Fraction::from(self).numerator.sign()
    }

    pub fn is_int(self) -> bool {
        let fraction = Fraction::from(self);
        match fraction.small() {
            Some((numerator, denominator)) => numerator % denominator == 0,
            None => {
                fraction.numerator.with_rug(|above| fraction.denominator.with_rug(|below| above.is_divisible(below)))
            }
        }
    }

    pub fn to_int(self, rounding: Rounding) -> Int {
        fatal::unless_met(Fraction::from(self).scaled(0, rounding))
    }

    /// Negative `places` round to tens, hundreds and so on.
    #[inline]
    pub fn round(self, places: i64, rounding: Rounding) -> Result<Decimal> {
        let fraction = Fraction::from(self);
        if let (Some((numerator, denominator)), 0..=18) = (fraction.small(), places) {
            let scale = POWERS_OF_TEN[places as usize];
            return Ok(Decimal::ratio(rounding.divide(wide(numerator, scale), denominator), scale.into()));
        }
        let scaled = Fraction::from(fraction.scaled(places, rounding)?);
        let scale = Int::try_from_rug(&power_of_ten(places.unsigned_abs())?)?.into();
        if places < 0 { scaled.times(scale) } else { scaled.divided(scale) }
    }

    /// With exactly `scale` digits after the point, rounded half away from zero.
    pub fn format(self, scale: usize) -> Result<String> {
        let scaled = Fraction::from(self).scaled(scale.try_into().unwrap_or(i64::MAX), Rounding::HalfAway)?;
        let mut text = String::with_capacity(scale + 16);
        scaled.write(&mut text);
        if self.sign() < 0 && scaled.sign() == 0 {
            text.insert(0, '-');
        }
        let first_digit = usize::from(self.sign() < 0);
        let missing = (scale + 1).saturating_sub(text.len() - first_digit);
        text.insert_str(first_digit, &"0".repeat(missing));
        if scale > 0 {
            text.insert(text.len() - scale, '.');
        }
        Ok(text)
    }
}
