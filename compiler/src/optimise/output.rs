//! What code generation is given.

use crate::arena::Arena;
use crate::infer::{Analysis, Convention, Facts, Memo, Roots, SelectorTable, Ty, Typer};
use crate::ir::tables::SelectorId;
use crate::ir::{self, Body, InstanceId};
use std::collections::BTreeMap;
use std::ops::{Index, IndexMut};

pub struct FinalProgram<'p> {
    pub facts: Facts<'p>,
    pub functions: Functions,
    /// All the functions. In an optimised program, callees come first.
    pub order: Vec<InstanceId>,
    pub selector_tables: BTreeMap<SelectorId, SelectorTable>,
    pub roots: Roots,
}

pub struct Function {
    pub id: InstanceId,
    pub name: String,
    pub convention: Convention,
    pub params: Vec<Ty>,
    pub result: Ty,
    pub body: Body,
    /// Of `body` as it stands.
    pub analysis: Analysis,
    pub can_throw: bool,
}

/// The functions of some of a program's instances.
pub struct Functions(Arena<InstanceId, Option<Box<Function>>>);

impl Functions {
    pub fn with_room_for(instance_count: usize) -> Functions {
        Functions((0..instance_count).map(|_| None).collect())
    }

    pub fn get(&self, id: InstanceId) -> Option<&Function> {
        self.0.get(id)?.as_deref()
    }

    pub fn extend(&mut self, functions: impl IntoIterator<Item = Function>) {
        for function in functions {
            let id = function.id;
            self.0[id] = Some(Box::new(function));
        }
    }
}

impl Index<InstanceId> for Functions {
    type Output = Function;
    fn index(&self, id: InstanceId) -> &Function {
        self.get(id).expect("the instance has a function")
    }
}

impl IndexMut<InstanceId> for Functions {
    fn index_mut(&mut self, id: InstanceId) -> &mut Function {
        self.0[id].as_mut().expect("the instance has a function")
    }
}

/// A body with the type of each value.
pub(super) fn print_typed(typer: Typer, body: &Body, analysis: &Analysis) -> String {
    ir::print::print(body, typer.program(), typer.tables(), &|value| typer.show(analysis.types[value]))
}

impl FinalProgram<'_> {
    /// For `--emit ir`.
    pub fn print(&self) -> String {
        let memo = Memo::default();
        let typer = Typer::new(&self.facts, &memo);
        let show = |&id: &InstanceId| {
            let function = &self.functions[id];
            let text = print_typed(typer, &function.body, &function.analysis);
            let throws = if function.can_throw { ", can throw" } else { "" };
            format!("{id:?} {} -> {}{throws}\n{text}\n", function.name, typer.show(function.result))
        };
        self.order.iter().map(show).collect()
    }
}
