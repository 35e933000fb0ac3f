//! A loop pins its collection to keep a snapshot. That is needless if the loop cannot write to it,
//! and if no loop pins a collection, writes to it need not look for a pin.

use super::Optimiser;
use crate::ir::graph::Graph;
use crate::ir::{Op, Value};
use rustc_hash::{FxHashMap, FxHashSet};

impl Optimiser<'_> {
    pub(super) fn remove_needless_pins(&mut self) {
        for id in self.order.clone() {
            if !self.functions[&id].body.listed().any(|(_, inst)| inst.op == Op::Pin) {
                continue;
            }
            let function = &self.functions[&id];
            let (mut body, params) = (function.body.clone(), function.params.clone());
            let graph = Graph::new(&body);
            let analysis = self.world.analyse_with(&body, &graph, &params);
            let effects = self.block_effects(&body, &graph, &analysis);
            let mut is_needed: FxHashMap<Value, bool> =
                body.listed().filter(|(_, inst)| inst.op == Op::Pin).map(|(pin, _)| (pin, false)).collect();
            for (block, data) in body.blocks.iter() {
                let in_exit = data.exit.uses().map(|used| (used, true));
                let in_insts = data.insts.iter().map(|&value| &body.insts[value]).flat_map(|inst| {
                    let is_written = |used: Value| match inst.op {
                        Op::Unpin | Op::Extent => false,
                        Op::Element | Op::EntryIsLive | Op::EntryKey | Op::EntryValue => graph.loop_of[block]
                            .map_or(effects.all, |header| effects.loops[header])
                            .overlaps(self.world.elements(analysis.types[used])),
                        _ => true,
                    };
                    inst.args.iter().map(move |&used| (used, is_written(used)))
                });
                for (used, needs) in in_insts.chain(in_exit) {
                    is_needed.entry(used).and_modify(|is_needed| *is_needed |= needs);
                }
            }
            let mut needless = FxHashSet::default();
            for (pin, is_needed) in is_needed {
                if is_needed {
                    self.world.note_pinned(analysis.types[pin]);
                } else {
                    body.insts[pin].op = Op::Backing;
                    needless.insert(pin);
                }
            }
            for block in body.blocks.values_mut() {
                block.insts.retain(|&value| {
                    !(body.insts[value].op == Op::Unpin && needless.contains(&body.insts[value].args[0]))
                });
            }
            let function = self.functions.get_mut(&id).expect("it was read above");
            (function.analysis, function.body) = (self.world.analyse(&body, &params), body);
        }
        self.world.knows_pins = true;
    }
}
