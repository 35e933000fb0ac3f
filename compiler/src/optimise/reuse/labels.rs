//! Names that tell the things of one program apart, as ids do, but that an edit elsewhere leaves alone.
//!
//! Only the first of those matters for a right result. A label that does change costs a miss.
//! Classes and fields go by their ids, which the machine code holds anyway.

use crate::arena::Arena;
use crate::cache::bytes::{Digest, digest_of};
use crate::infer::{Atom, Facts, Ty};
use crate::ir::tables::{Place, PlaceId, SelectorId};
use crate::ir::{AtomId, InstanceId, Op, Usage};
use crate::optimise::specialise::Specialised;
use crate::resolve::hir::{Const, FunctionId, LocalId, MemberName, Span, Type, TypeId};
use rustc_hash::FxHashMap;
use std::hash::Hash;

/// One level of a place: where it is, without what it was inlined into.
pub type Frame = (Option<FunctionId>, Span);

/// Tells things with the same description apart by the order in which they come.
#[derive(Default)]
struct Counter(FxHashMap<Digest, u32>);

impl Counter {
    fn label(&mut self, description: impl Hash) -> Digest {
        let description = digest_of(description);
        let count = self.0.entry(description).or_default();
        *count += 1;
        digest_of((description, *count))
    }
}

pub struct Labels<'a> {
    facts: &'a Facts<'a>,
    instances: FxHashMap<InstanceId, Digest>,
    atoms: Arena<AtomId, Option<Digest>>,
    globals: FxHashMap<LocalId, Digest>,
    selectors: FxHashMap<SelectorId, Digest>,
    declared: FxHashMap<FunctionId, Digest>,
    pub frames: FxHashMap<Frame, Digest>,
    counter: Counter,
}

impl<'a> Labels<'a> {
    /// `functions` has callees first.
    pub fn new(facts: &'a Facts<'a>, functions: &[&Specialised]) -> Labels<'a> {
        let mut labels = Labels {
            facts,
            instances: FxHashMap::default(),
            atoms: Arena::filled(facts.atom_count(), None),
            globals: FxHashMap::default(),
            selectors: FxHashMap::default(),
            declared: FxHashMap::default(),
            frames: FxHashMap::default(),
            counter: Counter::default(),
        };
        let mut only_callers: FxHashMap<InstanceId, Option<InstanceId>> = FxHashMap::default();
        for function in functions {
            for callee in function.body.callees() {
                let only = only_callers.entry(callee).or_insert(Some(function.id));
                *only = only.filter(|&caller| caller == function.id);
            }
        }
        for function in functions.iter().rev() {
            labels.add_function(function, only_callers.get(&function.id).copied().flatten());
        }
        for atom in labels.atoms.ids() {
            if labels.atoms[atom].is_none() {
                labels.atoms[atom] = Some(labels.new_atom_label(atom));
            }
        }
        labels
    }

    /// A copy goes by its caller. A shared function goes by the classes that it takes and gives.
    fn add_function(&mut self, function: &Specialised, only_caller: Option<InstanceId>) {
        let caller = only_caller.and_then(|caller| self.instances.get(&caller)).copied();
        let first_class = |ty: &Ty| self.facts.atoms_in(*ty).iter().find_map(|&atom| self.facts.atom(atom).class());
        let outline: Vec<_> =
            function.params.iter().chain([&function.result]).map(|ty| (ty.bits, first_class(ty))).collect();
        let own = self.counter.label((&function.name, caller, caller.is_none().then_some(outline)));
        self.instances.insert(function.id, own);
        let mut last_place = None;
        for inst in function.body.insts.values() {
            self.add_operands(inst.op, own);
            if last_place.replace(inst.place) != Some(inst.place) {
                self.add_frames(inst.place);
            }
        }
    }

    fn add_operands(&mut self, op: Op, within: Digest) {
        let program = self.facts.program();
        match op {
            Op::NewList(Some(site)) | Op::NewDict(Some(site), _) | Op::NewSet(Some(site)) => {
                self.add_site(site, within)
            }
            Op::Native(function, site) => {
                self.declared_function(function);
                site.into_iter().for_each(|site| self.add_site(site, within));
            }
            Op::GlobalGet(global) | Op::GlobalSet(global) => {
                let local = &program.locals[global];
                let module = program.modules[program.functions[local.owner].module].name;
                let label = || self.counter.label((module.as_str(), local.name.text.as_str()));
                self.globals.entry(global).or_insert_with(label);
            }
            Op::InvokeByTable(selector) => {
                let own = self.facts.tables().selectors[selector];
                let count = if let Usage::Call(shape) = own.usage {
                    self.facts.tables().shapes[shape].value_count()
                } else {
                    0
                };
                self.selectors.entry(selector).or_insert_with(|| self.counter.label((own.to_string(), count)));
            }
            _ => {}
        }
    }

    fn add_site(&mut self, site: AtomId, within: Digest) {
        if self.atoms[site].is_none() && site > AtomId::ESCAPED_SET {
            self.atoms[site] = Some(self.counter.label(within));
        }
    }

    fn declared_function(&mut self, id: FunctionId) -> Digest {
        let program = self.facts.program();
        let function = &program.functions[id];
        let description = (program.modules[function.module].name.as_str(), function.frame_name.as_str());
        *self.declared.entry(id).or_insert_with(|| self.counter.label(description))
    }

    /// Spans move with the lines above them, so a frame goes by its order within its function.
    fn add_frames(&mut self, place: PlaceId) {
        let Place { function, span, caller } = self.facts.tables().places[place];
        if !self.frames.contains_key(&(function, span)) {
            let owner = function.map(|function| self.declared_function(function));
            self.frames.insert((function, span), self.counter.label(("frame", owner)));
        }
        caller.into_iter().for_each(|caller| self.add_frames(caller));
    }

    fn new_atom_label(&mut self, atom: AtomId) -> Digest {
        match self.facts.atom(atom) {
            Atom::Site(site) => self.counter.label(("site", site.class)),
            Atom::Object { class, type_args } => digest_of(("object", class, self.of_types(type_args))),
            Atom::Family(family) => digest_of(("family", family)),
            Atom::Type => unreachable!("types are not among the listed atoms"),
        }
    }

    pub fn of_atom(&self, atom: AtomId) -> Digest {
        match self.atoms.get(atom) {
            Some(label) => label.expect("every atom has been labelled"),
            None => digest_of(atom.denoted().map(|ty| self.of_type(ty))),
        }
    }

    /// `None` for one that no function uses.
    pub fn of_global(&self, global: LocalId) -> Option<Digest> {
        self.globals.get(&global).copied()
    }

    pub fn of_instance(&self, id: InstanceId) -> Digest {
        self.instances[&id]
    }

    pub fn of_types(&self, types: &[TypeId]) -> Vec<Digest> {
        types.iter().map(|&ty| self.of_type(ty)).collect()
    }

    /// The label of a type says all that there is to it.
    pub fn of_type(&self, id: TypeId) -> Digest {
        let ty = &self.facts.program().types[id];
        let form = std::mem::discriminant(ty);
        match ty {
            Type::Any | Type::Open | Type::Void | Type::Param(_) => digest_of(ty),
            Type::Class(class, args) => digest_of((form, class, self.of_types(args))),
            &Type::Nullable(inner) => digest_of((form, self.of_type(inner))),
            Type::Union(parts) | Type::Intersection(parts) | Type::Iterable(parts) => {
                digest_of((form, self.of_types(parts)))
            }
            Type::Callable(spelling) => digest_of((form, spelling.as_str())),
        }
    }

    /// The match has no default, so that a new operation must say whether it holds an id.
    pub fn of_operation(&self, op: Op) -> Digest {
        use Op::*;
        let tables = self.facts.tables();
        let atom = |atom: Option<AtomId>| atom.map(|atom| self.of_atom(atom));
        let parts = match op {
            Literal(literal) => match &tables.literals[literal] {
                Const::String(text) => digest_of((true, text.as_str())),
                number => digest_of((false, number)),
            },
            Type(ty) | MakeType(ty) => self.of_type(ty),
            IsKind(kinds) => digest_of(&tables.kinds[kinds]),
            HasMethod(name) => of_name(name),
            Check(mode, text) => digest_of((mode, text.as_str())),
            NewList(site) | NewSet(site) => digest_of(atom(site)),
            NewDict(site, capacity) => digest_of((atom(site), capacity)),
            Alloc(class, object) => digest_of((class, atom(object))),
            GlobalGet(global) | GlobalSet(global) => self.globals[&global],
            Invoke(callee) => self.instances[&callee],
            InvokeByTable(selector) => self.selectors[&selector],
            Native(function, site) => digest_of((self.declared[&function], atom(site))),
            Call(_) | Send(_) => unreachable!("specialising has given every call its targets"),

            Param | Undefined | Null | Absent | Bool(_) | Int(_) | Float(_) | Singleton(_) | Binary(_) | Negate
            | BitNot | Not | Sqrt | FloatAbs | Interpolate | LowBits | Wrapping(_) | KeepBits(_) | ByteCount
            | ByteAt | IsType | Cast | TypeOf | ElementType(_) | Index | SetIndex(_) | Find | Found | Update
            | Push(_) | Length | Freeze | Backing | Pin | Unpin | Writable | CheckWrite | Extent | CheckIndex
            | Element | SetElement | Shorten | ElementField(_) | SetElementField(_) | PushFields(_) | EntryIsLive
            | EntryKey | EntryValue | Load(_) | Store(_) | HasFlag(_) | SetFlag(_) | SlotGet(_) | SlotSet(_)
            | Forget | Throw | Caught | NoteTailCalls => digest_of(op),
        };
        digest_of((std::mem::discriminant(&op), parts))
    }
}

pub fn of_name(name: MemberName) -> Digest {
    match name {
        MemberName::User(text) => digest_of((true, text.as_str())),
        other => digest_of((false, other)),
    }
}
