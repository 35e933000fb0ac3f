//! One function: its signature, its blocks and the ways out of them.

use super::Unit;
use super::entries::{Entry, word_signature};
use super::references::{Reference, References, Translated};
use super::values::{Held, Operand, machine_type};
use crate::abi;
use crate::arena::Arena;
use crate::infer::{Convention, Representation, Ty, Typer};
use crate::ir::graph::Graph;
use crate::ir::tables::PlaceId;
use crate::ir::{Block, ENTRY, Edge, ExitKind, InstanceId, Op, Slot, Value, cold_blocks};
use crate::optimise::Function;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{self as clif, AbiParam, InstBuilder, Signature, TrapCode};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Variable};
use rustc_hash::{FxHashMap, FxHashSet};
use std::mem::offset_of;

pub struct Translator<'a, 'p> {
    pub unit: &'p Unit<'p>,
    pub typer: Typer<'p>,
    pub function: &'p Function,
    pub builder: FunctionBuilder<'a>,
    pub values: Arena<Value, Option<Held>>,
    pub slots: Arena<Slot, Variable>,
    /// The instruction being translated.
    pub current: Value,
    /// Stores that fill an object before anything can collect, and so need no barrier.
    pub initialising: FxHashSet<Value>,
    pub pushed_to: FxHashSet<Value>,
    /// The words that ints of the current block came from, which saves tagging them again.
    pub words_of_ints: FxHashMap<Value, clif::Value>,
    pub references: References,
    /// By the number of parameters.
    pub boxed_signatures: FxHashMap<usize, clif::SigRef>,
    pub argument_area: Option<clif::StackSlot>,
    /// Whether the block being filled is off the fast path.
    pub is_cold: bool,
    /// Whether the IR's block is to be quick to compile rather than to run. Those that only lead to a throw or
    /// handle one are, and at `-O0` all outside loops.
    pub prefers_compact_code: bool,
    graph: Graph,
    blocks: Arena<Block, clif::Block>,
    cold: Arena<Block, bool>,
    /// The parameters of handlers, which `Try` sets for a throw to find.
    handler_params: FxHashMap<Value, Variable>,
    use_counts: Arena<Value, u32>,
    /// Where running out of memory ends the program.
    pub abandon: Option<clif::Block>,
    /// Where an error leaves the function.
    unwind: Option<clif::Block>,
    /// The caller's pinned register, in a function that the runtime calls.
    outer_context: Option<clif::Value>,
}

pub fn parameter_representation(function: &Function, ty: Ty) -> Representation {
    if function.convention == Convention::Direct { ty.representation() } else { Representation::Word }
}

pub fn result_representation(function: &Function) -> Representation {
    parameter_representation(function, function.result)
}

/// Whether a flag beside its result tells that it has thrown.
fn returns_flag(function: &Function) -> bool {
    function.can_throw || function.convention == Convention::Boxed
}

pub fn boxed_signature(param_count: usize) -> Signature {
    let mut signature = word_signature(CallConv::Tail, param_count, 1);
    signature.returns.push(AbiParam::new(I8));
    signature
}

pub fn signature(function: &Function) -> Signature {
    match function.convention {
        Convention::Runtime => word_signature(CallConv::SystemV, 3, 1),
        Convention::Boxed => boxed_signature(function.params.len()),
        Convention::Direct => {
            let param = |ty: &Ty| AbiParam::new(machine_type(ty.representation()));
            let flag = returns_flag(function).then_some(AbiParam::new(I8));
            let returns = [param(&function.result)].into_iter().chain(flag).collect();
            Signature { params: function.params.iter().map(param).collect(), returns, call_conv: CallConv::Tail }
        }
    }
}

pub fn translate(unit: &Unit, typer: Typer, id: InstanceId) -> Translated {
    let function = &unit.program.functions[id];
    let body = &function.body;
    let mut output = clif::Function::with_name_signature(Default::default(), signature(function));
    let mut scratch = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut output, &mut scratch);
    let graph = Graph::new(body);
    let slot_types = function.analysis.slots.values().map(|ty| machine_type(ty.representation()));
    let pushes = body.listed().filter(|(_, inst)| matches!(inst.op, Op::Push(_)));
    let mut translator = Translator {
        values: Arena::filled(body.insts.len(), None),
        slots: slot_types.map(|ty| builder.declare_var(ty)).collect(),
        blocks: body.blocks.ids().map(|_| builder.create_block()).collect(),
        cold: cold_blocks(body, &graph),
        current: Value(0),
        initialising: FxHashSet::default(),
        pushed_to: pushes.map(|(_, inst)| inst.args[0]).collect(),
        words_of_ints: FxHashMap::default(),
        references: References::default(),
        boxed_signatures: FxHashMap::default(),
        handler_params: FxHashMap::default(),
        argument_area: None,
        is_cold: false,
        prefers_compact_code: false,
        abandon: None,
        unwind: None,
        outer_context: None,
        use_counts: body.use_counts(),
        unit,
        typer,
        function,
        builder,
        graph,
    };
    translator.prologue();
    for block in translator.graph.order.clone() {
        translator.block(block);
    }
    translator.epilogue();
    translator.builder.seal_all_blocks();
    translator.builder.finalize(unit.isa.frontend_config());
    translator.references.finish(Reference::Function(id), output)
}

impl Translator<'_, '_> {
    pub fn representation(&self, value: Value) -> Representation {
        self.function.analysis.types[value].representation()
    }

    /// A block that is as cold as the code around it.
    pub fn new_block(&mut self) -> clif::Block {
        if self.is_cold { self.cold_block() } else { self.builder.create_block() }
    }

    pub fn cold_block(&mut self) -> clif::Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        block
    }

    pub fn enter(&mut self, block: clif::Block) {
        self.is_cold = self.builder.func.layout.is_cold(block);
        self.builder.switch_to_block(block);
    }

    pub fn jump(&mut self, to: clif::Block, args: &[clif::Value]) {
        self.builder.ins().jump(to, &args.iter().map(|&arg| arg.into()).collect::<Vec<_>>());
    }

    pub fn branch(&mut self, condition: clif::Value, then: clif::Block, otherwise: clif::Block) {
        // Cranelift lays an edge's own block among the hot ones, so an edge to or from cold code gets a cold one.
        let mut detours = Vec::new();
        let [then, otherwise] = [then, otherwise].map(|target| {
            if self.is_cold == self.builder.func.layout.is_cold(target) {
                return target;
            }
            let detour = self.cold_block();
            detours.push((detour, target));
            detour
        });
        self.builder.ins().brif(condition, then, &[], otherwise, &[]);
        for (detour, target) in detours {
            self.builder.switch_to_block(detour);
            self.jump(target, &[]);
        }
    }

    /// Goes on if `condition` holds, and leaves for `otherwise` if not.
    pub fn require(&mut self, condition: clif::Value, otherwise: clif::Block) {
        let next = self.new_block();
        self.branch(condition, next, otherwise);
        self.enter(next);
    }

    /// Leaves for `then` if `condition` holds, and goes on if not.
    pub fn leave_if(&mut self, condition: clif::Value, then: clif::Block) {
        let next = self.new_block();
        self.branch(condition, then, next);
        self.enter(next);
    }

    pub fn unreachable(&mut self) {
        self.builder.ins().trap(TrapCode::unwrap_user(1));
    }

    /// Where the current instruction goes when it throws.
    pub fn on_throw(&mut self) -> clif::Block {
        if let Some(handler) = self.function.body.insts[self.current]
            .handler
            .filter(|&handler| self.function.analysis.blocks[handler].is_reached)
        {
            return self.blocks[handler];
        }
        let unwind = self.unwind.unwrap_or_else(|| self.cold_block());
        *self.unwind.insert(unwind)
    }

    fn prologue(&mut self) {
        let body = &self.function.body;
        let is_hook = self.function.convention == Convention::Runtime;
        let start = self.builder.create_block();
        self.set_place(body.listed().next().map_or(PlaceId::HIDDEN, |(_, inst)| inst.place));
        self.builder.append_block_params_for_function_params(start);
        self.enter(start);
        let mut given = self.builder.block_params(start).to_vec();
        if is_hook {
            self.outer_context = Some(self.builder.ins().get_pinned_reg(I64));
            self.builder.ins().set_pinned_reg(given.remove(0));
        }
        for (&param, value) in body.params().iter().zip(given) {
            let ty = self.function.analysis.types[param];
            let own = ty.representation();
            let held = Held { value, representation: parameter_representation(self.function, ty) };
            self.values[param] = Some(Held { value: self.convert(held, own, ty), representation: own });
        }
        // A leaf's frame fits in the room that the runtime keeps below the limit.
        if is_hook || body.has_op(|op| matches!(op, Op::Invoke(_) | Op::InvokeByTable(_))) || body.insts.len() > 1000 {
            self.poll(if self.is_all_library() { Entry::interrupt_leniently } else { Entry::interrupt });
        }
        for handler in body.handlers() {
            for &param in &body.blocks[handler].params {
                let variable = self.builder.declare_var(machine_type(self.representation(param)));
                self.handler_params.insert(param, variable);
            }
        }
        for (block, data) in body.blocks.iter().skip(1) {
            if self.cold[block] {
                self.builder.set_cold_block(self.blocks[block]);
            }
            for &param in data.params.iter().filter(|param| !self.handler_params.contains_key(param)) {
                let representation = self.function.analysis.types[param].representation();
                let value = self.builder.append_block_param(self.blocks[block], machine_type(representation));
                self.values[param] = Some(Held { value, representation });
            }
        }
        self.jump(self.blocks[ENTRY], &[]);
    }

    fn is_all_library(&self) -> bool {
        let places = &self.typer.tables().places;
        self.function.body.listed().all(|(_, inst)| {
            std::iter::successors(Some(inst.place), |&id| places[id].caller).all(|id| places[id].function.is_none())
        })
    }

    /// Stops for a collection, or for the end of the stack.
    fn poll(&mut self, entry: Entry) {
        let slow = self.cold_block();
        let after = self.new_block();
        let limit = self.load_context(offset_of!(abi::Context, stack_limit));
        let pointer = self.builder.ins().get_stack_pointer(I64);
        let is_below = self.builder.ins().icmp(IntCC::UnsignedLessThan, pointer, limit);
        self.branch(is_below, slow, after);
        self.enter(slow);
        self.call_entry(entry, &[]);
        self.jump(after, &[]);
        self.enter(after);
    }

    fn epilogue(&mut self) {
        if let Some(abandon) = self.abandon {
            self.enter(abandon);
            self.call_entry(Entry::abandon, &[]);
            self.unreachable();
        }
        let Some(unwind) = self.unwind else { return };
        self.enter(unwind);
        if self.outer_context.is_some() {
            let failed = self.constant(abi::FAILED as i64);
            self.leave(failed, true);
        } else if returns_flag(self.function) {
            let nothing = self.zero(result_representation(self.function));
            self.leave(nothing, true);
        } else {
            // Only a handler that nothing throws to leads here.
            self.unreachable();
        }
    }

    fn leave(&mut self, result: clif::Value, has_failed: bool) {
        let mut results = vec![result];
        match self.outer_context {
            Some(outer) => _ = self.builder.ins().set_pinned_reg(outer),
            None if returns_flag(self.function) => results.push(self.builder.ins().iconst(I8, i64::from(has_failed))),
            None => {}
        }
        self.builder.ins().return_(&results);
    }

    fn block(&mut self, block: Block) {
        let body = &self.function.body;
        let analysis = &self.function.analysis;
        let data = &body.blocks[block];
        let facts = &analysis.blocks[block];
        self.enter(self.blocks[block]);
        let is_worth_speed = self.unit.settings.optimises || self.graph.loop_of[block].is_some();
        self.prefers_compact_code = self.cold[block] || !is_worth_speed;
        self.words_of_ints.clear();
        if !facts.is_reached {
            return self.unreachable();
        }
        for &param in &data.params {
            if let Some(&variable) = self.handler_params.get(&param) {
                self.values[param] =
                    Some(Held { value: self.builder.use_var(variable), representation: self.representation(param) });
            }
        }
        if self.typer.facts.is_threaded
            && self.graph.predecessors[block].iter().any(|&from| self.graph.retreats(from, block))
        {
            self.poll(Entry::interrupt_leniently);
        }
        // Tests at the end that only the branch uses become the branch.
        let mut running = analysis.running(body, block);
        let mut tested = data.exit.value.filter(|_| data.exit.kind == ExitKind::Branch && facts.stops_after.is_none());
        let mut fused = Vec::new();
        while let (Some(test), Some((&last, earlier))) = (tested, running.split_last())
            && last == test
            && self.use_counts[test] == 1
            && super::comparisons::is_test(body.insts[test].op)
        {
            fused.push(test);
            running = earlier;
            tested = Some(body.insts[test].args[0]).filter(|_| body.insts[test].op == Op::Not);
        }
        for (index, &value) in running.iter().enumerate() {
            self.begin(value);
            self.instruction(&running[index + 1..]);
        }
        if facts.stops_after.is_some() || (data.exit.value.is_some() && facts.tested.is_never()) {
            return self.unreachable();
        }
        self.exit(block, &fused);
    }

    fn begin(&mut self, value: Value) {
        self.current = value;
        self.set_place(self.function.body.insts[value].place);
    }

    fn set_place(&mut self, place: PlaceId) {
        self.builder.set_srcloc(self.references.location(place));
    }

    fn exit(&mut self, block: Block, fused: &[Value]) {
        let exit = &self.function.body.blocks[block].exit;
        let facts = &self.function.analysis.blocks[block];
        let tested = exit.value.map(|source| Operand { source, ty: facts.tested });
        match (&exit.kind, tested) {
            (ExitKind::Unreachable, _) => self.unreachable(),
            (ExitKind::Return, Some(result)) => {
                let result = self.operand_as(result, result_representation(self.function));
                self.leave(result, false);
            }
            (ExitKind::Jump, _) => self.follow(block, &exit.edges[0]),
            (ExitKind::Try, _) => {
                for (param, value) in self.edge_values(&exit.edges[1]) {
                    self.builder.def_var(self.handler_params[&param], value);
                }
                self.follow(block, &exit.edges[0]);
            }
            (kind, Some(tested)) => {
                // An edge with arguments gets a block to convert them in.
                let is_direct = |index: usize| facts.taken[index] && exit.edges[index].args.is_empty();
                let target = |(index, edge): (usize, &Edge)| match is_direct(index) {
                    true => self.blocks[edge.to],
                    false if self.cold[edge.to] || !facts.taken[index] => self.cold_block(),
                    false => self.new_block(),
                };
                let targets: Vec<clif::Block> = exit.edges.iter().enumerate().map(target).collect();
                self.choose_edge(kind, tested, fused, &targets);
                for index in (0..targets.len()).filter(|&index| !is_direct(index)) {
                    self.enter(targets[index]);
                    if facts.taken[index] { self.follow(block, &exit.edges[index]) } else { self.unreachable() }
                }
            }
            (_, None) => unreachable!("these exits have a value"),
        }
    }

    fn choose_edge(&mut self, kind: &ExitKind, tested: Operand, fused: &[Value], targets: &[clif::Block]) {
        let default = targets[targets.len() - 1];
        match (kind, fused.split_last()) {
            (ExitKind::Switch(cases), _) => {
                let value = self.int(tested);
                self.switch(value, cases.iter().copied().zip(targets.iter().copied()).collect(), default);
            }
            (ExitKind::Dispatch(cases), _) => {
                let kinds = &self.typer.tables().kinds;
                let cases: Vec<_> =
                    cases.iter().map(|&case| kinds[case].clone()).zip(targets.iter().copied()).collect();
                self.dispatch(tested, &cases, default);
            }
            (_, Some((&test, negations))) => {
                self.begin(test);
                self.test(targets[negations.len() % 2], targets[1 - negations.len() % 2]);
            }
            (_, None) => {
                let condition = self.operand_as(tested, Representation::Bool);
                self.branch(condition, targets[0], default);
            }
        }
    }

    fn edge_values(&mut self, edge: &Edge) -> Vec<(Value, clif::Value)> {
        let function = self.function;
        let pass = |(&param, &source): (&Value, &Value)| {
            (
                param,
                self.operand_as(Operand { source, ty: function.analysis.types[source] }, self.representation(param)),
            )
        };
        function.body.blocks[edge.to].params.iter().zip(&edge.args).map(pass).collect()
    }

    fn follow(&mut self, from: Block, edge: &Edge) {
        let mut args: Vec<clif::Value> = self.edge_values(edge).into_iter().map(|(_, value)| value).collect();
        if from != edge.to
            && let Some(mapping) = self.mapping(edge.to)
        {
            args[0] = self.run_on_vectors(&mapping, args[0]);
        }
        self.jump(self.blocks[edge.to], &args);
    }
}
