//! Values that are worked out at compile time: those of cases, of template arguments and of `where` clauses.
//! `None` stands for what is not constant, and for what would throw.

use super::hir::*;
use super::{Resolver, literals};
use gebc_grammar::ast::{self, ExprKind as Written};
use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive, Zero};

/// A larger result is not worked out.
const MAX_BITS: u64 = 1 << 16;

impl Resolver<'_> {
    /// `cases` are names that come before any other: the earlier cases of an enum.
    pub(super) fn constant_value(&mut self, written: &ast::Expr, cases: &[(Symbol, Const)]) -> Option<Const> {
        match &written.kind {
            _ if let Some(literal) = literals::constant(written) => Some(literal),
            Written::Name(name) if let Some((_, value)) = cases.iter().find(|(case, _)| case == name) => {
                Some(value.clone())
            }
            Written::Name(_) | Written::Member { .. } => self.named_constant(&path_of(written)?),
            Written::Unary(op, operand) => unary(*op, self.constant_value(operand, cases)?),
            Written::Binary(op, left, right) => {
                binary(*op, self.constant_value(left, cases)?, self.constant_value(right, cases)?)
            }
            _ => None,
        }
    }

    /// The value of `LIMIT`, `module.LIMIT` or `Class.LIMIT`.
    pub(super) fn named_constant(&mut self, path: &[Name]) -> Option<Const> {
        let first = path[0].text;
        let declared_below = self.variables.get(&first).map(|&(local, _)| Binding::Local(local));
        let own_static = self.class.and_then(|class| self.program.find_static(class, first));
        let mut binding =
            self.lookup(first).or(declared_below).or(own_static).filter(|_| self.value_param(first).is_none())?;
        for &name in &path[1..] {
            binding = match binding {
                Binding::Module(module) => *self.program.modules[module].exports.get(&name.text)?,
                Binding::Class(class) => self.program.find_static(class, name.text)?,
                _ => return None,
            };
        }
        let Binding::Local(local) = binding else { return None };
        let is_allowed = self.program.denial(Guarded::Static(local), self.class).is_none();
        self.program.known_constants.get(&local).filter(|_| is_allowed).cloned()
    }
}

fn path_of(written: &ast::Expr) -> Option<Vec<Name>> {
    match &written.kind {
        &Written::Name(text) => Some(vec![Name { text, span: written.span }]),
        Written::Member { object, name, optional: false } => Some([path_of(object)?, vec![*name]].concat()),
        _ => None,
    }
}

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
        (value, _) if literals::class_of(&value) == wanted => value,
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
            let (left, right) = (fraction(&left)?, fraction(&right)?);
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
