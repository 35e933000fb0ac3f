//! What generated code and the runtime must agree on: words, layouts, tables and entry points.
//! It depends on nothing, and the compiler includes this same file.
//!
//! Programs are linked at a fixed address. Objects outside the heap (literals, types, singletons) are
//! static: they are writable, but never point into the heap, and the collector ignores them.

/// A value of any type.
///
/// | Low bits | Meaning |
/// |---|---|
/// | `xx1` | an int of 63 bits, shifted left once |
/// | `x10` | a self-tagged float |
/// | `100` | one of the constants below |
/// | `000` | `NULL`, or a pointer to a [`Header`] |
pub type Word = u64;

pub const NULL: Word = 0;
pub const FALSE: Word = 4;
pub const TRUE: Word = 12;
/// An argument that the caller left out. It never reaches the runtime.
pub const ABSENT: Word = 20;
/// Returned in place of a value when [`Context::error`] has been set.
pub const FAILED: Word = 28;

/// An int in this range is always inline, and one outside it never is.
pub const SMALL_MIN: i64 = -(1 << 62);
pub const SMALL_MAX: i64 = (1 << 62) - 1;

/// A float is tagged as `(bits + FLOAT_BIAS).rotate_left(FLOAT_ROTATION)` if that ends in `FLOAT_TAG`,
/// which covers zero, NaN, the infinities and magnitudes from 2^-127 to 2^129. Any other is boxed.
pub const FLOAT_BIAS: u64 = 5 << 59;
pub const FLOAT_ROTATION: u32 = 4;
pub const FLOAT_TAG: u64 = 2;

/// The most elements in a collection, and the most bytes in a string.
pub const MAX_LENGTH: i64 = (1 << 31) - 1;

/// Class ids. Those from `FIRST_DECLARED` on are numbered by the compiler.
pub mod class {
    pub const NULL: u32 = 0;
    pub const BOOL: u32 = 1;
    pub const INT: u32 = 2;
    pub const FLOAT: u32 = 3;
    pub const DECIMAL: u32 = 4;
    pub const STRING: u32 = 5;
    pub const BYTES: u32 = 6;
    pub const LIST: u32 = 7;
    pub const DICT: u32 = 8;
    pub const SET: u32 = 9;
    pub const TYPE: u32 = 10;
    /// A native resource, opaque to programs.
    pub const HANDLE: u32 = 11;
    pub const WORD_STORE: u32 = 12;
    pub const FLOAT_STORE: u32 = 13;
    pub const BOOL_STORE: u32 = 14;
    pub const TABLE: u32 = 15;
    /// Ids from here up to `FIRST_DECLARED` are the runtime's own.
    pub const FIRST_PRIVATE: u32 = 16;
    pub const FIRST_DECLARED: u32 = 32;
    /// Added to the id of a struct, the class of a store that holds the fields of such structs.
    pub const STRUCT_STORE: u32 = 1 << 31;
}

/// The first word of every object. An instance's fields follow it, a word each.
#[repr(C)]
pub struct Header {
    pub class: u32,
    /// Flags in a collection or instance, the hash of a text (0 until known), the pin count of a store
    /// or table, the form of a type.
    pub aux: u32,
}

/// Bits of [`Header::aux`] in a collection or an instance.
pub mod flag {
    pub const FROZEN: u32 = 1;
    pub const DESTROYED: u32 = 2;
    /// A field of this struct has been assigned. A struct has no destructor, so the bit is free.
    pub const CHANGED: u32 = DESTROYED;
    /// `CONSTRUCTED << n` locks the set-once fields of the n-th class in the chain that has any.
    pub const CONSTRUCTED: u32 = 4;
    /// The upper half holds the id of a class that a decorator made this instance stand in for, or 0.
    pub const STAMP_SHIFT: u32 = 16;
}

#[repr(C)]
pub struct BoxedFloat {
    pub header: Header,
    pub value: f64,
}

/// An int outside the inline range. `size.abs()` limbs follow, lowest first; `size` has the sign.
#[repr(C)]
pub struct BigInt {
    pub header: Header,
    pub size: i64,
}

/// Two ints. The denominator is positive; the fraction need not be in lowest terms.
#[repr(C)]
pub struct Decimal {
    pub header: Header,
    pub numerator: Word,
    pub denominator: Word,
}

/// A string or bytes. `data` points just past this struct, or into another object that the word past
/// this struct keeps alive. A string is all ASCII when its counts are equal; for bytes they always are.
#[repr(C)]
pub struct Text {
    pub header: Header,
    pub byte_count: u32,
    pub char_count: u32,
    pub data: *const u8,
}

#[repr(C)]
pub struct List {
    pub header: Header,
    pub store: *mut Store,
    /// The reified element type, or `NULL`.
    pub tag: Word,
}

/// A list's elements follow: words, `f64`s, a byte per bool or the fields of structs, as its class says.
///
/// The compiler gives a list any but words only where it has proved that nothing else is ever
/// written, so a list keeps its kind of store for life, and tagging never converts it. Slots past
/// `length` are zero or hold earlier elements. A loop pins the store that it walks by adding to
/// `header.aux`: any write but an append then moves the list to a copy first. A store without
/// capacity may be static and shared.
#[repr(C)]
pub struct Store {
    pub header: Header,
    pub length: u32,
    pub capacity: u32,
}

/// A dict, or a set (whose values are `NULL` and whose element tag is `key_tag`).
#[repr(C)]
pub struct Dict {
    pub header: Header,
    pub table: *mut Table,
    pub key_tag: Word,
    pub value_tag: Word,
}

/// `capacity` entries follow in insertion order, and then the index. It is pinned as a [`Store`] is.
#[repr(C)]
pub struct Table {
    pub header: Header,
    /// Entries written, deleted ones included.
    pub used: u32,
    pub live: u32,
    pub capacity: u32,
    pub index_mask: u32,
}

#[repr(C)]
pub struct TableEntry {
    /// 0 once deleted.
    pub hash: u64,
    pub key: Word,
    pub value: Word,
}

/// A type, as `typeof` gives it and as tags hold it. `argument_count` more types follow.
/// Equal types may have different addresses.
#[repr(C)]
pub struct Type {
    pub header: Header,
    /// For `form::CLASS`: a built-in class, a declared class, an interface, an enum or a variant.
    pub class: u32,
    pub argument_count: u32,
    /// A string: the name without arguments.
    pub name: Word,
}

/// [`Header::aux`] of a [`Type`].
pub mod form {
    pub const ANY: u32 = 0;
    /// A type parameter that nothing bound. It accepts all, matches any argument, and tags nothing.
    pub const OPEN: u32 = 1;
    pub const CLASS: u32 = 2;
    pub const NULLABLE: u32 = 3;
    pub const UNION: u32 = 4;
    pub const INTERSECTION: u32 = 5;
    /// Instances with `property::CALLABLE`.
    pub const CALLABLE: u32 = 6;
    /// Lists, dicts, sets, strings, and instances with `property::ITERABLE`.
    pub const ITERABLE: u32 = 7;
}

/// Generated code that the runtime calls. It sets the pinned register from `context` and restores it.
/// Arguments that it does not need are ignored. It may return `FAILED`.
pub type Hook = Option<unsafe extern "C" fn(context: *mut Context, this: Word, other: Word) -> Word>;

/// Describes one class id. Closures, captured variables, generators and enum variants are instances too.
#[repr(C)]
pub struct Class {
    /// A string: `Point`, `Suit.Hearts`, or a function's name.
    pub name: Word,
    /// What `typeof` gives for an instance.
    pub type_of: Word,
    /// For `role::CLASS_VALUE`: the type that it stands for. It equals that type and prints like it.
    pub denotes: Word,
    pub role: u32,
    pub properties: u32,
    pub field_count: u32,
    pub supertype_count: u32,
    pub fields: *const Field,
    /// The ids of all ancestors and interfaces, this class excluded.
    pub supertypes: *const u32,
    /// Bit n is set when field n holds no word. Fields past 63 always do.
    pub raw_fields: u64,
    pub to_string: Hook,
    /// `__eq`. The runtime passes it only another instance.
    pub equals: Hook,
    pub serialize: Hook,
}

pub mod role {
    pub const INSTANCE: u32 = 0;
    /// Prints as `Move.Bid(3)`; compares and keys by class and fields.
    pub const VARIANT: u32 = 1;
    /// A function value; compares and keys by identity.
    pub const FUNCTION: u32 = 2;
    pub const CLASS_VALUE: u32 = 3;
    /// Generators, captured variables and the like; compares and keys by identity.
    pub const OPAQUE: u32 = 4;
    /// Field 0 is the message and field 1 the trace (`NULL` until thrown), both words.
    pub const ERROR: u32 = 5;
    /// As a variant, but it is serialised by its fields, and nothing may depend on its address or its flags.
    pub const STRUCT: u32 = 6;
}

pub mod property {
    pub const CALLABLE: u32 = 1;
    pub const ITERABLE: u32 = 2;
}

#[repr(C)]
pub struct Field {
    pub name: Word,
    pub representation: u16,
    pub visibility: u16,
    /// The id of the class that declares it.
    pub owner: u32,
    /// A struct that lies flat takes an entry for each of its words. Here the first has the id of the
    /// struct, and the others [`CONTINUES_STRUCT`]. Any other field has 0.
    pub holds: u32,
}

pub const CONTINUES_STRUCT: u32 = u32::MAX;

pub mod representation {
    pub const WORD: u16 = 0;
    pub const FLOAT: u16 = 1;
    /// An `i64` within the inline range.
    pub const INT: u16 = 2;
    /// A `u64`.
    pub const UNSIGNED: u16 = 3;
}

pub mod visibility {
    pub const PUBLIC: u16 = 0;
    /// Compared, but not serialised.
    pub const RESTRICTED: u16 = 1;
    /// The compiler's own: neither compared nor shown.
    pub const HIDDEN: u16 = 2;
    /// Hidden; holds the [`Type`] bound to the type parameter that it is named for.
    pub const TYPE_BINDING: u16 = 3;
    /// As `TYPE_BINDING`, for a `const` parameter. Instances that differ in it are not equal.
    pub const CONSTANT_BINDING: u16 = 4;
}

/// The error classes that the runtime can raise, in the order of [`Program::error_classes`].
pub const ERROR_CLASSES: [&str; 12] = [
    "RuntimeError",
    "TypeError",
    "ValueError",
    "IOError",
    "ParseError",
    "ImmutableError",
    "PermissionError",
    "TimeoutError",
    "TlsError",
    "MatchError",
    "AssertionError",
    "FatalError",
];

/// The one symbol that generated code exports. The runtime owns `main`.
pub const PROGRAM_SYMBOL: &str = "gebc_program";

#[repr(C)]
pub struct Program {
    /// Runs the top level of every module. Gives the exit code as an int.
    pub entry: Hook,
    /// Calls `this` with no arguments. Present when a native marked `"calls"` or `"threads"` is reached.
    pub call: Hook,
    /// Indexed by class id. Built-in ids have a `name` and a `type_of`.
    pub classes: *const Class,
    pub class_count: u64,
    /// Scanned conservatively at every collection, so stores to them need no barrier.
    pub globals: *mut Word,
    pub global_count: u64,
    /// In no particular order.
    pub functions: *const FunctionCode,
    pub function_count: u64,
    pub calls: *const CallSite,
    pub places: *const Place,
    /// The type of `form::OPEN`.
    pub open_type: Word,
    /// 1 if the program can start threads; its loops then poll.
    pub threaded: u64,
    pub error_classes: [u32; ERROR_CLASSES.len()],
}

#[repr(C)]
pub struct FunctionCode {
    pub address: u64,
    pub size: u32,
    /// Its entries in [`Program::calls`], sorted by offset.
    pub first_call: u32,
    pub call_count: u64,
}

#[repr(C)]
pub struct CallSite {
    pub return_offset: u32,
    /// An index into [`Program::places`].
    pub place: u32,
}

/// One frame of a trace.
#[repr(C)]
pub struct Place {
    /// A string, or `NULL` for a frame that traces leave out.
    pub function: Word,
    pub file: Word,
    pub line: u32,
    /// The place that this one was inlined into, or `NO_PLACE`.
    pub caller: u32,
}

pub const NO_PLACE: u32 = u32::MAX;

/// The start of a thread's state; the pinned register points to it.
#[repr(C)]
pub struct Context {
    /// Generated code calls `interrupt` when the stack pointer is below this, unsigned.
    pub stack_limit: u64,
    /// Bump allocation, in multiples of 8 bytes. The memory is not zeroed: generated code fills a whole
    /// object before it next calls or allocates.
    pub cursor: u64,
    pub limit: u64,
    /// After storing a word in the heap, generated code writes 1 to the byte at
    /// `cards + (slot address >> CARD_SHIFT)`. It skips that while it fills a new object.
    pub cards: u64,
    /// The error being thrown. A root.
    pub error: Word,
    /// Carries the result of a slow path that preserves all registers.
    pub scratch: Word,
}

pub const CARD_SHIFT: u32 = 9;
/// Generated code bumps the cursor itself only for objects up to this size.
pub const MAX_INLINE_ALLOCATION: u64 = 512;

/// How `check` treats a value.
pub mod boundary {
    /// `RuntimeError`: "{text}, got {type}". An int converts where a decimal or float is wanted.
    pub const PARAMETER: u64 = 0;
    /// A variable, field or result. `null` passes, and an int converts. The wrong kind of value is a
    /// `TypeError`, "cannot assign {type} to {text}"; wrong elements are a `RuntimeError`.
    pub const SLOT: u64 = 1;
    /// Added to either: do not tag an untagged collection.
    pub const UNTAGGED: u64 = 2;
}

/// Calls `$define!` with every entry point that the code generator knows. Each is an `extern "C"`
/// function named `gebc_NAME` that takes and returns `u64`s: words, unless the name of an argument
/// starts with `raw_`. Those that can throw return `FAILED`. None calls an operator's dunder, since
/// generated code has tried that first. Everything else is a native that the library declares.
#[allow(unused_macros)]
macro_rules! entry_points {
    ($define:ident) => {
        $define! {
            /// The address of `raw_size` fresh bytes.
            allocate(raw_size)
            /// A safepoint, or the end of the stack. It does not return from an overflow.
            interrupt()
            /// The same for loops and the library, which get more stack so that no overflow leaves its locks held.
            interrupt_leniently()
            /// Makes the error being thrown fatal: an operation that can only run out of memory has.
            abandon()
            box_float(raw_bits)
            /// Throws `error`, giving it a trace if it has none. A `FatalError` does not return, and a
            /// value that is no error is a `RuntimeError`.
            throw(error)
            /// The first frame of `function` (a string) in the trace of the error being thrown that has no
            /// count yet was reached through `count` tail calls.
            note_tail_calls(function, count)
            /// The word of a top-level variable as the running task sees it, where handlers are isolated.
            load_global(raw_address, raw_is_value)
            store_global(raw_address, raw_is_value, raw_word)

            /// Also joins a string to a string, a number or a bool.
            add(left, right)
            subtract(left, right) multiply(left, right) divide(left, right) floor_divide(left, right)
            modulo(left, right) power(left, right) shift_left(left, right) shift_right(left, right)
            bit_and(left, right) bit_or(left, right) bit_xor(left, right) negate(value) bit_not(value)
            less(left, right) less_or_equal(left, right) greater(left, right) greater_or_equal(left, right)
            equal(left, right)
            /// Equality of two strings. Cannot throw.
            text_equal(left, right)
            /// `is`: the same object, or equal numbers, texts or bools of one type. Cannot throw.
            identical(left, right)
            /// `item in container`, for a list, dict, set, string or bytes.
            contains(item, container)
            /// `contains`, for two strings. Cannot throw.
            text_contains(part, text)
            /// Joins two strings.
            concatenate(left, right)
            /// One string of `raw_count` values, each as `io.print` shows it.
            interpolate(raw_values, raw_count)

            /// A list, string, bytes or dict by subscript.
            index(container, key)
            /// Throws the error for a subscript that is out of range, or is no int.
            bad_index(container, key)
            /// Checks the frozen flag and the tags. A set takes `key` as a member and ignores `value`.
            set_index(container, key, value)
            new_dict(raw_capacity) new_set(raw_capacity)
            /// Checks the frozen flag and the tag.
            list_push(list, value)
            /// Gives the list a store of its kind with room for one more element, and returns it.
            list_grow(list)
            /// Gives the list an unpinned copy of its store, and returns it. Cannot throw.
            list_unshare(list)
            /// Throws unless the list is unfrozen and its tag takes `value`. `verb` is a string.
            list_check_write(list, value, verb)
            /// The value, or `NULL`.
            dict_get(dict, key)
            /// The address of the key's entry in a dict or set, or 0.
            dict_find(dict, key) dict_find_text(dict, key)
            /// `set_index` on a dict or set, with its checks known to pass.
            dict_put(dict, key, value)

            /// The value, converted if need be; see [`boundary`]. Walks a collection, to any depth, unless
            /// its tag already satisfies the type, and gives an untagged one its tag.
            check(value, wanted, raw_boundary, text)
            /// `instanceof`. Cannot throw.
            is_type(value, wanted)
            /// `as`. Converts between scalars, string and bytes, list and set; otherwise checks the class
            /// but no type arguments.
            cast(value, wanted)
            /// Cannot throw.
            type_of(value)
            /// A copy of `template` with `raw_count` other arguments.
            make_type(template, raw_arguments, raw_count)
        }
    };
}
#[allow(unused_imports)]
pub(crate) use entry_points;

/// The symbol `gebc_package`, which only a program built with `--entry` has, is a count and then that
/// many fields. Each field is a length and its bytes; the numbers are unaligned little-endian words.
pub mod package {
    pub const SYMBOL: &str = "gebc_package";
    pub const HELP: usize = 0;
    pub const VERSION: usize = 1;
    pub const NOTICES: usize = 2;
    /// A hash of the resources, in hexadecimal.
    pub const DIGEST: usize = 3;
    /// From here each resource has three fields: its path, its kind and its content.
    pub const RESOURCES: usize = 4;
    pub const FILE: &[u8] = b"file";
    pub const EXECUTABLE: &[u8] = b"executable";
    pub const FOLDER: &[u8] = b"folder";
}
