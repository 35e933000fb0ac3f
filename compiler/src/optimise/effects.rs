//! What memory an instruction may read or write, as a hashed set of locations.

use super::Optimiser;
use super::infer::lattice::Ty;
use super::infer::{Analysis, Promise, Storage, World, operators::is_flat};
use crate::arena::Arena;
use crate::ir::graph::Graph;
use crate::ir::tables::{FieldRef, kind};
use crate::ir::{Block, Body, ExitKind, Op};
use crate::resolve::hir::BinaryOp;

/// The low half is for fields, globals and flags. The high half has two bits for each allocation site:
/// one for a collection's store and length, and one for the elements already in it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Effects(pub u128);

impl Effects {
    pub const NONE: Effects = Effects(0);
    pub const ALL: Effects = Effects(!0);
    pub const FLAGS: Effects = Effects(1 << 63);

    fn field(field: FieldRef) -> Effects {
        Effects(1 << (field.0 % 55))
    }

    pub fn overlaps(self, other: Effects) -> bool {
        self.0 & other.0 != 0
    }
}

impl std::ops::BitOr for Effects {
    type Output = Effects;
    fn bitor(self, other: Effects) -> Effects {
        Effects(self.0 | other.0)
    }
}

impl World<'_> {
    /// Escaped collections may all be the same one, so they share bit 0.
    fn site_bits(&self, ty: Ty) -> u128 {
        let sites = self.lattice.members(ty);
        let sites = sites.iter().filter(|&&atom| self.site(atom).is_some());
        sites.fold(0, |bits, &atom| bits | if self.lattice.atoms[atom].escaped { 1 } else { 2 << (atom.0 % 31) })
    }

    fn shape(&self, ty: Ty) -> Effects {
        Effects(self.site_bits(ty) << 64)
    }

    pub(super) fn elements(&self, ty: Ty) -> Effects {
        Effects(self.site_bits(ty) << 96)
    }

    /// The fields of the structs that lie flat in a list.
    fn flat_fields(&self, list: Ty) -> Effects {
        if self.flat.is_empty() {
            return Effects::NONE;
        }
        let fields = self.storages(list).into_iter().flat_map(|storage| match storage {
            Storage::Structs(class) => &self.lowerer.tables.layouts[class].fields[..],
            _ => &[],
        });
        fields.fold(Effects::NONE, |all, &field| all | Effects::field(field))
    }

    /// What an instruction's result depends on besides its arguments. `None` if it cannot be reused.
    pub(super) fn reads(&mut self, op: Op, args: &[Ty]) -> Option<Effects> {
        Some(match op {
            Op::Load(field) | Op::Store(field) | Op::SetElementField(field) => Effects::field(field),
            Op::ElementField(field) => Effects::field(field) | self.elements(args[0]),
            Op::GlobalGet(global) | Op::GlobalSet(global) => Effects(1 << (55 + global.0 % 8)),
            Op::HasFlag(_) => Effects::FLAGS,
            Op::Backing | Op::Extent | Op::Length | Op::Find => self.shape(args[0]),
            Op::Element => self.elements(args[0]) | self.flat_fields(args[0]),
            Op::SetElement | Op::Found => self.elements(args[0]),
            Op::Index if is_flat(args[1]) => self.shape(args[0]) | self.elements(args[0]) | self.flat_fields(args[0]),
            Op::Binary(BinaryOp::Is) | Op::IsKind(_) | Op::HasMethod(_) | Op::Not | Op::Sqrt | Op::FloatAbs => {
                Effects::NONE
            }
            Op::CheckIndex | Op::ByteAt | Op::ByteCount | Op::TypeOf => Effects::NONE,
            Op::Binary(_) | Op::Negate | Op::BitNot | Op::Cast | Op::Check(..) | Op::IsType
                if args.iter().all(|&arg| is_flat(arg)) =>
            {
                Effects::NONE
            }
            _ if op.is_constant() => Effects::NONE,
            _ => return None,
        })
    }
}

impl Optimiser<'_> {
    pub(super) fn writes(&mut self, op: Op, args: &[Ty]) -> Effects {
        let world = &mut self.world;
        // Showing or comparing an instance may run its dunders.
        let dunders = |world: &World, applies: bool| {
            let hooks = world.hooks.iter().filter(|&&(hook, _)| applies && hook != crate::lower::Hook::Call);
            hooks.fold(Effects::NONE, |all, (_, hook)| all | self.functions[hook].effects)
        };
        let any_deep = args.iter().any(|&arg| !is_flat(arg));
        match op {
            Op::Store(_) | Op::GlobalSet(_) | Op::SetElement | Op::SetElementField(_) => {
                world.reads(op, args).unwrap_or(Effects::ALL)
            }
            Op::Freeze | Op::SetFlag(_) => Effects::FLAGS,
            Op::Push(_) | Op::PushFields(_) => world.shape(args[0]),
            Op::Shorten | Op::Update => world.shape(args[0]) | world.elements(args[0]),
            Op::Writable if world.may_be_pinned(args[0]) => world.shape(args[0]),
            Op::SetIndex(_) => world.shape(args[0]) | world.elements(args[0]) | dunders(world, !is_flat(args[1])),
            Op::Index => dunders(world, args[0].may_be(kind::DICT) && !is_flat(args[1])),
            Op::Binary(BinaryOp::Eq | BinaryOp::In) => dunders(world, args.iter().all(|&arg| !is_flat(arg))),
            Op::Interpolate | Op::Cast => dunders(world, any_deep),
            Op::Invoke(callee) => self.functions[&callee].effects,
            Op::Native(function, _) => {
                dunders(world, any_deep)
                    | match Promise::of(&world.lowerer.program.functions[function]) {
                        Promise::Reads | Promise::Copies | Promise::Lists => Effects::NONE,
                        Promise::Edits => world.shape(args[0]) | world.elements(args[0]),
                        Promise::Nothing if !world.is_threaded => Effects(1 << 64 | 1 << 96) | Effects::FLAGS,
                        _ => Effects::ALL,
                    }
            }
            _ => Effects::NONE,
        }
    }

    pub(super) fn find_effects(&mut self) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for id in self.order.clone() {
                let function = &self.functions[&id];
                let running =
                    function.body.blocks.ids().flat_map(|block| function.analysis.running(&function.body, block));
                let writers = running
                    .map(|&value| (function.body.insts[value].op, value))
                    .filter(|(op, _)| !op.is_always_removable());
                let writers: Vec<_> = writers
                    .map(|(op, value)| (op, smallvec::SmallVec::<[Ty; 3]>::from(function.analysis.arguments(value))))
                    .collect();
                let effects = writers.iter().fold(Effects::NONE, |all, (op, args)| all | self.writes(*op, args));
                let function = self.functions.get_mut(&id).expect("it was read above");
                changed |= std::mem::replace(&mut function.effects, effects) != effects;
            }
        }
    }

    pub(super) fn block_effects(&mut self, body: &Body, graph: &Graph, analysis: &Analysis) -> BlockEffects {
        let own = |block| {
            analysis
                .running(body, block)
                .iter()
                .fold(Effects::NONE, |all, &value| all | self.writes(body.insts[value].op, analysis.arguments(value)))
        };
        let mut own: Arena<Block, Effects> = body.blocks.ids().map(own).collect();
        let all = own.values().fold(Effects::NONE, |all, &own| all | own);
        let mut on_entry = Arena::filled(body.blocks.len(), Effects::NONE);
        for block in body.blocks.values().filter(|block| block.exit.kind == ExitKind::Try) {
            let handler = block.exit.edges[1].to;
            (on_entry[handler], own[handler]) = (all, all);
        }
        let mut loops = Arena::filled(body.blocks.len(), Effects::NONE);
        for &block in &graph.order {
            graph.loops_around(block).for_each(|header| loops[header] = loops[header] | own[block]);
        }
        for &header in graph.order.iter().filter(|&&block| graph.is_header(block)) {
            // A loop that writes nothing may be waiting for another task to.
            if self.world.is_threaded && loops[header] == Effects::NONE {
                loops[header] = Effects(u64::MAX.into());
            }
            on_entry[header] = on_entry[header] | loops[header];
        }
        BlockEffects { own, on_entry, loops, all }
    }
}

pub struct BlockEffects {
    pub own: Arena<Block, Effects>,
    /// What may have happened before a handler or a loop's header that no earlier block shows.
    pub on_entry: Arena<Block, Effects>,
    /// By header.
    pub loops: Arena<Block, Effects>,
    pub all: Effects,
}
