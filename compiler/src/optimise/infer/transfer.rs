//! The type that each instruction gives, what it adds to the facts, and whether it can throw.

use super::World;
use super::lattice::{Site, Ty};
use super::operators::{self, is_flat};
use super::range::Range;
use super::verdicts::Test;
use crate::abi::{self, flag};
use crate::ir::tables::kind;
use crate::ir::{AtomId, Body, Op, Value};
use crate::resolve::class_of_constant;
use crate::resolve::hir::{BinaryOp, ClassId, Const, TypeId};

/// Types that would nest deeper are left to run time, which is how `f<T>` may call `f<list<T>>`.
const MAX_TYPE_DEPTH: usize = 4;

impl World<'_> {
    /// For any instruction but a call or a use of a slot.
    pub fn transfer(&mut self, body: &Body, at: Value, args: &[Ty]) -> Ty {
        let tested = |(passing, failing): (Ty, Ty)| Ty::bools(!passing.is_never(), !failing.is_never());
        match body.insts[at].op {
            Op::Undefined => Ty::NEVER,
            Op::Null | Op::Unpin | Op::Shorten | Op::Update | Op::CheckWrite | Op::NoteTailCalls => Ty::NULL,
            // These are made only once the facts are fixed.
            Op::SetElementField(_) | Op::PushFields(_) => Ty::NULL,
            Op::ElementField(field) => {
                let elements = self.parts(args[0], ClassId::LIST, 0);
                self.flat_struct(elements).map_or(Ty::NEVER, |atom| self.word_type(atom, field))
            }
            Op::Absent => Ty::of(kind::ABSENT),
            Op::Bool(value) => Ty::bools(value, !value),
            Op::Int(value) => Ty::int(Range::new(value, value)),
            Op::Float(_) | Op::Sqrt | Op::FloatAbs => Ty::FLOAT,
            Op::Literal(literal) => match &self.lowerer.tables.literals[literal] {
                Const::Int(big) => self.dimmed(Ty::int(Range::of(big))),
                other => Ty::of(kind::of(class_of_constant(other))),
            },
            Op::Type(ty) => self.type_value(Some(ty)),
            Op::Singleton(class) => {
                let atom = self.object(class, Vec::new());
                self.lattice.single(atom)
            }

            Op::Binary(BinaryOp::Is | BinaryOp::Eq)
                if let (Some(a), Some(b)) = (self.lattice.known_type(args[0]), self.lattice.known_type(args[1]))
                    && a == b =>
            {
                Ty::TRUE
            }
            Op::Binary(op) => self.dimmed(operators::binary(op, args[0], args[1])),
            Op::Negate => self.dimmed(operators::negate(args[0])),
            Op::BitNot => self.dimmed(operators::bit_not(args[0])),
            Op::Not => Ty::bools(args[0].may_be(kind::FALSE), args[0].may_be(kind::TRUE)),
            Op::Interpolate => Ty::STRING,
            Op::LowBits | Op::Wrapping(_) => Ty::int(Range::new(abi::SMALL_MIN, abi::SMALL_MAX)),
            Op::KeepBits(bits) => Ty::int(Range::new(0, (1i128 << bits) - 1)),
            Op::ByteAt => Ty::int(Range::new(0, 255)),
            Op::ByteCount | Op::Length | Op::Extent => Ty::int(Range::LENGTH),

            Op::IsKind(kinds) => tested(self.lattice.split(args[0], &self.lowerer.tables.kinds[kinds])),
            Op::HasMethod(name) => tested(self.split_by_method(args[0], name)),
            Op::IsType => tested(self.split_by_types(args[0], args[1], Test::Arguments)),
            Op::Check(mode, _) => self.check(args[0], args[1], mode.into()),
            Op::Cast => self.cast(args[0], args[1]),
            Op::TypeOf => self.type_of(args[0]),
            Op::MakeType(template) => {
                let parts = args.iter().map(|&part| self.shallow_type(part)).collect::<Option<Vec<TypeId>>>();
                let program = self.lowerer.program;
                self.type_value(parts.map(|parts| program.types.intern(program.with_parts(template, parts))))
            }
            Op::ElementType(of_values) => self.element_type(args[0], of_values.into()),

            Op::NewList(site) => {
                let list = self.new_collection(body, at, site, ClassId::LIST, &args[..1]);
                args[1..].iter().for_each(|&element| self.add_part(list, ClassId::LIST, 0, element));
                list
            }
            Op::NewDict(site, _) => self.new_collection(body, at, site, ClassId::DICT, args),
            Op::NewSet(site) => self.new_collection(body, at, site, ClassId::SET, &args[..1]),
            Op::Index => self.index(args[0], args[1]),
            Op::Find => Ty::int(Range::new(0, 1i64 << 57)),
            Op::Found => self.index(args[0], Ty::STRING),
            Op::SetIndex(_) => {
                let is_position = args[1].may_be(kind::INT);
                let parts = [
                    (ClassId::LIST, 0, if is_position { args[2] } else { Ty::NEVER }),
                    (ClassId::DICT, 0, args[1]),
                    (ClassId::DICT, 1, args[2]),
                    (ClassId::SET, 0, args[1]),
                ];
                parts.into_iter().for_each(|(class, part, value)| self.add_part(args[0], class, part, value));
                if args[0].may_be(kind::DICT | kind::SET) || (args[0].may_be(kind::LIST) && is_position) {
                    Ty::NULL
                } else {
                    Ty::NEVER
                }
            }
            Op::Push(_) | Op::SetElement => {
                self.add_part(args[0], ClassId::LIST, 0, args[args.len() - 1]);
                Ty::NULL
            }
            Op::Freeze => {
                self.lattice
                    .members(args[0])
                    .iter()
                    .for_each(|&atom| self.grow(self.lattice.atoms[atom].frozen, Ty::TRUE));
                args[0]
            }

            Op::Backing | Op::Pin | Op::Writable => self.lattice.restrict(args[0], kind::COLLECTION),
            Op::CheckIndex if args[0].range.low >= 0 => Ty::int(args[0].range.meet(Range::SUBSCRIPT)),
            Op::CheckIndex => Ty::int(Range::LENGTH.meet(Range::SUBSCRIPT)),
            Op::Element => self.parts(args[0], ClassId::LIST, 0),
            Op::EntryIsLive => Ty::BOOL,
            Op::EntryKey => self.parts(args[0], ClassId::DICT, 0),
            Op::EntryValue => self.parts(args[0], ClassId::DICT, 1),

            Op::Alloc(class, atom) => {
                let known = args.iter().map(|&arg| self.shallow_type(arg)).collect::<Option<Vec<TypeId>>>();
                let atom =
                    atom.unwrap_or_else(|| self.object(class, known.filter(|_| !self.is_blind).unwrap_or_default()));
                self.lattice.single(atom)
            }
            Op::Load(field) => self.holders(args[0], field).into_iter().fold(Ty::NEVER, |all, atom| {
                let fact = self.field(atom, field);
                let own = self.read(fact);
                self.lattice.join(all, own)
            }),
            Op::Store(field) => {
                for atom in self.holders(args[0], field) {
                    let fact = self.field(atom, field);
                    self.write(fact, args[1]);
                }
                Ty::NULL
            }
            Op::HasFlag(mask) => {
                let facts: Vec<_> = self
                    .lattice
                    .atoms_of(args[0])
                    .map(|atom| if mask == flag::FROZEN { atom.frozen } else { atom.flagged })
                    .collect();
                let may_be_set = facts.into_iter().fold(self.is_blind, |any, fact| !self.watch(fact).is_never() || any);
                Ty::bools(may_be_set, true)
            }
            Op::SetFlag(_) => {
                self.lattice
                    .members(args[0])
                    .iter()
                    .for_each(|&atom| self.grow(self.lattice.atoms[atom].flagged, Ty::TRUE));
                Ty::NULL
            }
            Op::GlobalGet(global) => {
                let fact = self.global(global);
                self.read(fact)
            }
            Op::GlobalSet(global) => {
                let fact = self.global(global);
                self.write(fact, args[0]);
                Ty::NULL
            }

            Op::Invoke(instance) => self.result_type(instance),
            Op::Native(function, site) => self.native(at, function, site, args),
            Op::Forget => {
                self.escape(args[0]);
                let anything = self.anything();
                self.lattice.restrict(anything, args[0].bits)
            }
            Op::Throw => {
                self.escape(args[0]);
                Ty::NEVER
            }
            Op::Caught => {
                let (anything, program) = (self.anything(), self.lowerer.program);
                self.split_by_type(
                    anything,
                    program.class_type(program.core_class(crate::resolve::hir::CoreClass::Error)),
                    Test::Class,
                )
                .0
            }
            Op::Param | Op::Call(_) | Op::Send(_) | Op::SlotGet(_) | Op::SlotSet(_) => {
                unreachable!("the analysis handles these")
            }
        }
    }

    /// `-O0` does no range analysis.
    fn dimmed(&self, ty: Ty) -> Ty {
        if self.is_blind { Ty::of(ty.bits) } else { ty }
    }

    fn shallow_type(&self, ty: Ty) -> Option<TypeId> {
        fn depth(program: &crate::resolve::hir::Program, ty: TypeId) -> usize {
            1 + program.type_parts(ty).iter().map(|&part| depth(program, part)).max().unwrap_or(0)
        }
        self.lattice.known_type(ty).filter(|&ty| depth(self.lowerer.program, ty) < MAX_TYPE_DEPTH)
    }

    fn new_collection(&mut self, body: &Body, at: Value, site: Option<AtomId>, class: ClassId, tags: &[Ty]) -> Ty {
        // Only a tag written as a constant is fixed before inference ends.
        let written = |&tag: &Value| {
            if let Op::Type(ty) = body.insts[tag].op { Some(ty).filter(|&ty| ty != TypeId::OPEN) } else { None }
        };
        let born = body.insts[at].args[..tags.len()].iter().map(written).collect::<Option<Vec<TypeId>>>();
        let site =
            site.unwrap_or_else(|| self.site_at(at, class, born.map(|tags| [tags[0], tags[tags.len() - 1]]), false));
        let collection = self.lattice.single(site);
        for (part, &tag) in tags.iter().enumerate() {
            let tag = self.lattice.restrict(tag, kind::TYPE);
            self.add_tag(collection, None, part, tag);
        }
        collection
    }

    fn index(&mut self, container: Ty, key: Ty) -> Ty {
        let mut result = Ty::NEVER;
        if container.may_be(kind::DICT) {
            let values = self.parts(container, ClassId::DICT, 1);
            result = self.lattice.join(values, Ty::NULL);
        }
        if key.may_be(kind::INT) {
            let byte = Ty::int(if container.may_be(kind::BYTES) { Range::new(0, 255) } else { Range::EMPTY });
            let others = [self.parts(container, ClassId::LIST, 0), Ty::of(container.bits & kind::STRING), byte];
            result = others.into_iter().fold(result, |all, own| self.lattice.join(all, own));
        }
        result
    }

    fn element_type(&mut self, collection: Ty, part: usize) -> Ty {
        let mut result = Ty::NEVER;
        for &atom in self.lattice.members(collection).iter() {
            let Some(&Site { tags, born, .. }) = self.site(atom) else { continue };
            let (class, escaped, later_tags) =
                (self.lattice.atoms[atom].class, self.lattice.atoms[atom].escaped, self.watch(tags[part]));
            let candidates = match born {
                Some(tags) => vec![self.type_value(Some(tags[part]))],
                None if escaped || self.is_blind => vec![self.type_value(None)],
                None => {
                    let own = self.lattice.single(atom);
                    let elements = self.parts(own, class, part);
                    vec![later_tags, self.type_of(elements), self.type_value(Some(TypeId::OPEN))]
                }
            };
            result = candidates.into_iter().fold(result, |all, own| self.lattice.join(all, own));
        }
        result
    }

    /// Whether an instruction other than a call may throw, given the types of its arguments.
    pub fn can_throw(&mut self, op: Op, args: &[Ty]) -> bool {
        match op {
            Op::Binary(op) => operators::can_throw(op, args[0], args[1]),
            Op::Negate => !args[0].is_only(kind::NUMBER),
            Op::BitNot => !args[0].is_only(kind::INT),
            Op::Interpolate => !args.iter().all(|&arg| is_flat(arg)),
            Op::Check(mode, _) => {
                let (checked, class) = (self.checked_part(args[0], args[1], mode.into()), self.known_class(args[1]));
                !(checked.is_never()
                    || (checked.bits == kind::INT && matches!(class, Some(ClassId::FLOAT | ClassId::DECIMAL))))
            }
            Op::Cast => match self.known_class(args[1]) {
                Some(ClassId::FLOAT) => !args[0].is_only(kind::NUMBER),
                Some(ClassId::INT) => !args[0].is_only(kind::INT | kind::DECIMAL | kind::BOOL),
                Some(ClassId::DECIMAL) => !args[0].is_only(kind::INT | kind::DECIMAL),
                Some(ClassId::STRING) => !args[0].is_only(kind::NUMBER | kind::BOOL | kind::STRING),
                _ => true,
            },
            Op::Index => !args[0].is_only(kind::DICT),
            Op::SetIndex(is_proven) => !is_proven || !args[0].is_only(kind::DICT | kind::SET),
            Op::Push(is_proven) => !is_proven,
            Op::CheckWrite
            | Op::CheckIndex
            | Op::Native(..)
            | Op::Throw
            | Op::Call(_)
            | Op::Send(_)
            | Op::Invoke(_) => true,
            _ => false,
        }
    }

    /// The class that a value of type `wanted` certainly names.
    pub fn known_class(&self, wanted: Ty) -> Option<ClassId> {
        self.lowerer.program.class_of(self.lattice.known_type(wanted)?)
    }
}
