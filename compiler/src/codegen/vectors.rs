//! A loop that maps elements of float lists to elements runs most of its turns on vectors first. No sum
//! is reordered, so the results are the same.

use super::collections::ELEMENTS;
use super::function::Translator;
use super::values::Operand;
use crate::infer::Storage;
use crate::ir::tables::kind;
use crate::ir::{Block, ExitKind, Op, Value};
use crate::resolve::hir::BinaryOp;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64X2, I64};
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData};
use rustc_hash::FxHashMap;

const MAX_LOOP_SIZE: usize = 100;
const LANES: i64 = 2;
const VECTORS_IN_TURN: i64 = 4;

/// A loop of one block, whose one parameter counts up by one.
pub struct Mapping {
    bound: Operand,
    /// Its instructions on floats, in order.
    steps: Vec<Value>,
    /// For each step that reads or writes an element: its store, and what is added to the counter.
    places: Vec<(Value, Operand, Option<Operand>)>,
}

impl Translator<'_, '_> {
    fn operand_of(&self, user: Value, position: usize) -> Operand {
        let source = self.function.body.insts[user].args[position];
        Operand { source, ty: self.function.analysis.arguments(user)[position] }
    }

    pub fn mapping(&mut self, block: Block) -> Option<Mapping> {
        use BinaryOp::*;
        let body = &self.function.body;
        let analysis = &self.function.analysis;
        let data = &body.blocks[block];
        let facts = &analysis.blocks[block];
        let (&[counter], ExitKind::Branch, None) = (&data.params[..], &data.exit.kind, facts.stops_after) else {
            return None;
        };
        let test = data.exit.value?;
        let back = Some(&data.exit.edges[0]).filter(|edge| edge.to == block && data.insts.len() <= MAX_LOOP_SIZE)?;
        let is_fixed =
            |value: Value| value != counter && (body.insts[value].op.is_constant() || !data.insts.contains(&value));
        let on_small_ints = |value: Value| analysis.arguments(value).iter().all(|ty| ty.is_small_int());
        let offset_of = |this: &Self, index: Value| match body.insts[index].args[..] {
            _ if index == counter => Some(None),
            _ if body.insts[index].op != Op::Binary(Add) || !on_small_ints(index) => None,
            [left, right] if left == counter && is_fixed(right) => Some(Some(this.operand_of(index, 1))),
            [left, right] if right == counter && is_fixed(left) => Some(Some(this.operand_of(index, 0))),
            _ => None,
        };
        let counts = matches!(body.insts[test].op, Op::Binary(Lt | Le))
            && on_small_ints(test)
            && body.insts[test].args[0] == back.args[0]
            && is_fixed(body.insts[test].args[1])
            && analysis.types[counter].is_small_int()
            && offset_of(self, back.args[0])?.is_some_and(|step| self.op_of(step) == Op::Int(1));
        if !counts || !facts.is_reached {
            return None;
        }
        let mut mapping = Mapping { bound: self.operand_of(test, 1), steps: Vec::new(), places: Vec::new() };
        for &value in data.insts.iter().filter(|&&value| value != test && !is_fixed(value)) {
            let inst = &body.insts[value];
            let types = analysis.arguments(value);
            let floats = match inst.op {
                _ if offset_of(self, value).is_some() => continue,
                Op::Element | Op::SetElement
                    if is_fixed(inst.args[0]) && self.typer.storages(types[0]) == [Storage::Floats] =>
                {
                    mapping.places.push((value, self.operand_of(value, 0), offset_of(self, inst.args[1])?));
                    &types[2..]
                }
                Op::Binary(Add | Sub | Mul | Div) | Op::Negate | Op::Sqrt | Op::FloatAbs => types,
                _ => return None,
            };
            if floats.iter().any(|ty| ty.bits != kind::FLOAT) || self.typer.can_throw(inst.op, types) {
                return None;
            }
            mapping.steps.push(value);
        }
        mapping.steps.iter().any(|&step| body.insts[step].op == Op::SetElement).then_some(mapping)
    }

    /// Gives the counter to go on from. At least one turn is left, since the loop tests at its end.
    pub fn run_on_vectors(&mut self, mapping: &Mapping, start: clif::Value) -> clif::Value {
        let [turn, after] = [(); 2].map(|()| self.new_block());
        let [counter, resumed] = [turn, after].map(|block| self.builder.append_block_param(block, I64));
        let bound = self.int(mapping.bound);
        let limit = self.builder.ins().iadd_imm_s(bound, -LANES * VECTORS_IN_TURN);
        let mut is_worthwhile = self.builder.ins().icmp(IntCC::SignedLessThan, start, limit);
        let mut bases = FxHashMap::default();
        for &(step, store, offset) in &mapping.places {
            let word = self.word(store);
            let distance = offset.map(|offset| self.int(offset));
            let distance = distance.map(|distance| self.builder.ins().ishl_imm_u(distance, 3));
            bases.insert(step, distance.map_or(word, |distance| self.builder.ins().iadd(word, distance)));
            // One turn may read what another wrote only if one store is used at two offsets.
            let differs = |other: Option<Operand>| other.map(|other| other.source) != offset.map(|own| own.source);
            let writes = self.function.body.insts[step].op == Op::SetElement;
            for &(_, other, _) in mapping.places.iter().filter(|place| writes && differs(place.2)) {
                let other = self.word(other);
                let is_apart = self.builder.ins().icmp(IntCC::NotEqual, word, other);
                is_worthwhile = self.builder.ins().band(is_worthwhile, is_apart);
            }
        }
        self.builder.ins().brif(is_worthwhile, turn, &[start.into()], after, &[start.into()]);
        self.enter(turn);
        let distance = self.builder.ins().ishl_imm_u(counter, 3);
        for vector in 0..VECTORS_IN_TURN {
            self.vector_steps(mapping, &bases, distance, ELEMENTS as i32 + (8 * LANES * vector) as i32);
        }
        let next = self.builder.ins().iadd_imm_s(counter, LANES * VECTORS_IN_TURN);
        let goes_on = self.builder.ins().icmp(IntCC::SignedLessThan, next, limit);
        self.builder.ins().brif(goes_on, turn, &[next.into()], after, &[next.into()]);
        self.enter(after);
        resumed
    }

    fn vector_steps(
        &mut self,
        mapping: &Mapping,
        bases: &FxHashMap<Value, clif::Value>,
        distance: clif::Value,
        offset: i32,
    ) {
        let mut vectors = FxHashMap::default();
        let unaligned = MemFlagsData::new().with_notrap();
        for &step in &mapping.steps {
            let inst = &self.function.body.insts[step];
            let address = bases.get(&step).map(|&base| self.builder.ins().iadd(base, distance));
            let vector_of = |position: usize| {
                vectors.get(&inst.args[position]).copied().unwrap_or_else(|| {
                    let float = self.float(self.operand_of(step, position));
                    self.builder.ins().splat(F64X2, float)
                })
            };
            let args: Vec<clif::Value> =
                (if address.is_some() { 2 } else { 0 }..inst.args.len()).map(vector_of).collect();
            let ins = self.builder.ins();
            let result = match (inst.op, address) {
                (Op::Element, Some(address)) => ins.load(F64X2, unaligned, address, offset),
                (_, Some(address)) => {
                    ins.store(unaligned, args[0], address, offset);
                    continue;
                }
                (Op::Binary(BinaryOp::Add), _) => ins.fadd(args[0], args[1]),
                (Op::Binary(BinaryOp::Sub), _) => ins.fsub(args[0], args[1]),
                (Op::Binary(BinaryOp::Mul), _) => ins.fmul(args[0], args[1]),
                (Op::Binary(_), _) => ins.fdiv(args[0], args[1]),
                (Op::Negate, _) => ins.fneg(args[0]),
                (Op::Sqrt, _) => ins.sqrt(args[0]),
                _ => ins.fabs(args[0]),
            };
            vectors.insert(step, result);
        }
    }
}
