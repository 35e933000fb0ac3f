//! `--remarks`: what is still dynamic inside the loops of the user's code, and how to remove it.

use super::infer::lattice::Ty;
use super::{Optimiser, cold_blocks};
use crate::diagnostic::Diagnostic;
use crate::ir::graph::Graph;
use crate::ir::tables::{PlaceId, kind};
use crate::ir::{ExitKind, InstanceId, Op};
use crate::resolve::hir::{BinaryOp, Span};
use std::collections::BTreeMap;

impl Optimiser<'_> {
    pub fn remarks(&self) -> Vec<Diagnostic> {
        let mut found: BTreeMap<(Span, String), &str> = BTreeMap::new();
        for function in self.order.iter().map(|id| &self.functions[id]) {
            let (body, analysis) = (&function.body, &function.analysis);
            let graph = Graph::new(body);
            let cold = cold_blocks(body, &graph);
            for &block in graph.order.iter().filter(|&&block| graph.loop_of[block].is_some() && !cold[block]) {
                let mut note = |place: PlaceId, remark: Option<(String, &'static str)>| {
                    let place = self.world.lowerer.tables.places[place];
                    found.extend(
                        remark
                            .filter(|_| place.function.is_some())
                            .map(|(message, help)| ((place.span, message), help)),
                    );
                };
                for &value in analysis.running(body, block) {
                    note(body.insts[value].place, self.remark(body.insts[value].op, analysis.arguments(value)));
                }
                let exit = &body.blocks[block].exit;
                if let ExitKind::Dispatch(_) = exit.kind {
                    let mut insts = exit
                        .edges
                        .iter()
                        .flat_map(|edge| &body.blocks[edge.to].insts)
                        .map(|&value| body.insts[value].place);
                    // The outermost place is the call itself, if a target has been inlined.
                    let outermost = |place| {
                        std::iter::successors(Some(place), |&place| self.world.lowerer.tables.places[place].caller)
                            .last()
                    };
                    let place =
                        insts.find(|&place| place != PlaceId::HIDDEN).and_then(outermost).unwrap_or(PlaceId::HIDDEN);
                    note(place, self.dynamic_call(analysis.blocks[block].tested));
                }
            }
        }
        found
            .into_iter()
            .map(|((span, message), help)| Diagnostic::warning("remark", span, message).help(help))
            .collect()
    }

    fn dynamic_call(&self, receiver: Ty) -> Option<(String, &'static str)> {
        let help = match self.world.lattice.classes(receiver).len() {
            2 if receiver.may_be(kind::NULL) => "test it against null before the loop, or set it in the constructor",
            _ => "if only one class is meant, cast to it with `as` before the loop",
        };
        Some((format!("the class is tested on each turn: the value may be {}", self.world.show(receiver)), help))
    }

    fn is_dispatcher(&self, id: InstanceId) -> bool {
        self.dispatchers.values().any(|&dispatcher| dispatcher == id)
    }

    fn remark(&self, op: Op, args: &[Ty]) -> Option<(String, &'static str)> {
        let is_mixed = |ty: &&Ty| !ty.is_only(kind::BOOL) && ty.bits.count_ones() > 1;
        let shown = |ty: &Ty| self.world.show(*ty);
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
            Op::Invoke(callee) if self.is_dispatcher(callee) => self.dynamic_call(args[0]),
            _ => None,
        }
    }
}
