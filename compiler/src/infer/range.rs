//! Bounds on ints, and how arithmetic moves them.

use crate::abi::{MAX_LENGTH, SMALL_MAX, SMALL_MIN};
use crate::resolve::hir::BinaryOp;
use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};

/// Inclusive bounds. `i64::MIN` and `i64::MAX` mean that there is none, so the int may be big.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Range {
    pub low: i64,
    pub high: i64,
}

/// Bounds are exact up to this size.
const EXACT: i64 = 1 << 60;
/// The bound of a counter: an int that started within `EXACT` and has since moved by at most
/// `COUNTER_STEP` at a time. To leave the inline range it would need 4e17 steps, which is thirteen
/// years at one a nanosecond, so such a step keeps the bound. Nothing else gives this bound.
const COUNTED: i64 = SMALL_MAX - 1;
const COUNTER_STEP: i64 = 8;

/// Two bounds past the inline range, which stand for `2^64 - 1` and `2^64`. Only the second may be a lower bound.
const UNSIGNED: i64 = i64::MAX - 2;
const MODULUS: i64 = i64::MAX - 1;
const TWO_TO_64: i128 = 1 << 64;

/// Where a bound that keeps growing stops next. The product of two ints under the first is still inline.
const STOPS: [i64; 6] = [MAX_LENGTH, u32::MAX as i64, COUNTED, SMALL_MAX, UNSIGNED, i64::MAX];

fn upper(bound: i128) -> i64 {
    match bound {
        _ if bound > TWO_TO_64 => i64::MAX,
        TWO_TO_64 => MODULUS,
        _ if bound > SMALL_MAX.into() => UNSIGNED,
        _ if bound > EXACT.into() => SMALL_MAX,
        _ => bound.max((-EXACT).into()) as i64,
    }
}

fn lower(bound: i128) -> i64 {
    match bound {
        TWO_TO_64.. => MODULUS,
        _ if bound < SMALL_MIN.into() => i64::MIN,
        _ if bound < (-EXACT).into() => SMALL_MIN,
        _ => bound.min(EXACT.into()) as i64,
    }
}

/// A bound to compute with. No sum, and no product but by zero, brings a missing one back into range.
fn wide(bound: i64) -> i128 {
    match bound {
        i64::MAX => 1 << 100,
        i64::MIN => -(1 << 100),
        MODULUS => TWO_TO_64,
        UNSIGNED => TWO_TO_64 - 1,
        _ => bound.into(),
    }
}

impl Range {
    pub const EMPTY: Range = Range { low: i64::MAX, high: i64::MIN };
    pub const ALL: Range = Range { low: i64::MIN, high: i64::MAX };
    pub const TWO_TO_64: Range = Range { low: MODULUS, high: MODULUS };
    pub const LENGTH: Range = Range { low: 0, high: MAX_LENGTH };
    /// What a subscript that has succeeded was in.
    pub const SUBSCRIPT: Range = Range { low: -MAX_LENGTH, high: MAX_LENGTH - 1 };

    pub fn new(low: impl Into<i128>, high: impl Into<i128>) -> Range {
        Range { low: lower(low.into()), high: upper(high.into()) }
    }

    pub fn of(value: &BigInt) -> Range {
        let nearest = value.to_i128().unwrap_or(if value.is_negative() { i128::MIN } else { i128::MAX });
        Range::new(nearest, nearest)
    }

    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub fn is_small(self) -> bool {
        self.low != i64::MIN && self.high <= SMALL_MAX
    }

    /// Whether every value is a `u64`.
    pub fn is_unsigned(self) -> bool {
        self.is_within(0, UNSIGNED)
    }

    fn has_wide_bound(self) -> bool {
        matches!(self.high, UNSIGNED | MODULUS)
    }

    fn without_wide_bound(self) -> Range {
        if self.has_wide_bound() { Range { high: i64::MAX, ..self } } else { self }
    }

    pub fn constant(self) -> Option<i64> {
        (self.low == self.high && self.is_small()).then_some(self.low)
    }

    pub fn contains(self, value: i64) -> bool {
        self.low <= value && value <= self.high
    }

    pub fn is_within(self, low: i64, high: i64) -> bool {
        low <= self.low && self.high <= high
    }

    pub fn join(self, other: Range) -> Range {
        Range { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub fn meet(self, other: Range) -> Range {
        let met = Range { low: self.low.max(other.low), high: self.high.min(other.high) };
        if met.is_empty() { Range::EMPTY } else { met }
    }

    /// `self` has grown from `old`: moves each bound that grew on to its next stop.
    pub fn widen(self, old: Range) -> Range {
        if old.is_empty() {
            return self;
        }
        let high = || STOPS.into_iter().find(|&stop| stop >= self.high).unwrap_or(i64::MAX);
        let low =
            || [0, -1, -MAX_LENGTH, -COUNTED, SMALL_MIN].into_iter().find(|&stop| stop <= self.low).unwrap_or(i64::MIN);
        Range {
            low: if self.low < old.low { low() } else { self.low },
            high: if self.high > old.high { high() } else { self.high },
        }
    }

    /// The nearest stops around it. There are few such ranges, so they can tell copies of a function apart.
    pub fn coarse(self) -> Range {
        if self.is_empty() {
            return self;
        }
        let high = [MAX_LENGTH, COUNTED, SMALL_MAX, UNSIGNED].into_iter().find(|&stop| stop >= self.high);
        let low = [0, -MAX_LENGTH, -COUNTED, SMALL_MIN].into_iter().find(|&stop| stop <= self.low);
        Range { low: low.unwrap_or(i64::MIN), high: high.unwrap_or(i64::MAX) }
    }

    /// The part of `self` for which `self op other` can hold.
    pub fn assuming(self, op: BinaryOp, other: Range) -> Range {
        let step = |bound: i64, by: i64| if bound.unsigned_abs() < EXACT as u64 { bound + by } else { bound };
        match op {
            BinaryOp::Lt => self.meet(Range { high: step(other.high, -1), ..Range::ALL }),
            BinaryOp::Le => self.meet(Range { high: other.high, ..Range::ALL }),
            BinaryOp::Gt => self.meet(Range { low: step(other.low, 1), ..Range::ALL }),
            BinaryOp::Ge => self.meet(Range { low: other.low, ..Range::ALL }),
            BinaryOp::Eq => self.meet(other),
            BinaryOp::Ne if other.constant() == Some(self.low) => {
                self.meet(Range { low: step(self.low, 1), ..Range::ALL })
            }
            BinaryOp::Ne if other.constant() == Some(self.high) => {
                self.meet(Range { high: step(self.high, -1), ..Range::ALL })
            }
            _ => self,
        }
    }

    pub fn negated(self) -> Range {
        let plain = Range::new(-wide(self.high), -wide(self.low)).without_wide_bound();
        Range {
            low: if self.high == COUNTED { -COUNTED } else { plain.low },
            high: if self.low == -COUNTED { COUNTED } else { plain.high },
        }
    }

    fn plus(self, other: Range) -> Range {
        let plain = Range::new(wide(self.low) + wide(other.low), wide(self.high) + wide(other.high));
        let counts = |a: i64, b: i64| a.max(b) == COUNTED && a.min(b) <= COUNTER_STEP;
        Range {
            low: if counts(self.low.saturating_neg(), other.low.saturating_neg()) { -COUNTED } else { plain.low },
            high: if counts(self.high, other.high) { COUNTED } else { plain.high },
        }
    }

    fn corners(self, other: Range, combine: impl Fn(i128, i128) -> i128) -> Range {
        let all = [(self.low, other.low), (self.low, other.high), (self.high, other.low), (self.high, other.high)]
            .map(|(a, b)| combine(wide(a), wide(b)));
        Range::new(all.into_iter().min().unwrap_or(0), all.into_iter().max().unwrap_or(0))
    }

    /// The least `2^n - 1` that covers every value and its complement.
    fn mask(self) -> i128 {
        let magnitude = wide(self.high).max(!wide(self.low)).max(0);
        (1 << (128 - magnitude.leading_zeros())) - 1
    }

    /// Empty where the operation always throws.
    pub fn apply(self, op: BinaryOp, other: Range) -> Range {
        // Only 64-bit constants lead to wide bounds. Other ints that merely might leave the inline
        // range seldom do, and are cheaper to keep as words.
        let stays_wide =
            self.has_wide_bound() || other.has_wide_bound() || self.constant().and(other.constant()).is_some();
        let result = self.bounds_of(op, other);
        if stays_wide { result } else { result.without_wide_bound() }
    }

    fn bounds_of(self, op: BinaryOp, other: Range) -> Range {
        let power_of_two = |count: i64| 1i128 << count.clamp(0, 100);
        match op {
            BinaryOp::Add => self.plus(other),
            BinaryOp::Sub => self.plus(other.negated()),
            BinaryOp::Mul => self.corners(other, i128::saturating_mul),
            BinaryOp::FloorDiv | BinaryOp::Mod if other.constant() == Some(0) => Range::EMPTY,
            BinaryOp::FloorDiv if other.low >= 0 => {
                let divide = |a: i128, b: i128| if a.abs() > TWO_TO_64 { a } else { a.div_euclid(b) };
                self.corners(Range { low: other.low.max(1), ..other }, divide)
            }
            BinaryOp::FloorDiv => self.join(self.negated()).join(Range::new(0, 0)),
            BinaryOp::Mod if other.low >= 0 && self.low >= 0 => {
                Range::new(0, wide(other.high) - 1).meet(Range { low: 0, high: self.high })
            }
            BinaryOp::Mod => Range::new((wide(other.low) + 1).min(0), (wide(other.high) - 1).max(0)),
            BinaryOp::Shl => self.corners(other, |a, b| a.saturating_mul(power_of_two(b.clamp(0, 100) as i64))),
            BinaryOp::Shr => self.corners(other, |a, b| if a.abs() > TWO_TO_64 { a } else { a >> b.clamp(0, 100) }),
            BinaryOp::BitAnd if self.low >= 0 || other.low >= 0 => {
                let limit = |range: Range| if range.low >= 0 { wide(range.high) } else { wide(i64::MAX) };
                Range::new(0, limit(self).min(limit(other)))
            }
            BinaryOp::BitAnd | BinaryOp::BitOr | BinaryOp::BitXor => {
                let mask = self.mask().max(other.mask());
                match (self.constant(), other.constant()) {
                    (Some(a), Some(b)) if op == BinaryOp::BitOr => Range::new(a | b, a | b),
                    _ => Range::new(if self.low >= 0 && other.low >= 0 { 0 } else { !mask }, mask),
                }
            }
            BinaryOp::Pow => match (self.constant(), other.constant()) {
                (Some(base), Some(exponent @ 0..=128))
                    if let Some(power) = i128::from(base).checked_pow(exponent as u32) =>
                {
                    Range::new(power, power)
                }
                (_, Some(2)) => self.corners(self, i128::saturating_mul).meet(Range { low: 0, ..Range::ALL }),
                _ if self.low >= 0 => Range { low: 0, ..Range::ALL },
                _ => Range::ALL,
            },
            _ => Range::ALL,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use num_integer::Integer;
    use num_traits::Zero;

    fn evaluate(op: BinaryOp, a: &BigInt, b: &BigInt) -> Option<BigInt> {
        let count = b.to_u32().filter(|&count| count <= 200);
        Some(match op {
            BinaryOp::Add => a + b,
            BinaryOp::Sub => a - b,
            BinaryOp::Mul => a * b,
            BinaryOp::FloorDiv | BinaryOp::Mod if b.is_zero() => return None,
            BinaryOp::FloorDiv => a.div_floor(b),
            BinaryOp::Mod => a.mod_floor(b),
            BinaryOp::Shl => a << count?,
            BinaryOp::Shr => a >> count?,
            BinaryOp::BitAnd => a & b,
            BinaryOp::BitOr => a | b,
            BinaryOp::BitXor => a ^ b,
            _ => a.pow(count?),
        })
    }

    #[test]
    fn every_result_lies_within_the_computed_bounds() {
        use BinaryOp::*;
        let edges = [(1 << 62) - 2, (1 << 62) - 1, 1 << 62, TWO_TO_64 - 1, TWO_TO_64, TWO_TO_64 + 1];
        let points: Vec<i128> =
            [0, 1, 2, 63, 1 << 31, 1 << 60, 1 << 90].into_iter().chain(edges).flat_map(|size| [size, -size]).collect();
        let spans = || points.iter().flat_map(|&a| points.iter().map(move |&b| (a, Range::new(a.min(b), a.max(b)))));
        for op in [Add, Sub, Mul, FloorDiv, Mod, Shl, Shr, BitAnd, BitOr, BitXor, Pow] {
            for ((a, left), (b, right)) in spans().flat_map(|left| spans().step_by(3).map(move |right| (left, right))) {
                let Some(result) = evaluate(op, &a.into(), &b.into()) else { continue };
                let bounds = left.apply(op, right);
                let holds = (bounds.low == i64::MIN || result >= wide(bounds.low).into())
                    && (bounds.high == i64::MAX || result <= wide(bounds.high).into());
                assert!(holds, "{a} {op:?} {b} = {result}, outside {bounds:?} for {left:?} and {right:?}");
            }
        }
    }
}
