//! Rounding, and ints in other bases.

use crate::convert::Index;
use gebc_runtime::{Decimal, Error, Int, Result, Rounding, Str, natives};

fn radix(base: Index, method: &str) -> Result<u32> {
    let valid = (2..=36).contains(&base.0);
    valid.then_some(base.0 as u32).ok_or_else(|| Error::runtime(format!("{method} base must be between 2 and 36")))
}

#[inline]
fn round_float(number: f64, places: Index, to_whole: impl Fn(f64) -> f64) -> f64 {
    if places.0 == 0 {
        return to_whole(number);
    }
    let scale = 10f64.powf(places.0.unsigned_abs().min(308) as f64);
    if places.0 < 0 {
        return to_whole(number / scale) * scale;
    }
    // Past 2^52 the scaled number has no fraction to round.
    let scaled = number * scale;
    if scaled.abs() < 2f64.powi(52) { to_whole(scaled) / scale } else { number }
}

natives! { "core";
    fn digits_in_base(number: Int, base: Index) -> Result<String> {
        Ok(number.to_string_radix(radix(base, "int.toString")?))
    }

    fn parse_in_base(text: Str, base: Index) -> Result<Int> {
        let base = radix(base, "string.toInt")?;
        Int::parse_radix(&text, base)
            .ok_or_else(|| Error::runtime(format!("string.toInt: invalid digit in {:?} for base {base}", text.as_str())))
    }
}

natives! { "core.float";
    fn round(number: f64, places: Index) -> f64 { round_float(number, places, f64::round) }
    fn floor(number: f64, places: Index) -> f64 { round_float(number, places, f64::floor) }
    fn ceil(number: f64, places: Index) -> f64 { round_float(number, places, f64::ceil) }
    fn truncate(number: f64, places: Index) -> f64 { round_float(number, places, f64::trunc) }
}

natives! { "core.decimal";
    fn round(number: Decimal, places: i64) -> Result<Decimal> { number.round(places, Rounding::HalfAway) }
    fn floor(number: Decimal, places: i64) -> Result<Decimal> { number.round(places, Rounding::Floor) }
    fn ceil(number: Decimal, places: i64) -> Result<Decimal> { number.round(places, Rounding::Ceil) }
    fn truncate(number: Decimal, places: i64) -> Result<Decimal> { number.round(places, Rounding::Truncate) }

    fn to_string(number: Decimal, scale: Index) -> Result<String> {
        number.format(usize::try_from(scale.0).map_err(|_| Error::runtime("decimal scale must be non-negative"))?)
    }
}
