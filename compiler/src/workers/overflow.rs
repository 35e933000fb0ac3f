//! Turns the overflow of a worker's stack into a message. A limit on memory can leave stacks too small for source
//! that the parser accepts.

use super::memory;
use std::cell::Cell;
use std::ffi::{c_int, c_void};

/// How far from the estimated end of a stack a fault may lie. The thread's own data takes some of the stack.
const MARGIN_BYTES: usize = 1 << 20;

thread_local! {
    static STACK_END: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Replaces Rust's handler, which aborts. Rust still gives each thread the spare stack that this one runs on.
pub(super) fn install_handler() {
    // SAFETY: zeroes are a valid `sigaction`, and the handler has the signature that `SA_SIGINFO` asks for.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = on_fault as *const () as libc::sighandler_t;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        libc::sigaction(libc::SIGSEGV, &action, std::ptr::null_mut());
    }
}

/// To be called first thing on a new thread.
pub(super) fn watch_this_thread(stack_bytes: usize) {
    let near_the_top = std::ptr::from_ref(&stack_bytes).addr();
    STACK_END.set(near_the_top.checked_sub(stack_bytes));
}

extern "C" fn on_fault(signal: c_int, info: *mut libc::siginfo_t, _context: *mut c_void) {
    // SAFETY: the kernel passes a valid `siginfo_t`, which for this signal holds an address.
    let address = unsafe { (*info).si_addr() }.addr();
    if STACK_END.get().is_some_and(|end| end.abs_diff(address) < MARGIN_BYTES) {
        memory::give_up("error: gebc ran out of memory for its stack; the program nests or chains too deeply\n");
    }
    // SAFETY: both calls are allowed in a handler. Any other fault ends the process as it would have.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}
