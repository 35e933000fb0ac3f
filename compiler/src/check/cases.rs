//! Finds the enum of each `.Case` from the type that its place expects.

use super::Checker;
use super::arguments::Site;
use super::types::{Bindings, Ty};
use crate::resolve::hir::*;

impl Checker<'_> {
    pub(super) fn expect(&mut self, expr: &Expr, wanted: &Ty) {
        if self.program.open_cases.is_empty() {
            return;
        }
        if let Ty::Union(parts) = wanted {
            return parts.iter().for_each(|part| self.expect(expr, part));
        }
        match &expr.kind {
            ExprKind::Error => {
                let owner = wanted.class().and_then(|class| {
                    self.program.lineage(class).find(|&class| self.program.classes[class].kind == ClassKind::Enum)
                });
                self.expected_enums.entry(expr.span).or_default().extend(owner);
            }
            ExprKind::Call(call) => {
                if let Callee::Value(callee) = &call.callee {
                    self.expect(callee, wanted);
                }
            }
            ExprKind::Unary(UnaryOp::BitNot, operand) => self.expect(operand, wanted),
            ExprKind::Binary(BinaryOp::BitOr | BinaryOp::BitAnd | BinaryOp::BitXor, one, other)
            | ExprKind::Logical(LogicalOp::Coalesce, one, other)
            | ExprKind::Conditional(_, one, other) => {
                self.expect(one, wanted);
                self.expect(other, wanted);
            }
            ExprKind::Match(_, arms) => arms.iter().for_each(|arm| self.expect(&arm.body, wanted)),
            ExprKind::Collection(_, items) => {
                for item in items {
                    match item {
                        Item::Value(value) => self.expect(value, &wanted.argument(0)),
                        Item::Entry(key, value) => {
                            self.expect(key, &wanted.argument(0));
                            self.expect(value, &wanted.argument(1));
                        }
                        Item::Spread(value) => self.expect(value, wanted),
                    }
                }
            }
            _ => {}
        }
    }

    /// Beside a value of unknown type, a case can only be that of the one enum which has its name.
    pub(super) fn expect_beside(&mut self, expr: &Expr, other: &Ty) {
        if self.program.open_cases.is_empty() || *other != Ty::Unknown {
            return self.expect(expr, other);
        }
        let program = self.program;
        let Some(&name) = program.open_cases.get(&expr.span) else { return };
        let has_it = |class: &Class| class.variants.iter().any(|&variant| program.classes[variant].name.text == name);
        let owners = program.classes.iter().filter(|(_, class)| has_it(class)).map(|(id, _)| id);
        self.expected_enums.entry(expr.span).or_default().extend(owners);
    }

    pub(super) fn expect_pattern(&mut self, pattern: &Pattern, subject: &Ty) {
        match pattern {
            Pattern::Equals(value) => self.expect_beside(value, subject),
            Pattern::Either(parts) => parts.iter().for_each(|part| self.expect_pattern(part, subject)),
            Pattern::List(parts) => {
                let element = if subject.is_literal_collection() { Ty::Unknown } else { subject.argument(0) };
                parts.iter().for_each(|part| self.expect_pattern(part, &element))
            }
            Pattern::Variant(variant, parts) => {
                let program = self.program;
                for (part, &field) in parts.iter().flatten().zip(&program.classes[*variant].fields) {
                    self.expect_pattern(part, &self.declared(program.fields[field].ty));
                }
            }
            Pattern::Bind(..) => {}
        }
    }

    pub(super) fn expect_arguments(&mut self, function: &Function, site: &Site, bindings: &Bindings) {
        if self.program.open_cases.is_empty() {
            return;
        }
        let mut bindings = bindings.clone();
        let explicit = site.call.type_args.iter().map(|&ty| self.declared(Some(ty)));
        bindings.extend(function.type_params.iter().copied().zip(explicit));
        for (param, index) in self.pair_up(function, site).0 {
            if let Some(ty) = param.ty {
                self.expect(site.call.args[index].value(), &Ty::declared(self.program, ty, &bindings));
            }
        }
    }

    /// The cases for which exactly one enum is expected, or exactly one of those expected has the name.
    pub(super) fn settled_cases(&self) -> ImplicitCases {
        let classes = &self.program.classes;
        let settle = |(&span, expected): (&Span, &Vec<ClassId>)| {
            let (name, mut owners) = (*self.program.open_cases.get(&span)?, expected.clone());
            owners.sort_by_key(|owner| owner.0);
            owners.dedup();
            if owners.len() > 1 {
                owners.retain(|&owner| classes[owner].variants.iter().any(|&own| classes[own].name.text == name));
            }
            (owners.len() == 1).then(|| (span, classes[owners[0]].name.span))
        };
        self.expected_enums.iter().filter_map(settle).collect()
    }
}
