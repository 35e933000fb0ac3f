//! Finds the enum of each `.Case` from the type that its place expects.

use super::Checker;
use super::arguments::Site;
use super::types::{Bindings, Ty};
use crate::resolve::hir::*;
use rustc_hash::FxHashMap;

/// The program's own enums, by the names of their cases.
#[derive(Default)]
pub struct CaseOwners {
    all: Vec<ClassId>,
    by_case: FxHashMap<Symbol, Vec<ClassId>>,
}

impl CaseOwners {
    pub fn of(program: &Program) -> CaseOwners {
        let mut owners = CaseOwners::default();
        for (id, class) in program.classes.iter() {
            if class.kind == ClassKind::Enum && !program.modules[class.module].is_library {
                owners.all.push(id);
                for &variant in &class.variants {
                    owners.by_case.entry(program.classes[variant].name.text).or_default().push(id);
                }
            }
        }
        owners
    }

    /// A lone enum is meant even if it lacks the case, so that the error names it.
    fn candidates(&self, case: Symbol) -> &[ClassId] {
        if self.all.len() == 1 { &self.all } else { self.by_case.get(&case).map_or(&[], Vec::as_slice) }
    }
}

/// Visits the parts of an expression that have the type of the whole.
fn for_each_result(expr: &Expr, visit: &mut dyn FnMut(&Expr)) {
    match &expr.kind {
        ExprKind::Call(call) if let Callee::Value(callee) = &call.callee => for_each_result(callee, visit),
        ExprKind::Unary(UnaryOp::BitNot, operand) => for_each_result(operand, visit),
        ExprKind::Binary(BinaryOp::BitOr | BinaryOp::BitAnd | BinaryOp::BitXor, one, other)
        | ExprKind::Logical(LogicalOp::Coalesce, one, other)
        | ExprKind::Conditional(_, one, other) => {
            for_each_result(one, visit);
            for_each_result(other, visit);
        }
        ExprKind::Match(_, arms) => arms.iter().for_each(|arm| for_each_result(&arm.body, visit)),
        _ => visit(expr),
    }
}

impl Checker<'_> {
    pub(super) fn expect(&mut self, expr: &Expr, wanted: &Ty) {
        if self.program.open_cases.is_empty() {
            return;
        }
        if let Ty::Union(parts) = wanted {
            return parts.iter().for_each(|part| self.expect(expr, part));
        }
        for_each_result(expr, &mut |result| match &result.kind {
            ExprKind::Error => {
                let is_enum = |&class: &ClassId| self.program.classes[class].kind == ClassKind::Enum;
                let owner = wanted.class().and_then(|class| self.program.lineage(class).find(is_enum));
                self.expected_enums.entry(result.span).or_default().extend(owner);
            }
            ExprKind::Collection(_, items) => items.iter().for_each(|item| self.expect_item(item, wanted)),
            _ => {}
        });
    }

    fn expect_item(&mut self, item: &Item, collection: &Ty) {
        match item {
            Item::Value(value) => self.expect(value, &collection.argument(0)),
            Item::Entry(key, value) => {
                self.expect(key, &collection.argument(0));
                self.expect(value, &collection.argument(1));
            }
            Item::Spread(value) => self.expect(value, collection),
        }
    }

    /// Where the checker has lost track of the type, a case can only be that of the one enum which has its name.
    pub(super) fn expect_or_search(&mut self, expr: &Expr, wanted: &Ty) {
        if self.program.open_cases.is_empty() || *wanted != Ty::Unknown {
            return self.expect(expr, wanted);
        }
        let mut cases = Vec::new();
        for_each_result(expr, &mut |result| cases.push(result.span));
        for span in cases {
            let Some(&name) = self.program.open_cases.get(&span) else { continue };
            self.expected_enums.entry(span).or_default().extend(self.case_owners.candidates(name));
        }
    }

    /// For a call of a value, or of a method of one whose class is not known.
    pub(super) fn expect_in_open_call(&mut self, site: &Site) {
        if self.program.open_cases.is_empty() {
            return;
        }
        match &site.call.callee {
            Callee::Value(Expr { kind: ExprKind::Local(local), .. })
                if let Some(&literal) = self.literals.get(local) =>
            {
                self.expect_arguments(&self.program.functions[literal], site, &Bindings::new())
            }
            // A case with a payload: what it takes is known once its own enum is.
            Callee::Value(Expr { kind: ExprKind::Error, .. }) => {}
            _ => site.call.args.iter().for_each(|argument| self.expect_or_search(argument.value(), &Ty::Unknown)),
        }
    }

    pub(super) fn note_literal(&mut self, local: LocalId, source: &Expr) {
        if let ExprKind::Literal(function) = source.kind {
            self.literals.insert(local, function);
        }
    }

    /// A generator's body has moved out of the function that declares its type.
    pub(super) fn expect_yielded(&mut self, value: &Expr) {
        if self.program.open_cases.is_empty() {
            return;
        }
        self.expect_or_search(value, &self.declared(self.declared_result).argument(0));
    }

    pub(super) fn expect_pattern(&mut self, pattern: &Pattern, subject: &Ty) {
        match pattern {
            Pattern::Equals(value) => self.expect_or_search(value, subject),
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
        for (index, position) in self.matching_for(function, site).pairs() {
            if let Some(ty) = function.params[index].ty {
                self.expect(site.call.args[position].value(), &Ty::declared(self.program, ty, &bindings));
            }
        }
    }

    /// The cases for which exactly one enum is expected, or exactly one of those expected has the name.
    pub(super) fn settled_cases(&self) -> ImplicitCases {
        let classes = &self.program.classes;
        let settle = |(&span, expected): (&Span, &Vec<ClassId>)| {
            let name = *self.program.open_cases.get(&span)?;
            let mut owners = expected.clone();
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
