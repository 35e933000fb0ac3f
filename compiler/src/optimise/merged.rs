//! Fresh objects that merge at a join, or go round a loop, pass their fields instead. Each join then has
//! an object of its own, and scalar replacement can take them all apart.
//!
//! ```text
//!     v1 = Alloc(Box) ...                  v1 = Alloc(Box) ...
//!     Jump b3(v1)           becomes        v4 = Load(item) v1
//! b3(v3):                                  Jump b3(v4)
//!                                      b3(v5):
//!                                          v3 = Alloc(Box)
//!                                          Store(item) v3, v5
//! ```

use crate::ir::graph::Graph;
use crate::ir::tables::FieldRef;
use crate::ir::{Aliases, Block, Body, ENTRY, ExitKind, Op, Value, tidy};
use rustc_hash::{FxHashMap, FxHashSet};

const MAX_FIELDS: usize = 8;

/// Values that edges connect.
#[derive(Default)]
struct Web {
    params: Vec<(Block, Value)>,
    allocations: Vec<(Block, Value)>,
    fields: Vec<FieldRef>,
    /// It also holds values that are not made in this function.
    is_open: bool,
    /// Some use does more than read a field, or fill an object where it is made.
    escapes: bool,
}

/// Gives whether there was any.
pub fn split_merged_objects(body: &mut Body) -> bool {
    let webs = find_webs(body);
    if webs.is_empty() {
        return false;
    }
    let mut aliases = Aliases::default();
    let graph = Graph::new(body);
    let incoming = tidy::incoming_edges(body);
    for Web { params, allocations, fields, escapes, .. } in webs {
        let (home, first) = allocations[0];
        // Below the one place that makes an object, a parameter can only hold the latest.
        let is_below = |&(block, _): &(Block, Value)| block != home && graph.dominates(home, block);
        if allocations.len() == 1 && params.iter().all(is_below) {
            for (block, param) in params {
                pass_fields(body, &incoming[block], block, param, &[]);
                aliases.set(param, first);
            }
            continue;
        }
        let allocation = body.insts[first].op;
        if escapes || fields.len() > MAX_FIELDS || allocations.iter().any(|&(_, own)| body.insts[own].op != allocation)
        {
            continue;
        }
        for (block, param) in params {
            pass_fields(body, &incoming[block], block, param, &fields);
            let object = body.detached(allocation, &[]);
            let mut making = vec![object];
            for &field in &fields {
                let part = body.new_param(block);
                making.push(body.detached(Op::Store(field), &[object, part]));
            }
            body.blocks[block].insts.splice(0..0, making);
            aliases.set(param, object);
        }
    }
    aliases.apply(body);
    !aliases.is_empty()
}

/// Drops a parameter, and adds the fields of what each edge passed for it to that edge's arguments.
fn pass_fields(body: &mut Body, edges: &[(Block, usize)], block: Block, param: Value, fields: &[FieldRef]) {
    let position = body.blocks[block].params.iter().position(|&own| own == param).expect("it is the block's");
    body.blocks[block].params.remove(position);
    for &(from, index) in edges {
        let object = body.blocks[from].exit.edges[index].args.remove(position);
        for &field in fields {
            let part = match body.insts[object].op {
                Op::Undefined => body.append(from, Op::Undefined, &[]),
                _ => body.append(from, Op::Load(field), &[object]),
            };
            body.blocks[from].exit.edges[index].args.push(part);
        }
    }
}

/// Those that hold only objects made in this function.
fn find_webs(body: &Body) -> Vec<Web> {
    let mut links = Aliases::default();
    let mut open = body.blocks[ENTRY].params.clone();
    let mut escaping = Vec::new();
    let mut members = FxHashSet::default();
    for block in body.blocks.values() {
        escaping.extend(block.exit.value);
        for edge in &block.exit.edges {
            for (&param, &arg) in body.blocks[edge.to].params.iter().zip(&edge.args) {
                match body.insts[arg].op {
                    Op::Undefined => {}
                    Op::Alloc(..) | Op::Param if block.exit.kind != ExitKind::Try => {
                        links.set(links.resolve(arg), param);
                        members.insert(arg);
                    }
                    _ => open.extend([param, arg]),
                }
            }
        }
    }
    if !members.iter().any(|&member| matches!(body.insts[member].op, Op::Alloc(..))) {
        return Vec::new();
    }
    let mut webs: FxHashMap<Value, Web> = FxHashMap::default();
    for (id, block) in body.blocks.iter() {
        block.params.iter().for_each(|&param| webs.entry(links.resolve(param)).or_default().params.push((id, param)));
    }
    for (id, block) in body.blocks.iter() {
        let mut made_here = FxHashSet::default();
        for &value in &block.insts {
            let inst = &body.insts[value];
            let in_place = match inst.op {
                Op::Alloc(..) => {
                    made_here.insert(value);
                    webs.entry(links.resolve(value)).and_modify(|web| web.allocations.push((id, value)));
                    false
                }
                Op::Load(field) => {
                    let web = webs.get_mut(&links.resolve(inst.args[0]));
                    web.into_iter().filter(|web| !web.fields.contains(&field)).for_each(|web| web.fields.push(field));
                    true
                }
                Op::Store(_) => made_here.contains(&inst.args[0]),
                _ => false,
            };
            escaping.extend(&inst.args[usize::from(in_place)..]);
        }
    }
    open.into_iter().for_each(|value| _ = webs.entry(links.resolve(value)).and_modify(|web| web.is_open = true));
    escaping.into_iter().for_each(|value| _ = webs.entry(links.resolve(value)).and_modify(|web| web.escapes = true));
    let mut webs: Vec<Web> = webs.into_values().filter(|web| !web.is_open && !web.allocations.is_empty()).collect();
    webs.sort_by_key(|web| web.params[0]);
    webs
}
