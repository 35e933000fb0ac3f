//! Read access to instances, and calls into generated code.

use crate::abi::{self, Header, Word, class, flag, representation, visibility};
use crate::value::wrapper;
use crate::{Error, Result, Str, Type, Value, heap, program, thread};

wrapper! {
    /// An object of a declared class, a variant, a function or an error.
    Instance, "instance", |value| value.class() >= class::FIRST_DECLARED
}

#[derive(Clone, Copy)]
pub struct Field {
    pub name: Str,
    pub value: Value,
    /// One of [`abi::visibility`].
    pub visibility: u16,
    /// The id of the class that declares it.
    pub owner: u32,
}

impl Instance {
    /// An instance whose fields are all zero.
    pub(crate) fn blank(class: u32) -> Instance {
        let count = program::class(class).field_count as usize;
        let object = heap::allocate(8 + 8 * count);
        // SAFETY: the object has room for a header and `count` words.
        unsafe {
            object.cast::<Header>().write(Header { class, aux: 0 });
            object.add(8).write_bytes(0, 8 * count);
        }
        Instance(Value(object as Word))
    }

    /// A box for the struct whose fields lie at `words`.
    ///
    /// # Safety
    /// They must be the fields of a struct of that class.
    pub(crate) unsafe fn boxed(class: u32, words: *const Word) -> Instance {
        let boxed = Instance::blank(class);
        for index in 0..boxed.description().field_count as usize {
            // SAFETY: the caller's promise. The box is young, so it needs no barrier.
            unsafe { boxed.slot(index).write(words.add(index).read_volatile()) };
        }
        boxed
    }

    /// One word of its fields, as it lies.
    #[inline]
    pub(crate) fn word(self, index: usize) -> Word {
        // SAFETY: `slot` checks the index.
        unsafe { self.slot(index).read_volatile() }
    }

    /// A quick way to tell that two instances have the same fields; false says nothing.
    #[inline]
    pub(crate) fn has_same_words(self, other: Instance) -> bool {
        let count = self.description().field_count as usize;
        self.0.class() == other.0.class() && (0..count).all(|index| self.word(index) == other.word(index))
    }

    #[inline]
    pub(crate) fn description(self) -> &'static abi::Class {
        program::class(self.0.class())
    }

    #[inline]
    pub(crate) fn layout(self) -> &'static [abi::Field] {
        program::fields(self.0.class())
    }

    pub fn class_name(self) -> Str {
        Str::from_any(Value(self.description().name)).unwrap_or_else(Str::empty)
    }

    /// The name of its class, and of each ancestor and interface.
    pub fn class_names(self) -> impl Iterator<Item = Str> {
        let lineage = (class::FIRST_DECLARED..program::classes().len() as u32)
            .filter(move |&id| program::is_subclass(self.0.class(), id));
        lineage.filter_map(|id| Str::from_any(Value(program::class(id).name)))
    }

    /// One of [`abi::role`].
    #[inline]
    pub fn role(self) -> u32 {
        self.description().role
    }

    /// The type that a class value stands for.
    #[inline]
    pub fn denotes(self) -> Option<Type> {
        Type::from_any(Value(self.description().denotes))
    }

    /// The class that a decorator made this instance stand in for.
    pub(crate) fn stamp(self) -> Option<u32> {
        // SAFETY: an instance is an object.
        Some(unsafe { (*self.0.header()).aux } >> flag::STAMP_SHIFT).filter(|&class| class != 0)
    }

    #[inline]
    fn slot(self, index: usize) -> *mut Word {
        assert!(index < self.description().field_count as usize);
        (self.0.0 as *mut Word).wrapping_add(1 + index)
    }

    /// The field at `index`, counting hidden ones.
    #[inline]
    pub fn field(self, index: usize) -> Value {
        let (word, field) = (self.word(index), &self.layout()[index]);
        match field.representation {
            // SAFETY: the layout says that such a struct begins here.
            _ if !matches!(field.holds, 0 | abi::CONTINUES_STRUCT) => unsafe {
                Instance::boxed(field.holds, self.slot(index)).0
            },
            representation::FLOAT => f64::from_bits(word).into(),
            representation::INT => Value::small(word as i64),
            representation::UNSIGNED => word.into(),
            _ => Value(word),
        }
    }

    pub(crate) fn set_word(self, index: usize, value: Value) {
        // SAFETY: `slot` checks the index.
        unsafe { heap::write(self.slot(index), value.0) };
    }

    fn fields_where(self, wanted: fn(u16) -> bool) -> impl Iterator<Item = Field> {
        self.layout()
            .iter()
            .enumerate()
            .filter(move |(_, field)| wanted(field.visibility) && field.holds != abi::CONTINUES_STRUCT)
            .map(move |(index, field)| {
                let name = Str::from_any(Value(field.name)).unwrap_or_else(Str::empty);
                Field { name, value: self.field(index), visibility: field.visibility, owner: field.owner }
            })
    }

    /// The fields that the program declared, in order.
    pub fn fields(self) -> impl Iterator<Item = Field> {
        self.fields_where(|visibility| visibility <= visibility::RESTRICTED)
    }

    /// The fields that are serialised.
    pub fn public_fields(self) -> impl Iterator<Item = Field> {
        self.fields_where(|visibility| visibility == visibility::PUBLIC)
    }

    /// Each type parameter's name, and the [`Type`] bound to it.
    pub fn type_bindings(self) -> impl Iterator<Item = Field> {
        self.fields_where(|visibility| visibility >= visibility::TYPE_BINDING)
    }

    /// What `==` looks at.
    pub(crate) fn compared_fields(self) -> impl Iterator<Item = Field> {
        self.fields_where(|visibility| {
            visibility <= visibility::RESTRICTED || visibility == visibility::CONSTANT_BINDING
        })
    }

    /// Runs the class's own conversion to text, if it has one.
    pub fn call_to_string(self) -> Option<Result<Value>> {
        run_hook(self.description().to_string, self.0, Value::NULL)
    }

    /// Runs the class's `__serialize`, if it has one.
    pub fn call_serialize(self) -> Option<Result<Value>> {
        run_hook(self.description().serialize, self.0, Value::NULL)
    }

    pub(crate) fn call_equals(self, other: Instance) -> Option<Result<Value>> {
        run_hook(self.description().equals, self.0, other.0)
    }
}

impl Value {
    pub(crate) fn is_struct(self) -> bool {
        Instance::from_any(self).is_some_and(|instance| instance.role() == abi::role::STRUCT)
    }
}

pub(crate) fn run_hook(hook: abi::Hook, this: Value, other: Value) -> Option<Result<Value>> {
    // SAFETY: the compiler made the hook, and the context is this thread's.
    let result = unsafe { hook?(thread::current().context(), this.0, other.0) };
    Some(if result == abi::FAILED { Err(Error::pending()) } else { Ok(Value(result)) })
}

/// Calls a callable with no arguments. The native must be marked `"calls"` or `"threads"`.
pub fn call(callable: Value) -> Result<Value> {
    run_hook(program::get().call, callable, Value::NULL).expect("a native that calls is marked as one")
}
