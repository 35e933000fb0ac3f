//! Seeded property tests, over a program whose tables are made by hand.

mod collections;
mod collector;
mod numbers;
mod tasks;
mod texts;

use crate::abi::{self, Class, Header, Program, Word, class, form, role};
use crate::thread::{self, STACK_HEADROOM, Stack};
use crate::{Instance, Value, heap, lock, machine, program};
use std::sync::{Mutex, Once};

const ERROR: u32 = class::FIRST_DECLARED;
const FATAL_ERROR: u32 = ERROR + 1;
/// An instance with two fields.
const PAIR: u32 = ERROR + 2;

fn leak<T>(object: T) -> Word {
    std::ptr::from_mut(Box::leak(Box::new(object))) as Word
}

fn describe(id: u32) -> Class {
    let built_in = ["null", "bool", "int", "float", "decimal", "string", "bytes", "list", "dict", "set", "Type"];
    let (name, role) = match id {
        ERROR => ("RuntimeError", role::ERROR),
        FATAL_ERROR => ("FatalError", role::ERROR),
        PAIR => ("Pair", role::INSTANCE),
        _ => (built_in.get(id as usize).copied().unwrap_or("internal"), role::OPAQUE),
    };
    let (byte_count, data) = (name.len() as u32, name.as_ptr());
    let text = abi::Text { header: Header { class: class::STRING, aux: 0 }, byte_count, char_count: byte_count, data };
    let name = leak((text, abi::NULL));
    let header = Header { class: class::TYPE, aux: form::CLASS };
    let field = || abi::Field { name, representation: 0, visibility: 0, owner: id, holds: 0 };
    Class {
        name,
        type_of: leak(abi::Type { header, class: id, argument_count: 0, name }),
        denotes: abi::NULL,
        role,
        properties: 0,
        field_count: 2,
        supertype_count: 0,
        fields: leak([field(), field()]) as *const abi::Field,
        supertypes: std::ptr::null(),
        raw_fields: 0,
        to_string: None,
        equals: None,
        serialize: None,
    }
}

fn install() {
    let classes = Vec::from_iter((0..=PAIR).map(describe)).leak();
    let mut error_classes = [ERROR; abi::ERROR_CLASSES.len()];
    error_classes[crate::ErrorClass::Fatal as usize] = FATAL_ERROR;
    program::install(Box::leak(Box::new(Program {
        entry: None,
        call: None,
        classes: classes.as_ptr(),
        class_count: classes.len() as u64,
        globals: std::ptr::null_mut(),
        global_count: 0,
        functions: std::ptr::null(),
        function_count: 0,
        calls: std::ptr::null(),
        places: std::ptr::null(),
        open_type: abi::NULL,
        threaded: 1,
        error_classes,
    })));
    assert!(heap::initialise());
}

/// Runs `body` as a main program would, collecting at every `stress` allocations unless that is 0.
fn with_runtime(stress: u32, body: fn()) {
    static INSTALLED: Once = Once::new();
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    let _turn = lock(&ONE_AT_A_TIME);
    INSTALLED.call_once(install);
    heap::set_stress(stress);
    let top = machine::stack_pointer();
    thread::attach(Stack { top, floor: top - (1 << 20) + STACK_HEADROOM, guard: 0 });
    let outcome = std::panic::catch_unwind(std::hint::black_box(body));
    thread::detach();
    outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
}

fn pair(first: Value, second: Value) -> Instance {
    let pair = Instance::blank(PAIR);
    pair.set_word(0, first);
    pair.set_word(1, second);
    pair
}

fn shown(value: impl Into<Value>) -> String {
    value.into().inspect().unwrap()
}

struct Random(u64);

impl Random {
    fn word(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    fn below(&mut self, bound: usize) -> usize {
        (self.word() % bound as u64) as usize
    }
}
