//! Checks of a body against its proven types, for `GEBC_VERIFY`. Those that need no types are in `ir::verify`.
//!
//! A pass may lose what a test had shown about a value, so an operand need not be proven to have the kind that
//! its operation trusts it to have. But it is a fault if it cannot have that kind.

use super::output::{FinalProgram, Function, print_typed};
use crate::infer::{Analysis, Convention, Ty, Typer, Typers};
use crate::ir::tables::kind;
use crate::ir::{self, Body, ExitKind, InstanceId, Op, Value};

pub fn verify_operands(typer: Typer, body: &Body, analysis: &Analysis) -> Result<(), String> {
    for value in analysis.all_running(body) {
        let op = body.insts[value].op;
        let signature = op.signature();
        for (position, &ty) in analysis.arguments(value).iter().enumerate() {
            if !ty.is_never() && !signature.operand(position).is_some_and(|kinds| ty.may_be(kinds)) {
                return Err(format!("operand {position} of {value:?} is {}, which {op:?} cannot take", typer.show(ty)));
            }
        }
        if !analysis.types[value].is_only(signature.result) {
            return Err(format!("{value:?} is {}, which {op:?} cannot give", typer.show(analysis.types[value])));
        }
    }
    for (block, facts) in analysis.blocks.iter().filter(|(_, facts)| !facts.tested.is_never()) {
        let kinds = match body.blocks[block].exit.kind {
            ExitKind::Branch => kind::BOOL,
            ExitKind::Switch(_) => kind::INT,
            _ => continue,
        };
        if !facts.tested.may_be(kinds) {
            return Err(format!("the exit of {block:?} cannot test {}", typer.show(facts.tested)));
        }
    }
    Ok(())
}

/// Also checks each call against the functions that it may go to.
pub fn verify_program(program: &FinalProgram) {
    Typers::new(&program.facts).map(&program.order, |typer, &id| {
        let function = &program.functions[id];
        if let Err(fault) = verify_function(typer, program, function) {
            panic!("in {}: {fault}\n{}", function.name, print_typed(typer, &function.body, &function.analysis));
        }
    });
}

fn verify_function(typer: Typer, program: &FinalProgram, function: &Function) -> Result<(), String> {
    let Function { body, analysis, .. } = function;
    ir::verify::verify(body)?;
    verify_operands(typer, body, analysis)?;
    for call in analysis.all_running(body) {
        let args = analysis.arguments(call);
        match body.insts[call].op {
            Op::Invoke(callee) => verify_call(program, call, callee, args)?,
            Op::InvokeByTable(selector) => {
                let fits = |entry: InstanceId| {
                    let entry = &program.functions[entry];
                    entry.convention == Convention::Boxed && entry.params.len() == args.len()
                };
                if !program.selector_tables[&selector].instances().all(fits) {
                    return Err(format!("the table that {call:?} calls through has an entry that does not fit"));
                }
            }
            Op::Call(_) | Op::Send(_) => return Err(format!("{call:?} has been given no target")),
            _ => {}
        }
    }
    Ok(())
}

fn verify_call(program: &FinalProgram, call: Value, callee: InstanceId, args: &[Ty]) -> Result<(), String> {
    let callee = &program.functions[callee];
    let fits = |(arg, param): (&Ty, &Ty)| arg.may_be(param.bits);
    match args.len() == callee.params.len() && args.iter().zip(&callee.params).all(fits) {
        true => Ok(()),
        false => Err(format!("the arguments of {call:?} do not fit {}", callee.name)),
    }
}
