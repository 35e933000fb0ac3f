//! Tests of an object whose class is not one of a known few. A table has a byte for each class of the program.

use super::data::{Address, Item};
use super::function::Translator;
use super::object::Writer;
use super::values::Operand;
use crate::infer::{Test, Ty, Typer};
use crate::ir::tables::{Kinds, kind};
use crate::resolve::hir::{ClassId, MemberName, TypeId};
use crate::rules::subtyping::Verdict;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Question {
    HasType(TypeId, Test),
    HasMethod(MemberName),
}

/// Where to go for each verdict.
#[derive(Clone, Copy)]
pub struct Outcomes {
    pub yes: clif::Block,
    pub maybe: clif::Block,
    pub no: clif::Block,
}

impl Question {
    fn verdict(self, typer: Typer, class: ClassId) -> Verdict {
        match self {
            Question::HasType(wanted, test) => typer.class_verdict(class, wanted, test),
            Question::HasMethod(name) => typer.facts.lowerer.has_method(class, name).into(),
        }
    }
}

impl Translator<'_, '_> {
    /// If `value` holds a family and objects may pass, sends all objects on by their verdicts. Goes on with the
    /// values that are left, and gives those.
    pub fn settle_objects(&mut self, value: Operand, passing: Ty, question: Question, outcomes: Outcomes) -> Operand {
        if !self.typer.has_family(value.ty) || !passing.may_be(kind::OBJECT) {
            return value;
        }
        let others = self.new_block();
        let objects = Kinds { bits: kind::OBJECT, classes: Vec::new() };
        if self.typer.has_family(passing) {
            let consult = self.new_block();
            self.branch_on_kinds(value, objects, consult, others);
            self.enter(consult);
            self.consult_table(value, question, outcomes);
        } else {
            let classes = self.typer.classes(passing).into_iter().filter(|class| !class.is_builtin());
            let (sure, doubtful): (Vec<ClassId>, Vec<ClassId>) =
                classes.partition(|&class| question.verdict(self.typer, class) == Verdict::Yes);
            let cases =
                [(Kinds::of(sure), outcomes.yes), (Kinds::of(doubtful), outcomes.maybe), (objects, outcomes.no)];
            self.dispatch(value, &cases, others);
        }
        self.enter(others);
        Operand { ty: self.typer.restrict(value.ty, !kind::OBJECT), ..value }
    }

    fn consult_table(&mut self, object: Operand, question: Question, outcomes: Outcomes) {
        let object = self.word(object);
        let class = self.load_u32(object, 0);
        let table = self.address(Item::Verdicts(question));
        let entry = self.builder.ins().iadd(table, class);
        let verdict = self.builder.ins().uload8(I64, MemFlagsData::trusted(), entry, 0);
        let is_yes = self.is_word(verdict, Verdict::Yes as u64);
        if outcomes.maybe == outcomes.no {
            return self.branch(is_yes, outcomes.yes, outcomes.no);
        }
        self.leave_if(is_yes, outcomes.yes);
        let is_no = self.is_word(verdict, Verdict::No as u64);
        self.branch(is_no, outcomes.no, outcomes.maybe);
    }
}

impl Writer<'_> {
    pub fn verdicts(&mut self, question: Question) -> Address {
        let classes = self.typer.tables().layouts.ids();
        let verdicts: Vec<u8> = classes.map(|class| question.verdict(self.typer, class) as u8).collect();
        let address = self.data.reserve(verdicts.len());
        self.data.put(address, verdicts);
        address
    }
}
