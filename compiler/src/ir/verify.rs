//! Checks that a body is well formed. It runs after every pass when `GEBC_VERIFY` is set.

use super::graph::Graph;
use super::{Block, Body, ENTRY, ExitKind, Op, Value};
use crate::arena::Arena;

pub fn verify(body: &Body) -> Result<(), String> {
    let graph = Graph::new(body);
    let mut definitions = Arena::<Value, Option<(Block, usize)>>::filled(body.insts.len(), None);
    for &block in &graph.order {
        let data = &body.blocks[block];
        for (position, &value) in data.params.iter().chain(&data.insts).enumerate() {
            if definitions[value].replace((block, position)).is_some() {
                return Err(format!("{value:?} is defined twice"));
            }
            if (body.insts[value].op == Op::Param) != (position < data.params.len()) {
                return Err(format!("{value:?} is misplaced among the parameters of {block:?}"));
            }
        }
    }
    let check_use = |used: Value, block: Block, position: usize| match definitions.get(used) {
        Some(&Some((home, at))) if if home == block { at < position } else { graph.dominates(home, block) } => Ok(()),
        _ => Err(format!("{used:?} is used in {block:?}, where its definition does not reach")),
    };
    for &block in &graph.order {
        let data = &body.blocks[block];
        for (index, &value) in data.insts.iter().enumerate() {
            let inst = &body.insts[value];
            inst.args.iter().try_for_each(|&used| check_use(used, block, data.params.len() + index))?;
            if !inst.op.signature().takes(inst.args.len()) {
                return Err(format!("{value:?} has the wrong number of operands for {:?}", inst.op));
            }
            if inst.handler.is_some_and(|handler| !is_handler(body, &graph, handler)) {
                return Err(format!("no `Try` leads to the handler of {value:?}"));
            }
        }
        data.exit.uses().try_for_each(|used| check_use(used, block, usize::MAX))?;
        let (edges, has_value) = match &data.exit.kind {
            ExitKind::Unreachable => (0, false),
            ExitKind::Return => (0, true),
            ExitKind::Jump => (1, false),
            ExitKind::Branch => (2, true),
            ExitKind::Try => (2, false),
            ExitKind::Switch(cases) => (cases.len() + 1, true),
            ExitKind::Dispatch(cases) => (cases.len() + 1, true),
        };
        if (data.exit.edges.len(), data.exit.value.is_some()) != (edges, has_value) {
            return Err(format!("the exit of {block:?} has the wrong parts for its kind"));
        }
        if let Some(edge) =
            data.exit.edges.iter().find(|edge| edge.to == ENTRY || edge.args.len() != body.blocks[edge.to].params.len())
        {
            return Err(format!("the edge from {block:?} does not fit {:?}", edge.to));
        }
    }
    Ok(())
}

fn is_handler(body: &Body, graph: &Graph, block: Block) -> bool {
    let tries = |&from: &Block| body.blocks[from].exit.handler() == Some(block);
    !graph.predecessors[block].is_empty() && graph.predecessors[block].iter().all(tries)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::Exit;

    #[test]
    fn refuses_a_value_from_one_arm_used_after_both() {
        let mut body = Body::default();
        let [entry, then, join] = [(); 3].map(|()| body.new_block());
        let condition = body.new_param(entry);
        let one = body.append_like(then, condition, Op::Int(1), &[]);
        body.blocks[entry].exit = Exit::branch(condition, then, join);
        body.blocks[then].exit = Exit::jump(join, &[]);
        body.blocks[join].exit = Exit::new(ExitKind::Return, Some(condition), []);
        assert_eq!(verify(&body), Ok(()));
        body.blocks[join].exit.value = Some(one);
        assert!(verify(&body).is_err());
    }

    #[test]
    fn refuses_a_wrong_number_of_operands() {
        let mut body = Body::default();
        let entry = body.new_block();
        let flag = body.new_param(entry);
        let negated = body.append(entry, Op::Not, &[flag]);
        body.blocks[entry].exit = Exit::new(ExitKind::Return, Some(negated), []);
        assert_eq!(verify(&body), Ok(()));
        body.insts[negated].args.push(flag);
        assert!(verify(&body).unwrap_err().contains("wrong number of operands"));
    }
}
