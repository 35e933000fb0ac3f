//! Whole-program inference. It finds what is reached, and a proven type for every value.
//!
//! Each parameter, result, field, global and collection part has a fact, which only grows. An instance
//! is analysed again whenever a fact that it read has grown, until none does. What reaches a native that
//! may keep it has escaped: it joins one fact, which is also the type of whatever such natives give.
//!
//! Once solved the facts are fixed, and the passes re-run the same analysis on one body at a time.

mod analysis;
mod calls;
mod flat;
mod heap;
pub mod lattice;
mod natives;
pub mod operators;
pub mod range;
mod refine;
mod transfer;
mod verdicts;

use crate::arena::{Arena, ids};
use crate::ir::tables::{FieldRef, kind};
use crate::ir::{AtomId, InstanceId, TemplateId, Value};
use crate::lower::{Hook, Key, Lowerer};
use crate::resolve::hir::{ClassId, LocalId, TypeId};
pub use analysis::Analysis;
use calls::Context;
pub use calls::Target;
pub use heap::Storage;
use lattice::{Lattice, Ty};
pub use natives::Promise;
use rustc_hash::FxHashMap;
use std::collections::BinaryHeap;
pub use verdicts::Test;

ids! { FactId = "fact"; }

const ESCAPED: FactId = FactId(0);

/// How many times a fact's bounds may grow exactly before they jump to the next stop.
const EXACT_GROWTHS: u32 = 2;

struct Fact {
    ty: Ty,
    readers: Vec<InstanceId>,
    growths: u32,
    /// Its owner has escaped, so whatever it gains escapes too.
    leaks: bool,
}

pub struct Instance {
    pub template: TemplateId,
    /// The instance that this one was copied for, and how many such copies lie above.
    parent: Option<InstanceId>,
    depth: u32,
    pub params: Vec<FactId>,
    pub result: FactId,
    pub analysis: Option<Analysis>,
    runs: u32,
    is_queued: bool,
    is_running: bool,
}

pub struct World<'p> {
    pub lowerer: Lowerer<'p>,
    pub lattice: Lattice,
    pub instances: Arena<InstanceId, Instance>,
    /// For `-O0`: nothing is carried between functions or through the heap, and all has escaped.
    pub is_blind: bool,
    pub entry: InstanceId,
    pub hooks: Vec<(Hook, InstanceId)>,
    pub is_threaded: bool,
    /// Whether a handler may run with its own copy of the top-level variables.
    pub isolates_globals: bool,
    /// Until the loops have been looked at, any collection may be pinned.
    pub knows_pins: bool,
    pub flat: flat::Flat,
    is_solved: bool,
    /// At `-O0` every instance reads that fact, so they hear of its growth only once the queue is empty.
    escaped_has_grown: bool,
    facts: Arena<FactId, Fact>,
    queue: BinaryHeap<InstanceId>,
    current: InstanceId,
    contexts: FxHashMap<(TemplateId, Context), InstanceId>,
    /// How many more instructions may be copied for single calls.
    copy_budget: isize,
    fields: FxHashMap<(AtomId, FieldRef), FactId>,
    globals: FxHashMap<LocalId, FactId>,
    objects: FxHashMap<(ClassId, Vec<TypeId>), AtomId>,
    types: FxHashMap<Option<TypeId>, AtomId>,
    sites: FxHashMap<(InstanceId, Value), AtomId>,
    /// The list, dict and set that stand for all that have escaped.
    unknown: [AtomId; 3],
    escaped_lists: Vec<AtomId>,
    /// Every instance of a declared class, which `__eq` may be given.
    all_objects: FactId,
    verdicts: FxHashMap<(Ty, TypeId, Test), (Ty, Ty)>,
}

impl<'p> World<'p> {
    pub fn solve(lowerer: Lowerer<'p>, is_blind: bool) -> World<'p> {
        let mut world = World {
            lowerer,
            lattice: Lattice::default(),
            instances: Arena::default(),
            is_blind,
            entry: InstanceId(0),
            hooks: Vec::new(),
            is_threaded: false,
            isolates_globals: false,
            knows_pins: false,
            flat: flat::Flat::default(),
            is_solved: false,
            escaped_has_grown: false,
            facts: Arena::default(),
            queue: BinaryHeap::new(),
            current: InstanceId(0),
            contexts: FxHashMap::default(),
            copy_budget: calls::COPY_BUDGET,
            fields: FxHashMap::default(),
            globals: FxHashMap::default(),
            objects: FxHashMap::default(),
            types: FxHashMap::default(),
            sites: FxHashMap::default(),
            unknown: [AtomId(0); 3],
            escaped_lists: Vec::new(),
            all_objects: FactId(1),
            verdicts: FxHashMap::default(),
        };
        assert_eq!([world.new_fact(), world.new_fact()], [ESCAPED, world.all_objects]);
        world.entry = world.root(Key::Entry, [Ty::NULL; 2]);
        world.seed_escaped();
        loop {
            while let Some(instance) = world.queue.pop() {
                if world.instances[instance].is_queued {
                    world.run(instance);
                }
            }
            world.feed_hooks();
            if std::mem::take(&mut world.escaped_has_grown) {
                world.notify(ESCAPED);
            }
            if world.queue.is_empty() {
                break;
            }
        }
        world.is_solved = true;
        world.find_escaped_lists();
        world
    }

    fn new_fact(&mut self) -> FactId {
        self.facts.push(Fact { ty: Ty::NEVER, readers: Vec::new(), growths: 0, leaks: false })
    }

    pub fn fact(&self, fact: FactId) -> Ty {
        self.facts[fact].ty
    }

    /// The fact as it is, and the current instance will be analysed again if it grows.
    fn watch(&mut self, fact: FactId) -> Ty {
        let fact = &mut self.facts[fact];
        if !self.is_solved && fact.readers.last() != Some(&self.current) {
            fact.readers.push(self.current);
        }
        fact.ty
    }

    /// What a place that holds values of the program may hold.
    fn read(&mut self, fact: FactId) -> Ty {
        self.watch(if self.is_blind { ESCAPED } else { fact })
    }

    /// What `read` gives, once solved.
    pub fn held(&self, fact: FactId) -> Ty {
        self.fact(if self.is_blind { ESCAPED } else { fact })
    }

    /// A value of type `ty` is put in a place.
    fn write(&mut self, fact: FactId, ty: Ty) {
        if self.is_blind || self.facts[fact].leaks {
            self.escape(ty);
        }
        if !self.is_blind {
            self.grow(fact, ty);
        }
    }

    fn grow(&mut self, id: FactId, ty: Ty) {
        let old = self.facts[id].ty;
        if self.is_solved || self.lattice.join(old, ty) == old {
            return;
        }
        // Merging sites makes them escape, which may come back to this very fact.
        let joined = self.lattice.join(old, ty);
        let merged = self.merge_sites(joined);
        let now = self.facts[id].ty;
        let mut new = if now == old { merged } else { self.lattice.join(now, merged) };
        let fact = &mut self.facts[id];
        if new.range != now.range {
            fact.growths += 1;
            if fact.growths > EXACT_GROWTHS {
                new.range = new.range.widen(now.range);
            }
        }
        if new != now {
            fact.ty = new;
            if self.is_blind && id == ESCAPED { self.escaped_has_grown = true } else { self.notify(id) }
        }
    }

    fn notify(&mut self, fact: FactId) {
        for reader in std::mem::take(&mut self.facts[fact].readers) {
            self.enqueue(reader);
        }
    }

    fn enqueue(&mut self, instance: InstanceId) {
        if !std::mem::replace(&mut self.instances[instance].is_queued, true) {
            self.queue.push(instance);
        }
    }

    fn run(&mut self, id: InstanceId) {
        let instance = &mut self.instances[id];
        (instance.is_queued, instance.is_running, instance.runs) = (false, true, instance.runs + 1);
        let (template, result) = (instance.template, instance.result);
        let caller = std::mem::replace(&mut self.current, id);
        let params = self.param_types(id);
        let template = self.lowerer.template(template);
        let analysis = self.analyse(&template.body, &params);
        self.write(result, analysis.result);
        (self.instances[id].analysis, self.instances[id].is_running) = (Some(analysis), false);
        self.current = caller;
    }

    pub fn param_types(&mut self, instance: InstanceId) -> Vec<Ty> {
        let absent = if self.is_blind { kind::ABSENT } else { 0 };
        let params = self.instances[instance].params.clone();
        params.into_iter().map(|param| self.read(param)).map(|ty| Ty { bits: ty.bits | absent, ..ty }).collect()
    }

    pub fn result_type(&self, instance: InstanceId) -> Ty {
        self.held(self.instances[instance].result)
    }

    pub fn global_type(&self, global: LocalId) -> Ty {
        self.globals.get(&global).map_or(Ty::NEVER, |&fact| self.held(fact))
    }

    fn global(&mut self, global: LocalId) -> FactId {
        let known = self.globals.get(&global).copied();
        let fact = known.unwrap_or_else(|| self.new_fact());
        self.globals.insert(global, fact);
        fact
    }

    /// A function that the runtime calls.
    fn root(&mut self, key: Key, args: [Ty; 2]) -> InstanceId {
        let template = self.lowerer.template_id(key);
        let instance = self.shared_instance(template);
        self.pass_arguments(instance, &args);
        instance
    }

    /// The runtime may show, compare or serialise any instance, and call what has escaped.
    fn feed_hooks(&mut self) {
        let objects = self.fact(self.all_objects);
        for hook in [Hook::ToString, Hook::Equals, Hook::Serialize, Hook::Call] {
            let is_wanted = self.hooks.iter().any(|&(known, _)| known == hook);
            let candidates = if hook == Hook::Call { self.fact(ESCAPED) } else { objects };
            let (receivers, _) = self.split_by_method(candidates, hook.method().into());
            if hook == Hook::Call && is_wanted {
                self.root(Key::Hook(hook), [candidates, Ty::NULL]);
            } else if hook != Hook::Call && !receivers.is_never() {
                let instance = self.root(Key::Hook(hook), [receivers, objects]);
                self.hooks.extend((!is_wanted).then_some((hook, instance)));
            }
        }
    }

    /// For dumps and remarks.
    pub fn show(&self, ty: Ty) -> String {
        let bound = |bound: i64| {
            if bound.unsigned_abs() >= i64::MAX as u64 {
                String::new()
            } else if bound > crate::abi::SMALL_MAX {
                "2^64".into()
            } else if bound.unsigned_abs() > 1 << 60 {
                "word".into()
            } else {
                bound.to_string()
            }
        };
        let name = |class: ClassId| match class {
            ClassId::INT if ty.range != range::Range::ALL => {
                format!("int {}..{}", bound(ty.range.low), bound(ty.range.high))
            }
            _ => self.lowerer.tables.layouts[class].name.to_string(),
        };
        match self.lattice.classes(ty) {
            _ if ty.is_never() => "never".into(),
            classes if classes.len() > 8 => "any".into(),
            classes => classes.into_iter().map(name).collect::<Vec<_>>().join(" | "),
        }
    }

    fn want_call_hook(&mut self) {
        if !self.hooks.iter().any(|&(hook, _)| hook == Hook::Call) {
            let instance = self.root(Key::Hook(Hook::Call), [Ty::NULL; 2]);
            self.hooks.push((Hook::Call, instance));
        }
    }
}
