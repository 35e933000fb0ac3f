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
mod fields;
mod functions;
mod generated;
mod generators;
mod initialised_fields;
mod intrinsics;
mod layouts;
mod loops;
mod members;
mod method_names;
mod operators;
mod overloads;
mod parts;
mod patterns;
mod places;
mod reflection;
mod signatures;
mod statements;
mod struct_facts;
mod structs;
mod targets;
mod types;
mod variables;

use crate::abi::property;
use crate::arena::Arena;
use crate::ir::tables::{FieldRef, Kinds, KindsId, SelectorId, ShapeId, Tables};
use crate::ir::{Body, TemplateId};
use crate::resolve::hir::*;
use crate::rules::subtyping::{self, ExactClass, Verdict};
use crate::source::Sources;
use builder::Builder;
pub use layouts::Made;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;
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
    Generated(Generated, generated::Subject),
    /// Takes a receiver, and gives this text. See `signatures`.
    Signature(Symbol),
    Listing(Listing),
}

/// The ways that the runtime calls generated code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Hook {
    ToString,
    Equals,
    Serialize,
    Call,
}

impl Hook {
    /// Those that each class may have its own of.
    pub const DUNDERS: [Hook; 3] = [Hook::ToString, Hook::Equals, Hook::Serialize];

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
    templates: Arena<TemplateId, (Key, Option<Arc<Template>>)>,
    targets: FxHashMap<(ClassId, SelectorId), TemplateId>,
    classes: layouts::Classes,
    method_names: method_names::MethodNames,
    /// Names whose overloads differ only in their results.
    overloaded_by_result: FxHashSet<Symbol>,
    /// Whether closing some generator can run code, so that a loop must do it even on a throw.
    generators_clean_up: bool,
    structs: struct_facts::Structs,
    /// The cases of the enums that `int` backs, if there are any.
    numbered_cases: Option<KindsId>,
}

impl<'p> Lowerer<'p> {
    pub fn new(program: &'p Program, sources: &'p Sources, assertions: bool) -> Lowerer<'p> {
        let mut tables = Tables::new();
        let mut lowerer = Lowerer {
            program,
            sources,
            assertions,
            keys: FxHashMap::default(),
            templates: Arena::default(),
            targets: FxHashMap::default(),
            classes: layouts::Classes::default(),
            method_names: method_names::MethodNames::of(program),
            overloaded_by_result: overloads::names_overloaded_by_result(program),
            generators_clean_up: program.functions.values().any(generators::cleans_up),
            structs: struct_facts::Structs::of(program, &mut tables),
            numbered_cases: kinds_if_any(&mut tables, types::numbered_cases(program)),
            tables,
        };
        lowerer.lay_out_declared_classes();
        lowerer
    }

    pub fn template_id(&mut self, key: Key) -> TemplateId {
        *self.keys.entry(key).or_insert_with_key(|key| self.templates.push((key.clone(), None)))
    }

    pub fn template(&mut self, id: TemplateId) -> Arc<Template> {
        if let Some(template) = &self.templates[id].1 {
            return template.clone();
        }
        let key = self.templates[id].0.clone();
        let template = Arc::new(Builder::new(self).build(&key));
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

    /// Whether an instance of exactly `class`, which may be a made one, passes for a declared type.
    /// `arguments` is as for [`subtyping::class_passes`].
    pub fn class_passes(
        &self,
        class: ClassId,
        wanted: TypeId,
        arguments: &dyn Fn(ClassId, &[TypeId]) -> Verdict,
    ) -> Verdict {
        subtyping::class_passes(self.program, &exact_class(&self.tables, class), wanted, arguments)
    }

    /// The dunder that a hook runs for instances of a declared class, if it has one.
    pub fn hooked_method(&self, class: ClassId, hook: Hook) -> Option<FunctionId> {
        let name = MemberName::from(hook.method());
        self.has_method(class, name).then(|| self.program.find_methods(class, name.symbol())[0])
    }

    /// How many classes declare a method of this name.
    fn declares(&self, name: impl Into<MemberName>) -> usize {
        self.method_names.class_count(name.into())
    }

    fn uses(&self, library_function: &str) -> bool {
        self.program.library_uses.contains(&library_function.into())
    }

    /// Whether an instance is a struct that nothing can tell from a copy of it.
    pub fn is_plain_struct(&self, class: ClassId) -> bool {
        self.structs.is_plain(class)
    }

    pub fn field(&self, field: FieldId) -> FieldRef {
        self.classes.fields[&field]
    }
}

/// What the subtyping rule needs of a class, for a stage that has the tables and no lowerer.
pub fn exact_class(tables: &Tables, class: ClassId) -> ExactClass<'_> {
    let layout = &tables.layouts[class];
    ExactClass {
        id: class,
        supertypes: &layout.supertypes,
        is_callable: layout.properties & property::CALLABLE != 0,
        is_iterable: layout.properties & property::ITERABLE != 0,
    }
}

/// The set of these classes for an `IsKind`, or `None` if no value could pass that test.
fn kinds_if_any(tables: &mut Tables, classes: impl IntoIterator<Item = ClassId>) -> Option<KindsId> {
    let kinds = Kinds::of(classes);
    (!kinds.is_empty()).then(|| tables.kinds.intern(kinds))
}
