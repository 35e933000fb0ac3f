//! Which functions can be optimised at the same time. What each may inline never depends on timing.

use super::specialise::Specialised;
use crate::ir::InstanceId;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

/// One function, or several that all call one another. They are worked on in order, by one thread.
pub type Group = Vec<Specialised>;

/// `functions` has callees first. A group calls only itself and the groups of earlier levels.
pub fn levels(functions: Vec<Specialised>) -> Vec<Vec<Group>> {
    let mut calls = DiGraph::<(), ()>::new();
    let nodes: FxHashMap<InstanceId, NodeIndex> = functions.iter().map(|own| (own.id, calls.add_node(()))).collect();
    for function in &functions {
        function.body.callees().for_each(|callee| _ = calls.add_edge(nodes[&function.id], nodes[&callee], ()));
    }
    let mut unplaced: Vec<Option<Specialised>> = functions.into_iter().map(Some).collect();
    let mut level_of: Vec<Option<usize>> = vec![None; unplaced.len()];
    let mut levels: Vec<Vec<Group>> = Vec::new();
    // Each cycle comes after all that it calls.
    for mut cycle in petgraph::algo::tarjan_scc(&calls) {
        cycle.sort();
        let callees = cycle.iter().flat_map(|&node| calls.neighbors(node));
        let level = callees.filter_map(|callee| level_of[callee.index()]).max().map_or(0, |highest| highest + 1);
        cycle.iter().for_each(|node| level_of[node.index()] = Some(level));
        if level == levels.len() {
            levels.push(Vec::new());
        }
        levels[level].push(cycle.iter().filter_map(|node| unplaced[node.index()].take()).collect());
    }
    levels
}
