//! Operators and casts on constants, for the values of cases, of template arguments and of `where` clauses.
//! `None` stands for what would throw, and for what is not worked out at compile time.

use crate::resolve::class_of_constant;
use crate::resolve::hir::*;
use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive, Zero};

/// A larger result is not worked out.
const MAX_BITS: u64 = 1 << 16;

pub fn unary(op: UnaryOp, operand: Const) -> Option<Const> {
    match (op, operand) {
        (UnaryOp::Not, Const::Bool(holds)) => Some(Const::Bool(!holds)),
        (UnaryOp::Neg, Const::Int(number)) => Some(Const::Int(-number)),
        (UnaryOp::BitNot, Const::Int(number)) => Some(Const::Int(!number)),
        _ => None,
    }
}

pub fn cast(value: Const, wanted: ClassId) -> Option<Const> {
    Some(match (value, wanted) {
        (value, _) if class_of_constant(&value) == wanted => value,
        (Const::Int(number), ClassId::STRING) => Const::String(number.to_string().into()),
        (Const::Bool(holds), ClassId::STRING) => Const::String(holds.to_string().into()),
        (Const::Bool(holds), ClassId::INT) => Const::Int(u8::from(holds).into()),
        (Const::String(text), ClassId::INT) => Const::Int(text.parse().ok()?),
        (Const::Int(number), ClassId::DECIMAL) => Const::Decimal(Box::new((number, 1.into()))),
        (Const::Decimal(parts), ClassId::INT) => Const::Int(parts.0 / parts.1),
        _ => return None,
    })
}

/// An int or a decimal, as a numerator and a positive denominator.
fn fraction(value: &Const) -> Option<(BigInt, BigInt)> {
    match value {
        Const::Int(number) => Some((number.clone(), 1.into())),
        Const::Decimal(parts) => Some((**parts).clone()),
        _ => None,
    }
}

pub fn binary(op: BinaryOp, left: Const, right: Const) -> Option<Const> {
    use BinaryOp::*;
    let order = match (&left, &right) {
        (Const::String(left), Const::String(right)) => left.as_str().cmp(right.as_str()),
        (Const::Bool(left), Const::Bool(right)) if matches!(op, Eq | Ne | Xor) => left.cmp(right),
        _ => {
            let left = fraction(&left)?;
            let right = fraction(&right)?;
            (left.0 * right.1).cmp(&(right.0 * left.1))
        }
    };
    Some(match (op, left, right) {
        (Eq, ..) => Const::Bool(order.is_eq()),
        (Ne, ..) | (Xor, Const::Bool(_), _) => Const::Bool(order.is_ne()),
        (Lt, ..) => Const::Bool(order.is_lt()),
        (Le, ..) => Const::Bool(order.is_le()),
        (Gt, ..) => Const::Bool(order.is_gt()),
        (Ge, ..) => Const::Bool(order.is_ge()),
        (In, Const::String(part), Const::String(whole)) => Const::Bool(whole.contains(part.as_str())),
        (Add, Const::String(left), Const::String(right)) if (left.len() + right.len()) as u64 <= MAX_BITS => {
            Const::String(format!("{left}{right}").into())
        }
        (_, Const::Int(left), Const::Int(right)) if op != Div => Const::Int(on_ints(op, left, right)?),
        (_, left, right) => Const::Decimal(on_fractions(op, fraction(&left)?, fraction(&right)?)?.into()),
    })
}

fn on_fractions(op: BinaryOp, left: (BigInt, BigInt), right: (BigInt, BigInt)) -> Option<(BigInt, BigInt)> {
    let result = match op {
        BinaryOp::Add => (&left.0 * &right.1 + &right.0 * &left.1, left.1 * right.1),
        BinaryOp::Sub => (&left.0 * &right.1 - &right.0 * &left.1, left.1 * right.1),
        BinaryOp::Mul => (left.0 * right.0, left.1 * right.1),
        BinaryOp::Div if !right.0.is_zero() => (left.0 * right.1 * right.0.signum(), left.1 * right.0.abs()),
        _ => return None,
    };
    (result.0.bits().max(result.1.bits()) <= MAX_BITS).then_some(result)
}

fn on_ints(op: BinaryOp, left: BigInt, right: BigInt) -> Option<BigInt> {
    use BinaryOp::*;
    let small = right.to_u32().filter(|&count| u64::from(count) <= MAX_BITS);
    let result = match op {
        Add => left + right,
        Sub => left - right,
        Mul => left * right,
        FloorDiv | Mod if !right.is_zero() => {
            let mut rest = &left % &right;
            if !rest.is_zero() && rest.is_negative() != right.is_negative() {
                rest += &right;
            }
            if op == Mod { rest } else { (left - rest) / right }
        }
        Pow => left.pow(small.filter(|&count| left.bits() * u64::from(count) <= MAX_BITS)?),
        Shl => left << small?,
        Shr => left >> small?,
        BitAnd => left & right,
        BitOr => left | right,
        BitXor => left ^ right,
        _ => return None,
    };
    (result.bits() <= MAX_BITS).then_some(result)
}
