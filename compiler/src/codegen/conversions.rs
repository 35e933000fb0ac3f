//! `Check` and `Cast`: values that need nothing pass inline, and the runtime sees to the rest.

use super::arithmetic::Fallback;
use super::data::Item;
use super::entries::Entry;
use super::function::Translator;
use super::values::{Held, Meeting, Operand};
use super::verdicts::{Outcomes, Question};
use crate::abi::{self, boundary};
use crate::infer::Test;
use crate::infer::{Representation, Ty};
use crate::ir::tables::{Kinds, kind};
use crate::resolve::hir::{ClassId, Symbol, Type, TypeId};
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self as clif, InstBuilder};
use std::mem::{offset_of, size_of};

/// What is left to find out at run time about a test.
struct Doubt {
    /// The values that may fail it.
    doubtful: Ty,
    wanted: Option<TypeId>,
    test: Test,
    /// Whether a correct program has such values.
    is_expected: bool,
}

impl Translator<'_, '_> {
    /// Delivers the value if its class shows that it passes a test, and goes on if not.
    fn pass_unless(&mut self, value: Operand, doubt: Doubt, meeting: Meeting) -> Operand {
        let doubtful_kinds = self.kinds_of(doubt.doubtful);
        let passed = self.new_block();
        let rest = if doubt.is_expected { self.new_block() } else { self.cold_block() };
        let mut unsettled = value;
        if let Some(wanted) = doubt.wanted.filter(|_| self.typer.has_family(doubt.doubtful)) {
            let passing = self.typer.split_by_type(value.ty, wanted, doubt.test).passing;
            let outcomes = Outcomes { yes: passed, maybe: rest, no: rest };
            unsettled = self.settle_objects(value, passing, Question::HasType(wanted, doubt.test), outcomes);
        }
        self.branch_on_kinds(unsettled, doubtful_kinds.clone(), rest, passed);
        self.enter(passed);
        let held = self.held(value);
        self.deliver(meeting, held);
        self.enter(rest);
        Operand { ty: self.typer.inside(value.ty, &doubtful_kinds), ..value }
    }

    pub fn check_in_runtime(&mut self, mode: u64, text: Symbol, value: Operand, wanted: Operand) -> Held {
        let args = [self.word(value), self.word(wanted), self.constant(mode as i64), self.text(&text)];
        self.call_fallible(Entry::check, &args)
    }

    pub fn check(&mut self, mode: u64, text: Symbol, value: Operand, wanted: Operand) -> Held {
        let meeting = self.meeting(self.result_type());
        let checked = self.typer.checked_part(value.ty, wanted.ty, mode);
        let known = self.typer.known_type(wanted.ty);
        let class = known.and_then(|ty| self.named_class(ty));
        let converts = checked.may_be(kind::INT) && class == Some(ClassId::FLOAT);
        let may_pass = self.result_type().may_be(checked.bits);
        let doubt =
            Doubt { doubtful: checked, wanted: known, test: Test::Arguments, is_expected: converts || may_pass };
        let value = self.pass_unless(value, doubt, meeting);
        let mut slow = Fallback { block: None, is_cold: known.is_some() };
        if converts {
            self.int_to_float(value, meeting, &mut slow);
        } else if let Some(class) = class.filter(|class| class.is_collection() && checked.may_be(kind::of(*class))) {
            self.pass_if_tagged(value, class, known.unwrap_or(TypeId::ANY), mode, meeting, &mut slow);
        } else if known.is_none() && value.ty.bits == kind::LIST {
            self.pass_if_tagged_as(value, wanted, meeting, &mut slow);
        } else {
            let slow = self.fallback(&mut slow);
            self.jump(slow, &[]);
        }
        self.meet_fallback(meeting, slow, |this| this.check_in_runtime(mode, text, value, wanted))
    }

    fn without_null(&self, ty: TypeId) -> TypeId {
        if let Type::Nullable(inner) = self.typer.program().types[ty] { inner } else { ty }
    }

    fn named_class(&self, ty: TypeId) -> Option<ClassId> {
        self.typer.program().class_of(self.without_null(ty))
    }

    fn int_to_float(&mut self, value: Operand, meeting: Meeting, slow: &mut Fallback) {
        if value.ty.representation() == Representation::Unsigned {
            let unsigned = self.operand_as(value, Representation::Unsigned);
            let float = self.builder.ins().fcvt_from_uint(F64, unsigned);
            return self.deliver(meeting, Held::float(float));
        }
        self.require_small(&[value], slow);
        let int = self.int(value);
        let float = self.builder.ins().fcvt_from_sint(F64, int);
        self.deliver(meeting, Held::float(float));
    }

    /// A collection that has been through this check before has the very tags that it asks for.
    /// An untagged one needs no walk if all that it can hold passes.
    fn pass_if_tagged(
        &mut self,
        value: Operand,
        class: ClassId,
        wanted: TypeId,
        mode: u64,
        meeting: Meeting,
        slow: &mut Fallback,
    ) {
        slow.is_cold = mode & boundary::UNTAGGED == 0;
        let otherwise = self.fallback(slow);
        self.require_kinds(value, kind::of(class), otherwise);
        let collection = self.word(value);
        let offsets = if class == ClassId::LIST {
            &[offset_of!(abi::List, tag)][..]
        } else {
            &[offset_of!(abi::Dict, key_tag), offset_of!(abi::Dict, value_tag)]
        };
        let parts = self.typer.program().type_parts(self.without_null(wanted));
        if !parts.is_empty() && self.typer.parts_pass(value.ty, class, parts) {
            let tagged = self.new_block();
            for &offset in offsets {
                let tag = self.load(I64, collection, offset);
                self.leave_if(tag, tagged);
            }
            for (&offset, &part) in offsets.iter().zip(parts).filter(|_| mode & boundary::UNTAGGED == 0) {
                let part = self.address(Item::Type(part));
                self.store(part, collection, offset);
            }
            self.deliver(meeting, Held::word(collection));
            self.enter(tagged);
        }
        for (&offset, &part) in offsets.iter().zip(parts) {
            let tag = self.load(I64, collection, offset);
            let part = self.address(Item::Type(part));
            let is_same = self.builder.ins().icmp(IntCC::Equal, tag, part);
            self.require(is_same, otherwise);
        }
        self.deliver(meeting, Held::word(collection));
    }

    /// As `pass_if_tagged`, for a list and a type that is known only at run time.
    fn pass_if_tagged_as(&mut self, value: Operand, wanted: Operand, meeting: Meeting, slow: &mut Fallback) {
        let otherwise = self.fallback(slow);
        let list = self.word(value);
        let wanted = self.word(wanted);
        let class_and_count = self.load(I64, wanted, offset_of!(abi::Type, class));
        let is_list_type = self.is_word(class_and_count, 1 << 32 | u64::from(abi::class::LIST));
        self.require(is_list_type, otherwise);
        let tag = self.load(I64, list, offset_of!(abi::List, tag));
        let part = self.load(I64, wanted, size_of::<abi::Type>());
        let is_same = self.builder.ins().icmp(IntCC::Equal, tag, part);
        self.require(is_same, otherwise);
        self.deliver(meeting, Held::word(list));
    }

    pub fn cast(&mut self, value: Operand, wanted: Operand) -> Held {
        let doubtful = self.typer.split_by_types(value.ty, wanted.ty, Test::Class).failing;
        let meeting = self.meeting(self.result_type());
        let target = self.typer.known_class(wanted.ty);
        let converts = target.is_none_or(|class| kind::of(class) & kind::SCALAR != 0) && !value.ty.may_be(kind::HANDLE);
        let doubt =
            Doubt { doubtful, wanted: self.typer.known_type(wanted.ty), test: Test::Class, is_expected: converts };
        let value = self.pass_unless(value, doubt, meeting);
        let mut slow = Fallback { block: None, is_cold: true };
        match (target, value.ty.bits) {
            (Some(ClassId::FLOAT), bits) if bits & kind::INT != 0 && bits & kind::DECIMAL == 0 => {
                self.int_to_float(value, meeting, &mut slow)
            }
            (Some(ClassId::INT), kind::FLOAT) => {
                let float = self.float(value);
                let limit = self.builder.ins().f64const(abi::SMALL_MAX as f64);
                let size = self.builder.ins().fabs(float);
                let fits = self.builder.ins().fcmp(FloatCC::LessThan, size, limit);
                let slow = self.fallback(&mut slow);
                self.require(fits, slow);
                let int = self.builder.ins().fcvt_to_sint_sat(I64, float);
                self.deliver(meeting, Held::int(int));
            }
            (Some(ClassId::INT), kind::BOOL) => {
                let flag = self.operand_as(value, Representation::Bool);
                let int = self.builder.ins().uextend(I64, flag);
                self.deliver(meeting, Held::int(int));
            }
            _ => {
                slow.is_cold = false;
                let slow = self.fallback(&mut slow);
                self.jump(slow, &[]);
            }
        }
        self.meet_fallback(meeting, slow, |this| {
            let args = this.words(&[value, wanted]);
            this.call_fallible(Entry::cast, &args)
        })
    }

    pub fn freeze(&mut self, value: Operand) -> Held {
        let freezable = self.new_block();
        let after = self.new_block();
        self.branch_on_kinds(
            value,
            Kinds { bits: kind::COLLECTION | kind::OBJECT, classes: Vec::new() },
            freezable,
            after,
        );
        self.enter(freezable);
        let object = self.word(value);
        self.set_flag(object, abi::flag::FROZEN);
        self.jump(after, &[]);
        self.enter(after);
        self.held(value)
    }

    /// A tag as a collection holds it: the open type is none.
    pub fn tag(&mut self, tag: Operand) -> clif::Value {
        match self.typer.known_type(tag.ty) {
            Some(TypeId::OPEN) => self.constant(0),
            None if tag.ty.bits != kind::NULL => {
                let ty = self.word(tag);
                let none = self.constant(0);
                let form = self.load_u32(ty, super::memory::AUX);
                let is_open = self.is_word(form, abi::form::OPEN.into());
                self.builder.ins().select(is_open, none, ty)
            }
            _ => self.word(tag),
        }
    }
}
