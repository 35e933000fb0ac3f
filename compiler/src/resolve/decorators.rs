//! Decorators: which ones run, and the statements that run them.

use super::Resolver;
use super::desugar::{call, expr, stmt};
use super::hir::*;
use gebc_grammar::ast;

impl Resolver<'_> {
    /// Decorators that run if they name a function, and are metadata otherwise.
    pub(super) fn decorators(&mut self, written: &[ast::Decorator]) -> Vec<Decorator> {
        let mut decorators = self.metadata(written);
        for (decorator, written) in decorators.iter_mut().zip(written) {
            let binding = match (written.path.as_slice(), self.lookup(written.path[0].text)) {
                ([_], binding) => binding,
                ([_, name], Some(Binding::Module(module))) => {
                    self.program.modules[module].exports.get(&name.text).copied()
                }
                _ => None,
            };
            // `core` names such as `range` are common as metadata, and none of them is a decorator.
            if let Some(binding @ Binding::Function(group)) = binding
                && self.program.functions[self.program.groups[group].functions[0]].module != super::queries::CORE
            {
                let name = Name { text: decorator.name, span: decorator.span };
                decorator.callee = Some(expr(self.binding_value(binding, name), decorator.span));
            }
        }
        decorators
    }

    pub(super) fn metadata(&mut self, written: &[ast::Decorator]) -> Vec<Decorator> {
        let resolve = |decorator: &ast::Decorator| {
            let args = decorator.args.iter().map(|argument| match argument {
                ast::Argument::Positional(value) => Argument::Positional(self.decorator_argument(value)),
                ast::Argument::Named(name, value) => Argument::Named(*name, self.decorator_argument(value)),
                ast::Argument::Spread(value) => Argument::Spread(self.decorator_argument(value)),
            });
            Decorator {
                args: args.collect(),
                name: ast::dotted(&decorator.path).into(),
                callee: None,
                span: decorator.span,
            }
        };
        written.iter().map(resolve).collect()
    }

    /// Reflection evaluates arguments away from the declaration, so they see only module-level names.
    fn decorator_argument(&mut self, value: &ast::Expr) -> Expr {
        let holder =
            self.new_function(Name { text: "<decorator>".into(), span: value.span }, FunctionKind::Plain, value.span);
        let outer = std::mem::take(&mut self.frames);
        let resolved = self.in_frame(holder, |this| this.expression(value));
        self.frames = outer;
        self.mention(super::early_reads::Mention::Function(holder));
        resolved
    }

    /// Adds the statement that wraps `target`, and gives the variable that holds the result.
    pub(super) fn apply_decorators(
        &mut self,
        decorators: &[Decorator],
        target: ExprKind,
        name: Name,
        out: &mut Vec<Stmt>,
    ) -> Option<LocalId> {
        if !runs_any(decorators) {
            return None;
        }
        let wrapper = self.new_global(name, None);
        let declared = &mut self.program.locals[wrapper];
        declared.is_captured = true;
        declared.may_be_read_early = true;
        out.push(stmt(
            StmtKind::Let(wrapper, Some(self.program.decorated(decorators, expr(target, name.span)))),
            name.span,
        ));
        Some(wrapper)
    }
}

impl Program {
    /// The expression that applies the running decorators to a callable or class, the lowest first.
    pub fn decorated(&self, decorators: &[Decorator], target: Expr) -> Expr {
        decorators.iter().rev().fold(target, |target, decorator| {
            let Some(Expr { kind: ExprKind::Function(group), .. }) = decorator.callee else { return target };
            let params = &self.functions[self.groups[group].functions[0]].params;
            let is_callable = |param: &Param| param.ty.is_some_and(|ty| matches!(self.types[ty], Type::Callable(_)));
            let first_is_loose =
                params.first().is_none_or(|first| is_callable(first) || first.ty.is_none_or(|ty| ty == TypeId::ANY));
            let mut args = decorator.args.clone();
            let target = Argument::Positional(target);
            if !first_is_loose && params.len() <= args.len() {
                // It takes only its arguments, and gives the decorator proper.
                let made = call(Callee::Function(group), args, decorator.span);
                return call(Callee::Value(made), vec![target], decorator.span);
            }
            args.insert(if first_is_loose { 0 } else { args.len() }, target);
            call(Callee::Function(group), args, decorator.span)
        })
    }
}
