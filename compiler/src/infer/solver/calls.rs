//! Which instance a direct call goes to.
//!
//! A template that serves many kinds of value is copied. Calls with the same argument types share a copy,
//! unless they pass or get a collection: its allocation site is that call's own, and so is the copy.
//! Every limit on copying counts only what lies below one call.

use super::{Draft, Solver};
use crate::infer::Convention;
use crate::infer::atoms::Atom;
use crate::infer::facts::Fact;
use crate::infer::lattice::Ty;
use crate::ir::graph::Graph;
use crate::ir::tables::kind;
use crate::ir::{AtomId, InstanceId, TemplateId, Value};
use crate::lower::Template;
use crate::resolve::hir::FunctionId;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// Past any of these, calls share an instance, which is slower but still right.
const MAX_COPY_DEPTH: u32 = 8;
const MAX_COPIED_BELOW_CALL: usize = 10_000;
/// For a call in a function that would itself be copied, and has not been.
const MAX_COPIED_BELOW_SHARED_CALL: usize = 1_000;
/// A larger function is copied only for a call that passes it something tracked.
const ALWAYS_COPIED_SIZE: usize = 60;
/// After so many runs, an instance waits its turn rather than being analysed at each call.
const EAGER_RUNS: u32 = 8;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Context {
    Shared,
    Arguments(Box<[Ty]>),
    Call(InstanceId, Value),
    /// A method of a generic class, for one set of type arguments.
    Receiver(AtomId),
    /// The entry of tables.
    Boxed,
    /// The runtime calls it, to run this dunder if there is one.
    Runtime(Option<FunctionId>),
}

/// A call that lies in no copy. All the copies that it leads to count against it.
pub type OutermostCall = (InstanceId, Value);

/// Where a copy comes from. Any other instance has the default.
#[derive(Default)]
pub struct Lineage {
    /// For a copy that one call has to itself: the caller, and how many such copies lie above.
    parent: Option<InstanceId>,
    depth: u32,
    first_made_for: Option<OutermostCall>,
}

impl Solver<'_> {
    pub(super) fn instance(&mut self, template_id: TemplateId, context: Context) -> InstanceId {
        let key = (template_id, context);
        if let Some(&known) = self.contexts.get(&key) {
            return known;
        }
        let template = self.facts.lowerer.template(template_id);
        let graph = self.graphs.entry(template_id).or_insert_with(|| Rc::new(Graph::new(&template.body))).clone();
        let convention = match key.1 {
            Context::Boxed => Convention::Boxed,
            Context::Runtime(_) => Convention::Runtime,
            _ => Convention::Direct,
        };
        let id = self.drafts.push(Draft {
            template_id,
            template,
            graph,
            convention,
            lineage: Lineage::default(),
            analysis: None,
            targets: FxHashMap::default(),
            runs: 0,
            is_queued: false,
            is_running: false,
        });
        self.contexts.insert(key, id);
        self.enqueue(id);
        id
    }

    /// The copy for a context, unless it would be new and the limits allow no more.
    fn copy(&mut self, at: Value, template: TemplateId, context: Context) -> Option<InstanceId> {
        let key = (template, context);
        if let Some(&known) = self.contexts.get(&key) {
            return Some(known);
        }
        let above = &self.drafts[self.current].lineage;
        let outermost = above.first_made_for.unwrap_or((self.current, at));
        let mut lineage = Lineage { first_made_for: Some(outermost), ..Lineage::default() };
        if let Context::Call(caller, _) = key.1 {
            lineage.parent = Some(caller);
            lineage.depth = above.depth + 1;
        }
        let is_in_fallback = self.drafts[outermost.0].template.per_call;
        let budget = if is_in_fallback { MAX_COPIED_BELOW_SHARED_CALL } else { MAX_COPIED_BELOW_CALL };
        let copied_size = self.copied_sizes.entry(outermost).or_default();
        if lineage.depth > MAX_COPY_DEPTH || *copied_size > budget {
            return None;
        }
        *copied_size += self.facts.lowerer.template(template).size;
        let copy = self.instance(template, key.1);
        self.drafts[copy].lineage = lineage;
        Some(copy)
    }

    /// Gives the instance called, and its result.
    pub(super) fn call(&mut self, at: Value, template_id: TemplateId, args: &[Ty]) -> (InstanceId, Ty) {
        let template = self.facts.lowerer.template(template_id);
        let passes_tracked = args.iter().any(|arg| arg.may_be(kind::TRACKED));
        if !template.per_call || (template.size > ALWAYS_COPIED_SIZE && !passes_tracked) {
            let shared = self.shared_instance(template_id, &template, args);
            return self.enter(shared, args);
        }
        let has_own_copy = self.contexts.contains_key(&(template_id, Context::Call(self.current, at)));
        if !has_own_copy && !args.iter().any(|&arg| self.holds_own_site(arg)) {
            let types: Box<[Ty]> = args.iter().map(|arg| Ty { range: arg.range.coarse(), ..*arg }).collect();
            let copy = self.copy(at, template_id, Context::Arguments(types.clone()));
            if let Some((copy, result)) = copy.map(|copy| self.enter(copy, &types))
                && !self.holds_own_site(result)
            {
                return (copy, result);
            }
        }
        let copy = self.recursion(template_id).or_else(|| self.copy(at, template_id, Context::Call(self.current, at)));
        let instance = copy.unwrap_or_else(|| self.shared_instance(template_id, &template, args));
        self.enter(instance, args)
    }

    fn holds_own_site(&self, ty: Ty) -> bool {
        ty.may_be(kind::COLLECTION) && self.typer().sites(ty).any(|(atom, _)| atom > AtomId::ESCAPED_SET)
    }

    /// The instance of this template that the current one was copied for, if there is one.
    fn recursion(&self, template: TemplateId) -> Option<InstanceId> {
        let mut callers = std::iter::successors(Some(self.current), |&caller| self.drafts[caller].lineage.parent);
        callers.find(|&caller| {
            self.drafts[caller].template_id == template && self.drafts[caller].convention == Convention::Direct
        })
    }

    fn shared_instance(&mut self, id: TemplateId, template: &Template, args: &[Ty]) -> InstanceId {
        let receiver = args.first().filter(|_| template.has_receiver).and_then(|&first| self.typer().only_atom(first));
        let is_generic =
            |&atom: &AtomId| matches!(self.facts.atom(atom), Atom::Object { type_args, .. } if !type_args.is_empty());
        self.instance(id, receiver.filter(is_generic).map_or(Context::Shared, Context::Receiver))
    }

    pub(super) fn pass_arguments(&mut self, instance: InstanceId, args: &[Ty]) {
        let param_count = self.drafts[instance].template.body.params().len();
        assert_eq!(args.len(), param_count, "a call has the wrong number of arguments");
        for (&arg, index) in args.iter().zip(0..) {
            self.grow(Fact::Param(instance, index), arg);
        }
    }

    fn enter(&mut self, instance: InstanceId, args: &[Ty]) -> (InstanceId, Ty) {
        self.pass_arguments(instance, args);
        self.settle();
        // Analysing it now saves going through the caller again for each call that it makes.
        let Draft { is_queued, is_running, runs, .. } = self.drafts[instance];
        if is_queued && !is_running && runs < EAGER_RUNS {
            self.run(instance);
        }
        (instance, self.typer().read(Fact::Result(instance)))
    }
}
