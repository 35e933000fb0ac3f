//! Private and protected members: a selector names the calling class, and its target is refused or allowed.

use super::Lowerer;
use super::layouts::Made;
use super::targets::Member;
use crate::ir::{Selector, Usage};
use crate::resolve::hir::*;

impl Lowerer<'_> {
    /// `member`, as far as the caller may use it.
    pub(super) fn guard(&self, member: Member, selector: Selector) -> Member {
        let program = self.program;
        let Selector { name, caller, .. } = selector;
        // Whoever holds a function as a value has passed its guard already.
        if program.restrictions.is_empty() || name == Dunder::Invoke.into() {
            return member;
        }
        let refused = |reason: String| Member::Refused(format!("{name} is {reason}").into());
        let guarded = match member {
            Member::Methods(ref overloads) => {
                return program.permitted(overloads, caller).map_or_else(refused, Member::Methods);
            }
            Member::Functions(group) => Guarded::Function(program.groups[group].functions[0]),
            Member::Constant(class) if let Some(Made::Function(group)) = self.made(class) => {
                Guarded::Function(program.groups[group].functions[0])
            }
            Member::Field(field) if selector.usage == Usage::Set => Guarded::Write(field),
            Member::Field(field) => Guarded::Read(field),
            Member::Static(local) => Guarded::Static(local),
            Member::Bind(function) => Guarded::Function(function),
            _ => return member,
        };
        program.denial(guarded, caller).map_or(member, refused)
    }
}
