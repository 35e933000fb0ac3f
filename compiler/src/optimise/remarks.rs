//! `--remarks`: what is still dynamic inside the loops of the user's code, and how to remove it.

use super::output::{FinalProgram, Function};
use crate::diagnostic::Diagnostic;
use crate::infer::{Memo, Ty, Typer};
use crate::ir::graph::Graph;
use crate::ir::tables::{PlaceId, kind};
use crate::ir::{Block, Body, ExitKind, Op, cold_blocks};
use crate::resolve::hir::{BinaryOp, Span};
use std::collections::BTreeMap;

/// A message, and how to be rid of it.
type Remark = (String, &'static str);

impl FinalProgram<'_> {
    pub fn remarks(&self) -> Vec<Diagnostic> {
        let memo = Memo::default();
        let mut search = Search { typer: Typer::new(&self.facts, &memo), found: BTreeMap::new() };
        self.order.iter().for_each(|&id| search.function(&self.functions[id]));
        let warning = |((span, message), help)| Diagnostic::warning("remark", span, message).help(help);
        search.found.into_iter().map(warning).collect()
    }
}

struct Search<'a> {
    typer: Typer<'a>,
    found: BTreeMap<(Span, String), &'static str>,
}

impl Search<'_> {
    fn function(&mut self, Function { body, analysis, .. }: &Function) {
        let graph = Graph::new(body);
        let cold = cold_blocks(body, &graph);
        for &block in graph.order.iter().filter(|&&block| graph.loop_of[block].is_some() && !cold[block]) {
            for &value in analysis.running(body, block) {
                self.note(body.insts[value].place, self.remark(body.insts[value].op, analysis.arguments(value)));
            }
            if let ExitKind::Dispatch(_) = body.blocks[block].exit.kind {
                self.note(self.place_of_dispatch(body, block), self.dynamic_call(analysis.blocks[block].tested));
            }
        }
    }

    fn note(&mut self, place: PlaceId, remark: Option<Remark>) {
        let place = self.typer.tables().places[place];
        if let (Some(_), Some((message, help))) = (place.function, remark) {
            self.found.insert((place.span, message), help);
        }
    }

    /// An exit has no place, but what follows it has. The outermost is the call, if a target has been inlined.
    fn place_of_dispatch(&self, body: &Body, block: Block) -> PlaceId {
        let following = body.blocks[block].exit.edges.iter().flat_map(|edge| &body.blocks[edge.to].insts);
        let first = following.map(|&value| body.insts[value].place).find(|&place| place != PlaceId::HIDDEN);
        let callers = std::iter::successors(first, |&place| self.typer.tables().places[place].caller);
        callers.last().unwrap_or(PlaceId::HIDDEN)
    }

    fn dynamic_call(&self, receiver: Ty) -> Option<Remark> {
        let help = match self.typer.classes(receiver).len() {
            2 if receiver.may_be(kind::NULL) => "test it against null before the loop, or set it in the constructor",
            _ => "if only one class is meant, cast to it with `as` before the loop",
        };
        Some((format!("the class is tested on each turn: the value may be {}", self.typer.show(receiver)), help))
    }

    fn remark(&self, op: Op, args: &[Ty]) -> Option<Remark> {
        let is_mixed = |ty: &&Ty| !ty.is_only(kind::BOOL) && ty.bits.count_ones() > 1;
        let shown = |ty: &Ty| self.typer.show(*ty);
        match op {
            Op::Binary(BinaryOp::Eq | BinaryOp::Is | BinaryOp::In) => None,
            Op::Binary(op) => args.iter().find(is_mixed).map(|ty| {
                let help = match ty.bits & !kind::NULL {
                    bits if bits.count_ones() == 1 => {
                        "remove the null with `??` or a cast, such as `as int` or `as float`"
                    }
                    _ => "declare the variable as `int`, `float` or `decimal`, or cast the value with `as`",
                };
                (format!("an operand of `{}` is boxed: it may be {}", op.spelling(), shown(ty)), help)
            }),
            Op::Check(..) | Op::CheckWrite | Op::Push(false) | Op::SetIndex(false) => Some((
                "a type is checked on each turn".into(),
                "declare the value's type where it is made, as in `list<int> xs = [];`",
            )),
            Op::Index => args[..1].iter().find(is_mixed).map(|ty| {
                (
                    format!("the subscript is dynamic: the container may be {}", shown(ty)),
                    "cast it once before the loop, as in `as list<any>`",
                )
            }),
            Op::InvokeByTable(_) => self.dynamic_call(args[0]),
            _ => None,
        }
    }
}
