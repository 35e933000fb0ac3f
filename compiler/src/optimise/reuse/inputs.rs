//! Hashes of all that the passes could read while they work on a function, apart from the bodies.
//!
//! They start from the types and operations of a body, and may follow facts from atom to atom. So the hash of an
//! atom covers its own facts and those of every atom that they lead to.

use super::labels::{self, Labels};
use crate::arena::Arena;
use crate::cache::bytes::{Digest, Writer, digest_of};
use crate::infer::{Atom, Fact, Family, Promise, Subset, Ty, Typer};
use crate::ir::tables::{FieldLayout, FieldRef};
use crate::ir::{AtomId, Op};
use crate::optimise::effects::{Called, Contents, Effects, Variable};
use crate::optimise::specialise::Specialised;
use crate::optimise::summaries::Summaries;
use crate::resolve::hir::ClassId;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;
use std::hash::Hash;

pub struct Inputs<'a> {
    labels: &'a Labels<'a>,
    summaries: &'a Summaries,
    atoms: Arena<AtomId, Digest>,
    /// What any function may read, whatever its body is.
    pub everywhere: Digest,
}

/// For things whose order means nothing.
fn sum(digests: impl IntoIterator<Item = Digest>) -> Digest {
    digests.into_iter().fold(0, Digest::wrapping_add)
}

/// The atom that a fact is about, and which of its facts it is. The others are found through operations, or are
/// of use only to the solver.
fn subject(fact: Fact) -> Option<(AtomId, Digest)> {
    let (atom, detail) = match fact {
        Fact::Field(atom, field) => (atom, field.0.into()),
        Fact::Part(atom, part) | Fact::Tag(atom, part) => (atom, part.into()),
        Fact::Escaped(atom) | Fact::Frozen(atom) | Fact::Flagged(atom) => (atom, 0),
        Fact::Members(family, Subset::Answering(name)) => (family, labels::of_name(name)),
        Fact::Members(family, subset) => (family, digest_of(subset)),
        Fact::Param(..) | Fact::Result(_) | Fact::Global(_) | Fact::TableResult(_) => return None,
        Fact::StoredIn(..) | Fact::Overridden(..) | Fact::TableArgument(..) => return None,
    };
    Some((atom, digest_of((std::mem::discriminant(&fact), detail))))
}

fn of_field(typer: Typer, field: FieldRef) -> impl Hash {
    let FieldLayout { owner, index, holds, .. } = typer.tables().fields[field];
    (field, owner, index, holds)
}

impl<'a> Inputs<'a> {
    pub fn new(typer: Typer, summaries: &'a Summaries, labels: &'a Labels<'a>) -> Inputs<'a> {
        let mut inputs = Inputs { labels, summaries, atoms: Arena::default(), everywhere: 0 };
        inputs.atoms = inputs.hash_atoms(typer);
        let classes = typer.program().classes.ids().map(|class| inputs.of_declared_class(typer, class));
        inputs.everywhere = digest_of((
            classes.collect::<Vec<Digest>>(),
            inputs.of_type(typer, Ty::ANY),
            typer.storages(Ty::ANY),
            inputs.of_writes(Called::Dunders),
            typer.facts.is_threaded,
            typer.facts.flat.is_empty(),
        ));
        inputs
    }

    fn hash_atoms(&self, typer: Typer) -> Arena<AtomId, Digest> {
        let ids = (0..typer.facts.atom_count() as u32).map(AtomId);
        let mut digests: Arena<AtomId, Digest> = ids.map(|atom| self.of_atom_itself(typer, atom)).collect();
        let mut leads_to = DiGraph::<(), ()>::with_capacity(digests.len(), 2 * digests.len());
        digests.ids().for_each(|_| _ = leads_to.add_node(()));
        for (fact, ty) in typer.facts.recorded() {
            let Some((atom, which)) = subject(fact) else { continue };
            let own = digest_of((self.labels.of_atom(atom), which, self.label_of_type(typer, ty)));
            digests[atom] = digests[atom].wrapping_add(own);
            for held in typer.atom_ids(ty).iter().filter(|held| !held.is_type()) {
                leads_to.add_edge(atom.0.into(), held.0.into(), ());
            }
        }
        // Each cycle comes after all that it leads to.
        let id = |node: NodeIndex| AtomId(node.index() as u32);
        for cycle in petgraph::algo::tarjan_scc(&leads_to) {
            let reached = cycle.iter().flat_map(|&node| leads_to.neighbors(node).chain([node]));
            let whole = digest_of(sum(reached.map(|node| digests[id(node)])));
            cycle.into_iter().for_each(|node| digests[id(node)] = whole);
        }
        digests
    }

    fn of_atom_itself(&self, typer: Typer, atom: AtomId) -> Digest {
        let own = match *typer.facts.atom(atom) {
            Atom::Site(site) => {
                let tags = site.fixed_tags.map(|tags| self.labels.of_types(&tags));
                digest_of((site.class, tags, site.is_native, self.summaries.pinned.includes(atom)))
            }
            Atom::Object { class, .. } | Atom::Family(Family::Under(class)) => self.of_layout(typer, class),
            Atom::Family(_) | Atom::Type => 0,
        };
        digest_of((self.labels.of_atom(atom), own, typer.facts.flat.has(atom)))
    }

    fn of_layout(&self, typer: Typer, class: ClassId) -> Digest {
        let layout = &typer.tables().layouts[class];
        let fields: Vec<_> = layout.fields.iter().map(|&field| of_field(typer, field)).collect();
        digest_of((layout.role, layout.properties, &layout.supertypes, fields, self.labels.of_type(layout.type_of)))
    }

    /// What tests of types and of methods read.
    fn of_declared_class(&self, typer: Typer, id: ClassId) -> Digest {
        let program = typer.program();
        let class = &program.classes[id];
        let methods: Vec<&str> = class.methods.iter().map(|&group| program.groups[group].name.as_str()).collect();
        let supertypes =
            (class.parent.map(|parent| self.labels.of_type(parent)), self.labels.of_types(&class.interfaces));
        let traits = (
            class.kind as u8,
            class.wrapper.is_some(),
            class.type_params.len(),
            program.modules[class.module].is_library,
        );
        digest_of((class.name.text.as_str(), self.of_layout(typer, id), methods, supertypes, traits))
    }

    fn label_of_type(&self, typer: Typer, ty: Ty) -> Digest {
        digest_of((ty.bits, ty.range, sum(typer.atom_ids(ty).iter().map(|&atom| self.labels.of_atom(atom)))))
    }

    /// With all that can be read from there.
    fn of_type(&self, typer: Typer, ty: Ty) -> Digest {
        let reached = typer.atom_ids(ty).iter().filter_map(|&atom| self.atoms.get(atom)).copied();
        digest_of((self.label_of_type(typer, ty), sum(reached)))
    }

    fn of_writes(&self, called: Called) -> Digest {
        let effects: &Effects = self.summaries.writes_of(called);
        let variable = |&variable: &Variable| match variable {
            Variable::Global(global) => digest_of((true, self.labels.of_global(global))),
            Variable::Field(_) | Variable::Flags => digest_of((false, variable)),
        };
        let contents = |contents: &Contents| {
            let (Contents::Shape(site) | Contents::Elements(site)) = *contents;
            digest_of((std::mem::discriminant(contents), self.labels.of_atom(site)))
        };
        let variables = effects.listed_variables().map(|listed| sum(listed.iter().map(variable)));
        digest_of((variables, effects.listed_contents().map(|listed| sum(listed.iter().map(contents)))))
    }

    pub fn write_function(&self, typer: Typer, function: &Specialised, writer: &mut Writer) {
        (self.labels.of_instance(function.id), function.resumes).hash(writer);
        let types = function.params.iter().chain([&function.result]);
        types.for_each(|&ty| self.of_type(typer, ty).hash(writer));
    }

    /// For those that lead anywhere.
    pub fn of_operations(&self, typer: Typer, ops: impl Iterator<Item = Op>) -> FxHashMap<Op, Digest> {
        ops.filter_map(|op| Some((op, self.of_operation(typer, op)?))).collect()
    }

    /// What an operation lets the passes read, beyond its label and the types of its operands.
    fn of_operation(&self, typer: Typer, op: Op) -> Option<Digest> {
        use Op::*;
        let result = || self.of_type(typer, typer.result(op, &[]));
        Some(match op {
            Singleton(_) | NewList(_) | NewDict(..) | NewSet(_) | Alloc(..) | GlobalGet(_) => result(),
            Invoke(callee) => {
                let changes_receiver = self.summaries.changed_receivers.contains(&callee);
                digest_of((result(), self.of_writes(Called::Function(callee)), changes_receiver))
            }
            InvokeByTable(selector) => digest_of((result(), self.of_writes(Called::Table(selector)))),
            Native(function, site) => {
                let native = &typer.program().functions[function];
                let returns = native.returns.map(|ty| self.labels.of_type(ty));
                digest_of((Promise::of(native) as u8, returns, site.map(|site| self.atoms[site])))
            }
            Load(field) | Store(field) | ElementField(field) | SetElementField(field) => {
                digest_of(of_field(typer, field))
            }
            Call(_) | Send(_) => unreachable!("specialising has given every call its targets"),

            Param | Undefined | Null | Absent | Bool(_) | Int(_) | Float(_) | Literal(_) | Type(_) | Binary(_)
            | Negate | BitNot | Not | Sqrt | FloatAbs | Interpolate | LowBits | Wrapping(_) | KeepBits(_)
            | ByteCount | ByteAt | IsKind(_) | HasMethod(_) | IsType | Check(..) | Cast | TypeOf | MakeType(_)
            | ElementType(_) | Index | SetIndex(_) | Find | Found | Update | Push(_) | Length | Freeze | Backing
            | Pin | Unpin | Writable | CheckWrite | Extent | CheckIndex | Element | SetElement | Shorten
            | PushFields(_) | EntryIsLive | EntryKey | EntryValue | HasFlag(_) | SetFlag(_) | GlobalSet(_)
            | SlotGet(_) | SlotSet(_) | Forget | Throw | Caught | NoteTailCalls => return None,
        })
    }
}
