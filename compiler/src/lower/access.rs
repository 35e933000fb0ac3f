//! What a selector tells beyond its name. One for a restricted name says which class asks, as in `cents@12`,
//! and one whose receiver may be changed, even if it is a struct, begins with `&`.

use super::Lowerer;
use super::builder::Builder;
use super::layouts::Made;
use super::members::Member;
use crate::ir::Value;
use crate::ir::tables::{Selector, Shape};
use crate::resolve::hir::*;
use crate::resolve::properties::property_of;
use rustc_hash::FxHashSet;

pub fn restricted_names(program: &Program) -> FxHashSet<Symbol> {
    let name = |member: &Guarded| match *member {
        Guarded::Read(field) | Guarded::Write(field) => program.fields[field].name.text,
        Guarded::Function(function) => program.functions[function].name.text,
        Guarded::Static(local) => program.locals[local].name.text,
    };
    let names = program.restrictions.keys().map(name);
    names.map(|name| property_of(&name).unwrap_or(&name).to_ascii_lowercase().into()).collect()
}

fn name_of(selector: Selector) -> Symbol {
    let (Selector::Call(name, _) | Selector::Get(name) | Selector::Set(name)) = selector;
    name
}

fn renamed(selector: Selector, name: &str) -> Selector {
    match selector {
        Selector::Call(_, shape) => Selector::Call(name.into(), shape),
        Selector::Get(_) => Selector::Get(name.into()),
        Selector::Set(_) => Selector::Set(name.into()),
    }
}

/// The selector as it was written, and the class that asks.
pub fn split_asker(selector: Selector) -> (Selector, Option<ClassId>) {
    let name = name_of(selector).as_str().trim_start_matches('&');
    let (name, asker) = name.split_once('@').unwrap_or((name, ""));
    (renamed(selector, name), asker.parse().ok().map(ClassId))
}

pub fn is_in_place(selector: Selector) -> bool {
    matches!(selector, Selector::Set(_)) || name_of(selector).starts_with('&')
}

impl Lowerer<'_> {
    /// `member`, as far as `asker` may use it.
    pub(super) fn guard(&self, member: Member, selector: Selector, asker: Option<ClassId>) -> Member {
        let (program, name) = (self.program, name_of(selector));
        // Whoever holds a function as a value has passed its guard already.
        if program.restrictions.is_empty() || name == "__invoke" {
            return member;
        }
        let refused = |reason: String| Member::Refused(format!("{name} is {reason}").into());
        let guarded = match member {
            Member::Methods(ref overloads) => {
                return program.permitted(overloads, asker).map_or_else(refused, Member::Methods);
            }
            Member::Functions(group) => Guarded::Function(program.groups[group].functions[0]),
            Member::Constant(class) if let Some(Made::Function(group)) = self.made(class) => {
                Guarded::Function(program.groups[group].functions[0])
            }
            Member::Field(field) if matches!(selector, Selector::Set(_)) => Guarded::Write(field),
            Member::Field(field) => Guarded::Read(field),
            Member::Static(local) => Guarded::Static(local),
            Member::Bind(function) => Guarded::Function(function),
            _ => return member,
        };
        program.denial(guarded, asker).map_or(member, refused)
    }
}

impl Builder<'_, '_> {
    pub(super) fn send_in_place(&mut self, selector: Selector, receiver: Value, args: &[Value]) -> Value {
        if !self.has_structs() {
            return self.send_selector(selector, receiver, args);
        }
        let marked = format!("&{}", name_of(self.with_asker(selector)));
        self.send_selector(renamed(selector, &marked), receiver, args)
    }

    /// Calls a dunder that stands for an assignment.
    pub(super) fn send_assignment(&mut self, receiver: Value, dunder: &str, args: [Value; 2]) -> Value {
        let shape = self.lowerer.tables.shapes.intern(Shape::positional(args.len()));
        self.send_in_place(Selector::Call(dunder.into(), shape), receiver, &args)
    }

    pub(super) fn with_asker(&self, selector: Selector) -> Selector {
        let (name, restricted) = (name_of(selector), &self.lowerer.restricted_names);
        match self.asker {
            Some(asker) if !restricted.is_empty() && restricted.contains(&name.to_ascii_lowercase().into()) => {
                renamed(selector, &format!("{name}@{}", asker.0))
            }
            _ => selector,
        }
    }
}
