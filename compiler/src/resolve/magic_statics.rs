//! `__getStatic`, `__setStatic` and `__callStatic`, which answer for the static members that a class lacks.

use super::Resolver;
use super::desugar::{call, expr, string};
use super::hir::*;
use gebc_grammar::ast;

impl Resolver<'_> {
    /// For `Class.name` where there is no such member: the class's dunder, and the name.
    fn static_dunder(&mut self, written: &ast::Expr, dunder: Dunder) -> Option<(Callee, Argument)> {
        let ast::ExprKind::Member { object, name, .. } = &written.kind else { return None };
        let ast::ExprKind::Name(owner) = object.kind else { return None };
        let Binding::Class(class) = self.lookup(owner)? else { return None };
        let Binding::Function(group) = self.program.find_static(class, dunder.symbol())? else { return None };
        let is_declared = name.text == TYPE_MEMBER || self.program.find_static(class, name.text).is_some();
        if is_declared || self.program.classes[class].kind != ClassKind::Class {
            return None;
        }
        self.mention(super::early_reads::Mention::Class(class));
        Some((Callee::Function(group), Argument::Positional(string(&name.text, name.span))))
    }

    pub(super) fn get_missing_static(&mut self, written: &ast::Expr) -> Option<Expr> {
        let (callee, name) = self.static_dunder(written, Dunder::GetStatic)?;
        Some(call(callee, vec![name], written.span))
    }

    /// Gives `value` back unused if the target is anything else.
    pub(super) fn set_missing_static<F: FnOnce(&mut Self) -> Expr>(
        &mut self,
        op: AssignOp,
        target: &ast::Expr,
        value: F,
    ) -> Result<ExprKind, F> {
        let Some((callee, name)) = self.static_dunder(target, Dunder::SetStatic) else { return Err(value) };
        if op != AssignOp::Plain {
            return Ok(self.invalid(target.span, "only `=` can assign through `__setStatic`"));
        }
        Ok(call(callee, vec![name, Argument::Positional(value(self))], target.span).kind)
    }

    pub(super) fn call_missing_static(&mut self, written: &ast::Expr, args: &mut Vec<Argument>) -> Option<ExprKind> {
        let (callee, name) = self.static_dunder(written, Dunder::CallStatic)?;
        let item = |argument| match argument {
            Argument::Positional(value) | Argument::Named(_, value) => Item::Value(value),
            Argument::Spread(values) => Item::Spread(values),
        };
        let all = ExprKind::Collection(CollectionKind::List, args.drain(..).map(item).collect());
        Some(call(callee, vec![name, Argument::Positional(expr(all, written.span))], written.span).kind)
    }
}
