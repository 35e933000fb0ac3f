//! Printing floats, and rounding exact numbers to them.

use crate::Error;
use rug::Integer;
use std::fmt::Write;

/// The shortest digits that read back as `number`, with an exponent below 1e-4 and from 1e6 up.
pub fn write_float(out: &mut String, number: f64) {
    if !number.is_finite() {
        return out.push_str(if number.is_nan() {
            "NaN"
        } else if number > 0.0 {
            "+Inf"
        } else {
            "-Inf"
        });
    }
    if number == 0.0 || (1e-4..1e6).contains(&number.abs()) {
        let _ = write!(out, "{number}");
        return;
    }
    let _ = write!(out, "{number:e}");
    let mut exponent = out.rfind('e').map_or(out.len(), |letter| letter + 1);
    if !out[exponent..].starts_with('-') {
        out.insert(exponent, '+');
    }
    exponent += 1;
    if out.len() - exponent < 2 {
        out.insert(exponent, '0');
    }
}

#[cold]
pub(super) fn not_finite(number: f64, target: &str) -> Error {
    let mut shown = String::new();
    write_float(&mut shown, number);
    Error::runtime(format!("cannot cast {shown} to {target}"))
}

/// The float nearest to a fraction, with ties to even. GMP's own conversions truncate.
pub(super) fn from_ratio(numerator: &Integer, denominator: &Integer) -> f64 {
    let sign = if numerator.is_negative() { -1.0 } else { 1.0 };
    let magnitude = i64::from(numerator.significant_bits()) - i64::from(denominator.significant_bits());
    if numerator.is_zero() || magnitude < -1080 {
        return sign * 0.0;
    } else if magnitude > 1025 {
        return sign * f64::INFINITY;
    }
    // The quotient has 64 or 65 bits, and its lowest records whether anything was left over.
    let shift = 64 - magnitude as i32;
    let (quotient, remainder) =
        (numerator.clone().abs() << shift.max(0)).div_rem(denominator.clone() << (-shift).max(0));
    let quotient = quotient.to_u128_wrapping() | u128::from(!remainder.is_zero());
    let dropped = (quotient.ilog2() as i32 - 52).max(shift - 1074);
    let (kept, rest, half) = (quotient >> dropped, quotient & ((1 << dropped) - 1), 1 << (dropped - 1));
    let rounded = kept + u128::from(rest > half || rest == half && kept & 1 == 1);
    // Two steps, since the whole scale need not be a float itself.
    let two_to = |exponent: i32| f64::from_bits(((exponent + 1023) as u64) << 52);
    let exponent = dropped - shift;
    sign * rounded as f64 * two_to(exponent / 2) * two_to(exponent - exponent / 2)
}
