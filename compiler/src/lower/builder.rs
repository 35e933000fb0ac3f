//! The state of one template being built, and the smallest steps of building it.

use super::cleanups::Scope;
use super::functions::TailCalls;
use super::generators::Resumption;
use super::{Hook, Key, Lowerer, Template};
use crate::abi;
use crate::ir::tables::{Kinds, Place, PlaceId, Shape, kind};
use crate::ir::{Block, Body, ENTRY, Exit, ExitKind, Inst, Op, Selector, Slot, Usage, Value, promote, tidy};
use crate::resolve::hir::*;
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

/// What a template is called, and whether each call gets a copy of it. See [`Template`].
pub struct Heading {
    pub name: String,
    pub per_call: bool,
}

pub struct Builder<'l, 'p> {
    pub lowerer: &'l mut Lowerer<'p>,
    pub program: &'p Program,
    pub body: Body,
    pub block: Block,
    pub place: PlaceId,
    /// The enclosing handlers, outermost first.
    pub handlers: Vec<Block>,
    pub scopes: Vec<Scope>,
    /// The source function, if this template is one.
    pub function: Option<FunctionId>,
    /// The first parameter: a closure, or the receiver of a method.
    pub receiver: Option<Value>,
    /// The class whose type parameters `this` binds.
    pub class: Option<ClassId>,
    /// The class whose private and protected members this code may use.
    pub caller: Option<ClassId>,
    pub in_library: bool,
    pub variables: FxHashMap<LocalId, Slot>,
    /// The values that are `this`, each with the class of the method that it belongs to.
    pub this_values: FxHashMap<Value, ClassId>,
    /// The slots that hold a value here, which a generator saves.
    pub in_scope: Vec<Slot>,
    /// For the function's type parameters: what the caller gave, or else the open type.
    pub given_types: FxHashMap<TypeParamId, Value>,
    /// Carries the result through `finally` blocks.
    pub result: Slot,
    pub tail_calls: Option<TailCalls>,
    pub resumption: Option<Resumption>,
}

impl<'l, 'p> Builder<'l, 'p> {
    pub fn new(lowerer: &'l mut Lowerer<'p>) -> Self {
        let mut body = Body::default();
        Builder {
            program: lowerer.program,
            lowerer,
            block: body.new_block(),
            result: body.new_slot(),
            body,
            place: PlaceId::HIDDEN,
            handlers: Vec::new(),
            scopes: Vec::new(),
            function: None,
            receiver: None,
            class: None,
            caller: None,
            in_library: false,
            variables: FxHashMap::default(),
            this_values: FxHashMap::default(),
            in_scope: Vec::new(),
            given_types: FxHashMap::default(),
            tail_calls: None,
            resumption: None,
        }
    }

    pub fn build(mut self, key: &Key) -> Template {
        let Heading { name, per_call } = match *key {
            Key::Entry => self.returning("<entry>", Self::entry),
            Key::Hook(hook) => self.returning(&format!("<{}>", hook.method()), |this| this.hook(hook)),
            Key::Function(function) => self.source_function(function),
            Key::New(class, shape, caller) => self.new_instance(class, shape, caller),
            Key::Member(ref member, selector) => self.member(member, selector),
            Key::Generated(method, subject) => {
                let heading = self.returning(&format!("<{method}>"), |this| this.generated_method(method, subject));
                let per_call =
                    matches!(method, Generated::CopyStruct | Generated::CopyStructToChange | Generated::EqualsStruct);
                Heading { per_call, ..heading }
            }
            Key::Signature(text) => self.returning("<signature>", |this| {
                this.param();
                this.string(&text)
            }),
            Key::Listing(listing) => self.returning(&format!("<{listing}>"), |this| this.listing(listing)),
        };
        promote::promote_slots(&mut self.body);
        tidy::tidy_untyped(&mut self.body);
        if let Some(resumption) = &self.resumption {
            resumption.drop_unread_saves(&mut self.body);
        }
        let returns = self.body.blocks.values().any(|block| block.exit.kind == ExitKind::Return);
        Template {
            name,
            per_call: per_call && returns,
            has_receiver: self.receiver.is_some(),
            resumes: self.resumption.is_some(),
            size: self.body.size(),
            body: self.body,
        }
    }

    fn returning(&mut self, name: &str, value: impl FnOnce(&mut Self) -> Value) -> Heading {
        let value = value(self);
        self.exit_with(value);
        Heading { name: name.into(), per_call: false }
    }

    fn hook(&mut self, hook: Hook) -> Value {
        let this = self.param();
        let other = self.param();
        match hook {
            Hook::ToString => self.cast_by_dunder(this, Dunder::String, ClassId::STRING),
            Hook::Equals => {
                let equal = self.send(this, hook.method(), &[other]);
                self.truth(equal)
            }
            Hook::Serialize | Hook::Call => {
                let result = self.send(this, hook.method(), &[]);
                self.emit(Op::Forget, &[result])
            }
        }
    }

    pub fn param(&mut self) -> Value {
        self.body.new_param(ENTRY)
    }

    pub fn params(&mut self, count: usize) -> Vec<Value> {
        (0..count).map(|_| self.param()).collect()
    }

    /// Attributes what follows to a place in the source.
    pub fn at(&mut self, span: Span) {
        if self.function.is_some() && !self.in_library {
            self.place = self.lowerer.tables.places.intern(Place { function: self.function, span, caller: None });
        }
    }

    pub fn emit(&mut self, op: Op, args: &[Value]) -> Value {
        let value = self.body.insts.push(Inst {
            op,
            args: args.into(),
            place: self.place,
            handler: self.handlers.last().copied(),
        });
        self.body.blocks[self.block].insts.push(value);
        value
    }

    pub fn op_of(&self, value: Value) -> Op {
        self.body.insts[value].op
    }

    pub fn null(&mut self) -> Value {
        self.emit(Op::Null, &[])
    }

    pub fn int(&mut self, value: i64) -> Value {
        self.emit(Op::Int(value), &[])
    }

    pub fn bool(&mut self, value: bool) -> Value {
        self.emit(Op::Bool(value), &[])
    }

    pub fn string(&mut self, text: &str) -> Value {
        self.constant(&Const::String(text.into()))
    }

    pub fn constant(&mut self, value: &Const) -> Value {
        let op = match value {
            Const::Null => Op::Null,
            &Const::Bool(value) => Op::Bool(value),
            &Const::Float(bits) => Op::Float(bits),
            Const::Int(value) if let Some(small @ abi::SMALL_MIN..=abi::SMALL_MAX) = value.to_i64() => Op::Int(small),
            _ => Op::Literal(self.lowerer.tables.literals.intern(value.clone())),
        };
        self.emit(op, &[])
    }

    pub fn list(&mut self, elements: &[Value]) -> Value {
        let args: Vec<Value> = [self.null()].into_iter().chain(elements.iter().copied()).collect();
        self.emit(Op::NewList(None), &args)
    }

    pub fn is_kind(&mut self, value: Value, bits: u16) -> Value {
        let kinds = self.lowerer.tables.whole_kinds(bits);
        self.emit(Op::IsKind(kinds), &[value])
    }

    pub fn is_class(&mut self, value: Value, class: ClassId) -> Value {
        let kinds = self.lowerer.tables.kinds.intern(Kinds::of([class]));
        self.emit(Op::IsKind(kinds), &[value])
    }

    pub fn slot_holding(&mut self, value: Value) -> Slot {
        let slot = self.body.new_slot();
        self.set(slot, value);
        self.in_scope.push(slot);
        slot
    }

    pub fn get(&mut self, slot: Slot) -> Value {
        self.emit(Op::SlotGet(slot), &[])
    }

    pub fn set(&mut self, slot: Slot, value: Value) {
        self.emit(Op::SlotSet(slot), &[value]);
    }

    pub fn scoped<T>(&mut self, build: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.in_scope.len();
        let result = build(self);
        self.in_scope.truncate(outer);
        result
    }

    pub fn blocks<const N: usize>(&mut self) -> [Block; N] {
        [(); N].map(|()| self.body.new_block())
    }

    /// Ends the current block, and goes on in `next`.
    pub fn finish(&mut self, exit: Exit, next: Block) {
        self.body.blocks[self.block].exit = exit;
        self.block = next;
    }

    /// Ends the current block. What is emitted next is unreachable until another block is entered.
    pub fn terminate(&mut self, exit: Exit) {
        let [next] = self.blocks();
        self.finish(exit, next);
    }

    pub fn jump(&mut self, to: Block) {
        self.terminate(Exit::jump(to, &[]));
    }

    pub fn fall_into(&mut self, next: Block) {
        self.finish(Exit::jump(next, &[]), next);
    }

    pub fn exit_with(&mut self, value: Value) {
        self.terminate(Exit::new(ExitKind::Return, Some(value), []));
    }

    /// Goes on if `condition` holds, and leaves for `otherwise` if not.
    pub fn require(&mut self, condition: Value, otherwise: Block) {
        let [next] = self.blocks();
        self.finish(Exit::branch(condition, next, otherwise), next);
    }

    /// A block where paths meet, each with a value.
    pub fn meeting(&mut self) -> Block {
        let [block] = self.blocks();
        self.body.new_param(block);
        block
    }

    /// Takes `value` to a meeting, and goes on in `next`.
    pub fn deliver(&mut self, meeting: Block, value: Value, next: Block) {
        self.finish(Exit::jump(meeting, &[value]), next);
    }

    /// Takes the last value to a meeting, and goes on there.
    pub fn meet(&mut self, meeting: Block, value: Value) -> Value {
        self.deliver(meeting, value, meeting);
        self.body.blocks[meeting].params[0]
    }

    pub fn choose(
        &mut self,
        condition: Value,
        then: impl FnOnce(&mut Self) -> Value,
        otherwise: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let meeting = self.meeting();
        let [other] = self.blocks();
        self.require(condition, other);
        let value = then(self);
        self.deliver(meeting, value, other);
        let value = otherwise(self);
        self.meet(meeting, value)
    }

    pub fn when(&mut self, condition: Value, then: impl FnOnce(&mut Self)) {
        let [after] = self.blocks();
        self.require(condition, after);
        then(self);
        self.fall_into(after);
    }

    /// Calls a function of `core` that always throws, unless `condition` holds.
    pub fn ensure(&mut self, condition: Value, failure: CoreFunction, args: impl FnOnce(&mut Self) -> Vec<Value>) {
        let [next, failed] = self.blocks();
        self.finish(Exit::branch(condition, next, failed), failed);
        let args = args(self);
        self.call_core(failure, &args);
        self.finish(Exit::default(), next);
    }

    /// Throws a `RuntimeError`. The value stands in for the result that there is not.
    pub fn fail(&mut self, message: &str) -> Value {
        let message = self.string(message);
        self.call_core(CoreFunction::Fail, &[message])
    }

    pub fn throw(&mut self, error: Value) {
        self.emit(Op::Throw, &[error]);
        self.terminate(Exit::default());
    }

    pub fn call_key(&mut self, key: Key, args: &[Value]) -> Value {
        let template = self.lowerer.template_id(key);
        self.emit(Op::Call(template), args)
    }

    pub fn call_core(&mut self, name: CoreFunction, args: &[Value]) -> Value {
        self.call_group(self.program.core_function(name), &Shape::positional(args.len()), args)
    }

    pub fn send_selector(&mut self, mut selector: Selector, receiver: Value, args: &[Value]) -> Value {
        selector.caller = self.caller.filter(|_| self.lowerer.method_names.is_restricted(selector.name));
        let selector = self.lowerer.tables.selectors.intern(selector);
        let args: Vec<Value> = [receiver].into_iter().chain(args.iter().copied()).collect();
        self.emit(Op::Send(selector), &args)
    }

    pub fn call_selector(&mut self, name: impl Into<MemberName>, shape: &Shape) -> Selector {
        let shape = self.lowerer.tables.shapes.intern(shape.clone());
        Selector::new(name, Usage::Call(shape))
    }

    pub fn send_shaped(
        &mut self,
        receiver: Value,
        name: impl Into<MemberName>,
        shape: &Shape,
        args: &[Value],
    ) -> Value {
        let selector = self.call_selector(name, shape);
        self.send_selector(selector, receiver, args)
    }

    pub fn send(&mut self, receiver: Value, name: impl Into<MemberName>, args: &[Value]) -> Value {
        self.send_shaped(receiver, name, &Shape::positional(args.len()), args)
    }

    /// Sends to a receiver that may be changed even if it is a struct.
    pub fn send_in_place(&mut self, mut selector: Selector, receiver: Value, args: &[Value]) -> Value {
        selector.in_place |= self.has_structs();
        self.send_selector(selector, receiver, args)
    }

    /// Calls a dunder that stands for an assignment.
    pub fn send_assignment(&mut self, receiver: Value, dunder: Dunder, args: [Value; 2]) -> Value {
        let selector = self.call_selector(dunder, &Shape::positional(args.len()));
        self.send_in_place(selector, receiver, &args)
    }

    /// What `build` gives for the choice that an int counts to from 0, or null past the last.
    pub fn pick<T>(&mut self, index: Value, choices: &[T], mut build: impl FnMut(&mut Self, &T) -> Value) -> Value {
        let meeting = self.meeting();
        let blocks: Vec<Block> = (0..=choices.len()).map(|_| self.body.new_block()).collect();
        let cases = ExitKind::Switch((0..choices.len() as i64).collect());
        self.finish(Exit::new(cases, Some(index), blocks.iter().copied()), blocks[0]);
        for (choice, &next) in choices.iter().zip(&blocks[1..]) {
            let value = build(self, choice);
            self.deliver(meeting, value, next);
        }
        let null = self.null();
        self.meet(meeting, null)
    }

    /// `value`, or else `fallback` if it is null.
    pub fn or_else(&mut self, value: Value, fallback: impl FnOnce(&mut Self) -> Value) -> Value {
        let is_null = self.is_kind(value, kind::NULL);
        self.choose(is_null, fallback, |_| value)
    }
}
