//! Fresh objects that merge at a join, or go round a loop, pass their fields instead. Each join then has
//! an object of its own, and scalar replacement can take them all apart.

use super::copies::MAX_BODY_SIZE;
use crate::ir::tables::FieldRef;
use crate::ir::{Aliases, Block, Body, ENTRY, ExitKind, Op, Value};
use rustc_hash::{FxHashMap, FxHashSet};

const MAX_FIELDS: usize = 8;

/// Values that edges connect.
#[derive(Default)]
struct Web {
    params: Vec<(Block, Value)>,
    allocation: Option<Op>,
    fields: Vec<FieldRef>,
    is_spoilt: bool,
}

pub fn split_merged_objects(body: &mut Body) {
    if body.size() > MAX_BODY_SIZE {
        return;
    }
    let mut aliases = Aliases::default();
    for Web { params, allocation, fields, is_spoilt } in find_webs(body) {
        let Some(allocation) = allocation.filter(|_| !is_spoilt && fields.len() <= MAX_FIELDS) else { continue };
        for (block, param) in params {
            pass_fields(body, block, param, &fields);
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
}

/// Drops a parameter, and adds the fields of what each edge passed for it to that edge's arguments.
fn pass_fields(body: &mut Body, block: Block, param: Value, fields: &[FieldRef]) {
    let position = body.blocks[block].params.iter().position(|&own| own == param).expect("it is the block's");
    body.blocks[block].params.remove(position);
    for from in body.blocks.ids() {
        for index in 0..body.blocks[from].exit.edges.len() {
            if body.blocks[from].exit.edges[index].to != block {
                continue;
            }
            let object = body.blocks[from].exit.edges[index].args.remove(position);
            for &field in fields {
                let part = match body.insts[object].op {
                    Op::Undefined => body.detached(Op::Undefined, &[]),
                    _ => body.detached(Op::Load(field), &[object]),
                };
                body.blocks[from].insts.push(part);
                body.blocks[from].exit.edges[index].args.push(part);
            }
        }
    }
}

/// A web is spoilt unless all its objects are of one class, filled where they are made and then only read.
fn find_webs(body: &Body) -> Vec<Web> {
    let mut links = Aliases::default();
    let mut spoilers: Vec<Value> = body.blocks[ENTRY].params.clone();
    let mut members = FxHashSet::default();
    for block in body.blocks.values() {
        spoilers.extend(block.exit.value);
        for edge in &block.exit.edges {
            for (&param, &arg) in body.blocks[edge.to].params.iter().zip(&edge.args) {
                match body.insts[arg].op {
                    Op::Undefined => {}
                    Op::Alloc(..) | Op::Param if block.exit.kind != ExitKind::Try => {
                        links.set(links.resolve(arg), param);
                        members.insert(arg);
                    }
                    _ => spoilers.extend([param, arg]),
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
    for block in body.blocks.values() {
        let mut made_here = FxHashSet::default();
        for &value in &block.insts {
            let inst = &body.insts[value];
            let in_place = match inst.op {
                Op::Alloc(..) => {
                    made_here.insert(value);
                    if let Some(web) = webs.get_mut(&links.resolve(value)) {
                        web.is_spoilt |= *web.allocation.get_or_insert(inst.op) != inst.op;
                    }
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
            spoilers.extend(&inst.args[usize::from(in_place)..]);
        }
    }
    for spoiler in spoilers {
        webs.entry(links.resolve(spoiler)).and_modify(|web| web.is_spoilt = true);
    }
    let mut webs: Vec<Web> = webs.into_values().collect();
    webs.sort_by_key(|web| web.params[0]);
    webs
}
