//! Operators on the built-in types. On a class they call a dunder, which may give anything.

use super::Checker;
use super::types::{Ty, Value};
use crate::diagnostic::Diagnostic;
use crate::resolve::hir::*;

impl Checker<'_> {
    fn is_flags(&self, value: &Value) -> bool {
        value.ty.class().is_some_and(|class| self.program.classes[class].is_flags)
    }

    pub(super) fn unary(&mut self, op: UnaryOp, operand: &Expr) -> Value {
        let value = self.expression(operand);
        let (spelling, applies) = match op {
            UnaryOp::Not => ("!", value.ty.is(ClassId::BOOL)),
            UnaryOp::Neg => ("-", value.ty.is_number()),
            UnaryOp::BitNot => ("~", value.ty.is(ClassId::INT)),
        };
        if !applies && value.ty.class().is_some_and(ClassId::is_builtin) {
            self.doubt(operand.span, format!("`{spelling}` cannot be applied to `{}`", value.ty.show(self.program)));
        }
        if applies || op == UnaryOp::BitNot && self.is_flags(&value) { value } else { Value::UNKNOWN }
    }

    pub(super) fn binary(
        &mut self,
        op: BinaryOp,
        left: &Value,
        right: &Value,
        right_source: &Expr,
        span: Span,
    ) -> Value {
        use BinaryOp::*;
        if matches!(op, Div | FloorDiv | Mod) && left.ty.class().is_none_or(ClassId::is_builtin) {
            self.division_by_zero(right_source);
        }
        if matches!(op, BitAnd | BitOr | BitXor) && self.is_flags(left) {
            if right.ty.class().is_some_and(|class| !left.ty.is(class) && (class.is_builtin() || self.is_flags(right)))
            {
                self.report(
                    self.misfit(&format!("`{}` here takes", op.spelling()), &left.ty, right_source, right),
                    true,
                );
            }
            return Value::deduced(left.ty.clone());
        }
        let (Some(one), Some(other)) =
            (left.ty.class().filter(|class| class.is_builtin()), right.ty.class().filter(|class| class.is_builtin()))
        else {
            return Value::UNKNOWN;
        };
        let are_numbers = left.ty.is_number() && right.ty.is_number();
        let has = |class| one == class || other == class;
        let is_plain = left.is_plain && right.is_plain;
        let result = match op {
            Eq | Ne | Is | IsNot | In | Xor => ClassId::BOOL,
            Lt | Le | Gt | Ge if are_numbers || one == other => ClassId::BOOL,
            Add | Sub | Mul | Div | FloorDiv | Mod | Pow if has(ClassId::DECIMAL) && has(ClassId::FLOAT) => {
                let error = Diagnostic::error(span, format!("cannot mix `decimal` and `float` in `{}`", op.spelling()));
                self.report(
                    error.help("convert one side with `as float` or `as decimal`; a `float` literal ends in `f`"),
                    is_plain,
                );
                return Value::UNKNOWN;
            }
            Add | Sub | Mul | Div | Mod | Pow if are_numbers && has(ClassId::FLOAT) => ClassId::FLOAT,
            Add | Sub | Mul | Mod if are_numbers && has(ClassId::DECIMAL) => ClassId::DECIMAL,
            Div if are_numbers => ClassId::DECIMAL,
            Add | Sub | Mul | FloorDiv | Mod | Shl | Shr | BitAnd | BitOr | BitXor
                if one == other && one == ClassId::INT =>
            {
                one
            }
            // A negative exponent, or a fraction, changes the type of the result.
            Pow | FloorDiv if are_numbers => return Value::UNKNOWN,
            Add if one == ClassId::STRING
                && (right.ty.is_number() || matches!(other, ClassId::STRING | ClassId::BOOL)) =>
            {
                one
            }
            _ if one == other && (one.is_collection() || one == ClassId::BYTES) => return Value::UNKNOWN,
            _ => {
                let (one, other) = (left.ty.show(self.program), right.ty.show(self.program));
                let error =
                    Diagnostic::error(span, format!("`{}` cannot be applied to `{one}` and `{other}`", op.spelling()));
                let joins_text = op == Add && has(ClassId::STRING);
                self.report(
                    if joins_text { error.help("build the text by interpolation: \"${a}${b}\"") } else { error },
                    false,
                );
                return Value::UNKNOWN;
            }
        };
        Value { ty: Ty::of(result), is_plain, is_exact: false }
    }
}
