//! Which values have a type, and which types lie within another.

use super::Type;
use crate::abi::{class, form, property};
use crate::{Instance, Value, View, program};

/// How much of a value is tested.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Depth {
    /// Its class alone.
    Class,
    /// Type arguments too. A collection's tag answers for its elements.
    Tags,
    /// As `Tags`, but elements may satisfy what a wider tag does not promise.
    Elements,
}

fn is_iterable(class: u32) -> bool {
    matches!(class, class::LIST | class::DICT | class::SET | class::STRING) || has_property(class, property::ITERABLE)
}

fn has_property(class: u32, property: u32) -> bool {
    program::class(class).properties & property != 0
}

impl Type {
    #[inline]
    pub(super) fn is_universal(self) -> bool {
        self.form() <= form::OPEN
    }

    /// Whether a collection with this tag takes the value. Type arguments are not checked.
    #[inline]
    pub fn admits(self, value: Value) -> bool {
        self.holds(value, Depth::Class)
    }

    /// `instanceof`
    #[inline]
    pub fn accepts(self, value: Value) -> bool {
        self.holds(value, Depth::Tags)
    }

    #[inline]
    pub(super) fn holds(self, value: Value, depth: Depth) -> bool {
        let is_plain = depth == Depth::Class || self.arguments().is_empty();
        self.is_universal()
            || self.form() == form::CLASS && self.class() == value.class() && is_plain
            || self.holds_slowly(value, depth)
    }

    fn holds_slowly(self, value: Value, depth: Depth) -> bool {
        let holds = |part: &Type| part.holds(value, depth);
        match self.form() {
            form::NULLABLE => value.is_null() || self.arguments().iter().any(holds),
            form::UNION => self.arguments().iter().any(holds),
            form::INTERSECTION => self.arguments().iter().all(holds),
            form::CALLABLE => has_property(value.class(), property::CALLABLE),
            form::ITERABLE => is_iterable(value.class()),
            _ => {
                let descends = |class| program::is_subclass(class, self.class());
                let has_class = descends(value.class())
                    || Instance::from_any(value).and_then(Instance::stamp).is_some_and(descends);
                has_class && (depth == Depth::Class || self.arguments().is_empty() || self.arguments_hold(value, depth))
            }
        }
    }

    fn arguments_hold(self, value: Value, depth: Depth) -> bool {
        match value.view() {
            View::List(list) => {
                // In a store of floats or bools, one element speaks for all.
                let telling = if list.kind().may_hold_objects() { usize::MAX } else { 1 };
                self.covers(0, list.tag(), list.iter().take(telling), depth)
            }
            View::Set(set) => self.covers(0, set.tag(), set.iter(), depth),
            View::Dict(dict) => {
                self.covers(0, dict.key_tag(), dict.keys(), depth)
                    && self.covers(1, dict.value_tag(), dict.values(), depth)
            }
            View::Instance(instance) => {
                let bindings = instance.type_bindings().filter(|binding| binding.owner == self.class());
                bindings
                    .zip(self.arguments())
                    .all(|(binding, wanted)| Type::from_any(binding.value).is_none_or(|bound| bound.matches(*wanted)))
            }
            _ => true,
        }
    }

    /// Whether elements under `tag` satisfy the argument at `index`.
    fn covers(self, index: usize, tag: Option<Type>, mut elements: impl Iterator<Item = Value>, depth: Depth) -> bool {
        let Some(wanted) = self.argument(index).filter(|wanted| !wanted.is_universal()) else { return true };
        match tag {
            Some(tag) if tag.is_subtype_of(wanted) => true,
            Some(tag) if depth == Depth::Tags && !tag.is_universal() => false,
            _ => crate::check_stack().is_ok() && elements.all(|element| wanted.holds(element, depth)),
        }
    }

    pub fn is_subtype_of(self, other: Type) -> bool {
        if self.0.0 == other.0.0 || other.is_universal() || self.form() == form::OPEN {
            return true;
        }
        let within_other = |part: &Type| part.is_subtype_of(other);
        let around_self = |part: &Type| self.is_subtype_of(*part);
        match (self.form(), other.form()) {
            _ if crate::check_stack().is_err() => false,
            (form::NULLABLE, _) => other.admits(Value::NULL) && self.arguments().iter().all(within_other),
            (form::UNION, _) => self.arguments().iter().all(within_other),
            (_, form::INTERSECTION) => other.arguments().iter().all(around_self),
            (form::CLASS, form::NULLABLE) if self.class() == class::NULL => true,
            (_, form::NULLABLE | form::UNION) => other.arguments().iter().any(around_self),
            (form::INTERSECTION, _) => self.arguments().iter().any(within_other),
            (form::CLASS, form::CALLABLE) => has_property(self.class(), property::CALLABLE),
            (form::CLASS, form::ITERABLE) => is_iterable(self.class()),
            (form::CLASS, form::CLASS) if self.class() != other.class() => {
                program::is_subclass(self.class(), other.class())
            }
            (form::CLASS, form::CLASS) if self.class() < class::FIRST_DECLARED => {
                let covered = |(index, wanted): (usize, &Type)| {
                    self.argument(index).map_or(wanted.is_universal(), |own| own.is_subtype_of(*wanted))
                };
                other.arguments().iter().enumerate().all(covered)
            }
            (form::CLASS, form::CLASS) => self.matches(other),
            (own, wanted) => own == wanted,
        }
    }

    /// Whether two types are the same, where an open parameter or a missing argument matches anything.
    fn matches(self, other: Type) -> bool {
        if self.0.0 == other.0.0 || self.form() == form::OPEN || other.form() == form::OPEN {
            return true;
        }
        match (self.form(), other.form()) {
            _ if crate::check_stack().is_err() => false,
            (form::CLASS, form::CLASS) => {
                self.class() == other.class()
                    && self.arguments().iter().zip(other.arguments()).all(|(own, theirs)| own.matches(*theirs))
            }
            _ => self.is_subtype_of(other) && other.is_subtype_of(self),
        }
    }

    /// `==`. Built-in kinds such as functions span many classes, and are told by name.
    pub(crate) fn is_same(self, other: Type) -> bool {
        let is_declared = |kind: Type| kind.form() == form::CLASS && kind.class() >= class::FIRST_DECLARED;
        let same_head = if is_declared(self) && is_declared(other) {
            self.class() == other.class()
        } else {
            *self.name() == *other.name()
        };
        let (own, theirs) = (self.arguments(), other.arguments());
        same_head && own.len() == theirs.len() && own.iter().zip(theirs).all(|(own, theirs)| own.is_same(*theirs))
    }
}
