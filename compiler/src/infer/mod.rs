//! Whole-program inference. It finds what is reached, and a proven type for every value.
//!
//! Each parameter, result, field, global and collection part has a *fact*: a type that only grows. The
//! [`solver`] analyses a function again whenever a fact that it read has grown, until none does. What it
//! returns, a [`TypedProgram`], never changes.
//!
//! The rules that give an instruction its type belong to the [`Typer`], which only reads facts. So the
//! solver, the passes and code generation all ask the same questions, the last two from many threads.

mod analysis;
mod atoms;
mod facts;
mod flat;
mod heap;
mod lattice;
mod limits;
mod natives;
pub mod operators;
mod range;
mod refine;
mod show;
mod solver;
mod throws;
mod transfer;
mod typer;
mod typers;
mod verdicts;

use crate::arena::Arena;
use crate::ir::tables::{Kinds, SelectorId};
use crate::ir::{InstanceId, Value};
use crate::lower::{Hook, Template};
use crate::resolve::hir::ClassId;
pub use analysis::{Analysis, BlockFacts};
pub use atoms::{Atom, Family};
pub use facts::{Fact, Facts, Subset};
pub use heap::Storage;
pub use lattice::{Representation, Ty};
pub use limits::Limits;
pub use natives::Promise;
pub use range::Range;
use rustc_hash::FxHashMap;
pub use solver::solve;
use std::collections::BTreeMap;
use std::sync::Arc;
pub use typer::{Memo, Split, Typer};
pub use typers::Typers;
pub use verdicts::Test;

pub struct TypedProgram<'p> {
    pub facts: Facts<'p>,
    /// Includes copies that no call goes to any more, since the types at the call grew after they were made.
    pub instances: Arena<InstanceId, Instance>,
    pub selector_tables: BTreeMap<SelectorId, SelectorTable>,
    pub roots: Roots,
}

/// A copy of a template for one context of use.
pub struct Instance {
    pub template: Arc<Template>,
    pub convention: Convention,
    pub params: Vec<Ty>,
    pub result: Ty,
    pub analysis: Analysis,
    /// Where each `Call` and `Send` may go.
    pub targets: FxHashMap<Value, Vec<Target>>,
}

/// How a function takes its arguments and gives its result.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Convention {
    /// Each is held as its proven type allows. Every caller knows the function.
    Direct,
    /// All are words, and a flag tells whether it threw, so that a table can hold it.
    Boxed,
    /// The runtime calls it, with its context and two words.
    Runtime,
}

/// One of the places that a call may go to, and the receivers that go there.
#[derive(Clone, PartialEq, Eq)]
pub struct Target {
    pub receivers: Kinds,
    pub callee: Callee,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Callee {
    Instance(InstanceId),
    Table(SelectorId),
}

/// What each class runs for one selector, at the calls that have too many targets to list.
pub struct SelectorTable {
    pub entries: BTreeMap<ClassId, InstanceId>,
    /// For a class without such a member.
    pub missing: InstanceId,
}

impl SelectorTable {
    pub fn instances(&self) -> impl Iterator<Item = InstanceId> + '_ {
        self.entries.values().copied().chain([self.missing])
    }
}

/// The functions that the runtime calls.
pub struct Roots {
    pub entry: InstanceId,
    /// Calls a callable that a native was given.
    pub call: Option<InstanceId>,
    /// Each runs the dunder by which the runtime shows, compares or serialises an instance.
    pub dunders: BTreeMap<(ClassId, Hook), InstanceId>,
}

impl Roots {
    pub fn instances(&self) -> impl Iterator<Item = InstanceId> + '_ {
        self.dunders.values().copied().chain(self.call).chain([self.entry])
    }
}
