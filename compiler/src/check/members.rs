//! Whether a class has a field or a method.

use super::Checker;
use super::types::{Ty, Value};
use crate::diagnostic::Diagnostic;
use crate::resolve::hir::*;
use crate::resolve::properties::{GET, SET, property_of};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// What a variable's declared class does not tell: the members that its subclasses add.
pub struct Index {
    /// For each class or interface, the lower-case names that its subtypes have, with the modules of those subtypes.
    below: FxHashMap<(ClassId, Symbol), Vec<ModuleId>>,
    statics: FxHashSet<LocalId>,
    /// The classes that have members which are not public.
    restricting: FxHashSet<ClassId>,
    /// Classes with a mistake in their heading, which may have cost them a parent.
    broken: FxHashSet<ClassId>,
    /// `Program::supertypes` of every class.
    supertypes: FxHashMap<ClassId, Vec<ClassId>>,
}

fn folded(name: &str) -> Symbol {
    name.to_ascii_lowercase().into()
}

fn own_names(program: &Program, class: ClassId) -> impl Iterator<Item = Symbol> {
    let class = &program.classes[class];
    let fields = class.fields.iter().map(|&field| program.fields[field].name.text);
    fields
        .chain(
            class
                .methods
                .iter()
                .map(|&group| program.groups[group].name)
                .map(|name| property_of(&name).map_or(name, Symbol::from)),
        )
        .chain(class.statics.iter().map(|&(name, _)| name))
}

fn broken_classes(program: &Program, unresolved: &[Diagnostic]) -> FxHashSet<ClassId> {
    let faults: BTreeSet<u32> = unresolved.iter().filter_map(|error| Some(error.span?.start)).collect();
    let is_broken = |class: &Class| {
        let groups = class.methods.iter().chain(&class.constructors);
        let methods = groups.map(|&group| program.functions[program.groups[group].functions[0]].span.start);
        let members = methods.chain(class.fields.iter().map(|&field| program.fields[field].name.span.start));
        let heading_end = members.filter(|&start| start > class.span.start).min().unwrap_or(class.span.end);
        faults.range(class.span.start..heading_end).next().is_some()
    };
    program.classes.iter().filter(|(_, class)| is_broken(class)).map(|(id, _)| id).collect()
}

impl Index {
    pub fn new(program: &Program, unresolved: &[Diagnostic]) -> Index {
        let supertypes: FxHashMap<_, _> =
            program.classes.ids().map(|class| (class, program.supertypes(class))).collect();
        let mut below = FxHashMap::<_, Vec<ModuleId>>::default();
        for (&class, all) in &supertypes {
            // A class also brings its ancestors' members to the interfaces that only it implements.
            let has_interfaces = !program.classes[class].interfaces.is_empty();
            for &source in if has_interfaces { &all[..] } else { &all[..1] } {
                let strangers =
                    all[1..].iter().filter(|&target| source == class || !supertypes[target].contains(&source));
                for &target in strangers {
                    for name in own_names(program, source) {
                        below.entry((target, folded(&name))).or_default().push(program.classes[class].module);
                    }
                }
            }
        }
        let statics =
            program.classes.values().flat_map(|class| &class.statics).filter_map(|(_, binding)| match binding {
                Binding::Local(local) => Some(*local),
                _ => None,
            });
        let restricting = program.restrictions.values().map(|&(_, owner)| owner).collect();
        Index {
            below,
            statics: statics.collect(),
            restricting,
            broken: broken_classes(program, unresolved),
            supertypes,
        }
    }

    pub fn is_whole(&self, class: ClassId) -> bool {
        !self.supertypes(class).iter().any(|class| self.broken.contains(class))
    }

    pub fn inherits_restriction(&self, class: ClassId) -> bool {
        self.supertypes(class).iter().any(|owner| self.restricting.contains(owner))
    }

    pub fn is_static(&self, local: LocalId) -> bool {
        self.statics.contains(&local)
    }

    pub fn supertypes(&self, class: ClassId) -> &[ClassId] {
        &self.supertypes[&class]
    }
}

impl Checker<'_> {
    /// Whether the receiver may be of a subclass that has this member.
    pub(super) fn subclass_has(&self, receiver: &Value, name: &str) -> bool {
        let Some(class) = receiver.ty.class().filter(|_| !receiver.is_exact) else { return false };
        let current = self.program.functions[self.function].module;
        let mut declaring = self.members.below.get(&(class, folded(name))).into_iter().flatten();
        declaring.any(|module| self.program.parts.is_always_with(current.0 as usize, module.0 as usize))
    }

    /// Whether `name` might lead anywhere on this receiver, if only to the dunder `fallback`.
    pub(super) fn may_have(&self, receiver: &Value, class: ClassId, name: Symbol, fallback: Dunder) -> bool {
        let answers = |name: &str| {
            let declares = |&owner: &ClassId| own_names(self.program, owner).any(|own| own.eq_ignore_ascii_case(name));
            self.subclass_has(receiver, name) || self.members.supertypes(class).iter().any(declares)
        };
        let is_wrapped = self.program.lineage(class).any(|class| self.program.classes[class].wrapper.is_some());
        is_wrapped || !self.members.is_whole(class) || answers(&name) || answers(fallback.spelling())
    }

    pub(super) fn no_such_member(&self, class: ClassId, name: Name, kind: &str) -> Diagnostic {
        let known = self.members.supertypes(class).iter().flat_map(|&owner| own_names(self.program, owner));
        let message = format!("`{}` has no {kind} `{}`", self.program.class_name(class), name.text);
        Diagnostic::error(name.span, message).suggest(&name.text, known.map(|name| name.as_str()))
    }

    /// The class of a receiver whose fields are all declared.
    fn class_with_fields(&self, receiver: &Value) -> Option<ClassId> {
        receiver.ty.class().filter(|&class| self.program.classes[class].kind == ClassKind::Class)
    }

    pub(super) fn field_value(&self, receiver: &Value, name: Symbol) -> Value {
        let field = self.class_with_fields(receiver).and_then(|class| self.program.find_field(class, name));
        let field = field.or_else(|| self.named_payload(receiver.ty.class()?, name));
        let program = self.program;
        let accessor = |verb| Some(&program.functions[program.declared_accessor(receiver.ty.class()?, verb, name)?]);
        let ty = match field {
            Some(field) => program.fields[field].ty,
            None => accessor(GET).and_then(|getter| getter.returns).or_else(|| accessor(SET)?.params[0].ty),
        };
        Value::deduced(self.declared(ty))
    }

    pub(super) fn read_member(&mut self, receiver: &Value, name: Name) -> Value {
        let value = self.field_value(receiver, name.text);
        if let Some(class) = receiver.ty.without_null().class() {
            self.check_access(class, name, false);
            if self.is_struct(&value.ty) {
                self.struct_holders.insert(name.span, class);
            }
        }
        match receiver.ty.class() {
            Some(class) if name.text == "length" && (class.is_collection() || class == ClassId::STRING) => {
                return Value::deduced(Ty::of(ClassId::INT));
            }
            _ if name.text == TYPE_MEMBER || value.ty != Ty::Unknown => {}
            _ => {
                if let Some(class) = self
                    .class_with_fields(receiver)
                    .filter(|&class| !self.may_have(receiver, class, name.text, Dunder::Get))
                {
                    self.report(self.no_such_member(class, name, "field"), false);
                }
            }
        }
        value
    }

    pub(super) fn write_member(&mut self, receiver: &Value, name: Name, source: &Expr, value: &Value) {
        if let Some(class) = receiver.ty.without_null().class() {
            self.check_access(class, name, true);
            if self.named_payload(class, name.text).is_some() {
                self.refuse(name.span, format!("`{}` is the payload of a variant, so it cannot change", name.text));
            }
        }
        let Some(class) = self.class_with_fields(receiver) else { return };
        if let Some(field) = self.program.find_field(class, name.text) {
            self.store_field(field, source, value, false);
        } else if !self.may_have(receiver, class, name.text, Dunder::Set) {
            let error = self.no_such_member(class, name, "field").help("a field must be declared in its class");
            self.report(error, self.is_users(self.program.classes[class].module));
        }
    }
}
