//! Branching on the class of a value, testing only for what its type allows.

use super::function::Translator;
use super::values::Operand;
use crate::abi;
use crate::infer::{Representation, Ty};
use crate::ir::tables::{Kinds, kind};
use crate::resolve::hir::ClassId;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{self as clif, InstBuilder, JumpTableData};
use rustc_hash::FxHashMap;

/// Fewer cases than this are compared one by one.
const MIN_SEARCHED_CASES: usize = 5;
/// Processors predict a few comparisons better than one jump through a table.
const MIN_TABLE_RUNS: usize = 12;

const CONSTANTS: [(u16, abi::Word); 4] =
    [(kind::NULL, abi::NULL), (kind::FALSE, abi::FALSE), (kind::TRUE, abi::TRUE), (kind::ABSENT, abi::ABSENT)];

impl Translator<'_, '_> {
    /// The classes that a type allows.
    pub fn kinds_of(&self, ty: Ty) -> Kinds {
        if self.typer.has_family(ty) {
            return Kinds { bits: ty.bits, classes: Vec::new() };
        }
        Kinds { bits: ty.bits & !kind::OBJECT, ..Kinds::of(self.typer.classes(ty)) }
    }

    /// The classes on the heap that a value of this type may have, sorted, each with the first case that holds it.
    fn heap_cases(&self, ty: Ty, cases: &[(Kinds, clif::Block)], default: clif::Block) -> Vec<(i64, clif::Block)> {
        let mut classes = self.typer.classes(ty);
        classes.retain(|&class| !matches!(class, ClassId::NULL | ClassId::BOOL));
        classes.retain(|&class| class != ClassId::INT || !ty.range.is_small());
        // Searching the cases for each class would be quadratic in a large switch.
        let mut listed: FxHashMap<ClassId, usize> = FxHashMap::default();
        for (position, (kinds, _)) in cases.iter().enumerate().rev() {
            listed.extend(kinds.classes.iter().map(|&class| (class, position)));
        }
        if self.typer.has_family(ty) {
            // Any class may come. Those around the listed ones stand for all that lie between.
            let around = listed.keys().flat_map(|class| class.0 - 1..=class.0 + 1).map(ClassId);
            classes.extend(around.filter(|class| !class.is_builtin()).chain([ClassId(abi::class::FIRST_DECLARED)]));
            classes.sort();
            classes.dedup();
        }
        let by_kind: Vec<usize> = (0..cases.len()).filter(|&position| cases[position].0.bits != 0).collect();
        let target = |class: ClassId| {
            let as_kind = by_kind.iter().find(|&&position| cases[position].0.bits & kind::of(class) != 0);
            as_kind.into_iter().chain(listed.get(&class)).min().map_or(default, |&position| cases[position].1)
        };
        classes.into_iter().map(|class| (class.0.into(), target(class))).collect()
    }

    pub fn branch_on_kinds(&mut self, operand: Operand, kinds: Kinds, then: clif::Block, otherwise: clif::Block) {
        self.dispatch(operand, &[(kinds, then)], otherwise);
    }

    /// Goes on if the operand is of one of the kinds, and leaves for `otherwise` if not.
    pub fn require_kinds(&mut self, operand: Operand, bits: u16, otherwise: clif::Block) {
        let next = self.new_block();
        self.branch_on_kinds(operand, Kinds { bits, classes: Vec::new() }, next, otherwise);
        self.enter(next);
    }

    /// Ends the block with a jump to the first case that holds the operand's class.
    pub fn dispatch(&mut self, operand: Operand, cases: &[(Kinds, clif::Block)], default: clif::Block) {
        let ty = operand.ty;
        let for_bit =
            |bit: u16| cases.iter().find(|(kinds, _)| kinds.bits & bit != 0).map_or(default, |&(_, block)| block);
        let pointers = self.heap_cases(ty, cases, default);
        let mut immediates: Vec<(u16, clif::Block)> = [kind::INT, kind::FLOAT]
            .into_iter()
            .chain(CONSTANTS.map(|(bit, _)| bit))
            .filter(|&bit| ty.may_be(bit))
            .map(|bit| (bit, for_bit(bit)))
            .collect();
        let only_target = |targets: &mut dyn Iterator<Item = clif::Block>| {
            let all: Vec<_> = targets.collect();
            all.first().map_or(Some(default), |&first| all.iter().all(|&target| target == first).then_some(first))
        };
        if let Some(only) =
            only_target(&mut pointers.iter().map(|case| case.1).chain(immediates.iter().map(|case| case.1)))
        {
            return self.jump(only, &[]);
        }
        if self.representation(operand.source) == Representation::Bool {
            let condition = self.operand_as(operand, Representation::Bool);
            return self.branch(condition, for_bit(kind::TRUE), for_bit(kind::FALSE));
        }

        let word = self.word(operand);
        // If no class need be loaded, only the immediates that go elsewhere need a test.
        let rest = if pointers.is_empty() {
            immediates.last().map(|case| case.1)
        } else {
            only_target(&mut pointers.iter().map(|case| case.1))
        };
        immediates.retain(|&(_, target)| Some(target) != rest);
        let tagged: Vec<_> = immediates.iter().filter(|&&(bit, _)| bit != kind::NULL).map(|case| case.1).collect();
        if let (None, 2.., Some(shared)) = (rest, tagged.len(), only_target(&mut tagged.iter().copied())) {
            let tag = self.builder.ins().band_imm_u(word, 7);
            self.leave_if(tag, shared);
            immediates.retain(|&(bit, _)| bit == kind::NULL);
        }
        for (bit, target) in immediates {
            let condition = match CONSTANTS.into_iter().find(|&(own, _)| own == bit) {
                Some((_, constant)) => self.is_word(word, constant),
                None if bit == kind::INT => self.builder.ins().band_imm_u(word, 1),
                None => self.is_tagged_float(word),
            };
            self.leave_if(condition, target);
        }
        match rest {
            Some(rest) => self.jump(rest, &[]),
            None => {
                let class = self.load_u32(word, 0);
                self.switch_among(class, &pointers);
            }
        }
    }

    /// `value` is one of the sorted cases, or goes where the nearest case below it does.
    fn switch_among(&mut self, value: clif::Value, cases: &[(i64, clif::Block)]) {
        let runs: Vec<&[(i64, clif::Block)]> = cases.chunk_by(|a, b| a.1 == b.1).collect();
        let first = cases[0];
        let last = cases[cases.len() - 1];
        match runs[..] {
            [_] => self.jump(first.1, &[]),
            [_, middle, _] if first.1 == last.1 => {
                let offset = self.builder.ins().iadd_imm_s(value, -middle[0].0);
                let is_inside = self.builder.ins().icmp_imm_s(
                    IntCC::UnsignedLessThanOrEqual,
                    offset,
                    middle[middle.len() - 1].0 - middle[0].0,
                );
                self.branch(is_inside, middle[0].1, first.1);
            }
            _ if runs.len() >= MIN_TABLE_RUNS && last.0 - first.0 <= 8 * runs.len() as i64 => {
                let filled = cases.windows(2).flat_map(|pair| (pair[0].0..pair[1].0).map(|case| (case, pair[0].1)));
                self.jump_table(value, &filled.chain([last]).collect::<Vec<_>>(), last.1)
            }
            _ => {
                let (low, high) = cases.split_at(runs[..runs.len() / 2].iter().map(|run| run.len()).sum());
                let is_low = self.builder.ins().icmp_imm_s(IntCC::SignedLessThan, value, high[0].0);
                let for_low = self.new_block();
                let for_high = self.new_block();
                self.branch(is_low, for_low, for_high);
                for (block, half) in [(for_low, low), (for_high, high)] {
                    self.enter(block);
                    self.switch_among(value, half);
                }
            }
        }
    }

    /// `value` fits 32 bits once the first case is taken from it.
    fn jump_table(&mut self, value: clif::Value, cases: &[(i64, clif::Block)], default: clif::Block) {
        let first = cases[0].0;
        let mut targets = vec![default; (cases[cases.len() - 1].0 - first + 1) as usize];
        cases.iter().for_each(|&(case, target)| targets[(case - first) as usize] = target);
        let dfg = &mut self.builder.func.dfg;
        let default = dfg.block_call(default, &[]);
        let targets = targets.into_iter().map(|target| dfg.block_call(target, &[])).collect::<Vec<_>>();
        let table = self.builder.create_jump_table(JumpTableData::new(default, &targets));
        let offset = self.builder.ins().iadd_imm_s(value, -first);
        let index = self.builder.ins().ireduce(I32, offset);
        self.builder.ins().br_table(index, table);
    }

    /// Ends the block with a jump by the value of an int.
    pub fn switch(&mut self, value: clif::Value, mut cases: Vec<(i64, clif::Block)>, default: clif::Block) {
        cases.sort_by_key(|&(case, _)| case);
        if cases.len() < MIN_SEARCHED_CASES {
            for (case, target) in cases {
                let matches = self.is_word(value, case as u64);
                self.leave_if(matches, target);
            }
            return self.jump(default, &[]);
        }
        let span = cases[cases.len() - 1].0 - cases[0].0;
        if cases.len() >= MIN_TABLE_RUNS && span <= 8 * cases.len() as i64 {
            let offset = self.builder.ins().iadd_imm_s(value, -cases[0].0);
            let is_inside = self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThanOrEqual, offset, span);
            self.require(is_inside, default);
            return self.jump_table(value, &cases, default);
        }
        let high = cases.split_off(cases.len() / 2);
        let for_high = self.new_block();
        let is_low = self.builder.ins().icmp_imm_s(IntCC::SignedLessThan, value, high[0].0);
        self.require(is_low, for_high);
        self.switch(value, cases, default);
        self.enter(for_high);
        self.switch(value, high, default);
    }
}
