//! Copies of collections and instances.

use crate::abi::{class, flag, property, representation, role, visibility};
use crate::{Dict, Instance, List, Result, Rooted, Set, Value, View, check_stack, heap, program};
use std::collections::HashMap;

impl Instance {
    /// An instance with the same fields and set-once locks, neither frozen nor destroyed.
    fn duplicate(self) -> Instance {
        let copy = Instance::blank(self.0.class());
        let count = self.description().field_count as usize;
        let [source, target] = [self, copy].map(|instance| (instance.0.0 as *mut u64).wrapping_add(1));
        // SAFETY: both objects are of one class, so each has a header and `count` words.
        unsafe {
            (*copy.0.header()).aux = (*self.0.header()).aux & !(flag::FROZEN | flag::DESTROYED);
            (0..count).for_each(|index| heap::write(target.add(index), source.add(index).read_volatile()));
        }
        copy
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Reach {
    /// Collections and instances.
    Data,
    /// A handler's own copy, which takes in closures and leaves out what is meant to be shared.
    PrivateState,
    /// The same, but without what a top-level variable holds.
    CapturedState,
}

pub(crate) struct Copier {
    frozen: bool,
    reach: Reach,
    copies: HashMap<u64, Value>,
    /// Keeps the originals and their copies alive, which `copies` cannot.
    kept: Rooted<List>,
}

impl Copier {
    fn new(frozen: bool, reach: Reach) -> Copier {
        Copier { frozen, reach, copies: HashMap::new(), kept: Rooted::new(List::new()) }
    }

    pub(crate) fn for_isolation() -> Copier {
        Copier::new(false, Reach::PrivateState)
    }

    pub(crate) fn sparing_globals() -> Copier {
        Copier::new(false, Reach::CapturedState)
    }

    fn note(&mut self, original: Value, copy: Value) -> Result<()> {
        self.copies.insert(original.0, copy);
        self.kept.get().push(original)?;
        self.kept.get().push(copy)
    }

    pub(crate) fn copy(&mut self, value: Value) -> Result<Value> {
        let is_copied = match self.reach {
            Reach::Data => value.is_composite(),
            Reach::PrivateState => value.is_private_state(),
            Reach::CapturedState => value.is_private_state() && !value.is_held_by_global(),
        };
        if !is_copied {
            return Ok(value);
        }
        if let Some(&known) = self.copies.get(&value.0) {
            return Ok(known);
        }
        check_stack()?;
        let copy = match value.view() {
            View::List(list) => self.list(list)?.0,
            View::Dict(dict) => self.dict(dict)?.0,
            View::Set(set) => self.set(set)?.0,
            View::Instance(instance) => self.instance(instance)?.0,
            _ => value,
        };
        // A frozen instance keys by its fields, so its copy must stay frozen to be the same key.
        let stays_frozen = value.is_frozen() && (self.reach != Reach::Data || Instance::from_any(value).is_some());
        if self.frozen && !value.is_struct() || stays_frozen {
            copy.freeze();
        }
        Ok(copy)
    }

    fn list(&mut self, list: List) -> Result<List> {
        let copy = list.copy()?;
        self.note(list.0, copy.0)?;
        if copy.kind().may_hold_objects() {
            copy.iter().enumerate().try_for_each(|(index, element)| copy.set(index, self.copy(element)?))?;
        }
        Ok(copy)
    }

    fn dict(&mut self, dict: Dict) -> Result<Dict> {
        let copy = dict.copy()?;
        self.note(dict.0, copy.0)?;
        dict.iter().try_for_each(|(key, value)| copy.put(key, self.copy(value)?).map(drop))?;
        Ok(copy)
    }

    fn set(&mut self, set: Set) -> Result<Set> {
        let copy = Set::with_capacity(set.len())?;
        self.note(set.0, copy.0)?;
        set.iter().try_for_each(|member| copy.insert(self.copy(member)?).map(drop))?;
        copy.set_tag(set.tag());
        Ok(copy)
    }

    fn instance(&mut self, instance: Instance) -> Result<Instance> {
        let copy = instance.duplicate();
        self.note(instance.0, copy.0)?;
        for (index, field) in instance.layout().iter().enumerate() {
            let last_copied = if self.reach == Reach::Data { visibility::RESTRICTED } else { visibility::HIDDEN };
            if field.representation == representation::WORD && field.visibility <= last_copied {
                copy.set_word(index, self.copy(Value(copy.word(index)))?);
            }
        }
        Ok(copy)
    }
}

impl Value {
    fn is_composite(self) -> bool {
        match self.view() {
            View::List(_) | View::Dict(_) | View::Set(_) => true,
            View::Instance(instance) if matches!(instance.role(), role::VARIANT | role::STRUCT) => {
                instance.fields().next().is_some()
            }
            View::Instance(instance) => matches!(instance.role(), role::INSTANCE | role::ERROR),
            _ => false,
        }
    }

    /// Whether an isolated handler gets a copy. It shares any instance that owns a native resource or a lock.
    pub(crate) fn is_private_state(self) -> bool {
        match Instance::from_any(self) {
            Some(instance) if matches!(instance.role(), role::FUNCTION | role::OPAQUE) => {
                let description = instance.description();
                description.field_count > 0 && description.properties & property::ITERABLE == 0
            }
            Some(instance) => self.is_composite() && !instance.fields().any(|field| field.value.is_resource_or_lock()),
            None => self.is_composite(),
        }
    }

    fn is_held_by_global(self) -> bool {
        let program = program::get();
        // SAFETY: the program has that many globals. Their words are only compared.
        let global = |index| unsafe { program.globals.add(index).read_volatile() };
        (0..program.global_count as usize).any(|index| global(index) == self.0)
    }

    fn is_resource_or_lock(self) -> bool {
        let is_lock = |instance: Instance| matches!(instance.class_name().as_str(), "Mutex" | "RWMutex");
        self.is_object_of(class::HANDLE) || Instance::from_any(self).is_some_and(is_lock)
    }

    /// An unfrozen copy of a collection or an instance. Any other value is itself.
    pub fn shallow_copy(self) -> Result<Value> {
        Ok(match self.view() {
            View::List(list) => list.copy()?.0,
            View::Dict(dict) => dict.copy()?.0,
            View::Set(set) => set.copy()?.0,
            View::Instance(instance) if matches!(instance.role(), role::INSTANCE | role::ERROR) => {
                instance.duplicate().0
            }
            _ => self,
        })
    }

    /// A copy at every depth, with the same sharing and cycles. Keys, functions and handles are not copied.
    pub fn deep_copy(self, frozen: bool) -> Result<Value> {
        if !self.is_composite() {
            return Ok(self);
        }
        Copier::new(frozen, Reach::Data).copy(self)
    }
}
