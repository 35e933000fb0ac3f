//! How the process starts and ends.

use crate::abi::Program;
use crate::thread::{self, STACK_HEADROOM, Stack};
use crate::{Value, heap, instance, machine, output, program, task, trace};
use std::sync::OnceLock;

const MAIN_STACK: usize = 256 << 20;
/// The exit status after a bug in gebc itself, as for a Rust panic.
const BUG: i32 = 101;

static ARGUMENTS: OnceLock<Vec<String>> = OnceLock::new();

/// The command line, without the program's name.
pub fn arguments() -> Vec<String> {
    ARGUMENTS.get().cloned().unwrap_or_default()
}

/// Flushes standard output and ends the process.
pub fn exit(code: i32) -> ! {
    output::finish("", code)
}

pub(crate) fn fail(message: &str) -> ! {
    output::finish(message, 1)
}

pub(crate) fn uncaught(error: Value) -> ! {
    fail(&trace::report(error))
}

pub(crate) fn terminate(code: i32) -> ! {
    // SAFETY: ending the process is always sound. Other threads may still run, so no exit handlers do.
    unsafe { libc::_exit(code) }
}

/// Makes a crash say what happened, and keeps what was printed before it.
fn report_crashes() {
    extern "C" fn on_signal(signal: i32) {
        if signal == libc::SIGABRT {
            // Rust's allocator and GMP abort when memory runs out.
            output::finish_abruptly("uncaught FatalError: out of memory\n", 1);
        }
        output::finish_abruptly(
            "internal error: the program made an invalid access or instruction\nThis is a bug in gebc.\n",
            BUG,
        );
    }
    std::panic::set_hook(Box::new(|panic| {
        output::finish_abruptly(&format!("internal error: {panic}\nThis is a bug in gebc.\n"), BUG);
    }));
    const SIGNAL_STACK: usize = 64 << 10;
    // SAFETY: the structures are filled as the manual asks, and the handler never returns.
    unsafe {
        if let Some(stack) = machine::reserve(0, SIGNAL_STACK) {
            libc::sigaltstack(
                &libc::stack_t { ss_sp: stack as *mut _, ss_flags: 0, ss_size: SIGNAL_STACK },
                std::ptr::null_mut(),
            );
        }
        let mut action = std::mem::zeroed::<libc::sigaction>();
        action.sa_sigaction = on_signal as extern "C" fn(i32) as usize;
        action.sa_flags = libc::SA_ONSTACK;
        for signal in [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGABRT] {
            libc::sigaction(signal, &action, std::ptr::null_mut());
        }
        // A write that fails is then an error where it happens.
        libc::signal(libc::SIGPIPE, libc::SIG_IGN);
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

/// Lets a program that is told to stop flush first, and then die of the signal as it would have.
fn flush_when_stopped() {
    extern "C" fn on_signal(signal: i32) {
        // SAFETY: these calls are safe in a handler. The alarm ends a flush that nobody reads.
        unsafe {
            libc::alarm(1);
            output::flush_abruptly();
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        }
    }
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
        // SAFETY: the handler has the right type. A signal that the parent ignores stays ignored.
        unsafe {
            if libc::signal(signal, on_signal as extern "C" fn(i32) as usize) == libc::SIG_IGN {
                libc::signal(signal, libc::SIG_IGN);
            }
        }
    }
}

#[cfg_attr(test, allow(dead_code))]
fn run(program: &'static Program, arguments: Vec<String>) -> ! {
    report_crashes();
    flush_when_stopped();
    ARGUMENTS.get_or_init(|| arguments);
    program::install(program);
    let limit = machine::address_space_limit();
    if limit != usize::MAX {
        // Each further arena of `malloc` would take 64 MB of the limit.
        // SAFETY: no other thread exists yet.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
    }
    let size = MAIN_STACK.min(limit / 8).next_multiple_of(STACK_HEADROOM).max(4 * STACK_HEADROOM);
    let Some(bottom) = machine::reserve(0, size).filter(|_| heap::initialise()) else {
        fail("uncaught FatalError: out of memory: the program cannot start\n");
    };
    let region = task::Region { bottom, size };
    corosensei::on_stack(region, || {
        thread::attach(Stack { top: bottom + size, floor: bottom + STACK_HEADROOM, guard: 0 });
        match instance::run_hook(program.entry, Value::NULL, Value::NULL).expect("a program has an entry") {
            Ok(code) => exit(code.to::<i64>().map_or(0, |code| code as i32)),
            Err(error) => uncaught(error.into_value()),
        }
    })
}

#[cfg(not(test))]
#[unsafe(no_mangle)]
extern "C" fn main(count: i32, values: *const *const libc::c_char) -> i32 {
    unsafe extern "C" {
        static gebc_program: Program;
    }
    // SAFETY: the C library passes `count` strings, and the compiler defines the symbol.
    unsafe {
        let argument = |index| std::ffi::CStr::from_ptr(*values.add(index)).to_string_lossy().into_owned();
        run(&gebc_program, crate::package::answer_flags((1..count as usize).map(argument).collect()))
    }
}
