//! Ints of any size.

use super::limbs::{self, Signed};
use super::{check_bits, float};
use crate::abi::{self, BigInt, class};
use crate::value::wrapper;
use crate::{Error, Result, Value, fatal};
use gmp_mpfr_sys::gmp;
use rug::Integer;
use rug::integer::BorrowInteger;
use rug::ops::{DivRounding, Pow, RemRounding};
use std::cmp::Ordering;
use std::ptr::NonNull;

wrapper! {
    Int, "int", |value| value.as_small().is_some() || value.is_object_of(class::INT)
}

#[inline]
pub(super) fn fits_inline(number: i128) -> bool {
    (i128::from(abi::SMALL_MIN)..=i128::from(abi::SMALL_MAX)).contains(&number)
}

impl Int {
    pub const ZERO: Int = Int(Value::small(0));
    pub const ONE: Int = Int(Value::small(1));

    #[inline]
    pub fn new(number: i64) -> Int {
        Int::from_i128(number.into())
    }

    #[inline]
    pub fn from_i128(number: i128) -> Int {
        #[cold]
        fn big(number: i128) -> Int {
            let magnitude = number.unsigned_abs();
            fatal::unless_met(limbs::from_limbs(number < 0, &[magnitude as u64, (magnitude >> 64) as u64]))
        }
        if fits_inline(number) { Int(Value::small(number as i64)) } else { big(number) }
    }

    pub fn from_rug(number: &Integer) -> Int {
        fatal::unless_met(Int::try_from_rug(number))
    }

    pub fn try_from_rug(number: &Integer) -> Result<Int> {
        limbs::from_limbs(number.is_negative(), number.as_limbs())
    }

    /// Drops the fraction. NaN and the infinities are errors.
    pub fn from_f64(number: f64) -> Result<Int> {
        if number.abs() < 1e18 {
            return Ok(Int::new(number as i64));
        }
        Int::try_from_rug(&Integer::from_f64(number).ok_or_else(|| float::not_finite(number, "int"))?)
    }

    /// Gives `body` the sign and the magnitude's limbs, lowest first. Zero has none.
    #[inline]
    pub(crate) fn with_limbs<R>(self, body: impl FnOnce(bool, &[u64]) -> R) -> R {
        let inline;
        let (negative, limbs) = if let Some(small) = self.0.as_small() {
            inline = [small.unsigned_abs()];
            (small < 0, &inline[..usize::from(small != 0)])
        } else {
            let big = self.0.0 as *const BigInt;
            // SAFETY: an int that is not inline has as many limbs as it says.
            unsafe {
                ((*big).size < 0, std::slice::from_raw_parts(big.add(1).cast(), (*big).size.unsigned_abs() as usize))
            }
        };
        body(negative, limbs)
    }

    #[inline]
    fn with_both<R>(self, other: Int, body: impl FnOnce(Signed, Signed) -> R) -> R {
        self.with_limbs(|negative, left| {
            other.with_limbs(|other_negative, right| body((negative, left), (other_negative, right)))
        })
    }

    /// Lends the number to `rug` without copying it.
    pub fn with_rug<R>(self, body: impl FnOnce(&Integer) -> R) -> R {
        self.with_limbs(|negative, limbs| {
            let size = if negative { -(limbs.len() as i32) } else { limbs.len() as i32 };
            let raw = gmp::mpz_t { alloc: limbs.len().max(1) as i32, size, d: NonNull::from(limbs).cast() };
            // SAFETY: the limbs outlive the borrow, which only reads them. Even zero has one to read.
            let borrowed = unsafe { BorrowInteger::from_raw(raw) };
            body(&borrowed)
        })
    }

    /// Computes with `rug`, for what is too rare to deserve better.
    pub(super) fn combine(self, other: Int, operation: impl FnOnce(&Integer, &Integer) -> Integer) -> Result<Int> {
        Int::try_from_rug(&self.with_rug(|left| other.with_rug(|right| operation(left, right))))
    }

    pub fn to_rug(self) -> Integer {
        self.with_rug(Integer::clone)
    }

    #[inline]
    pub fn to_i64(self) -> Option<i64> {
        self.0.as_small().or_else(|| self.with_rug(Integer::to_i64))
    }

    /// The nearest float.
    #[inline]
    pub fn to_f64(self) -> f64 {
        self.0
            .as_small()
            .map_or_else(|| self.with_rug(|number| float::from_ratio(number, Integer::ONE)), |small| small as f64)
    }

    /// -1, 0 or 1.
    #[inline]
    pub fn sign(self) -> i64 {
        self.with_limbs(|negative, limbs| if negative { -1 } else { i64::from(!limbs.is_empty()) })
    }

    pub(super) fn bits(self) -> u64 {
        self.with_limbs(|_, limbs| {
            limbs.last().map_or(0, |top| 64 * limbs.len() as u64 - u64::from(top.leading_zeros()))
        })
    }

    /// `radix` is from 2 to 36.
    pub fn to_string_radix(self, radix: u32) -> String {
        self.with_rug(|number| number.to_string_radix(radix as i32))
    }

    #[inline]
    pub fn write(self, out: &mut String) {
        match self.0.as_small() {
            Some(small) => out.push_str(itoa::Buffer::new().format(small)),
            None => out.push_str(&self.to_string_radix(10)),
        }
    }

    #[inline]
    fn both_small(self, other: Int) -> Option<(i64, i64)> {
        self.0.as_small().zip(other.0.as_small())
    }

    #[inline]
    pub fn compare(self, other: Int) -> Ordering {
        if let Some((left, right)) = self.both_small(other) {
            return left.cmp(&right);
        }
        self.with_both(other, |left, right| match (left.0, right.0) {
            (false, false) => limbs::compare_magnitudes(left.1, right.1),
            (true, true) => limbs::compare_magnitudes(right.1, left.1),
            (negative, other_negative) => other_negative.cmp(&negative),
        })
    }

    #[inline]
    pub(crate) fn plus(self, other: Int) -> Result<Int> {
        match self.both_small(other) {
            Some((left, right)) => Ok(Int::new(left + right)),
            None if self.sign() == 0 => Ok(other),
            None if other.sign() == 0 => Ok(self),
            None => self.with_both(other, limbs::add),
        }
    }

    #[inline]
    pub(crate) fn minus(self, other: Int) -> Result<Int> {
        match self.both_small(other) {
            Some((left, right)) => Ok(Int::new(left - right)),
            None if self.sign() == 0 => other.negated(),
            None if other.sign() == 0 => Ok(self),
            None => self.with_both(other, |left, right| limbs::add(left, (!right.0, right.1))),
        }
    }

    pub(crate) fn negated(self) -> Result<Int> {
        self.with_limbs(|negative, limbs| limbs::from_limbs(!negative, limbs))
    }

    #[inline]
    pub(crate) fn times(self, other: Int) -> Result<Int> {
        match self.both_small(other) {
            Some((left, right)) => Ok(Int::from_i128(i128::from(left) * i128::from(right))),
            None if self.sign() == 0 || other.sign() == 0 => Ok(Int::ZERO),
            None => self.with_both(other, limbs::multiply),
        }
    }

    pub(crate) fn floor_divided(self, other: Int) -> Result<Int> {
        if other.sign() == 0 {
            return Err(Error::runtime("integer division by zero"));
        }
        if let Some((left, right)) = self.both_small(other) {
            return Ok(Int::new(DivRounding::div_floor(left, right)));
        }
        self.with_both(other, |left, right| match right.1 {
            _ if left.0 != right.0 => self.combine(other, |left, right| left.div_floor(right).into()),
            &[divisor] if !left.1.is_empty() => limbs::quotient_by_limb(left.1, divisor),
            // GMP finds a short quotient from the top limbs alone, if it is not asked for the remainder.
            _ => self.combine(other, |left, right| (left / right).into()),
        })
    }

    pub(crate) fn modulo(self, other: Int) -> Result<Int> {
        if other.sign() == 0 {
            return Err(Error::runtime("modulo by zero"));
        }
        if let Some((left, right)) = self.both_small(other) {
            return Ok(Int::new(left.rem_floor(right)));
        }
        self.with_both(other, |left, right| match right.1 {
            _ if left.0 || right.0 => self.combine(other, |left, right| left.rem_floor(right).into()),
            _ if left.1.len() < right.1.len() => Ok(self),
            &[divisor] => Ok(Int::from_i128(limbs::remainder_by_limb(left.1, divisor).into())),
            _ => limbs::remainder(left.1, right.1),
        })
    }

    pub(crate) fn power(self, exponent: Int) -> Result<Int> {
        if exponent.sign() < 0 {
            return Err(Error::runtime(
                "the exponent of an int must not be negative: cast the base to decimal or float",
            ));
        }
        let count = match exponent.to_i64().and_then(|count| u32::try_from(count).ok()) {
            Some(count) => count,
            // Powers of -1, 0 and 1 depend only on whether the exponent is odd.
            None if self.bits() <= 1 => 2 + u32::from(exponent.with_rug(Integer::is_odd)),
            None => u32::MAX,
        };
        if let Some(result) = self.0.as_small().and_then(|base| base.checked_pow(count)) {
            return Ok(Int::new(result));
        }
        let bits_each = if self.bits() < 1000 { self.to_f64().abs().log2() } else { self.bits() as f64 };
        check_bits((bits_each * f64::from(count)) as u64)?;
        self.combine(Int::ZERO, |base, _| base.pow(count).into())
    }

    fn shift_count(self) -> Result<u32> {
        if self.sign() < 0 {
            return Err(Error::runtime("shift count must not be negative"));
        }
        Ok(self.to_i64().and_then(|count| u32::try_from(count).ok()).unwrap_or(u32::MAX))
    }

    pub(crate) fn shifted_left(self, count: Int) -> Result<Int> {
        let count = count.shift_count()?;
        match self.0.as_small() {
            Some(0) => Ok(self),
            Some(small) if count <= 64 => Ok(Int::from_i128(i128::from(small) << count)),
            _ => check_bits(self.bits() + u64::from(count))
                .and_then(|()| self.combine(Int::ZERO, |number, _| (number << count).into())),
        }
    }

    pub(crate) fn shifted_right(self, count: Int) -> Result<Int> {
        let count = count.shift_count()?;
        match self.to_i128() {
            Some(number) => Ok(Int::from_i128(number >> count.min(127))),
            None => self.combine(Int::ZERO, |number, _| (number >> count).into()),
        }
    }

    /// Hashes and generators mask products of 64-bit numbers, which this keeps away from GMP.
    #[inline]
    pub(super) fn to_i128(self) -> Option<i128> {
        self.with_limbs(|negative, limbs| {
            let magnitude = match *limbs {
                [] => 0,
                [low] => i128::from(low),
                [low, high] => i128::try_from(u128::from(high) << 64 | u128::from(low)).ok()?,
                _ => return None,
            };
            Some(if negative { -magnitude } else { magnitude })
        })
    }
}
