//! Turns calls into direct ones. A call with several targets switches on the class of its receiver:
//! in place if they are few, or else in a function that all such calls share.

use super::Optimiser;
use super::fold::Rewrite;
use super::infer::{Analysis, Target};
use crate::ir::{Aliases, Body, ENTRY, Exit, ExitKind, InstanceId, Op, Value};

const MAX_TARGETS_IN_PLACE: usize = 6;

impl Optimiser<'_> {
    pub(super) fn rewrite_call(&mut self, rewrite: &mut Rewrite, call: Value, analysis: &Analysis) {
        let targets = &analysis.targets[&call];
        let in_place = if self.world.is_blind { 1 } else { MAX_TARGETS_IN_PLACE };
        match &targets[..] {
            [only] => rewrite.keep(call, Op::Invoke(only.instance)),
            _ if targets.len() > in_place => {
                let dispatcher = self.dispatcher(targets, rewrite.body.insts[call].args.len());
                rewrite.keep(call, Op::Invoke(dispatcher));
            }
            _ => {
                let args = rewrite.body.insts[call].args.clone();
                let result = self.switch(rewrite, call, targets, &args);
                rewrite.aliases.set(call, result);
            }
        }
    }

    fn switch(&mut self, rewrite: &mut Rewrite, like: Value, targets: &[Target], args: &[Value]) -> Value {
        // The last target needs no test, so that place goes to one that only throws.
        let mut targets = targets.to_vec();
        targets.sort_by_key(|target| self.world.result_type(target.instance).is_never());
        let tested = targets.iter().take(targets.len().saturating_sub(1));
        let cases = tested.map(|target| self.world.lowerer.tables.kinds.intern(target.receivers.clone())).collect();
        let blocks: Vec<_> = targets.iter().map(|_| rewrite.body.new_block()).collect();
        let join = rewrite.body.new_block();
        if !targets.is_empty() {
            rewrite.finish(Exit::new(ExitKind::Dispatch(cases), Some(args[0]), blocks.clone()), join);
        }
        for (target, block) in targets.iter().zip(blocks) {
            rewrite.block = block;
            let result = rewrite.emit(like, Op::Invoke(target.instance), args);
            let returns = !self.world.result_type(target.instance).is_never();
            rewrite.finish(if returns { Exit::jump(join, &[result]) } else { Exit::default() }, join);
        }
        rewrite.block = join;
        rewrite.body.new_param(join)
    }

    fn dispatcher(&mut self, targets: &[Target], arity: usize) -> InstanceId {
        if let Some(&known) = self.dispatchers.get(targets) {
            return known;
        }
        let id = self.world.joined_instance(targets);
        self.dispatchers.insert(targets.to_vec(), id);
        let mut body = Body::default();
        body.new_block();
        let args: Vec<Value> = (0..arity).map(|_| body.new_param(ENTRY)).collect();
        let mut rewrite = Rewrite { body: &mut body, block: ENTRY, aliases: Aliases::default() };
        let result = self.switch(&mut rewrite, args[0], targets, &args);
        rewrite.finish(Exit::new(ExitKind::Return, Some(result), []), ENTRY);
        crate::ir::tidy::tidy_untyped(&mut body);
        self.add_function(id, "<dispatch>".into(), body);
        id
    }
}
