//! What a native's declaration promises: the type of its result, and what it does with its arguments.

use super::World;
use super::lattice::Ty;
use super::range::Range;
use super::verdicts::Test;
use crate::ir::tables::kind;
use crate::ir::{AtomId, Value};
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
}

impl World<'_> {
    pub(super) fn native(&mut self, at: Value, function: FunctionId, site: Option<AtomId>, args: &[Ty]) -> Ty {
        let function = &self.lowerer.program.functions[function];
        let promise = Promise::of(function);
        if promise.keeps_arguments() {
            args.iter().for_each(|&arg| self.escape(arg));
        }
        if matches!(promise, Promise::Calls | Promise::Threads) && !self.is_solved {
            self.want_call_hook();
            self.is_threaded |= promise == Promise::Threads;
        }
        self.isolates_globals |= promise == Promise::Isolates;
        match (promise, function.returns) {
            (Promise::Copies, _) => args[0],
            (Promise::Lists, _) => {
                let site = site.unwrap_or_else(|| self.site_at(at, ClassId::LIST, None, true));
                let (list, members) = (self.lattice.single(site), self.parts(args[0], ClassId::SET, 0));
                self.add_part(list, ClassId::LIST, 0, members);
                list
            }
            (_, None) => Ty::NULL,
            (_, Some(returns)) => self.promised(at, returns, site, promise),
        }
    }

    fn promised(&mut self, at: Value, ty: TypeId, site: Option<AtomId>, promise: Promise) -> Ty {
        let program = self.lowerer.program;
        match &program.types[ty] {
            _ if ty == TypeId::INT32 => Ty::int(Range::new(-i64::from(u32::MAX), u32::MAX)),
            Type::Void => Ty::NULL,
            &Type::Nullable(inner) => {
                let inner = self.promised(at, inner, site, promise);
                self.lattice.join(inner, Ty::NULL)
            }
            Type::Class(class, _) if kind::of(*class) & kind::SCALAR != 0 => Ty::of(kind::of(*class)),
            Type::Class(class, args)
                if class.is_collection() && !args.is_empty() && args.iter().all(|&arg| self.is_scalar_type(arg)) =>
            {
                let site = site.unwrap_or_else(|| self.site_at(at, *class, None, true));
                let collection = self.lattice.single(site);
                for (part, &arg) in args.iter().take(2).enumerate() {
                    let element = self.promised(at, arg, None, promise);
                    self.add_part(collection, *class, part, element);
                }
                collection
            }
            _ => {
                // A native that keeps nothing has no instance to give.
                let anything = if promise.keeps_arguments() {
                    self.anything()
                } else {
                    self.lattice.restrict(self.fact(super::ESCAPED), !kind::OBJECT)
                };
                self.split_by_type(anything, ty, Test::Class).0
            }
        }
    }

    fn is_scalar_type(&self, ty: TypeId) -> bool {
        match &self.lowerer.program.types[ty] {
            &Type::Nullable(inner) => self.is_scalar_type(inner),
            Type::Class(class, _) => kind::of(*class) & kind::SCALAR != 0,
            _ => false,
        }
    }
}
