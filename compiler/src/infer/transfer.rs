//! The type that each instruction gives.

use super::atoms::Site;
use super::facts::Fact;
use super::lattice::Ty;
use super::operators;
use super::range::Range;
use super::typer::{Split, Typer};
use super::verdicts::Test;
use crate::abi::{self, flag};
use crate::ir::tables::kind;
use crate::ir::{AtomId, Op};
use crate::resolve::class_of_constant;
use crate::resolve::hir::{BinaryOp, ClassId, Const, CoreClass, Program, TypeId};

/// Types that would nest deeper are left to run time, which is how `f<T>` may call `f<list<T>>`.
const MAX_TYPE_DEPTH: usize = 4;

fn outcomes(split: Split) -> Ty {
    Ty::bools(!split.passing.is_never(), !split.failing.is_never())
}

fn depth(program: &Program, ty: TypeId) -> usize {
    1 + program.type_parts(ty).iter().map(|&part| depth(program, part)).max().unwrap_or(0)
}

impl Typer<'_> {
    /// For any instruction but a use of a slot, or a call whose targets are still to be found.
    pub fn result(self, op: Op, args: &[Ty]) -> Ty {
        match op {
            Op::Undefined | Op::Throw => Ty::NEVER,
            Op::Null => Ty::NULL,
            Op::Absent => Ty::of(kind::ABSENT),
            Op::Bool(value) => Ty::bools(value, !value),
            Op::Int(value) => Ty::int(Range::new(value, value)),
            Op::Float(_) | Op::Sqrt | Op::FloatAbs => Ty::FLOAT,
            Op::Literal(literal) => match &self.tables().literals[literal] {
                Const::Int(big) => Ty::int(Range::of(big)),
                other => Ty::of(kind::of(class_of_constant(other))),
            },
            Op::Type(ty) => self.type_value(Some(ty)),
            Op::Singleton(class) => self.single(self.facts.objects[&(class, Box::default())]),

            Op::Binary(BinaryOp::Is | BinaryOp::Eq) if args[0] == args[1] && self.known_type(args[0]).is_some() => {
                Ty::TRUE
            }
            Op::Binary(op) => operators::binary(op, args[0], args[1]),
            Op::Negate => operators::negate(args[0]),
            Op::BitNot => operators::bit_not(args[0]),
            Op::Not => Ty::bools(args[0].may_be(kind::FALSE), args[0].may_be(kind::TRUE)),
            Op::Interpolate => Ty::STRING,
            Op::LowBits | Op::Wrapping(_) => Ty::int(Range::new(abi::SMALL_MIN, abi::SMALL_MAX)),
            Op::KeepBits(bits) => Ty::int(Range::new(0, (1i128 << bits) - 1)),
            Op::ByteAt => Ty::int(Range::new(0, 255)),
            Op::ByteCount | Op::Length | Op::Extent => Ty::int(Range::LENGTH),

            Op::IsKind(kinds) => outcomes(self.split(args[0], &self.tables().kinds[kinds])),
            Op::HasMethod(name) => outcomes(self.split_by_method(args[0], name)),
            Op::IsType => outcomes(self.split_by_types(args[0], args[1], Test::Arguments)),
            Op::Check(mode, _) => self.check_result(args[0], args[1], mode.into()),
            Op::Cast => self.cast_result(args[0], args[1]),
            Op::TypeOf => self.type_of(args[0]),
            Op::MakeType(template) => {
                let program = self.program();
                let parts = self.shallow_types(args);
                self.type_value(parts.map(|parts| program.types.intern(program.with_parts(template, parts))))
            }
            Op::ElementType(of_values) => self.element_type(args[0], of_values.into()),

            Op::NewList(atom) | Op::NewDict(atom, _) | Op::NewSet(atom) | Op::Alloc(_, atom) => {
                self.single(atom.expect("the solver has given it an atom"))
            }
            Op::Index => self.index(args[0], args[1]),
            Op::Find => Ty::int(Range::new(0, 1i64 << 57)),
            Op::Found => self.index(args[0], Ty::STRING),
            Op::SetIndex(_) => {
                let sets_element = args[0].may_be(kind::LIST) && args[1].may_be(kind::INT);
                if sets_element || args[0].may_be(kind::DICT | kind::SET) { Ty::NULL } else { Ty::NEVER }
            }
            Op::Freeze => args[0],
            Op::Backing | Op::Pin | Op::Writable => self.restrict(args[0], kind::COLLECTION),
            Op::CheckIndex if args[0].range.low >= 0 => Ty::int(args[0].range.meet(Range::SUBSCRIPT)),
            Op::CheckIndex => Ty::int(Range::LENGTH.meet(Range::SUBSCRIPT)),
            Op::Element => self.parts(args[0], ClassId::LIST, 0),
            Op::ElementField(field) => {
                let element = self.flat_struct(self.parts(args[0], ClassId::LIST, 0));
                element.map_or(Ty::NEVER, |atom| self.word_type(atom, field))
            }
            Op::EntryIsLive => Ty::BOOL,
            Op::EntryKey => self.parts(args[0], ClassId::DICT, 0),
            Op::EntryValue => self.parts(args[0], ClassId::DICT, 1),

            Op::Load(field) => self.field_type(args[0], field),
            Op::HasFlag(mask) => {
                let fact = if mask == flag::FROZEN { Fact::Frozen } else { Fact::Flagged };
                let is_flagged = |&atom: &AtomId| self.holds(fact(atom));
                Ty::bools(self.has_family(args[0]) || self.atom_ids(args[0]).iter().any(is_flagged), true)
            }
            Op::GlobalGet(global) => self.global_type(global),

            Op::Invoke(instance) => self.read(Fact::Result(instance)),
            Op::InvokeByTable(selector) => self.read(Fact::TableResult(selector)),
            Op::Native(function, site) => self.native_result(function, site, args),
            Op::Forget => self.restrict(Ty::ANY, args[0].bits),
            Op::Caught => {
                let program = self.program();
                let error = program.class_type(program.core_class(CoreClass::Error));
                self.split_by_type(Ty::ANY, error, Test::Class).passing
            }

            Op::Unpin | Op::Shorten | Op::Update | Op::CheckWrite | Op::Push(_) | Op::PushFields(_) => Ty::NULL,
            Op::SetElement | Op::SetElementField(_) | Op::Store(_) | Op::SetFlag(_) | Op::GlobalSet(_) => Ty::NULL,
            Op::NoteTailCalls => Ty::NULL,
            Op::Param | Op::Call(_) | Op::Send(_) | Op::SlotGet(_) | Op::SlotSet(_) => {
                unreachable!("{op:?} has no type of its own")
            }
        }
    }

    /// The types that these values certainly are, unless one is unknown or nests too deep.
    pub(super) fn shallow_types(self, values: &[Ty]) -> Option<Vec<TypeId>> {
        let shallow = |&value: &Ty| self.known_type(value).filter(|&ty| depth(self.program(), ty) < MAX_TYPE_DEPTH);
        values.iter().map(shallow).collect()
    }

    fn index(self, container: Ty, key: Ty) -> Ty {
        let mut result = Ty::NEVER;
        if container.may_be(kind::DICT) {
            result = self.join(self.parts(container, ClassId::DICT, 1), Ty::NULL);
        }
        if key.may_be(kind::INT) {
            let element = self.parts(container, ClassId::LIST, 0);
            let character = Ty::of(container.bits & kind::STRING);
            let byte = Ty::int(if container.may_be(kind::BYTES) { Range::new(0, 255) } else { Range::EMPTY });
            result = self.join_all([result, element, character, byte]);
        }
        result
    }

    fn element_type(self, collection: Ty, part: u8) -> Ty {
        let inferred = |(atom, site): (AtomId, &Site)| match site.fixed_tags {
            Some(tags) => self.type_value(Some(tags[usize::from(part)])),
            None if self.has_escaped(atom) => self.type_value(None),
            None => {
                let later_tags = self.read(Fact::Tag(atom, part));
                let of_elements = self.type_of(self.read(Fact::Part(atom, part)));
                self.join_all([later_tags, of_elements, self.type_value(Some(TypeId::OPEN))])
            }
        };
        self.join_all(self.sites(collection).map(inferred))
    }
}
