//! Runs the compiler on a large stack, and reports a panic as the bug in gebc that it is.

use crate::source::Sources;
use gebc_grammar::ast::Span;
use std::panic::{self, AssertUnwindSafe};
use std::process::ExitCode;
use std::sync::atomic::{AtomicU32, Ordering};

/// Every stage recurses over the tree, whose depth the parser limits. Only the pages in use cost memory.
const STACK_BYTES: usize = 1 << 32;
const SMALLEST_STACK_BYTES: usize = 1 << 25;
const EXIT_BUG: u8 = 70;
const NOWHERE: u32 = u32::MAX;

static PLACE: AtomicU32 = AtomicU32::new(NOWHERE);

/// Notes the source that a stage is busy with, so that a panic can say where it struck.
pub fn working_on(span: Span) {
    PLACE.store(span.start, Ordering::Relaxed);
}

/// Runs a stage, and adds the place in the source to the report of any panic.
pub fn with_place<T>(sources: &Sources, stage: impl FnOnce() -> T) -> T {
    PLACE.store(NOWHERE, Ordering::Relaxed);
    panic::catch_unwind(AssertUnwindSafe(stage)).unwrap_or_else(|cause| {
        let offset = PLACE.load(Ordering::Relaxed);
        if offset < sources.end() {
            let place = sources.locate(Span::new(offset, offset));
            eprintln!("It struck while compiling {}:{}:{}.", place.file.shown_name(), place.line, place.column);
        }
        panic::resume_unwind(cause)
    })
}

pub fn guarded(work: fn() -> ExitCode) -> ExitCode {
    let describe = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        eprintln!("error: this is a bug in gebc {}, not in your program; please report it", env!("CARGO_PKG_VERSION"));
        describe(info);
    }));
    // A limit on address space may not leave room for the whole stack.
    let mut size = STACK_BYTES;
    loop {
        match std::thread::Builder::new().name("gebc".into()).stack_size(size).spawn(work) {
            Ok(thread) => return thread.join().unwrap_or(ExitCode::from(EXIT_BUG)),
            Err(_) if size > SMALLEST_STACK_BYTES => size /= 2,
            Err(error) => {
                eprintln!("error: cannot start the compiler's thread: {error}");
                return ExitCode::FAILURE;
            }
        }
    }
}
