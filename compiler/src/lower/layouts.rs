//! The fields of declared classes, and the classes that lowering makes.

use super::Lowerer;
use crate::abi::{property, role, visibility};
use crate::ir::tables::{FieldRef, Layout};
use crate::resolve::hir::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// A class that lowering makes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Made {
    /// A function literal or a generator. Its fields are what it captures.
    Closure(FunctionId),
    /// Holds a variable that is both captured and reassigned.
    Cell(LocalId),
    /// A named function as a value.
    Function(GroupId),
    /// One overload, bypassing its decorators.
    Undecorated(FunctionId),
    /// A method with its receiver. With `true` it bypasses its decorators.
    Bound(FunctionId, bool),
    ClassValue(ClassId),
}

#[derive(Default)]
pub struct Classes {
    pub fields: FxHashMap<FieldId, FieldRef>,
    pub bindings: FxHashMap<TypeParamId, FieldRef>,
    /// Each instance keeps its own decorated form of a method, since decorators get it bound.
    pub decorated_methods: FxHashMap<FunctionId, FieldRef>,
    made: FxHashMap<Made, ClassId>,
    origins: FxHashMap<ClassId, Made>,
}

impl Lowerer<'_> {
    pub fn made(&self, class: ClassId) -> Option<Made> {
        self.classes.origins.get(&class).copied()
    }

    pub(super) fn is_generator(&self, class: ClassId) -> bool {
        let Some(Made::Closure(function)) = self.made(class) else { return false };
        self.program.functions[function].kind == FunctionKind::Generator
    }

    /// A generator's own fields are its state, what it captures, this one, and then the variables that it saves.
    pub(super) fn yielded_field(&self, generator: ClassId) -> FieldRef {
        let Some(Made::Closure(function)) = self.made(generator) else { unreachable!("a generator is a closure") };
        self.tables.layouts[generator].fields[self.first_own_field(generator) + 1 + self.captures(function).count()]
    }

    /// The class whose members an instance has. Every generator has those of the core class.
    pub(super) fn declaring_class(&self, class: ClassId) -> ClassId {
        if self.is_generator(class) { self.program.core_class(CoreClass::Generator) } else { class }
    }

    pub(super) fn lay_out_declared_classes(&mut self) {
        let program = self.program;
        let errors = [program.core_class(CoreClass::Error), program.core_class(CoreClass::FatalError)];
        for (id, class) in program.classes.iter() {
            let supertypes = program.supertypes(id).split_off(1);
            let shown_as = if class.kind == ClassKind::Variant { supertypes[0] } else { id };
            let role = match class.kind {
                ClassKind::Variant => role::VARIANT,
                _ if class.is_struct => role::STRUCT,
                _ if program.lineage(id).any(|class| errors.contains(&class)) => role::ERROR,
                _ => role::INSTANCE,
            };
            let has = |dunder: Dunder| self.has_method(id, dunder.into());
            let properties = if has(Dunder::Invoke) { property::CALLABLE } else { 0 }
                | if has(Dunder::Iter) || has(Dunder::Next) { property::ITERABLE } else { 0 };
            let name = program.class_name(id).into();
            let type_of = program.class_type(shown_as);
            self.tables.layouts.push(Layout {
                name,
                role,
                properties,
                supertypes,
                fields: Vec::new(),
                type_of,
                denotes: None,
            });
        }
        let mut done = FxHashSet::default();
        for id in program.classes.ids() {
            let lineage: Vec<ClassId> = program.lineage(id).take_while(|&class| done.insert(class)).collect();
            lineage.into_iter().rev().for_each(|class| self.lay_out_fields(class));
        }
    }

    fn lay_out_fields(&mut self, id: ClassId) {
        let program = self.program;
        let class = &self.program.classes[id];
        if class.kind == ClassKind::Interface {
            return;
        }
        if let Some(parent) = program.parent(id) {
            self.tables.layouts[id].fields = self.tables.layouts[parent].fields.clone();
        }
        for &field in &class.fields {
            let name = program.fields[field].name.text;
            // An error's trace is no part of its value.
            let is_trace = name == "_trace" && class.module == crate::resolve::queries::CORE;
            let is_public = program.access(Guarded::Read(field)) == Access::Public;
            let shown = if is_public { visibility::PUBLIC } else { visibility::RESTRICTED };
            self.classes
                .fields
                .insert(field, self.tables.add_field(id, name, if is_trace { visibility::HIDDEN } else { shown }));
        }
        for &param in &class.type_params {
            let TypeParam { name, value_class, .. } = program.type_params[param];
            let shown = if value_class.is_some() { visibility::CONSTANT_BINDING } else { visibility::TYPE_BINDING };
            self.classes.bindings.insert(param, self.tables.add_field(id, name.text, shown));
        }
        for &method in class.methods.iter().flat_map(|&group| &program.groups[group].functions) {
            let declared = &program.functions[method];
            if class.kind == ClassKind::Class && runs_any(&declared.decorators) {
                self.classes
                    .decorated_methods
                    .insert(method, self.tables.add_field(id, declared.name.text, visibility::HIDDEN));
            }
        }
    }

    pub(super) fn class_for(&mut self, made: Made) -> ClassId {
        if let Some(&known) = self.classes.made.get(&made) {
            return known;
        }
        let program = self.program;
        let mut layout = Layout {
            name: "".into(),
            role: role::FUNCTION,
            properties: property::CALLABLE,
            supertypes: Vec::new(),
            fields: Vec::new(),
            type_of: program.types.intern(Type::Callable("func".into())),
            denotes: None,
        };
        let mut fields: Vec<Symbol> = Vec::new();
        match made {
            Made::Closure(function) => {
                let declared = &program.functions[function];
                layout.name = declared.name.text;
                if declared.kind == FunctionKind::Generator {
                    let parent = program.core_class(CoreClass::Generator);
                    layout.name = "generator".into();
                    layout.role = role::OPAQUE;
                    layout.properties = property::ITERABLE;
                    layout.supertypes = vec![parent];
                    layout.type_of = program.class_type(parent);
                    layout.fields = self.tables.layouts[parent].fields.clone();
                    fields.push("state".into());
                }
                fields.extend(self.captures(function).map(|local| program.locals[local].name.text));
                if declared.kind == FunctionKind::Generator {
                    fields.push("yielded".into());
                }
            }
            Made::Cell(local) => {
                layout.name = program.locals[local].name.text;
                layout.role = role::OPAQUE;
                layout.properties = 0;
                fields.push(layout.name);
            }
            Made::Function(group) => layout.name = program.groups[group].name,
            Made::Undecorated(function) => layout.name = program.functions[function].name.text,
            Made::Bound(function, _) => {
                layout.name = program.functions[function].name.text;
                fields.push("this".into());
            }
            Made::ClassValue(class) => {
                layout.name = self.tables.layouts[class].name;
                layout.role = role::CLASS_VALUE;
                layout.type_of = program.class_type(ClassId::TYPE);
                layout.denotes = Some(program.class_type(class));
            }
        }
        let id = self.tables.layouts.push(layout);
        fields.into_iter().for_each(|name| _ = self.tables.add_field(id, name, visibility::HIDDEN));
        self.classes.made.insert(made, id);
        self.classes.origins.insert(id, made);
        id
    }

    /// What a closure keeps. Constants need no keeping.
    pub(super) fn captures(&self, function: FunctionId) -> impl Iterator<Item = LocalId> + '_ {
        self.program.functions[function]
            .captures
            .iter()
            .copied()
            .filter(|&local| self.program.locals[local].constant.is_none())
    }

    /// The first field that a made class adds to those of its parent.
    pub(super) fn first_own_field(&self, class: ClassId) -> usize {
        let layout = &self.tables.layouts[class];
        layout.supertypes.first().map_or(0, |&parent| self.tables.layouts[parent].fields.len())
    }
}
