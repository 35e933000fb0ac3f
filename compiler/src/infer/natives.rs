//! What a native's declaration promises: the type of its result, and what it does with its arguments.

use super::lattice::Ty;
use super::range::Range;
use super::typer::Typer;
use super::verdicts::Test;
use crate::ir::AtomId;
use crate::ir::tables::kind;
use crate::resolve::hir::*;

/// The markers of `docs/writing-a-module.md`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Promise {
    Nothing,
    Reads,
    Edits,
    Copies,
    Lists,
    Calls,
    Threads,
    Isolates,
}

impl Promise {
    pub fn of(function: &Function) -> Promise {
        let marker = find_decorator(&function.decorators, "native").and_then(|native| native.args.first());
        match marker.map(|marker| &marker.value().kind) {
            None => Promise::Nothing,
            Some(ExprKind::Const(Const::String(marker))) if marker == "reads" => Promise::Reads,
            Some(ExprKind::Const(Const::String(marker))) if marker == "edits" => Promise::Edits,
            Some(ExprKind::Const(Const::String(marker))) if marker == "copies" => Promise::Copies,
            Some(ExprKind::Const(Const::String(marker))) if marker == "calls" => Promise::Calls,
            Some(ExprKind::Const(Const::String(marker))) if marker == "threads" => Promise::Threads,
            Some(ExprKind::Const(Const::String(marker))) if marker == "lists" => Promise::Lists,
            Some(ExprKind::Const(Const::String(marker))) if marker == "isolates" => Promise::Isolates,
            Some(_) => panic!("the native `{}` has an unknown marker", function.frame_name),
        }
    }

    pub fn keeps_arguments(self) -> bool {
        matches!(self, Promise::Nothing | Promise::Calls | Promise::Threads)
    }

    pub fn calls_back(self) -> bool {
        matches!(self, Promise::Calls | Promise::Threads)
    }
}

/// A collection that a native makes afresh, and fills with nothing that inference follows.
pub(super) struct Fresh<'a> {
    pub class: ClassId,
    pub parts: &'a [TypeId],
}

impl<'a> Typer<'a> {
    /// `site` is that of the collection that it makes, if it makes one.
    pub(super) fn native_result(self, function: FunctionId, site: Option<AtomId>, args: &[Ty]) -> Ty {
        let function = &self.program().functions[function];
        match (Promise::of(function), function.returns) {
            (Promise::Copies, _) => args[0],
            (Promise::Lists, _) => self.single(site.unwrap_or(AtomId::ESCAPED_LIST)),
            (_, None) => Ty::NULL,
            (promise, Some(returns)) => self.promised(returns, site, promise),
        }
    }

    pub(super) fn promised(self, ty: TypeId, site: Option<AtomId>, promise: Promise) -> Ty {
        match &self.program().types[ty] {
            _ if ty == TypeId::INT32 => Ty::int(Range::new(-i64::from(u32::MAX), u32::MAX)),
            Type::Void => Ty::NULL,
            &Type::Nullable(inner) => self.join(self.promised(inner, site, promise), Ty::NULL),
            Type::Class(class, _) if kind::of(*class) & kind::SCALAR != 0 => Ty::of(kind::of(*class)),
            _ if let Some(fresh) = self.fresh_collection(ty) => {
                self.single(site.unwrap_or(AtomId::escaped_collection(fresh.class)))
            }
            _ => {
                // A native that keeps nothing has no instance to give.
                let kinds = if promise.keeps_arguments() { !0 } else { !kind::OBJECT };
                self.split_by_type(self.restrict(Ty::ANY, kinds), ty, Test::Class).passing
            }
        }
    }

    /// The collection of scalars that a native with this result type makes.
    pub(super) fn fresh_collection(self, returns: TypeId) -> Option<Fresh<'a>> {
        match &self.program().types[returns] {
            &Type::Nullable(inner) => self.fresh_collection(inner),
            Type::Class(class, parts) if class.is_collection() && !parts.is_empty() => {
                parts.iter().all(|&part| self.is_scalar_type(part)).then_some(Fresh { class: *class, parts })
            }
            _ => None,
        }
    }

    fn is_scalar_type(self, ty: TypeId) -> bool {
        match &self.program().types[ty] {
            &Type::Nullable(inner) => self.is_scalar_type(inner),
            Type::Class(class, _) => kind::of(*class) & kind::SCALAR != 0,
            _ => false,
        }
    }
}
