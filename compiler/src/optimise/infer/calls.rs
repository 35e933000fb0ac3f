//! Which instance a call goes to.

use super::lattice::{Detail, Ty};
use super::{Instance, World};
use crate::ir::tables::{Kinds, SelectorId};
use crate::ir::{AtomId, InstanceId, TemplateId, Value};
use crate::resolve::hir::ClassId;

/// The limits on copying: past one, calls share an instance, which is slower but still right.
pub const COPY_BUDGET: isize = 120_000;
const MAX_COPY_DEPTH: u32 = 8;
/// A larger function is copied only for a call that passes it something tracked.
const ALWAYS_COPIED_SIZE: usize = 60;
/// After so many runs, an instance waits its turn rather than being analysed at each call.
const EAGER_RUNS: u32 = 8;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Context {
    Shared,
    Call(InstanceId, Value),
    /// A method of a generic class, for one set of type arguments.
    Receiver(AtomId),
}

/// One of the functions that a `Send` may run, and the receivers that it is for.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Target {
    pub receivers: Kinds,
    pub instance: InstanceId,
}

impl World<'_> {
    pub(super) fn shared_instance(&mut self, template: TemplateId) -> InstanceId {
        self.instance(template, Context::Shared)
    }

    fn instance(&mut self, template: TemplateId, context: Context) -> InstanceId {
        if let Some(&known) = self.contexts.get(&(template, context)) {
            return known;
        }
        let lowered = self.lowerer.template(template);
        if context != Context::Shared {
            self.copy_budget -= lowered.body.insts.len() as isize;
        }
        let parent = if let Context::Call(caller, _) = context { Some(caller) } else { None };
        let instance = Instance {
            template,
            parent,
            depth: parent.map_or(0, |parent| self.instances[parent].depth + 1),
            params: lowered.body.params().iter().map(|_| self.new_fact()).collect(),
            result: self.new_fact(),
            analysis: None,
            runs: 0,
            is_queued: false,
            is_running: false,
        };
        let id = self.instances.push(instance);
        self.contexts.insert((template, context), id);
        self.enqueue(id);
        id
    }

    fn instance_for(&mut self, at: Value, template: TemplateId, args: &[Ty]) -> InstanceId {
        let lowered = self.lowerer.template(template);
        let may_copy = |world: &Self, context| {
            !world.is_blind && (world.copy_budget > 0 || world.contexts.contains_key(&(template, context)))
        };
        let gains =
            lowered.size <= ALWAYS_COPIED_SIZE || args.iter().any(|arg| arg.may_be(crate::ir::tables::kind::TRACKED));
        let per_call = Context::Call(self.current, at);
        if lowered.per_call && gains && may_copy(self, per_call) {
            let mut callers = std::iter::successors(Some(self.current), |&caller| self.instances[caller].parent);
            if let Some(recursive) = callers.find(|&caller| self.instances[caller].template == template) {
                return recursive;
            }
            if self.instances[self.current].depth < MAX_COPY_DEPTH {
                return self.instance(template, per_call);
            }
        }
        let receiver =
            args.first().filter(|_| lowered.has_receiver).and_then(|&receiver| self.lattice.only_atom(receiver));
        let generic = receiver
            .filter(|&atom| matches!(&self.lattice.atoms[atom].detail, Detail::Object(args) if !args.is_empty()));
        self.instance(
            template,
            generic.map(Context::Receiver).filter(|&context| may_copy(self, context)).unwrap_or(Context::Shared),
        )
    }

    pub(super) fn pass_arguments(&mut self, instance: InstanceId, args: &[Ty]) {
        assert_eq!(args.len(), self.instances[instance].params.len(), "a call has the wrong number of arguments");
        for (index, &arg) in args.iter().enumerate() {
            self.write(self.instances[instance].params[index], arg);
        }
    }

    /// An instance that takes and gives whatever any of `targets` does, for a function that picks among them.
    pub fn joined_instance(&mut self, targets: &[Target]) -> InstanceId {
        let first = &self.instances[targets[0].instance];
        let (template, arity) = (first.template, first.params.len());
        let mut joined = |fact: &dyn Fn(&Instance) -> super::FactId| {
            let all = targets.iter().fold(Ty::NEVER, |all, target| {
                self.lattice.join(all, self.facts[fact(&self.instances[target.instance])].ty)
            });
            let joined = self.new_fact();
            self.facts[joined].ty = all;
            joined
        };
        let (params, result) = (
            (0..arity).map(|index| joined(&|instance| instance.params[index])).collect(),
            joined(&|instance| instance.result),
        );
        self.instances.push(Instance {
            template,
            parent: None,
            depth: 0,
            params,
            result,
            analysis: None,
            runs: 0,
            is_queued: false,
            is_running: false,
        })
    }

    /// Gives the instance called, and its result.
    pub(super) fn call(&mut self, at: Value, template: TemplateId, args: &[Ty]) -> (InstanceId, Ty) {
        let id = self.instance_for(at, template, args);
        self.pass_arguments(id, args);
        // Analysing it now saves going through the caller again for each call that it makes.
        let Instance { is_queued, is_running, runs, result, .. } = self.instances[id];
        if is_queued && !is_running && runs < EAGER_RUNS && !self.is_blind {
            self.run(id);
        }
        (id, self.read(result))
    }

    /// Gives the targets, their result, and the receivers for which the call may return.
    pub(super) fn send(&mut self, at: Value, selector: SelectorId, args: &[Ty]) -> (Vec<Target>, Ty, Ty) {
        let mut groups: Vec<(TemplateId, Vec<ClassId>)> = Vec::new();
        let mut positions = rustc_hash::FxHashMap::default();
        for class in self.lattice.classes(args[0]) {
            let template = self.lowerer.target(class, selector);
            let position = *positions.entry(template).or_insert(groups.len());
            if position == groups.len() {
                groups.push((template, Vec::new()));
            }
            groups[position].1.push(class);
        }
        let (mut targets, mut result, mut survivors) = (Vec::new(), Ty::NEVER, Vec::new());
        let mut own_args = args.to_vec();
        for (template, classes) in groups {
            let receivers = Kinds::of(classes.iter().copied());
            own_args[0] = self.lattice.filter(args[0], receivers.bits, |atom| receivers.contains(atom.class));
            let (instance, own) = self.call(at, template, &own_args);
            if !own.is_never() {
                result = self.lattice.join(result, own);
                survivors.extend(classes);
            }
            targets.push(Target { receivers, instance });
        }
        let survivors = Kinds::of(survivors);
        (targets, result, self.lattice.filter(args[0], survivors.bits, |atom| survivors.contains(atom.class)))
    }
}
