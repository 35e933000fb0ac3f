//! Arithmetic on big ints, which GMP writes straight into the collected heap.

use super::{Int, check_bits};
use crate::abi::{self, BigInt, Header, Word, class};
use crate::{Result, Value, heap};
use gmp_mpfr_sys::gmp;
use std::cmp::Ordering;

/// A big int whose limbs are still to be written.
struct Blank {
    object: *mut BigInt,
    count: usize,
}

impl Blank {
    #[inline]
    fn new(count: usize) -> Result<Blank> {
        check_bits(64 * count.saturating_sub(2) as u64)?;
        let object = heap::try_allocate(size_of::<BigInt>() + 8 * count)?.cast::<BigInt>();
        // SAFETY: the memory is fresh and large enough.
        unsafe { object.write(BigInt { header: Header { class: class::INT, aux: count as u32 }, size: 0 }) };
        Ok(Blank { object, count })
    }

    #[inline]
    fn limbs(&self) -> *mut u64 {
        self.object.wrapping_add(1).cast()
    }

    /// # Safety
    /// Every limb must have been written.
    #[inline]
    unsafe fn finish(self, negative: bool) -> Int {
        // SAFETY: the caller's promise.
        let limbs = trimmed(unsafe { std::slice::from_raw_parts(self.limbs(), self.count) });
        as_small(negative, limbs).unwrap_or_else(|| {
            // SAFETY: the object is still private.
            unsafe { (*self.object).size = if negative { -(limbs.len() as i64) } else { limbs.len() as i64 } };
            Int(Value(self.object as Word))
        })
    }
}

#[inline]
fn trimmed(limbs: &[u64]) -> &[u64] {
    &limbs[..limbs.iter().rposition(|&limb| limb != 0).map_or(0, |last| last + 1)]
}

#[inline]
fn as_small(negative: bool, limbs: &[u64]) -> Option<Int> {
    match *limbs {
        [] => Some(Int::ZERO),
        [limb] if limb <= abi::SMALL_MAX as u64 + u64::from(negative) => {
            Some(Int(Value::small(if negative { -(limb as i64) } else { limb as i64 })))
        }
        _ => None,
    }
}

pub fn from_limbs(negative: bool, limbs: &[u64]) -> Result<Int> {
    let limbs = trimmed(limbs);
    if let Some(small) = as_small(negative, limbs) {
        return Ok(small);
    }
    let result = Blank::new(limbs.len())?;
    // SAFETY: the result has just as many limbs.
    unsafe {
        result.limbs().copy_from_nonoverlapping(limbs.as_ptr(), limbs.len());
        Ok(result.finish(negative))
    }
}

/// A sign, and limbs of which the highest is not zero.
pub type Signed<'a> = (bool, &'a [u64]);

pub fn compare_magnitudes(left: &[u64], right: &[u64]) -> Ordering {
    left.len().cmp(&right.len()).then_with(|| left.iter().rev().cmp(right.iter().rev()))
}

/// Neither is zero.
pub fn add(left: Signed, right: Signed) -> Result<Int> {
    let same_sign = left.0 == right.0;
    let in_order = if same_sign { left.1.len() >= right.1.len() } else { compare_magnitudes(left.1, right.1).is_ge() };
    let ((negative, long), (_, short)) = if in_order { (left, right) } else { (right, left) };
    let result = Blank::new(long.len() + usize::from(same_sign))?;
    let operation = if same_sign { gmp::mpn_add } else { gmp::mpn_sub };
    // SAFETY: the longer operand comes first, and the result has its limbs and, for a sum, the carry.
    unsafe {
        let carry = operation(result.limbs(), long.as_ptr(), long.len() as _, short.as_ptr(), short.len() as _);
        if same_sign {
            result.limbs().add(long.len()).write(carry);
        }
        Ok(result.finish(negative))
    }
}

/// Neither is zero.
pub fn multiply(left: Signed, right: Signed) -> Result<Int> {
    let (long, short) = if left.1.len() >= right.1.len() { (left.1, right.1) } else { (right.1, left.1) };
    let result = Blank::new(long.len() + short.len())?;
    // SAFETY: the longer operand comes first, and the result has the limbs of both.
    unsafe {
        if let [factor] = *short {
            let carry = gmp::mpn_mul_1(result.limbs(), long.as_ptr(), long.len() as _, factor);
            result.limbs().add(long.len()).write(carry);
        } else if std::ptr::eq(long, short) {
            gmp::mpn_sqr(result.limbs(), long.as_ptr(), long.len() as _);
        } else {
            gmp::mpn_mul(result.limbs(), long.as_ptr(), long.len() as _, short.as_ptr(), short.len() as _);
        }
        Ok(result.finish(left.0 != right.0))
    }
}

/// The quotient of two magnitudes, rounded down. The divisor is not zero.
pub fn quotient_by_limb(dividend: &[u64], divisor: u64) -> Result<Int> {
    let result = Blank::new(dividend.len())?;
    // SAFETY: the result has the dividend's limbs.
    unsafe {
        gmp::mpn_divrem_1(result.limbs(), 0, dividend.as_ptr(), dividend.len() as _, divisor);
        Ok(result.finish(false))
    }
}

/// The divisor is not zero.
pub fn remainder_by_limb(dividend: &[u64], divisor: u64) -> u64 {
    match *dividend {
        [low] => low % divisor,
        [low, high] => ((u128::from(high) << 64 | u128::from(low)) % u128::from(divisor)) as u64,
        // SAFETY: the count is the slice's own.
        _ => unsafe { gmp::mpn_mod_1(dividend.as_ptr(), dividend.len() as _, divisor) },
    }
}

/// The remainder of two magnitudes. The divisor is not zero, and no longer than the dividend.
pub fn remainder(dividend: &[u64], divisor: &[u64]) -> Result<Int> {
    let result = Blank::new(divisor.len())?;
    let mut quotient = Vec::<u64>::with_capacity(dividend.len() - divisor.len() + 1);
    // SAFETY: both outputs have the sizes that `mpn_tdiv_qr` asks for.
    unsafe {
        let (size, divisor_size) = (dividend.len() as _, divisor.len() as _);
        gmp::mpn_tdiv_qr(
            quotient.as_mut_ptr(),
            result.limbs(),
            0,
            dividend.as_ptr(),
            size,
            divisor.as_ptr(),
            divisor_size,
        );
        Ok(result.finish(false))
    }
}
