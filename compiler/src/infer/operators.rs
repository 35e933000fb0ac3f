//! The types that operators give, and whether they can throw. `rules::operators` has the classes, and this adds bounds.

use super::lattice::Ty;
use super::range::Range;
use crate::ir::tables::kind::{self, BOOL, DECIMAL, FLOAT, INT, NUMBER, STRING};
use crate::resolve::hir::BinaryOp::{self, *};
use crate::resolve::hir::ClassId;
use crate::rules::operators::arithmetic_result;

pub fn binary(op: BinaryOp, left: Ty, right: Ty) -> Ty {
    let both = |a: u16, b: u16| left.may_be(a) && right.may_be(b);
    let only_ints = left.bits == INT && right.bits == INT;
    let may_hold = |op| !only_ints || !left.range.assuming(op, right.range).is_empty();
    match op {
        Lt | Le | Gt | Ge => Ty::bools(may_hold(op), may_hold(opposite(op))),
        Eq | Is if only_ints => Ty::bools(may_hold(Eq), may_hold(Ne)),
        Eq | Is => {
            // A type equals its name and its class, and numbers are equal across kinds.
            let related = |ty: Ty| {
                [NUMBER, BOOL, kind::TYPE | STRING | kind::OBJECT]
                    .into_iter()
                    .filter(|&family| ty.may_be(family))
                    .fold(ty.bits, |all, family| all | family)
            };
            Ty::bools(right.may_be(related(left)), true)
        }
        Ne | IsNot | In | Xor => Ty::BOOL,
        Shl | Shr | BitAnd | BitOr | BitXor if both(INT, INT) => Ty::int(left.range.apply(op, right.range)),
        Shl | Shr | BitAnd | BitOr | BitXor => Ty::NEVER,
        Add | Sub | Mul | Div | FloorDiv | Mod | Pow => {
            let kinds = arithmetic_kinds(op, left, right);
            if kinds & INT != 0 { Ty::of(kinds).with_range(left.range.apply(op, right.range)) } else { Ty::of(kinds) }
        }
    }
}

fn arithmetic_kinds(op: BinaryOp, left: Ty, right: Ty) -> u16 {
    let classes = |ty: Ty| {
        let operands = [ClassId::INT, ClassId::FLOAT, ClassId::DECIMAL, ClassId::STRING, ClassId::BOOL];
        operands.into_iter().filter(move |&class| ty.may_be(kind::of(class)))
    };
    let results =
        classes(left).flat_map(|own| classes(right).filter_map(move |other| arithmetic_result(op, own, other)));
    results.fold(0, |bits, class| bits | kind::of(class))
}

pub fn negate(operand: Ty) -> Ty {
    let others = Ty::of(operand.bits & (FLOAT | DECIMAL));
    if operand.may_be(INT) { others.with_range(operand.range.negated()) } else { others }
}

pub fn bit_not(operand: Ty) -> Ty {
    binary(Sub, Ty::int(Range::new(-1, -1)), Ty::int(operand.range))
}

/// The comparison that holds of two ints when `op` does not.
pub fn opposite(op: BinaryOp) -> BinaryOp {
    match op {
        Lt => Ge,
        Le => Gt,
        Gt => Le,
        Ge => Lt,
        _ => Ne,
    }
}

/// `op` with its sides exchanged.
pub fn mirrored(op: BinaryOp) -> BinaryOp {
    match op {
        Lt => Gt,
        Le => Ge,
        Gt => Lt,
        Ge => Le,
        same => same,
    }
}

/// Running out of memory is left aside: where it is the only way to fail, it is fatal.
pub fn can_throw(op: BinaryOp, left: Ty, right: Ty) -> bool {
    let both = |bits: u16| left.is_only(bits) && right.is_only(bits);
    let is_arithmetic = both(INT | FLOAT) || both(INT | DECIMAL);
    let is_safe = match op {
        Add => is_arithmetic || (left.is_only(STRING) && right.is_only(STRING | NUMBER | BOOL)),
        Sub | Mul => is_arithmetic,
        Div => {
            (both(INT | FLOAT) && (left.is_only(FLOAT) || right.is_only(FLOAT)))
                || (is_arithmetic && right.bits == INT && !right.range.contains(0))
        }
        FloorDiv | Mod => is_arithmetic && right.bits == INT && !right.range.contains(0),
        Pow => {
            (both(INT | FLOAT) && left.is_only(FLOAT))
                || (both(INT) && left.range.is_small() && right.range.is_within(0, 64))
        }
        Shl => both(INT) && right.range.is_within(0, 1 << 16),
        Shr => both(INT) && right.range.low >= 0,
        BitAnd | BitOr | BitXor => both(INT),
        Lt | Le | Gt | Ge => both(NUMBER) || both(STRING),
        Eq => is_flat(left) || is_flat(right),
        In => (right.is_only(kind::COLLECTION) && is_flat(left)) || both(STRING),
        Is | IsNot | Ne | Xor => true,
    };
    !is_safe
}

/// Whether showing or comparing such a value neither recurses nor runs a dunder.
pub fn is_flat(ty: Ty) -> bool {
    ty.is_only(kind::SCALAR | kind::TYPE | kind::ABSENT)
}
