//! A `yield` saves the variables that its generator reads later. Those that inference has found to be
//! constant are not read after all.

use super::Optimiser;
use crate::ir::{Op, tidy};

impl Optimiser<'_> {
    pub(super) fn drop_unread_saves(&mut self) {
        let mut unread = self.world.lowerer.tables.saved_variables.clone();
        for (_, inst) in self.functions.values().flat_map(|function| function.body.listed()) {
            if let Op::Load(field) = inst.op {
                unread.remove(&field);
            }
        }
        let is_unread = |op: Op| matches!(op, Op::Store(field) if unread.contains(&field));
        for id in &self.order {
            let function = self.functions.get_mut(id).expect("every function in the order is there");
            if function.body.listed().any(|(_, inst)| is_unread(inst.op)) {
                tidy::tidy(&mut function.body, &|_, inst| is_unread(inst.op) || inst.op.is_always_removable());
                function.analysis = self.world.analyse(&function.body, &function.params);
            }
        }
    }
}
