//! A loop pins its collection to keep a snapshot. That is needless if the loop cannot write to it,
//! and if no loop pins a collection, writes to it need not look for a pin.
//!
//! ```text
//! v1 = Pin v0                       v1 = Backing v0
//! ... Element v1, v2 ...   becomes  ... Element v1, v2 ...
//! Unpin v1
//! ```

use super::block_effects::BlockEffects;
use super::effects;
use super::specialise::Specialised;
use super::summaries::Summaries;
use crate::infer::{Analysis, Ty, Typer, Typers};
use crate::ir::graph::Graph;
use crate::ir::{AtomId, Body, Op, Value};
use rustc_hash::FxHashSet;

/// The sites whose collections some loop may pin.
pub enum Pinned {
    Everything,
    Sites(FxHashSet<AtomId>),
}

impl Pinned {
    /// For a site as `effects::sites` gives it.
    pub fn includes(&self, site: AtomId) -> bool {
        match self {
            Pinned::Everything => true,
            Pinned::Sites(sites) => site == AtomId::ESCAPED_LIST || sites.contains(&site),
        }
    }

    pub fn includes_any(&self, typer: Typer, ty: Ty) -> bool {
        effects::sites(typer, ty).any(|site| self.includes(site))
    }
}

pub fn remove_needless_pins(typers: &Typers, summaries: &Summaries, functions: &mut [Specialised]) -> Pinned {
    let pinning: Vec<_> = functions.iter_mut().filter(|function| function.body.has_op(|op| op == Op::Pin)).collect();
    let sites = typers.map(pinning, |typer, function: &mut Specialised| {
        let body = &mut function.body;
        let graph = Graph::new(body);
        let analysis = typer.analyse_with(body, &graph, &function.params);
        let effects = BlockEffects::of(typer, summaries, body, &graph, &analysis);
        let needed = needed_pins(typer, body, &graph, &analysis, &effects);
        remove_pins_except(body, &needed);
        needed.into_iter().flat_map(|pin| effects::sites(typer, analysis.types[pin])).collect::<Vec<_>>()
    });
    Pinned::Sites(sites.into_iter().flatten().collect())
}

fn needed_pins(
    typer: Typer,
    body: &Body,
    graph: &Graph,
    analysis: &Analysis,
    effects: &BlockEffects,
) -> FxHashSet<Value> {
    let is_pin = |used: &Value| body.insts[*used].op == Op::Pin;
    let mut needed = FxHashSet::default();
    for (block, data) in body.blocks.iter() {
        let written_meanwhile = graph.loop_of[block].map_or(&effects.all, |header| &effects.loops[header]);
        for inst in data.insts.iter().map(|&value| &body.insts[value]) {
            let needs = |&pin: &Value| match inst.op {
                Op::Unpin | Op::Extent => false,
                Op::Element | Op::EntryIsLive | Op::EntryKey | Op::EntryValue => {
                    written_meanwhile.overlaps(&effects::elements(typer, analysis.types[pin]))
                }
                _ => true,
            };
            needed.extend(inst.args.iter().copied().filter(is_pin).filter(needs));
        }
        needed.extend(data.exit.uses().filter(is_pin));
    }
    needed
}

fn remove_pins_except(body: &mut Body, needed: &FxHashSet<Value>) {
    let pins = body.listed().filter(|(pin, inst)| inst.op == Op::Pin && !needed.contains(pin));
    let needless: FxHashSet<Value> = pins.map(|(pin, _)| pin).collect();
    needless.iter().for_each(|&pin| body.insts[pin].op = Op::Backing);
    for block in body.blocks.values_mut() {
        block
            .insts
            .retain(|&value| !(body.insts[value].op == Op::Unpin && needless.contains(&body.insts[value].args[0])));
    }
}
