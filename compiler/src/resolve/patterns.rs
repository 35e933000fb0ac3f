//! `match`: patterns are parsed as expressions, and are read as patterns here.

use super::Resolver;
use super::desugar::{expr, null};
use super::expressions::Path;
use super::hir::*;
use gebc_grammar::ast::{self, ArmBody};

impl Resolver<'_> {
    pub(super) fn match_expression(&mut self, written: &ast::Match) -> ExprKind {
        let subject = self.expression(&written.subject);
        let arms = written.arms.iter().map(|arm| self.scoped(|this| this.arm(arm))).collect();
        ExprKind::Match(subject.into(), arms)
    }

    fn arm(&mut self, arm: &ast::Arm) -> Arm {
        let pattern = arm.pattern.as_ref().map_or(Pattern::Bind(None, None), |pattern| self.pattern(pattern, false));
        let guard = arm.guard.as_ref().map(|guard| self.expression(guard));
        let body = match &arm.body {
            ArmBody::Value(value) => self.expression(value),
            ArmBody::Statements(body) => expr(ExprKind::Block(self.block(body), null(arm.span).into()), arm.span),
        };
        Arm { pattern, guard, body, span: arm.span }
    }

    /// Inside a list or a payload (`nested`) a bare name binds; outside, one that is declared is compared.
    pub(super) fn pattern(&mut self, written: &ast::Expr, nested: bool) -> Pattern {
        let span = written.span;
        match &written.kind {
            ast::ExprKind::Name(name) if *name == "_" => Pattern::Bind(None, None),
            ast::ExprKind::Binder(ty, name) => {
                let ty = Some(self.use_type(ty));
                Pattern::Bind(ty, name.filter(|name| name.text != "_").map(|name| self.declare(name, ty)))
            }
            &ast::ExprKind::Name(text)
                if nested
                    || (self.lookup(text).is_none()
                        && text != "this"
                        && !self.wildcards.contains_key(&text)
                        && self.find_type(text, Vec::new()).is_none()) =>
            {
                Pattern::Bind(None, Some(self.declare(Name { text, span }, None)))
            }
            ast::ExprKind::Binary(BinaryOp::BitOr, ..) => {
                let mut alternatives = Vec::new();
                let mut rest = written;
                let declared = self.program.locals.len();
                while let ast::ExprKind::Binary(BinaryOp::BitOr, left, right) = &rest.kind {
                    alternatives.push(self.pattern(right, false));
                    rest = left;
                }
                alternatives.push(self.pattern(rest, false));
                alternatives.reverse();
                if self.program.locals.len() > declared {
                    self.error_with_help(
                        span,
                        "a pattern with `|` cannot bind a name",
                        "write a separate `case` for each alternative",
                    );
                }
                Pattern::Either(alternatives)
            }
            ast::ExprKind::List(items) => {
                let element = |item: &ast::Item| match item {
                    ast::Item::Value(value) => self.pattern(value, true),
                    _ => Pattern::Equals(expr(self.invalid(span, "a list pattern cannot have a spread"), span)),
                };
                Pattern::List(items.iter().map(element).collect())
            }
            ast::ExprKind::Call { callee, args, .. } if let Some(variant) = self.named_variant(callee) => {
                let wanted = self.program.classes[variant].fields.len();
                if args.len() != wanted {
                    let name = self.program.class_name(variant);
                    self.error(span, format!("`{name}` carries {wanted} values, but this pattern has {}", args.len()));
                }
                let part = |argument: &ast::Argument| match argument {
                    ast::Argument::Positional(value) => self.pattern(value, true),
                    _ => {
                        Pattern::Equals(expr(self.invalid(span, "a payload pattern takes its parts by position"), span))
                    }
                };
                Pattern::Variant(variant, Some(args.iter().map(part).collect()))
            }
            ast::ExprKind::Call { callee, args, .. } if matches!(callee.kind, ast::ExprKind::ImplicitCase(_)) => {
                self.open_pattern(callee, args)
            }
            _ => match self.expression(written) {
                Expr { kind: ExprKind::Class(class), .. } if self.program.classes[class].kind == ClassKind::Variant => {
                    Pattern::Variant(class, None)
                }
                Expr { kind: ExprKind::Class(class), .. } => Pattern::Bind(Some(self.program.class_type(class)), None),
                Expr { kind: ExprKind::Type(ty), .. } => Pattern::Bind(Some(ty), None),
                value => Pattern::Equals(value),
            },
        }
    }

    fn named_variant(&mut self, written: &ast::Expr) -> Option<ClassId> {
        let reported = self.diagnostics.len();
        let path = self.path(written);
        // Anything else is resolved again as an expression, which reports its own errors.
        self.diagnostics.truncate(reported);
        match path {
            Path::Binding(Binding::Class(class)) if self.program.classes[class].kind == ClassKind::Variant => {
                Some(class)
            }
            _ => None,
        }
    }
}
