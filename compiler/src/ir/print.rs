//! Bodies as text, for `--emit ir`.

use super::tables::Tables;
use super::{Body, Op, Value};
use crate::resolve::hir::Program;
use std::fmt::Write;

/// `annotate` gives what to show beside a value, such as its type.
pub fn print(body: &Body, program: &Program, tables: &Tables, annotate: &dyn Fn(Value) -> String) -> String {
    let list = |values: &[Value]| values.iter().map(|value| format!("{value:?}")).collect::<Vec<_>>().join(", ");
    let mut out = String::new();
    for (id, block) in body.blocks.iter() {
        let params: Vec<String> = block.params.iter().map(|&param| format!("{param:?}: {}", annotate(param))).collect();
        _ = writeln!(out, "{id:?}({}):", params.join(", "));
        for &value in &block.insts {
            let inst = &body.insts[value];
            let handler = inst.handler.map_or(String::new(), |handler| format!(" catch {handler:?}"));
            _ = writeln!(
                out,
                "    {value:?} = {} {}{handler}  : {}",
                describe(inst.op, program, tables),
                list(&inst.args),
                annotate(value)
            );
        }
        let edges: Vec<String> =
            block.exit.edges.iter().map(|edge| format!("{:?}({})", edge.to, list(&edge.args))).collect();
        _ = writeln!(out, "    {:?} {} {}", block.exit.kind, list(block.exit.value.as_slice()), edges.join(" "));
    }
    out
}

fn describe(op: Op, program: &Program, tables: &Tables) -> String {
    match op {
        Op::Float(bits) => format!("Float({})", f64::from_bits(bits)),
        Op::Literal(literal) => format!("{:?}", tables.literals[literal]),
        Op::Type(ty) => format!("Type({})", program.show_type(ty)),
        Op::Check(..) => "Check".into(),
        Op::IsKind(kinds) => format!("IsKind({:?})", tables.kinds[kinds]),
        Op::Singleton(class) => format!("Singleton({})", tables.layouts[class].name),
        Op::Alloc(class, _) => format!("Alloc({})", tables.layouts[class].name),
        Op::Load(field) => format!("Load({})", tables.fields[field].name),
        Op::Store(field) => format!("Store({})", tables.fields[field].name),
        Op::ElementField(field) => format!("ElementField({})", tables.fields[field].name),
        Op::SetElementField(field) => format!("SetElementField({})", tables.fields[field].name),
        Op::PushFields(class) => format!("PushFields({})", tables.layouts[class].name),
        Op::GlobalGet(local) => format!("GlobalGet({})", program.locals[local].name.text),
        Op::GlobalSet(local) => format!("GlobalSet({})", program.locals[local].name.text),
        Op::Native(function, _) => format!("Native({})", program.functions[function].frame_name),
        Op::HasMethod(name) => format!("HasMethod({name})"),
        Op::InvokeByTable(selector) => format!("Table{}", tables.selectors[selector]),
        Op::Send(selector) => tables.selectors[selector].to_string(),
        other => format!("{other:?}"),
    }
}
