//! What each operator means: the dunders that it tries on an instance, and what it gives for built-in values.

use crate::resolve::hir::*;

/// One way to carry out a binary operator by a dunder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Attempt {
    pub dunder: Dunder,
    /// The right operand is the receiver.
    pub is_swapped: bool,
    /// The operator gives the opposite of what the dunder does.
    pub is_negated: bool,
}

impl Attempt {
    fn of(dunder: Dunder) -> Attempt {
        Attempt { dunder, is_swapped: false, is_negated: false }
    }

    fn swapped(self) -> Attempt {
        Attempt { is_swapped: true, ..self }
    }

    fn negated(self) -> Attempt {
        Attempt { is_negated: true, ..self }
    }
}

/// The dunders to try, in order. Any one ordering dunder is enough for all four comparisons.
pub fn attempts(op: BinaryOp) -> Vec<Attempt> {
    let only = |dunder: Dunder| vec![Attempt::of(dunder)];
    let [lt, le, gt, ge] = [Dunder::Lt, Dunder::Le, Dunder::Gt, Dunder::Ge].map(Attempt::of);
    match op {
        BinaryOp::Add => only(Dunder::Add),
        BinaryOp::Sub => only(Dunder::Sub),
        BinaryOp::Mul => only(Dunder::Mul),
        BinaryOp::Div => only(Dunder::Div),
        BinaryOp::FloorDiv => only(Dunder::FloorDiv),
        BinaryOp::Mod => only(Dunder::Mod),
        BinaryOp::Pow => only(Dunder::Pow),
        BinaryOp::Shl => only(Dunder::Shl),
        BinaryOp::Shr => only(Dunder::Shr),
        BinaryOp::BitAnd => only(Dunder::BitAnd),
        BinaryOp::BitOr => only(Dunder::BitOr),
        BinaryOp::BitXor => only(Dunder::BitXor),
        BinaryOp::Eq => only(Dunder::Eq),
        BinaryOp::Lt => vec![lt, gt.swapped(), ge.negated(), le.swapped().negated()],
        BinaryOp::Gt => vec![gt, lt.swapped(), le.negated(), ge.swapped().negated()],
        BinaryOp::Le => vec![le, gt.negated(), lt.swapped().negated(), ge.swapped()],
        BinaryOp::Ge => vec![ge, lt.negated(), gt.swapped().negated(), le.swapped()],
        BinaryOp::In => vec![Attempt::of(Dunder::Contains).swapped()],
        // These are built from `==` and `is`, and `is` cannot be overloaded.
        BinaryOp::Ne | BinaryOp::Is | BinaryOp::IsNot | BinaryOp::Xor => Vec::new(),
    }
}

pub fn unary_dunder(op: UnaryOp) -> Dunder {
    match op {
        UnaryOp::Not => Dunder::Not,
        UnaryOp::Neg => Dunder::Neg,
        UnaryOp::BitNot => Dunder::BitNot,
    }
}

/// Whether a unary operator takes a value of a built-in class. It gives one of the same class.
pub fn unary_applies(op: UnaryOp, operand: ClassId) -> bool {
    match op {
        UnaryOp::Not => operand == ClassId::BOOL,
        UnaryOp::Neg => operand.is_number(),
        UnaryOp::BitNot => operand == ClassId::INT,
    }
}

pub fn is_ordering(op: BinaryOp) -> bool {
    matches!(op, BinaryOp::Lt | BinaryOp::Le | BinaryOp::Gt | BinaryOp::Ge)
}

/// Whether the operator gives a bool for all built-in values that it takes.
pub fn gives_bool(op: BinaryOp) -> bool {
    use BinaryOp::*;
    is_ordering(op) || matches!(op, Eq | Ne | Is | IsNot | In | Xor)
}

pub fn is_arithmetic(op: BinaryOp) -> bool {
    use BinaryOp::*;
    matches!(op, Add | Sub | Mul | Div | FloorDiv | Mod | Pow)
}

/// The class that an arithmetic or bitwise operator gives for values of two built-in classes.
/// `None` if it refuses them, as it does a `decimal` with a `float`.
pub fn arithmetic_result(op: BinaryOp, left: ClassId, right: ClassId) -> Option<ClassId> {
    match (left, right) {
        _ if gives_bool(op) => None,
        (ClassId::INT, ClassId::INT) if op == BinaryOp::Div => Some(ClassId::DECIMAL),
        (ClassId::INT, ClassId::INT) => Some(ClassId::INT),
        _ if !is_arithmetic(op) => None,
        (ClassId::INT, wider) | (wider, ClassId::INT) if wider.is_number() => Some(wider),
        _ if left == right && left.is_number() => Some(left),
        (ClassId::STRING, _) if op == BinaryOp::Add => {
            let has_text = right.is_number() || matches!(right, ClassId::STRING | ClassId::BOOL);
            has_text.then_some(ClassId::STRING)
        }
        _ => None,
    }
}

/// The dunder behind a cast to each class that has one.
const CASTS: [(ClassId, Dunder); 6] = [
    (ClassId::STRING, Dunder::String),
    (ClassId::INT, Dunder::Int),
    (ClassId::FLOAT, Dunder::Float),
    (ClassId::BOOL, Dunder::Bool),
    (ClassId::DECIMAL, Dunder::Decimal),
    (ClassId::BYTES, Dunder::Bytes),
];

pub fn cast_dunder(target: ClassId) -> Option<Dunder> {
    CASTS.into_iter().find(|&(own, _)| own == target).map(|(_, dunder)| dunder)
}

/// The class that a method casts to, if it is such a dunder.
pub fn cast_target(function: &Function) -> Option<ClassId> {
    let dunder = Dunder::parse(&function.name.text).filter(|_| function.kind == FunctionKind::Method)?;
    CASTS.into_iter().find(|&(_, own)| own == dunder).map(|(target, _)| target)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::resolve::class_of_constant;
    use crate::rules::constants;
    use BinaryOp::*;

    #[test]
    fn every_attempt_at_a_comparison_means_that_comparison() {
        let compare = |op: BinaryOp, left: i32, right: i32| {
            constants::binary(op, Const::Int(left.into()), Const::Int(right.into())) == Some(Const::Bool(true))
        };
        let orderings = [Lt, Le, Gt, Ge];
        for op in orderings {
            for attempt in attempts(op) {
                let own = orderings.into_iter().find(|&own| attempts(own)[0].dunder == attempt.dunder).unwrap();
                for right in 0..3 {
                    let answer = if attempt.is_swapped { compare(own, right, 1) } else { compare(own, 1, right) };
                    assert_eq!(answer != attempt.is_negated, compare(op, 1, right), "{op:?} by {attempt:?}");
                }
            }
        }
    }

    #[test]
    fn numbers_widen_but_decimals_and_floats_do_not_mix() {
        assert_eq!(arithmetic_result(Add, ClassId::INT, ClassId::FLOAT), Some(ClassId::FLOAT));
        assert_eq!(arithmetic_result(Mul, ClassId::DECIMAL, ClassId::INT), Some(ClassId::DECIMAL));
        assert_eq!(arithmetic_result(Add, ClassId::STRING, ClassId::INT), Some(ClassId::STRING));
        assert_eq!(arithmetic_result(Add, ClassId::INT, ClassId::STRING), None);
        assert_eq!(arithmetic_result(Add, ClassId::DECIMAL, ClassId::FLOAT), None);
        assert_eq!(arithmetic_result(Shl, ClassId::FLOAT, ClassId::INT), None);
    }

    #[test]
    fn constants_fold_to_the_class_that_the_operator_gives() {
        let half = Const::Decimal(Box::new((1.into(), 2.into())));
        let values = [Const::Int(3.into()), half, Const::String("a".into()), Const::Bool(true)];
        let mut folded_count = 0;
        for op in [Add, Sub, Mul, Div, FloorDiv, Mod, Pow, Shl, Shr, BitAnd, BitOr, BitXor] {
            for (left, right) in values.iter().flat_map(|left| values.iter().map(move |right| (left, right))) {
                let Some(folded) = constants::binary(op, left.clone(), right.clone()) else { continue };
                let expected = arithmetic_result(op, class_of_constant(left), class_of_constant(right));
                assert_eq!(Some(class_of_constant(&folded)), expected, "{left:?} {op:?} {right:?}");
                folded_count += 1;
            }
        }
        assert!(folded_count > 20);
    }
}
