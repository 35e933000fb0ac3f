//! What each instruction makes, and what it adds to the facts.

use super::Solver;
use crate::infer::atoms::{Atom, Site};
use crate::infer::facts::Fact;
use crate::infer::lattice::Ty;
use crate::infer::natives::Promise;
use crate::infer::typer::Atoms;
use crate::infer::verdicts::Test;
use crate::ir::tables::{FieldRef, kind};
use crate::ir::{AtomId, Body, Op, Value};
use crate::resolve::hir::{ClassId, FunctionId, TypeId};
use smallvec::SmallVec;

/// Only a tag written as a constant is fixed before inference ends.
fn written_tags(body: &Body, tags: [Value; 2]) -> Option<[TypeId; 2]> {
    match tags.map(|tag| body.insts[tag].op) {
        [Op::Type(first), Op::Type(second)] if first != TypeId::OPEN && second != TypeId::OPEN => Some([first, second]),
        _ => None,
    }
}

impl Solver<'_> {
    /// The operation of an instruction, with the atom for what it makes.
    pub(super) fn with_atom(&mut self, body: &Body, at: Value, args: &[Ty]) -> Op {
        let inst = &body.insts[at];
        let literal = |class, last_tag: usize| Site {
            class,
            fixed_tags: written_tags(body, [inst.args[0], inst.args[last_tag]]),
            is_native: false,
        };
        match inst.op {
            Op::NewList(_) => Op::NewList(Some(self.site_at(at, literal(ClassId::LIST, 0)))),
            Op::NewDict(_, capacity) => Op::NewDict(Some(self.site_at(at, literal(ClassId::DICT, 1))), capacity),
            Op::NewSet(_) => Op::NewSet(Some(self.site_at(at, literal(ClassId::SET, 0)))),
            Op::Native(function, _) => {
                let site = self.class_made_by(function).map(|class| Site { class, fixed_tags: None, is_native: true });
                Op::Native(function, site.map(|site| self.site_at(at, site)))
            }
            Op::Alloc(class, _) => {
                let type_args = self.typer().shallow_types(args).unwrap_or_default();
                Op::Alloc(class, Some(self.object(class, type_args.into())))
            }
            Op::Singleton(class) => {
                self.object(class, Box::default());
                inst.op
            }
            op => op,
        }
    }

    fn site_at(&mut self, at: Value, site: Site) -> AtomId {
        *self.sites.entry((self.current, at)).or_insert_with(|| self.facts.atoms.push(Atom::Site(site)))
    }

    fn class_made_by(&self, native: FunctionId) -> Option<ClassId> {
        let native = &self.facts.program().functions[native];
        match Promise::of(native) {
            Promise::Copies => None,
            Promise::Lists => Some(ClassId::LIST),
            _ => self.typer().fresh_collection(native.returns?).map(|fresh| fresh.class),
        }
    }

    /// The match has no default, so that a new operation must say what it writes.
    pub(super) fn record_writes(&mut self, op: Op, args: &[Ty], result: Ty) {
        use Op::*;
        match op {
            NewList(_) => {
                self.add_tag(result, None, 0, args[0]);
                args[1..].iter().for_each(|&element| self.add_part(result, ClassId::LIST, 0, element));
            }
            NewDict(..) => args.iter().zip(0..).for_each(|(&tag, part)| self.add_tag(result, None, part, tag)),
            NewSet(_) => self.add_tag(result, None, 0, args[0]),
            SetIndex(_) => {
                if args[1].may_be(kind::INT) {
                    self.add_part(args[0], ClassId::LIST, 0, args[2]);
                }
                self.add_part(args[0], ClassId::DICT, 0, args[1]);
                self.add_part(args[0], ClassId::DICT, 1, args[2]);
                self.add_part(args[0], ClassId::SET, 0, args[1]);
            }
            Push(_) | SetElement => self.add_part(args[0], ClassId::LIST, 0, args[args.len() - 1]),
            Check(mode, _) => self.add_checked_tags(args[0], args[1], mode.into()),
            Cast => self.escape_converted(args[0], args[1]),
            Store(field) => self.store(args[0], field, args[1]),
            Freeze => self.set_flag(args[0], Fact::Frozen),
            SetFlag(_) => self.set_flag(args[0], Fact::Flagged),
            GlobalSet(global) => self.grow(Fact::Global(global), args[0]),
            Native(function, _) => self.call_native(function, args, result),
            Forget | Throw => self.escape(args[0]),

            Undefined | Null | Absent | Bool(_) | Int(_) | Float(_) | Literal(_) | Type(_) | Singleton(_) => {}
            Binary(_) | Negate | BitNot | Not | Sqrt | FloatAbs | Interpolate | ByteCount | ByteAt => {}
            IsKind(_) | HasMethod(_) | IsType | TypeOf | MakeType(_) | ElementType(_) => {}
            Index | Length | Backing | Pin | Unpin | Writable | CheckWrite | Extent | CheckIndex | Element => {}
            Shorten | EntryIsLive | EntryKey | EntryValue | Alloc(..) | Load(_) | HasFlag(_) | GlobalGet(_) => {}
            Caught | NoteTailCalls => {}
            Param | SlotGet(_) | SlotSet(_) | Call(_) | Send(_) => unreachable!("{op:?} is seen to before this"),
            LowBits | Wrapping(_) | KeepBits(_) | Find | Found | Update | ElementField(_) | SetElementField(_)
            | PushFields(_) | Invoke(_) | InvokeByTable(_) => unreachable!("only the passes make {op:?}"),
        }
    }

    fn add_part(&mut self, collections: Ty, class: ClassId, part: u8, value: Ty) {
        let typer = self.typer();
        let sites = typer.sites(collections).filter(|(_, site)| site.class == class);
        let writes: SmallVec<[_; 2]> = sites.map(|(atom, site)| (atom, typer.admitted(site, part, value))).collect();
        for (atom, admitted) in writes {
            // What an escaped collection holds is never asked, so it need only escape too.
            match self.facts.holds(Fact::Escaped(atom)) {
                true => self.escape(admitted),
                false => self.grow(Fact::Part(atom, part), admitted),
            }
        }
    }

    /// The untagged collections of one class, or of any, may get this tag.
    fn add_tag(&mut self, collections: Ty, class: Option<ClassId>, part: u8, tag: Ty) {
        let typer = self.typer();
        let tag = typer.restrict(tag, kind::TYPE);
        let is_meant = |site: &Site| site.fixed_tags.is_none() && class.is_none_or(|class| site.class == class);
        let sites = typer.sites(collections).filter(|(_, site)| is_meant(site));
        for atom in sites.map(|(atom, _)| atom).collect::<SmallVec<[_; 2]>>() {
            self.grow(Fact::Tag(atom, part), tag);
        }
    }

    fn add_checked_tags(&mut self, value: Ty, wanted: Ty, mode: u64) {
        if mode & crate::abi::boundary::UNTAGGED != 0 || !value.may_be(kind::COLLECTION) {
            return;
        }
        let typer = self.typer();
        let collections = typer.restrict(value, kind::COLLECTION);
        let mut tags = Vec::new();
        for wanted in typer.denoted(wanted) {
            let passing = typer.split_by_denoted(collections, wanted, Test::Arguments).passing;
            let Some(wanted) = wanted else {
                tags.extend((0..2).map(|part| (passing, None, part, typer.type_value(None))));
                continue;
            };
            for branch in typer.branches(wanted) {
                let parts = branch.args.iter().zip(0..2);
                tags.extend(parts.map(|(&tag, part)| (passing, Some(branch.class), part, typer.type_value(Some(tag)))));
            }
        }
        tags.into_iter().for_each(|(passing, class, part, tag)| self.add_tag(passing, class, part, tag));
    }

    fn escape_converted(&mut self, value: Ty, wanted: Ty) {
        let typer = self.typer();
        let converted = |wanted: Option<TypeId>| {
            let failing = typer.split_by_denoted(value, wanted, Test::Class).failing;
            typer.converts_collection(failing, wanted).then_some(failing)
        };
        let converted = typer.join_all(typer.denoted(wanted).filter_map(converted));
        self.escape(converted);
    }

    fn store(&mut self, objects: Ty, field: FieldRef, value: Ty) {
        for holder in self.typer().holders(objects, field) {
            let fact = if let Atom::Family(_) = self.facts.atom(holder) { Fact::StoredIn } else { Fact::Field };
            self.grow(fact(holder, field), value);
        }
    }

    fn set_flag(&mut self, ty: Ty, flag: fn(AtomId) -> Fact) {
        for atom in Atoms::from_slice(self.facts.atoms_in(ty)).into_iter().filter(|atom| !atom.is_type()) {
            self.grow(flag(atom), Ty::TRUE);
        }
    }

    fn call_native(&mut self, function: FunctionId, args: &[Ty], result: Ty) {
        let function = &self.facts.program().functions[function];
        let promise = Promise::of(function);
        if promise.keeps_arguments() {
            args.iter().for_each(|&arg| self.escape(arg));
        }
        if promise.calls_back() {
            self.add_call_root();
        }
        self.facts.note_native(promise);
        let typer = self.typer();
        let (class, parts): (ClassId, Vec<Ty>) = match promise {
            Promise::Lists => (ClassId::LIST, vec![typer.parts(args[0], ClassId::SET, 0)]),
            Promise::Copies => return,
            _ => {
                let Some(fresh) = function.returns.and_then(|returns| typer.fresh_collection(returns)) else { return };
                (fresh.class, fresh.parts.iter().map(|&part| typer.promised(part, None, promise)).collect())
            }
        };
        parts.into_iter().zip(0..2).for_each(|(held, part)| self.add_part(result, class, part, held));
    }
}
