//! Operators on the built-in types. On a class they call a dunder, which may give anything.

use super::Checker;
use super::types::{Ty, Value};
use crate::diagnostic::Diagnostic;
use crate::resolve::hir::*;
use crate::rules::operators;

impl Checker<'_> {
    fn is_flags(&self, value: &Value) -> bool {
        value.ty.class().is_some_and(|class| self.program.classes[class].is_flags)
    }

    pub(super) fn unary(&mut self, op: UnaryOp, operand: &Expr) -> Value {
        let value = self.expression(operand);
        let applies = value.ty.class().is_some_and(|class| operators::unary_applies(op, class));
        let spelling = match op {
            UnaryOp::Not => "!",
            UnaryOp::Neg => "-",
            UnaryOp::BitNot => "~",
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
        let builtin_class = |value: &Value| value.ty.class().filter(|class| class.is_builtin());
        let Some((one, other)) = builtin_class(left).zip(builtin_class(right)) else { return Value::UNKNOWN };
        let are_numbers = one.is_number() && other.is_number();
        let has = |class| one == class || other == class;
        let is_plain = left.is_plain && right.is_plain;
        let is_comparable = !operators::is_ordering(op) || are_numbers || one == other;
        let result = match operators::arithmetic_result(op, one, other) {
            _ if operators::gives_bool(op) && is_comparable => ClassId::BOOL,
            // The language leaves these results open, so a program is not held to them.
            Some(class) if (op == Pow && class != ClassId::FLOAT) || (op == FloorDiv && class != ClassId::INT) => {
                return Value::UNKNOWN;
            }
            Some(class) => class,
            None if operators::is_arithmetic(op) && are_numbers => {
                let error = Diagnostic::error(span, format!("cannot mix `decimal` and `float` in `{}`", op.spelling()));
                self.report(
                    error.help("convert one side with `as float` or `as decimal`; a `float` literal ends in `f`"),
                    is_plain,
                );
                return Value::UNKNOWN;
            }
            _ if one == other && (one.is_collection() || one == ClassId::BYTES) => return Value::UNKNOWN,
            _ => {
                let one = left.ty.show(self.program);
                let other = right.ty.show(self.program);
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
