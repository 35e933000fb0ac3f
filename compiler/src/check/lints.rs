//! Warnings about code that is valid.

use super::Checker;
use super::types::Ty;
use crate::diagnostic::Diagnostic;
use crate::resolve::hir::*;
use num_traits::Zero;
use rustc_hash::FxHashSet;

impl Checker<'_> {
    pub(super) fn unused_imports(&mut self, module: &Module) {
        for Import { name, .. } in module.imports.iter().filter(|import| !import.used) {
            let message = format!("`{}` is imported but never used", name.text);
            self.diagnostics.push(Diagnostic::warning("unused-import", name.span, message));
        }
    }

    pub(super) fn unreachable_code(&mut self, body: &[Stmt]) {
        let leaves = |stmt: &Stmt| {
            matches!(stmt.kind, StmtKind::Return(_) | StmtKind::Throw(_) | StmtKind::Break(_) | StmtKind::Continue(_))
        };
        if let Some([_, dead]) =
            body.array_windows().find(|[stmt, next]| leaves(stmt) && next.span.start >= stmt.span.end)
        {
            self.diagnostics.push(Diagnostic::warning("unreachable", dead.span, "this statement can never run"));
        }
    }

    pub(super) fn division_by_zero(&mut self, divisor: &Expr) {
        let is_zero = match &divisor.kind {
            ExprKind::Const(Const::Int(value)) => value.is_zero(),
            ExprKind::Const(Const::Decimal(value)) => value.0.is_zero(),
            _ => false,
        };
        if is_zero {
            self.diagnostics.push(Diagnostic::warning(
                "div-by-zero",
                divisor.span,
                "this divides by zero, and will throw",
            ));
        }
    }

    /// Warns if every overload that this use may reach is deprecated.
    pub(super) fn deprecated_function(&mut self, reached: &[FunctionId], span: Span) {
        let is_deprecated =
            |&id: &FunctionId| find_decorator(&self.program.functions[id].decorators, "deprecated").is_some();
        if let Some(&first) = reached.first().filter(|_| reached.iter().all(is_deprecated)) {
            let function = &self.program.functions[first];
            self.deprecated(&function.decorators, function.frame_name, span);
        }
    }

    pub(super) fn deprecated(&mut self, decorators: &[Decorator], name: Symbol, span: Span) {
        let Some(marker) = find_decorator(decorators, "deprecated") else { return };
        let advice = match marker.args.first().map(|argument| &argument.value().kind) {
            Some(ExprKind::Const(Const::String(advice))) => format!(": {advice}"),
            _ => String::new(),
        };
        self.diagnostics.push(Diagnostic::warning("deprecated", span, format!("`{name}` is deprecated{advice}")));
    }

    pub(super) fn exhaustiveness(&mut self, subject: &Ty, arms: &[Arm], span: Span) {
        let Some(class) = subject.without_null().class() else { return };
        let mut covered = FxHashSet::default();
        let mut pending: Vec<&Pattern> =
            arms.iter().filter(|arm| arm.guard.is_none()).map(|arm| &arm.pattern).collect();
        while let Some(pattern) = pending.pop() {
            match pattern {
                Pattern::Either(alternatives) => pending.extend(alternatives),
                Pattern::Variant(variant, parts)
                    if parts.iter().flatten().all(|part| matches!(part, Pattern::Bind(..))) =>
                {
                    covered.insert(*variant);
                }
                Pattern::Bind(ty, _) => match ty.and_then(|ty| self.program.class_of(ty)) {
                    Some(narrower) if !self.program.is_subclass(class, narrower) => _ = covered.insert(narrower),
                    _ => return,
                },
                Pattern::Variant(..) | Pattern::Equals(_) | Pattern::List(_) => {}
            }
        }
        let declared = &self.program.classes[class];
        let missing = declared.variants.iter().filter(|variant| !declared.is_flags && !covered.contains(*variant));
        let missing: Vec<String> =
            missing.map(|&variant| format!("`{}`", self.program.classes[variant].name.text)).collect();
        if !missing.is_empty() {
            let message = format!(
                "this match on `{}` is not exhaustive: it lacks {}",
                self.program.class_name(class),
                missing.join(", ")
            );
            let warning = Diagnostic::warning("match-nonexhaustive", span, message);
            self.diagnostics.push(warning.help("add the missing cases, or a `default`"));
        }
    }
}
