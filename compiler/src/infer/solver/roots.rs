//! What the runtime brings in: the functions that it calls, and the errors that it makes.

use super::Solver;
use super::calls::Context;
use super::growth::Change;
use crate::infer::atoms::Atom;
use crate::infer::facts::Fact;
use crate::infer::lattice::Ty;
use crate::ir::{AtomId, InstanceId};
use crate::lower::{Hook, Key};
use crate::resolve::hir::{ClassId, FunctionId, TypeId};

impl Solver<'_> {
    pub(super) fn start(&mut self) {
        self.roots.entry = self.root(Key::Entry, None, [Ty::NULL; 2]);
        self.escape(Ty::ANY);
        for class in self.facts.program().runtime_errors() {
            let error = self.object(class, Box::default());
            let &[message, trace] = &self.facts.tables().layouts[class].fields[..] else {
                panic!("an error of the runtime must have two fields")
            };
            self.grow(Fact::Field(error, message), Ty::STRING);
            self.grow(Fact::Field(error, trace), Ty::NULL);
            self.changes.push(Change::Escape(error));
        }
        self.settle();
    }

    fn root(&mut self, key: Key, dunder: Option<FunctionId>, args: [Ty; 2]) -> InstanceId {
        let template = self.facts.lowerer.template_id(key);
        let instance = self.instance(template, Context::Runtime(dunder));
        self.pass_arguments(instance, &args);
        instance
    }

    /// A native may call any callable that has escaped.
    pub(super) fn add_call_root(&mut self) {
        if self.roots.call.is_none() {
            self.roots.call = Some(self.root(Key::Hook(Hook::Call), None, [Ty::ANY, Ty::NULL]));
        }
    }

    pub(super) fn object(&mut self, class: ClassId, type_args: Box<[TypeId]>) -> AtomId {
        let (object, is_new) = self.facts.add_object(class, type_args);
        if is_new && self.facts.lowerer.made(class).is_none() {
            if !self.facts.members_of(AtomId::DECLARED_OBJECTS).is_empty() {
                self.changes.push(Change::AddMember { family: AtomId::DECLARED_OBJECTS, member: object });
            }
            Hook::DUNDERS.into_iter().for_each(|hook| self.add_dunder_root(object, class, hook));
        }
        object
    }

    /// The runtime may show, compare or serialise any instance, even one that has not escaped.
    fn add_dunder_root(&mut self, object: AtomId, class: ClassId, hook: Hook) {
        let Some(dunder) = self.facts.lowerer.hooked_method(class, hook) else { return };
        let receiver = self.quiet_typer().single(object);
        let other = if hook == Hook::Equals { self.declared_objects() } else { Ty::NULL };
        let root = self.root(Key::Hook(hook), Some(dunder), [receiver, other]);
        self.roots.dunders.insert((class, hook), root);
    }

    /// That family is filled only once something holds it.
    fn declared_objects(&mut self) -> Ty {
        let family = AtomId::DECLARED_OBJECTS;
        if self.facts.members_of(family).is_empty() {
            let is_declared =
                |atom: &Atom| matches!(*atom, Atom::Object { class, .. } if self.facts.lowerer.made(class).is_none());
            let declared = self.facts.atoms.iter().filter(|(_, atom)| is_declared(atom));
            self.changes.extend(declared.map(|(member, _)| Change::AddMember { family, member }));
        }
        self.quiet_typer().single(family)
    }
}
