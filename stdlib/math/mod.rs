//! Functions of floats, and exact counting.

use crate::convert::{Index, Real};
use gebc_runtime::{Error, Int, Result, natives};
use rug::Integer;
use rug::integer::IsPrime;

const MAX_COUNT: i64 = 100_000;

fn count(number: Index, caller: &str) -> Result<u32> {
    match number.0 {
        ..0 => Err(Error::runtime(format!("math.{caller}: arguments must be non-negative"))),
        0..=MAX_COUNT => Ok(number.0 as u32),
        _ => Err(Error::runtime(format!("math.{caller}: n must not exceed {MAX_COUNT}"))),
    }
}

/// The ways to choose `k` of `n`, and `k`; both zero if there are too few.
fn choices(n: Index, k: Index, caller: &str) -> Result<(Integer, u32)> {
    let total = count(n, caller)?;
    if k.0 > n.0 {
        return Ok((Integer::ZERO, 0));
    }
    let chosen = count(k, caller)?;
    Ok((Integer::binomial_u(total, chosen).into(), chosen))
}

/// The logarithm of the size of the beta function, and its sign.
fn log_beta(a: f64, b: f64) -> (f64, f64) {
    let [a, b, sum] = [a, b, a + b].map(libm::lgamma_r);
    (a.0 + b.0 - sum.0, f64::from(a.1 * b.1 * sum.1))
}

/// Newton's method from Winitzki's estimate; near 1 it works on `erfc`, which keeps the small digits.
fn inverse_erf(x: f64) -> f64 {
    let size = x.abs();
    if size >= 1.0 {
        return if size == 1.0 { f64::INFINITY.copysign(x) } else { f64::NAN };
    }
    let log = libm::log1p(-size) + libm::log1p(size);
    let middle = 2.0 / (std::f64::consts::PI * 0.147) + log / 2.0;
    let mut root = ((middle * middle - log / 0.147).sqrt() - middle).max(0.0).sqrt();
    for _ in 0..6 {
        let excess = if size < 0.5 { libm::erf(root) - size } else { 1.0 - size - libm::erfc(root) };
        root -= excess / (std::f64::consts::FRAC_2_SQRT_PI * libm::exp(-root * root));
    }
    root.copysign(x)
}

fn bessel_order(order: Index) -> Result<i32> {
    let small = order.0.unsigned_abs() <= MAX_COUNT as u64;
    small.then_some(order.0 as i32).ok_or_else(|| Error::runtime(format!("the order must not exceed {MAX_COUNT}")))
}

natives! { "math";
    fn cbrt(x: Real) -> f64 { libm::cbrt(x.0) }
    fn exp(x: Real) -> f64 { x.0.exp() }
    fn log(x: Real) -> f64 { x.0.ln() }
    fn log2(x: Real) -> f64 { x.0.log2() }
    fn log10(x: Real) -> f64 { libm::log10(x.0) }
    fn sin(x: Real) -> f64 { libm::sin(x.0) }
    fn cos(x: Real) -> f64 { libm::cos(x.0) }
    fn tan(x: Real) -> f64 { libm::tan(x.0) }
    fn asin(x: Real) -> f64 { libm::asin(x.0) }
    fn acos(x: Real) -> f64 { libm::acos(x.0) }
    fn atan(x: Real) -> f64 { libm::atan(x.0) }
    fn atan2(y: Real, x: Real) -> f64 { libm::atan2(y.0, x.0) }
    fn pow(base: Real, exponent: Real) -> f64 { if exponent.0 == 2.0 { base.0 * base.0 } else { base.0.powf(exponent.0) } }
    fn hypot(x: Real, y: Real) -> f64 { libm::hypot(x.0, y.0) }
    fn gamma(x: Real) -> f64 { libm::tgamma(x.0) }
    fn lgamma(x: Real) -> f64 { libm::lgamma_r(x.0).0 }
    fn lbeta(a: Real, b: Real) -> f64 { log_beta(a.0, b.0).0 }
    fn erf(x: Real) -> f64 { libm::erf(x.0) }
    fn erfc(x: Real) -> f64 { libm::erfc(x.0) }
    fn erfinv(x: Real) -> f64 { inverse_erf(x.0) }
    fn j0(x: Real) -> f64 { libm::j0(x.0) }
    fn j1(x: Real) -> f64 { libm::j1(x.0) }
    fn y0(x: Real) -> f64 { libm::y0(x.0) }
    fn y1(x: Real) -> f64 { libm::y1(x.0) }
    fn jn(order: Index, x: Real) -> Result<f64> { Ok(libm::jn(bessel_order(order)?, x.0)) }
    fn yn(order: Index, x: Real) -> Result<f64> { Ok(libm::yn(bessel_order(order)?, x.0)) }

    fn beta(a: Real, b: Real) -> f64 {
        let (log, sign) = log_beta(a.0, b.0);
        sign * log.exp()
    }

    fn is_prime(number: Int) -> bool {
        let number = number.to_rug();
        number > 1 && number.is_probably_prime(30) != IsPrime::No
    }

    fn factorial(n: Index) -> Result<Int> { Ok(Int::from_rug(&Integer::factorial(count(n, "factorial")?).into())) }
    fn comb(n: Index, k: Index) -> Result<Int> { Ok(Int::from_rug(&choices(n, k, "comb")?.0)) }

    fn perm(n: Index, k: Index) -> Result<Int> {
        let (ways, chosen) = choices(n, k, "perm")?;
        Ok(Int::from_rug(&(ways * Integer::from(Integer::factorial(chosen)))))
    }

    fn gcd(a: Int, b: Int) -> Int {
        let (Some(left), Some(right)) = (a.to_i64(), b.to_i64()) else {
            return Int::from_rug(&a.to_rug().gcd(&b.to_rug()));
        };
        let (mut left, mut right) = (left.unsigned_abs(), right.unsigned_abs());
        while right != 0 {
            (left, right) = (right, left % right);
        }
        Int::from_i128(left.into())
    }
}
