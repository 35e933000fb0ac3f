//! From templates to the functions that code generation reads.
//!
//! Inference runs over the whole program, and each instance that it reaches becomes a function with
//! direct calls. That is all that `-O0` does. Otherwise the passes then run on each function, callees first.

mod chains;
mod copies;
mod dispatch;
mod effects;
mod flat;
mod fold;
mod hoist;
pub mod infer;
mod inline;
mod lookups;
mod merged;
mod peel;
mod pins;
mod redundancy;
mod remarks;
mod saves;
mod scalars;
mod threading;
mod versions;
mod wrapping;

use crate::arena::Arena;
use crate::ir::graph::Graph;
use crate::ir::tables::kind;
use crate::ir::{self, Block, Body, ENTRY, ExitKind, InstanceId, Op};
use crate::lower::Lowerer;
use crate::resolve::hir::BinaryOp;
use effects::Effects;
use infer::lattice::Ty;
use infer::{Analysis, World};
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Function {
    pub name: String,
    pub body: Body,
    pub params: Vec<Ty>,
    pub result: Ty,
    /// Of `body` as it stands.
    pub analysis: Analysis,
    pub can_throw: bool,
    effects: Effects,
    /// The passes have finished with it, so it may be inlined.
    is_final: bool,
    /// It is the body of a generator.
    resumes: bool,
}

pub struct Optimiser<'p> {
    pub world: World<'p>,
    pub functions: FxHashMap<InstanceId, Function>,
    /// Those that are reached, callees first.
    pub order: Vec<InstanceId>,
    dispatchers: FxHashMap<Vec<infer::Target>, InstanceId>,
    call_counts: FxHashMap<InstanceId, u32>,
    /// The functions that may change the object which they are given first.
    changed_receivers: FxHashSet<InstanceId>,
    verifies: bool,
}

pub fn optimise(lowerer: Lowerer, runs_passes: bool) -> Optimiser {
    let mut optimiser = Optimiser {
        world: World::solve(lowerer, !runs_passes),
        functions: FxHashMap::default(),
        order: Vec::new(),
        dispatchers: FxHashMap::default(),
        call_counts: FxHashMap::default(),
        changed_receivers: FxHashSet::default(),
        verifies: crate::pipeline::verifies(),
    };
    optimiser.find_order();
    if runs_passes {
        optimiser.flatten_program();
        optimiser.drop_unread_saves();
        optimiser.find_effects();
        optimiser.remove_needless_pins();
        optimiser.find_effects();
        optimiser.order.clone().into_iter().for_each(|id| optimiser.run_passes(id));
        optimiser.find_order();
        optimiser.order.clone().into_iter().for_each(|id| optimiser.finish_loops(id));
    }
    optimiser.find_throwers();
    optimiser
}

pub fn callees(body: &Body) -> impl Iterator<Item = InstanceId> + '_ {
    body.listed().filter_map(|(_, inst)| if let Op::Invoke(callee) = inst.op { Some(callee) } else { None })
}

impl Optimiser<'_> {
    /// Also makes the function of each instance that it reaches for the first time.
    fn find_order(&mut self) {
        let roots = self.world.hooks.iter().map(|&(_, hook)| hook).chain([self.world.entry]);
        let mut pending: Vec<(InstanceId, bool)> = roots.map(|root| (root, false)).collect();
        let mut seen = FxHashSet::default();
        self.order.clear();
        self.call_counts.clear();
        while let Some((id, is_done)) = pending.pop() {
            if is_done {
                self.order.push(id);
            } else if seen.insert(id) {
                if !self.functions.contains_key(&id) {
                    self.specialise(id);
                }
                pending.push((id, true));
                for callee in callees(&self.functions[&id].body) {
                    *self.call_counts.entry(callee).or_default() += 1;
                    pending.push((callee, false));
                }
            }
        }
    }

    fn specialise(&mut self, id: InstanceId) {
        let template = self.world.lowerer.template(self.world.instances[id].template);
        let analysis = self.world.instances[id].analysis.take().expect("every instance has been analysed");
        let mut body = template.body.clone();
        self.verify("lowering", &template.name, &body);
        self.fold(&mut body, &analysis, true);
        self.verify("specialising", &template.name, &body);
        self.add_function(id, template.name.clone(), body);
        self.functions.entry(id).and_modify(|function| function.resumes = template.resumes);
    }

    fn add_function(&mut self, id: InstanceId, name: String, body: Body) {
        let (params, result) = (self.world.param_types(id), self.world.result_type(id));
        let analysis = self.world.analyse(&body, &params);
        self.functions.insert(
            id,
            Function {
                name,
                body,
                params,
                result,
                analysis,
                can_throw: true,
                effects: Effects::NONE,
                is_final: false,
                resumes: false,
            },
        );
    }

    fn simplify(&mut self, name: &str, body: &mut Body, params: &[Ty]) {
        let analysis = self.world.analyse(body, params);
        self.fold(body, &analysis, false);
        self.verify("folding", name, body);
    }

    /// Goes round several times, since taking one object apart may free those that it held.
    fn take_objects_apart(&mut self, name: &str, body: &mut Body, params: &[Ty]) {
        for _ in 0..6 {
            let is_threaded = threading::is_small_enough(body) && {
                let analysis = self.world.analyse(body, params);
                threading::thread_jumps(body, &analysis, &mut self.world)
            };
            if is_threaded {
                self.verify("threading", name, body);
                self.simplify(name, body, params);
            }
            let is_flattened = self.flatten_function(body, params);
            merged::split_merged_objects(body);
            let is_replaced = scalars::replace_objects(body);
            if self.inline_for_fresh_objects(body) || is_replaced || is_flattened {
                self.verify("scalar replacement", name, body);
                self.simplify(name, body, params);
            } else if !is_threaded {
                return;
            }
        }
    }

    fn run_passes(&mut self, id: InstanceId) {
        let Function { name, body, params, .. } = &self.functions[&id];
        let (name, mut body, params) = (name.clone(), body.clone(), params.clone());
        self.inline_calls(id, &mut body);
        self.verify("inlining", &name, &body);
        self.simplify(&name, &mut body, &params);
        self.take_objects_apart(&name, &mut body, &params);
        self.share_work(&name, &mut body, &params);
        if lookups::may_search(&body) {
            let analysis = self.world.analyse(&body, &params);
            if lookups::split_lookups(&mut body, &analysis) {
                self.share_work(&name, &mut body, &params);
            }
        }
        hoist::add_preheaders(&mut body);
        if peel::peel_loops(&mut body) {
            self.verify("peeling", &name, &body);
            self.share_work(&name, &mut body, &params);
        }
        if body.listed().any(|(_, inst)| matches!(inst.op, Op::Binary(BinaryOp::Mod | BinaryOp::BitAnd))) {
            let (analysis, size) = (self.world.analyse(&body, &params), body.insts.len());
            wrapping::narrow_modular_arithmetic(&mut body, &analysis, &self.world.lowerer.tables);
            if body.insts.len() > size {
                self.simplify(&name, &mut body, &params);
            }
        }
        let analysis = self.world.analyse(&body, &params);
        chains::join_concatenations(&mut body, &analysis);
        chains::make_switches(&mut body, &analysis);
        ir::tidy::tidy(&mut body, &|value, inst| {
            inst.op.is_always_removable()
                || (inst.op == Op::Interpolate
                    && analysis.arguments(value).iter().all(|&part| infer::operators::is_flat(part)))
        });
        self.verify("joining chains", &name, &body);
        let analysis = self.world.analyse(&body, &params);
        let function = self.functions.get_mut(&id).expect("it was read above");
        (function.body, function.analysis, function.is_final) = (body, analysis, true);
        self.update_can_throw(id);
    }

    /// Copies that are made here would only hinder the other passes, so it comes after all inlining.
    fn finish_loops(&mut self, id: InstanceId) {
        if !inline::has_loop(&self.functions[&id].body) {
            return;
        }
        let Function { name, body, params, .. } = &self.functions[&id];
        let (name, mut body, params) = (name.clone(), body.clone(), params.clone());
        hoist::add_preheaders(&mut body);
        if body.listed().any(|(_, inst)| inst.op == Op::CheckIndex) {
            let (analysis, ints) =
                (self.world.analyse(&body, &params), self.world.lowerer.tables.whole_kinds(kind::INT));
            if versions::version_loops(&mut body, &analysis, ints) {
                self.verify("versioning", &name, &body);
                let analysis = self.world.analyse(&body, &params);
                self.fold(&mut body, &analysis, false);
                self.share_work(&name, &mut body, &params);
                hoist::add_preheaders(&mut body);
            }
        }
        peel::rotate_loops(&mut body);
        self.verify("rotating", &name, &body);
        let analysis = self.world.analyse(&body, &params);
        let function = self.functions.get_mut(&id).expect("it was read above");
        (function.body, function.analysis) = (body, analysis);
    }

    /// Hoists out of loops, and removes what is redundant.
    fn share_work(&mut self, name: &str, body: &mut Body, params: &[Ty]) {
        hoist::add_preheaders(body);
        let graph = Graph::new(body);
        let analysis = self.world.analyse_with(body, &graph, params);
        let effects = self.block_effects(body, &graph, &analysis);
        // Hoisting leaves each block's stopping point where it was only if there is none.
        let stops_in_loop = graph
            .order
            .iter()
            .any(|&block| graph.loop_of[block].is_some() && analysis.blocks[block].stops_after.is_some());
        let hoisted = !stops_in_loop && self.hoist_invariants(body, &graph, &analysis, &effects);
        self.verify("hoisting", name, body);
        if self.remove_redundancy(body, &graph, &analysis, &effects) || hoisted {
            self.verify("redundancy removal", name, body);
            let analysis = self.world.analyse(body, params);
            self.fold(body, &analysis, false);
        }
    }

    fn verify(&self, pass: &str, name: &str, body: &Body) {
        if let Some(Err(fault)) = self.verifies.then(|| ir::verify::verify(body)) {
            let text =
                ir::print::print(body, self.world.lowerer.program, &self.world.lowerer.tables, &|_| String::new());
            panic!("after {pass}, in {name}: {fault}\n{text}");
        }
    }

    pub fn can_throw(&mut self, op: Op, args: &[Ty]) -> bool {
        match op {
            Op::Invoke(callee) => self.functions.get(&callee).is_none_or(|callee| callee.can_throw),
            _ => self.world.can_throw(op, args),
        }
    }

    /// Starts from no function throwing, so that recursion alone does not make one.
    fn find_throwers(&mut self) {
        self.functions.values_mut().for_each(|function| function.can_throw = false);
        let order = self.order.clone();
        while order.iter().filter(|&&id| !self.functions[&id].can_throw && self.update_can_throw(id)).count() > 0 {}
    }

    /// Whether an error can leave the function. A handler counts only if something can throw to it.
    fn update_can_throw(&mut self, id: InstanceId) -> bool {
        let function = &self.functions[&id];
        let mut seen = Arena::<Block, bool>::filled(function.body.blocks.len(), false);
        let (mut pending, mut can_throw) = (vec![ENTRY], false);
        while let (Some(block), false) = (pending.pop(), can_throw) {
            if std::mem::replace(&mut seen[block], true) {
                continue;
            }
            let data = &function.body.blocks[block];
            for &value in function.analysis.running(&function.body, block) {
                let inst = &function.body.insts[value];
                let throws = match inst.op {
                    Op::Invoke(callee) => self.functions[&callee].can_throw,
                    op => self.world.can_throw(op, function.analysis.arguments(value)),
                };
                can_throw |= throws && inst.handler.is_none();
                pending.extend(inst.handler.filter(|_| throws));
            }
            let taken = if data.exit.kind == ExitKind::Try { 1 } else { data.exit.edges.len() };
            pending.extend(data.exit.edges[..taken].iter().map(|edge| edge.to));
        }
        self.functions.get_mut(&id).expect("it was read above").can_throw = can_throw;
        can_throw
    }

    pub fn print(&self) -> String {
        let show = |&id: &InstanceId| {
            let function = &self.functions[&id];
            let annotate = |value| self.world.show(function.analysis.types[value]);
            let text =
                ir::print::print(&function.body, self.world.lowerer.program, &self.world.lowerer.tables, &annotate);
            let throws = if function.can_throw { ", can throw" } else { "" };
            format!("{id:?} {} -> {}{throws}\n{text}\n", function.name, self.world.show(function.result))
        };
        self.order.iter().map(show).collect()
    }
}

/// The blocks that can only end in a throw, and the handlers.
pub fn cold_blocks(body: &Body, graph: &Graph) -> Arena<Block, bool> {
    let mut cold = Arena::<Block, bool>::filled(body.blocks.len(), false);
    for &block in graph.order.iter().rev() {
        let exit = &body.blocks[block].exit;
        cold[block] = exit.kind != ExitKind::Return
            && graph.loop_of[block].is_none()
            && exit.edges.iter().all(|edge| cold[edge.to]);
    }
    for &block in &graph.order[1..] {
        // Code that leads into a loop is not cold, and neither is a function that only throws or exits.
        let enters_handler =
            |&from: &Block| body.blocks[from].exit.kind == ExitKind::Try && body.blocks[from].exit.edges[1].to == block;
        cold[block] |= graph.predecessors[block].iter().all(enters_handler);
    }
    if cold[ENTRY] {
        cold.values_mut().for_each(|is_cold| *is_cold = false);
    }
    cold
}
