//! The values of literals.

use super::hir::{ClassId, Const, UnaryOp};
use gebc_grammar::ast::{Expr, ExprKind, StringPart};
use num_bigint::BigInt;
use num_traits::{Num, Pow};

/// The largest exponent of a decimal literal, whose digits are all kept.
pub const MAX_EXPONENT: i64 = 100_000;

/// The value of a literal, or of a negated one. `None` for anything else, or a malformed number.
pub fn constant(expr: &Expr) -> Option<Const> {
    Some(match &expr.kind {
        ExprKind::Null => Const::Null,
        ExprKind::Bool(value) => Const::Bool(*value),
        ExprKind::Int(text) => Const::Int(int(&text.replace('_', ""))?),
        ExprKind::Decimal(text) => Const::Decimal(Box::new(decimal(&text.replace('_', ""))?)),
        ExprKind::Float(text) => {
            let value: f64 = text.replace(['_', 'f'], "").parse().ok()?;
            Const::Float(Some(value).filter(|value| value.is_finite())?.to_bits())
        }
        ExprKind::String(parts) => match parts.as_slice() {
            [] => Const::String("".into()),
            [StringPart::Text(text)] => Const::String(text.into()),
            _ => return None,
        },
        ExprKind::Unary(UnaryOp::Neg, operand) if !matches!(operand.kind, ExprKind::Unary(..)) => {
            match constant(operand)? {
                Const::Int(value) => Const::Int(-value),
                Const::Decimal(parts) => Const::Decimal(Box::new((-parts.0, parts.1))),
                Const::Float(bits) => Const::Float((-f64::from_bits(bits)).to_bits()),
                _ => return None,
            }
        }
        _ => return None,
    })
}

pub fn class_of(value: &Const) -> ClassId {
    match value {
        Const::Null => ClassId::NULL,
        Const::Bool(_) => ClassId::BOOL,
        Const::Int(_) => ClassId::INT,
        Const::Decimal(_) => ClassId::DECIMAL,
        Const::Float(_) => ClassId::FLOAT,
        Const::String(_) => ClassId::STRING,
    }
}

fn int(text: &str) -> Option<BigInt> {
    let radix = match text.as_bytes() {
        [b'0', b'x' | b'X', ..] => 16,
        [b'0', b'o' | b'O', ..] => 8,
        [b'0', b'b' | b'B', ..] => 2,
        _ => return text.parse().ok(),
    };
    BigInt::from_str_radix(&text[2..], radix).ok()
}

fn decimal(text: &str) -> Option<(BigInt, BigInt)> {
    let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let fraction = fraction.trim_end_matches('0');
    let exponent = exponent.parse::<i64>().ok().filter(|exponent| exponent.unsigned_abs() <= MAX_EXPONENT as u64)?;
    let numerator: BigInt = format!("{whole}{fraction}").parse().ok()?;
    let scale = exponent - fraction.len() as i64;
    let power = Pow::pow(BigInt::from(10), scale.unsigned_abs());
    Some(if scale < 0 { (numerator, power) } else { (numerator * power, 1.into()) })
}
