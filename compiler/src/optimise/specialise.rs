//! Makes a function of each instance that is reached: its template, folded by the types that it has there.
//!
//! A call with several targets becomes a switch on the class of its receiver.
//!
//! ```text
//! v1 = Send(area) v0      becomes      Dispatch([Circle]) v0 b1() b2()
//!                                      b1(): v2 = Invoke(Circle.area) v0
//!                                      b2(): v3 = Invoke(Square.area) v0
//! ```

use super::fold::Rewrite;
use super::optimised::Finished;
use super::order::{callees_first, tables_used};
use super::passes::Passes;
use super::summaries::Summaries;
use super::watch::{Pass, Watch};
use crate::arena::Arena;
use crate::infer::{Callee, Convention, Instance, Roots, SelectorTable, Target, Ty, Typers};
use crate::ir::tables::{SelectorId, kind};
use crate::ir::{Body, Exit, ExitKind, InstanceId, Op, Value, tidy};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// A function with direct calls, for the passes to work on.
pub struct Specialised {
    pub id: InstanceId,
    pub name: String,
    pub convention: Convention,
    pub params: Vec<Ty>,
    pub result: Ty,
    pub body: Body,
    /// It is the body of a generator.
    pub resumes: bool,
}

/// Callees come first.
pub fn specialise_reached(
    typers: &Typers,
    instances: Arena<InstanceId, Instance>,
    tables: &BTreeMap<SelectorId, SelectorTable>,
    roots: &Roots,
    watch: &Watch,
) -> Vec<Specialised> {
    let mut unreached: Arena<InstanceId, Option<Instance>> =
        instances.into_entries().map(|(_, own)| Some(own)).collect();
    let mut done: FxHashMap<InstanceId, Specialised> = FxHashMap::default();
    let mut seen_tables = FxHashSet::default();
    let summaries = Summaries::unknown();
    let finished = Finished::default();
    let mut wanted: Vec<InstanceId> = roots.instances().collect();
    while !wanted.is_empty() {
        let wave: Vec<_> = wanted.drain(..).filter_map(|id| Some((id, unreached[id].take()?))).collect();
        let wave = typers.map(wave, |typer, (id, instance): (InstanceId, Instance)| {
            let name = &instance.template.name;
            let passes =
                Passes { typer, summaries: &summaries, finished: &finished, watch, name, params: &instance.params };
            Specialised {
                id,
                name: name.clone(),
                convention: instance.convention,
                body: passes.specialise(&instance),
                result: instance.result,
                resumes: instance.template.resumes,
                params: instance.params,
            }
        });
        for function in wave {
            wanted.extend(function.body.callees());
            let new_tables = tables_used(&function.body).filter(|&selector| seen_tables.insert(selector));
            wanted.extend(new_tables.flat_map(|selector| tables[&selector].instances()));
            done.insert(function.id, function);
        }
    }
    let order = callees_first(roots, tables, |id| &done[&id].body);
    order.into_iter().filter_map(|id| done.remove(&id)).collect()
}

fn invocation(callee: Callee) -> Op {
    match callee {
        Callee::Instance(instance) => Op::Invoke(instance),
        Callee::Table(selector) => Op::InvokeByTable(selector),
    }
}

impl Passes<'_> {
    fn specialise(&self, instance: &Instance) -> Body {
        let mut body = instance.template.body.clone();
        self.check_structure(Pass::Lowering, &body);
        self.fold_with(&mut body, &instance.analysis, |rewrite, value| self.specialise_one(rewrite, value, instance));
        if !self.typer.facts.flat.embedded.is_empty() && super::flat::split_fields(self.typer, &mut body) {
            tidy::tidy_untyped(&mut body);
        }
        self.after(Pass::Specialising, &body);
        body
    }

    fn specialise_one(&self, rewrite: &mut Rewrite, value: Value, instance: &Instance) {
        let args = instance.analysis.arguments(value);
        let result = instance.analysis.types[value];
        let made = self.typer.atom_ids(result).first().copied();
        let op = match rewrite.body.insts[value].op {
            Op::Call(_) | Op::Send(_) => return self.specialise_call(rewrite, value, &instance.targets[&value]),
            // What may or may not be a list gets a path for lists.
            Op::Index | Op::SetIndex(_) if args[0].may_be(kind::LIST) && args[1].may_be(kind::INT) => {
                return self.expand_subscript(rewrite, value, args);
            }
            Op::NewList(_) => Op::NewList(made),
            Op::NewDict(_, capacity) => Op::NewDict(made, capacity),
            Op::NewSet(_) => Op::NewSet(made),
            Op::Alloc(class, _) => {
                rewrite.body.insts[value].args.clear();
                Op::Alloc(class, made)
            }
            Op::Native(function, _) => Op::Native(function, self.typer.sites(result).next().map(|(site, _)| site)),
            _ => return self.rewrite(rewrite, value, &instance.analysis),
        };
        rewrite.keep(value, op);
    }

    fn specialise_call(&self, rewrite: &mut Rewrite, call: Value, targets: &[Target]) {
        if let [only] = targets {
            return rewrite.keep(call, invocation(only.callee));
        }
        let returns = |target: &Target| !self.typer.result(invocation(target.callee), &[]).is_never();
        // The last target needs no test. That place goes to the one for all other objects, or to one that only throws.
        let mut targets: Vec<&Target> = targets.iter().collect();
        targets.sort_by_key(|target| (target.receivers.bits & kind::OBJECT != 0, !returns(target)));
        let tested = targets.iter().take(targets.len().saturating_sub(1));
        let cases = tested.map(|target| self.typer.tables().kinds.intern(target.receivers.clone())).collect();
        let args = rewrite.body.insts[call].args.clone();
        let blocks: Vec<_> = targets.iter().map(|_| rewrite.body.new_block()).collect();
        let join = rewrite.body.new_block();
        if !targets.is_empty() {
            rewrite.finish(Exit::new(ExitKind::Dispatch(cases), Some(args[0]), blocks.clone()), join);
        }
        for (target, block) in targets.into_iter().zip(blocks) {
            rewrite.block = block;
            let result = rewrite.emit(call, invocation(target.callee), &args);
            rewrite.finish(if returns(target) { Exit::jump(join, &[result]) } else { Exit::default() }, join);
        }
        rewrite.block = join;
        let result = rewrite.body.new_param(join);
        rewrite.aliases.set(call, result);
    }
}
