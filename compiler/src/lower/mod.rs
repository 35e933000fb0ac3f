//! Resolved code to IR, one template at a time, as inference asks for them.
//!
//! Lowering knows no types of values. It writes out every check and every alternative that the
//! language calls for, and inference removes those that cannot matter. Closures, captured variables,
//! generators, enum variants and classes used as values all become instances of classes, so the later
//! stages know only fields and direct calls.

mod access;
mod arguments;
mod builder;
mod calls;
mod cleanups;
mod construct;
mod expressions;
mod functions;
mod generators;
mod initialised_fields;
mod intrinsics;
mod layouts;
mod loops;
mod members;
mod operators;
mod overloads;
mod parts;
mod patterns;
mod places;
mod reflection;
mod statements;
mod struct_facts;
mod structs;
mod targets;
mod types;
mod variables;

use crate::arena::Arena;
use crate::ir::tables::{FieldRef, SelectorId, ShapeId, Tables};
use crate::ir::{Body, TemplateId};
use crate::resolve::hir::*;
use crate::source::Sources;
use builder::Builder;
pub use layouts::Made;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;
pub use targets::Answers;
use targets::Member;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Key {
    Entry,
    Hook(Hook),
    /// Takes its receiver or closure, then its type arguments, then its parameters.
    Function(FunctionId),
    /// The last part is the calling class, where some constructor is not public.
    New(ClassId, ShapeId, Option<ClassId>),
    /// What a receiver does for a selector, where that is more than to call one method.
    Member(Member, SelectorId),
    ProgramClasses,
    ProgramNames,
}

/// The ways that the runtime calls generated code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Hook {
    ToString,
    Equals,
    Serialize,
    Call,
}

impl Hook {
    pub fn method(self) -> Dunder {
        match self {
            Hook::ToString => Dunder::String,
            Hook::Equals => Dunder::Eq,
            Hook::Serialize => Dunder::Serialize,
            Hook::Call => Dunder::Invoke,
        }
    }
}

pub struct Template {
    /// For symbols and dumps.
    pub name: String,
    pub body: Body,
    pub size: usize,
    /// It serves many kinds of value, so each call gets a copy that is inferred on its own.
    pub per_call: bool,
    pub has_receiver: bool,
    /// It is the body of a generator.
    pub resumes: bool,
}

pub struct Lowerer<'p> {
    pub program: &'p Program,
    pub sources: &'p Sources,
    pub tables: Tables,
    assertions: bool,
    keys: FxHashMap<Key, TemplateId>,
    templates: Arena<TemplateId, (Key, Option<Rc<Template>>)>,
    targets: FxHashMap<(ClassId, SelectorId), TemplateId>,
    classes: layouts::Classes,
    /// How many classes declare a method of each folded name. No code is written for a dunder that no class has.
    method_names: FxHashMap<MemberName, usize>,
    /// Names whose overloads differ only in their results.
    overloaded_by_result: FxHashSet<Symbol>,
    /// Whether closing some generator can run code, so that a loop must do it even on a throw.
    generators_clean_up: bool,
    /// Each folded name under which some class has a member that is not public.
    restricted_names: FxHashSet<MemberName>,
    structs: struct_facts::Structs,
}

impl<'p> Lowerer<'p> {
    pub fn new(program: &'p Program, sources: &'p Sources, assertions: bool) -> Lowerer<'p> {
        let mut method_names = FxHashMap::default();
        for &group in program.classes.values().flat_map(|class| &class.methods) {
            *method_names.entry(MemberName::from(program.groups[group].name).folded()).or_default() += 1;
        }
        let mut lowerer = Lowerer {
            program,
            sources,
            tables: Tables::new(),
            assertions,
            keys: FxHashMap::default(),
            templates: Arena::default(),
            targets: FxHashMap::default(),
            classes: layouts::Classes::default(),
            method_names,
            overloaded_by_result: overloads::names_overloaded_by_result(program),
            generators_clean_up: program.functions.values().any(generators::cleans_up),
            restricted_names: access::restricted_names(program),
            structs: struct_facts::Structs::of(program),
        };
        lowerer.lay_out_declared_classes();
        lowerer
    }

    pub fn template_id(&mut self, key: Key) -> TemplateId {
        *self.keys.entry(key).or_insert_with_key(|key| self.templates.push((key.clone(), None)))
    }

    pub fn template(&mut self, id: TemplateId) -> Rc<Template> {
        if let Some(template) = &self.templates[id].1 {
            return template.clone();
        }
        let key = self.templates[id].0.clone();
        let template = Rc::new(Builder::new(self).build(&key));
        self.templates[id].1 = Some(template.clone());
        template
    }

    pub fn has_method(&self, class: ClassId, name: MemberName) -> bool {
        match self.made(class).filter(|_| !self.is_generator(class)) {
            Some(made) => name == Dunder::Invoke.into() && !matches!(made, Made::Cell(_)),
            None if class.is_builtin() || self.declares(name) == 0 => false,
            None => !self.program.find_methods(self.declaring_class(class), name.symbol()).is_empty(),
        }
    }

    /// How many classes declare a method of this name.
    fn declares(&self, name: impl Into<MemberName>) -> usize {
        self.method_names.get(&name.into().folded()).copied().unwrap_or(0)
    }

    fn uses(&self, library_function: &str) -> bool {
        self.program.library_uses.contains(&library_function.into())
    }

    /// Whether an instance is a struct that nothing can tell from a copy of it.
    pub fn is_plain_struct(&self, class: ClassId) -> bool {
        self.structs.classes.contains(&class) && !self.structs.leaking.contains(&class)
    }

    pub fn field(&self, field: FieldId) -> FieldRef {
        self.classes.fields[&field]
    }
}
