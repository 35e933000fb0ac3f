//! Bodies as bytes that hold labels in place of ids.
//!
//! A body is a table of its operations, a table of its places, its instructions and its blocks. One that uses an
//! operation outside the program's vocabulary is neither written nor read, which is only a miss.

use super::labels::{Frame, Labels};
use crate::arena::{Arena, Interner, ids};
use crate::cache::bytes::{Reader, Writer};
use crate::infer::{Atom, Facts};
use crate::ir::tables::{KindsId, Place, PlaceId, kind};
use crate::ir::{AtomId, Block, BlockData, Body, Edge, Exit, ExitKind, Inst, Op, Slot, Value, Values};
use crate::optimise::specialise::Specialised;
use crate::resolve::hir::BinaryOp;
use rustc_hash::FxHashMap;
use std::hash::{Hash, Hasher};

ids! {
    /// A position in one of a body's tables.
    Entry = "entry";
}

/// How an entry of the table of operations starts.
mod form {
    pub const LABELLED: u8 = 0;
    pub const INT: u8 = 1;
    pub const SLOT_GET: u8 = 2;
    pub const SLOT_SET: u8 = 3;
}

/// The exits without cases. An exit starts with its position here, or with one of the next two numbers.
const PLAIN_EXITS: [ExitKind; 5] =
    [ExitKind::Unreachable, ExitKind::Return, ExitKind::Jump, ExitKind::Branch, ExitKind::Try];
const SWITCH: u8 = 5;
const DISPATCH: u8 = 6;

/// Things under short labels, both ways.
struct Glossary<Thing> {
    labels: FxHashMap<Thing, u64>,
    things: FxHashMap<u64, Thing>,
}

impl<Thing: Copy + Eq + Hash> Glossary<Thing> {
    /// `None` if two things share a label.
    fn new(labels: FxHashMap<Thing, u64>) -> Option<Glossary<Thing>> {
        let things: FxHashMap<u64, Thing> = labels.iter().map(|(&thing, &label)| (label, thing)).collect();
        (things.len() == labels.len()).then_some(Glossary { labels, things })
    }

    fn write(&self, thing: &Thing, writer: &mut Writer) -> Option<()> {
        writer.write(&self.labels.get(thing)?.to_le_bytes());
        Some(())
    }

    fn read(&self, reader: &mut Reader) -> Option<Thing> {
        let (label, rest) = reader.0.split_first_chunk()?;
        reader.0 = rest;
        self.things.get(&u64::from_le_bytes(*label)).copied()
    }
}

pub struct Vocabulary<'a> {
    facts: &'a Facts<'a>,
    ops: Glossary<Op>,
    frames: Glossary<Frame>,
}

/// The operations that the passes write, and that no specialised body need have.
fn made_by_passes(facts: &Facts) -> Vec<Op> {
    use BinaryOp::*;
    let mut ops = vec![Op::Undefined, Op::Null, Op::Absent, Op::Bool(false), Op::Bool(true), Op::Not, Op::Interpolate];
    ops.extend([Op::Backing, Op::Writable, Op::Extent, Op::CheckIndex, Op::CheckWrite, Op::Element, Op::SetElement]);
    ops.extend([Op::Find, Op::Found, Op::Update, Op::Push(true), Op::SetIndex(true), Op::LowBits]);
    let binary = [Add, Sub, Mul, Shl, Shr, BitAnd, BitOr, BitXor, Lt, Le, Gt, Ge];
    ops.extend(binary.into_iter().flat_map(|op| [Op::Binary(op), Op::Wrapping(op)]));
    ops.extend((0..=64).map(Op::KeepBits));
    ops.extend([kind::INT, kind::LIST].map(|bits| Op::IsKind(facts.tables().whole_kinds(bits))));
    ops.extend(facts.program().types.ids().map(Op::Type));
    for atom in (0..facts.atom_count() as u32).map(AtomId).filter(|&atom| facts.flat.has(atom)) {
        let Atom::Object { class, .. } = *facts.atom(atom) else { continue };
        ops.extend([Op::Alloc(class, Some(atom)), Op::PushFields(class)]);
        for &field in &facts.tables().layouts[class].fields {
            ops.extend([Op::Load(field), Op::Store(field), Op::ElementField(field), Op::SetElementField(field)]);
        }
    }
    ops
}

/// The cases of a `Dispatch` count as tests.
fn operations(body: &Body) -> impl Iterator<Item = Op> + '_ {
    let cases = body.blocks.values().flat_map(|block| match &block.exit.kind {
        ExitKind::Dispatch(cases) => &cases[..],
        _ => &[],
    });
    body.insts.values().map(|inst| inst.op).chain(cases.copied().map(Op::IsKind))
}

impl<'a> Vocabulary<'a> {
    pub fn new(facts: &'a Facts<'a>, labels: &Labels, functions: &[&Specialised]) -> Option<Vocabulary<'a>> {
        let mut ops: FxHashMap<Op, u64> = FxHashMap::default();
        let written = functions.iter().flat_map(|function| operations(&function.body));
        for op in written
            .chain(made_by_passes(facts))
            .filter(|op| !matches!(op, Op::Int(_) | Op::SlotGet(_) | Op::SlotSet(_)))
        {
            ops.entry(op).or_insert_with(|| labels.of_operation(op) as u64);
        }
        let frames = labels.frames.iter().map(|(&frame, &label)| (frame, label as u64)).collect();
        Some(Vocabulary { facts, ops: Glossary::new(ops)?, frames: Glossary::new(frames)? })
    }

    pub fn operations(&self) -> impl Iterator<Item = Op> + '_ {
        self.ops.labels.keys().copied()
    }

    /// Gives the body's operations, each once.
    pub fn write(&self, body: &Body, writer: &mut Writer) -> Option<Vec<Op>> {
        let mut ops = Interner::<Entry, Op>::default();
        let mut places = Interner::<Entry, PlaceId>::default();
        let mut rest = Writer(Vec::with_capacity(8 * body.insts.len()));
        rest.number(body.slot_count);
        rest.list(body.insts.values(), |rest, inst| {
            rest.number(ops.intern(inst.op).0);
            rest.number(self.enter_place(inst.place, &mut places).0);
            rest.optional(inst.handler.map(|handler| handler.0));
            write_values(&inst.args, rest);
        });
        rest.list(body.blocks.values(), |rest, block| {
            write_values(&block.params, rest);
            write_values(&block.insts, rest);
            write_exit(&block.exit, &mut ops, rest);
        });
        writer.number(ops.items().len() as u64);
        ops.items().values().try_for_each(|&op| self.write_operation(op, writer))?;
        writer.number(places.items().len() as u64);
        for &place in places.items().values() {
            let Place { function, span, caller } = self.facts.tables().places[place];
            self.frames.write(&(function, span), writer)?;
            writer.optional(caller.and_then(|caller| places.find(&caller)).map(|entry| entry.0));
        }
        writer.write(&rest.0);
        Some(ops.items().values().copied().collect())
    }

    /// A place comes after the one that it was inlined at.
    fn enter_place(&self, place: PlaceId, places: &mut Interner<Entry, PlaceId>) -> Entry {
        places.find(&place).unwrap_or_else(|| {
            self.facts.tables().places[place].caller.map(|caller| self.enter_place(caller, places));
            places.intern(place)
        })
    }

    fn write_operation(&self, op: Op, writer: &mut Writer) -> Option<()> {
        let (form, number) = match op {
            Op::Int(value) => (form::INT, value as u64),
            Op::SlotGet(slot) => (form::SLOT_GET, slot.0.into()),
            Op::SlotSet(slot) => (form::SLOT_SET, slot.0.into()),
            _ => {
                writer.number(form::LABELLED);
                return self.ops.write(&op, writer);
            }
        };
        writer.number(form);
        writer.number(number);
        Some(())
    }

    pub fn read(&self, reader: &mut Reader) -> Option<Body> {
        let ops = reader.list(|reader| self.read_operation(reader))?;
        let mut places: Vec<PlaceId> = Vec::new();
        for _ in 0..reader.number::<u32>()? {
            let (function, span) = self.frames.read(reader)?;
            let caller = reader.optional()?.and_then(|entry| places.get(entry as usize)).copied();
            places.push(self.facts.tables().places.intern(Place { function, span, caller }));
        }
        let slot_count = reader.number()?;
        let insts = reader.list(|reader| {
            let op = *ops.get(reader.number::<usize>()?)?;
            let place = *places.get(reader.number::<usize>()?)?;
            Some(Inst { op, place, handler: reader.optional()?.map(Block), args: read_arguments(reader)? })
        })?;
        let blocks = reader.list(|reader| {
            let params = reader.list(read_value)?;
            let insts = reader.list(read_value)?;
            Some(BlockData { params, insts, exit: read_exit(&ops, reader)? })
        })?;
        Some(Body { insts: Arena::from(insts), blocks: Arena::from(blocks), slot_count })
    }

    fn read_operation(&self, reader: &mut Reader) -> Option<Op> {
        match reader.number()? {
            form::INT => Some(Op::Int(reader.number::<u64>()? as i64)),
            form::SLOT_GET => Some(Op::SlotGet(Slot(reader.number()?))),
            form::SLOT_SET => Some(Op::SlotSet(Slot(reader.number()?))),
            _ => self.ops.read(reader),
        }
    }
}

fn write_values(values: &[Value], writer: &mut Writer) {
    writer.list(values.iter(), |writer, value| writer.number(value.0));
}

fn read_value(reader: &mut Reader) -> Option<Value> {
    reader.number().map(Value)
}

/// Unlike `Reader::list`, it allocates nothing for a few.
fn read_arguments(reader: &mut Reader) -> Option<Values> {
    let mut values = Values::new();
    for _ in 0..reader.number::<u32>()? {
        values.push(read_value(reader)?);
    }
    Some(values)
}

fn write_exit(exit: &Exit, ops: &mut Interner<Entry, Op>, writer: &mut Writer) {
    match &exit.kind {
        ExitKind::Switch(cases) => {
            writer.number(SWITCH);
            writer.list(cases.iter(), |writer, &case| writer.number(case as u64));
        }
        ExitKind::Dispatch(cases) => {
            writer.number(DISPATCH);
            writer.list(cases.iter(), |writer, &case| writer.number(ops.intern(Op::IsKind(case)).0));
        }
        plain => writer.number(PLAIN_EXITS.iter().position(|own| own == plain).expect("it has no cases") as u64),
    }
    writer.optional(exit.value.map(|value| value.0));
    writer.list(exit.edges.iter(), |writer, edge| {
        writer.number(edge.to.0);
        write_values(&edge.args, writer);
    });
}

fn read_exit(ops: &[Op], reader: &mut Reader) -> Option<Exit> {
    let read_kinds = |reader: &mut Reader| -> Option<KindsId> {
        if let Op::IsKind(kinds) = *ops.get(reader.number::<usize>()?)? { Some(kinds) } else { None }
    };
    let kind = match reader.number()? {
        SWITCH => ExitKind::Switch(reader.list(|reader| Some(reader.number::<u64>()? as i64))?),
        DISPATCH => ExitKind::Dispatch(reader.list(read_kinds)?),
        plain => PLAIN_EXITS.get(usize::from(plain))?.clone(),
    };
    let mut exit = Exit { kind, value: reader.optional()?.map(Value), ..Exit::default() };
    for _ in 0..reader.number::<u32>()? {
        exit.edges.push(Edge { to: Block(reader.number()?), args: read_arguments(reader)? });
    }
    Some(exit)
}
