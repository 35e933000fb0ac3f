use super::{Random, shown, with_runtime};
use crate::number::{self, parse_float};
use crate::{Decimal, Int, Result, Rounding, Set, Value};
use rug::ops::{DivRounding, RemRounding};
use rug::{Integer, Rational};

/// Mostly next to a power of two, where representations change.
fn integer(random: &mut Random) -> Integer {
    let bits = [0, 3, 20, 31, 53, 62, 63, 64, 65, 127, 128, 200, 700][random.below(13)];
    let magnitude = match random.below(2) {
        0 => (Integer::from(1) << bits) + random.below(3) - 1,
        _ => (0..12).fold(Integer::new(), |sum, _| (sum << 64u32) + random.word()).keep_bits(bits),
    };
    if random.below(2) == 0 { -magnitude } else { magnitude }
}

fn fraction(random: &mut Random) -> (Value, Rational) {
    let (above, below) = (integer(random), integer(random).abs() + 1u32);
    (number::divide(Int::from_rug(&above).0, Int::from_rug(&below).0).unwrap(), Rational::from((above, below)))
}

#[test]
fn ints_agree_with_gmp() {
    with_runtime(7, || {
        let mut random = Random(1);
        for _ in 0..10_000 {
            let (a, b, count) = (integer(&mut random), integer(&mut random), random.below(140) as u32);
            let (x, y) = (Int::from_rug(&a).0, Int::from_rug(&b).0);
            let check = |result: Result<Value>, expected: Integer| {
                let result = result.unwrap();
                assert_eq!(shown(result), expected.to_string(), "{a} and {b}");
                assert_eq!(result.as_small().is_some(), expected.signed_bits() <= 63);
            };
            check(number::add(x, y), a.clone() + &b);
            check(number::subtract(x, y), a.clone() - &b);
            check(number::multiply(x, y), a.clone() * &b);
            check(number::multiply(x, x), a.clone() * &a);
            check(number::bit_and(x, y), a.clone() & &b);
            check(number::bit_or(x, y), a.clone() | &b);
            check(number::bit_xor(x, y), a.clone() ^ &b);
            check(number::negate(x), -a.clone());
            check(number::bit_not(x), !a.clone());
            check(number::shift_left(x, count.into()), a.clone() << count);
            check(number::shift_right(x, count.into()), a.clone() >> count);
            check(Ok(Int::parse(&a.to_string()).unwrap().0), a.clone());
            if b != 0 {
                check(number::floor_divide(x, y), a.clone().div_floor(&b));
                check(number::modulo(x, y), a.clone().rem_floor(&b));
            }
            assert_eq!(x.compare(y).unwrap(), a.partial_cmp(&b));
            assert_eq!(Int(x).to_f64(), a.to_string().parse::<f64>().unwrap());
            assert_eq!(x.compare(Int(x).to_f64().into()).unwrap(), a.partial_cmp(&Int(x).to_f64()));
        }
    });
}

#[test]
fn decimals_agree_with_gmp() {
    with_runtime(7, || {
        let mut random = Random(2);
        for _ in 0..5_000 {
            let ((x, a), (y, b)) = (fraction(&mut random), fraction(&mut random));
            let check = |result: Result<Value>, expected: Rational| {
                assert_eq!(result.unwrap().to::<Decimal>().unwrap().to_rug(), expected, "{a} and {b}");
            };
            check(number::add(x, y), a.clone() + &b);
            check(number::subtract(x, y), a.clone() - &b);
            check(number::multiply(x, y), a.clone() * &b);
            if b != 0 {
                check(number::divide(x, y), a.clone() / &b);
                check(number::modulo(x, y), a.clone() - (a.clone() / &b).floor() * &b);
                check(number::power(y, (-2).into()), b.clone().square().recip());
            }
            let round = |rounding| Decimal(x).round(2, rounding).map(Value::from);
            let hundredths = a.clone() * 100u32;
            check(round(Rounding::HalfAway), hundredths.clone().round() / 100);
            check(round(Rounding::Floor), hundredths.clone().floor() / 100);
            check(round(Rounding::Ceil), hundredths.clone().ceil() / 100);
            check(round(Rounding::Truncate), hundredths.clone().trunc() / 100);
            check(Ok(Decimal::parse(&Decimal(x).format(2).unwrap()).unwrap().0), hundredths.round() / 100);
            assert_eq!(x.compare(y).unwrap(), a.partial_cmp(&b));
        }
    });
}

#[test]
fn decimals_round_to_the_nearest_float() {
    with_runtime(0, || {
        let mut random = Random(3);
        for _ in 0..20_000 {
            let text = format!("{}e{}", random.word() >> random.below(60), random.below(680) as i32 - 360);
            assert_eq!(Decimal::parse(&text).unwrap().to_f64(), text.parse::<f64>().unwrap(), "{text}");
        }
    });
}

#[test]
fn floats_print_shortest_and_read_back() {
    with_runtime(0, || {
        let forms = ["0", "-0", "999999", "1e+06", "0.0001", "-1e-05", "1.5e+300", "5e-324", "+Inf", "-Inf", "NaN"];
        forms.into_iter().for_each(|form| assert_eq!(shown(parse_float(form).unwrap()), form));
        let mut random = Random(4);
        for number in (0..20_000).map(|_| f64::from_bits(random.word())).filter(|number| !number.is_nan()) {
            assert_eq!(parse_float(&shown(number)), Some(number));
        }
    });
}

#[test]
fn equal_numbers_are_one_key() {
    with_runtime(3, || {
        for number in [0.0, 3.0, 0.5, -1.25, 2f64.powi(70), 2f64.powi(-200)] {
            let set = Set::new();
            assert!(set.insert(number).unwrap());
            assert!(set.contains(Decimal::from_f64(number).unwrap()));
            assert_eq!(set.contains(Int::from_f64(number).unwrap()), number.fract() == 0.0);
        }
    });
}

#[test]
fn vast_results_are_refused() {
    with_runtime(0, || {
        let vast = Value::from(1i64 << 40);
        assert!(number::power(3.into(), vast).is_err());
        assert!(number::shift_left(1.into(), vast).is_err());
        assert!(Decimal::from_int(Int::ONE).format(1 << 40).is_err());
        assert_eq!(shown(number::power((-1).into(), vast).unwrap()), "1");
    });
}
