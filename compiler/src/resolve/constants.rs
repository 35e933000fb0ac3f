//! Values that are worked out at compile time: those of cases, of template arguments and of `where` clauses.
//! `None` stands for what is not constant, and for what would throw.

use super::hir::*;
use super::{Resolver, literals};
use crate::rules::constants::{binary, unary};
use gebc_grammar::ast::{self, ExprKind as Written};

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
