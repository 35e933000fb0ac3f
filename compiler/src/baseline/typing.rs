//! Gives each value the widest type that its operation's signature allows.

use super::reach::Reached;
use crate::infer::{Analysis, Ty, Typer};
use crate::ir::graph::reverse_postorder;
use crate::ir::signature::ANY;
use crate::ir::tables::kind;
use crate::ir::{AtomId, Block, Body, ExitKind, InstanceId, Op};
use crate::optimise::Function;

const ANYTHING: Ty = Ty { bits: ANY, ..Ty::ANY };

pub fn function(typer: Typer, reached: &Reached, id: InstanceId) -> Function {
    let (template, convention) = &reached.templates[id];
    let mut body = template.body.clone();
    for inst in body.insts.values_mut() {
        inst.op = match inst.op {
            Op::Call(callee) => reached.instances.get(&callee).map_or(inst.op, |&callee| Op::Invoke(callee)),
            Op::Send(selector) => Op::InvokeByTable(selector),
            Op::NewList(_) => Op::NewList(Some(AtomId::ESCAPED_LIST)),
            op => op,
        };
    }
    Function {
        id,
        name: template.name.clone(),
        convention: *convention,
        params: vec![ANYTHING; body.params().len()],
        result: ANYTHING,
        analysis: analyse(typer, &body),
        body,
        can_throw: true,
    }
}

fn analyse(typer: Typer, body: &Body) -> Analysis {
    let mut analysis = Analysis::unreached(body);
    analysis.slots.values_mut().for_each(|slot| *slot = ANYTHING);
    for (value, inst) in body.insts.iter() {
        analysis.types[value] = match inst.op {
            Op::Singleton(_) => typer.restrict(ANYTHING, kind::OBJECT),
            constant if constant.is_constant() => typer.result(constant, &[]),
            op => typer.restrict(ANYTHING, op.signature().result),
        };
    }
    analysis.blocks[crate::ir::ENTRY].is_reached = true;
    for block in reverse_postorder(body) {
        if analysis.blocks[block].is_reached {
            analysis.blocks[block].stops_after = type_operands(typer, body, block, &mut analysis);
            type_exit(typer, body, block, &mut analysis);
        }
    }
    analysis
}

/// Gives how many instructions can run, if not all of the block can.
fn type_operands(typer: Typer, body: &Body, block: Block, analysis: &mut Analysis) -> Option<usize> {
    for (index, &value) in body.blocks[block].insts.iter().enumerate() {
        let inst = &body.insts[value];
        let signature = inst.op.signature();
        for (position, &arg) in inst.args.iter().enumerate() {
            let ty = typer.restrict(analysis.types[arg], signature.operand(position).unwrap_or(ANY));
            if ty.is_never() && !matches!(inst.op, Op::SlotSet(_)) {
                return Some(index);
            }
            analysis.arguments_mut(value)[position] = ty;
        }
        if inst.op == Op::Throw {
            return Some(index + 1);
        }
    }
    None
}

fn type_exit(typer: Typer, body: &Body, block: Block, analysis: &mut Analysis) {
    let exit = &body.blocks[block].exit;
    let kinds = match exit.kind {
        ExitKind::Branch => kind::BOOL,
        ExitKind::Switch(_) => kind::INT,
        _ => ANY,
    };
    let tested = exit.value.map(|value| typer.restrict(analysis.types[value], kinds));
    if analysis.blocks[block].stops_after.is_some() || tested.is_some_and(Ty::is_never) {
        return;
    }
    analysis.blocks[block].tested = tested.unwrap_or(Ty::NEVER);
    analysis.blocks[block].taken.fill(true);
    exit.edges.iter().for_each(|edge| analysis.blocks[edge.to].is_reached = true);
}
