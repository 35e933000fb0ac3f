//! Reflection. What the source says of a class or a function is data: a string that `stdlib/core/descriptions.gb`
//! reads. Code is written only to reach members by name and to evaluate the arguments of decorators.

mod descriptions;
mod directory;
mod members;
mod text;

use crate::resolve::hir::*;
use crate::resolve::properties::property_of;
pub use descriptions::{Described, member_names};
pub use members::nearest_with_members;

fn is_public(program: &Program, field: FieldId) -> bool {
    program.access(Guarded::Read(field)) == Access::Public
}

/// Reflection leaves out accessors, the operators written for flags, and a method with an overload that is not public.
fn is_reflected(program: &Program, group: &Group) -> bool {
    let first = &program.functions[group.functions[0]];
    let owner = first.class.map(|class| &program.classes[class]);
    let is_generated = owner.is_some_and(|class| class.is_flags && class.name.span == first.span);
    let is_open = |&id: &FunctionId| program.access(Guarded::Function(id)) == Access::Public;
    !is_generated && property_of(&group.name).is_none() && group.functions.iter().all(is_open)
}

/// The methods that a class itself declares and reflection shows.
fn reflected_methods(program: &Program, class: ClassId) -> impl Iterator<Item = &Group> {
    let groups = program.classes[class].methods.iter().map(|&group| &program.groups[group]);
    groups.filter(|group| is_reflected(program, group))
}

fn reflected_statics(program: &Program, class: ClassId) -> impl Iterator<Item = (Symbol, GroupId)> {
    program.classes[class].statics.iter().filter_map(|&(name, binding)| match binding {
        Binding::Function(group) if is_reflected(program, &program.groups[group]) => Some((name, group)),
        _ => None,
    })
}
