//! Reports a panic as the bug in gebc that it is.

use crate::source::Sources;
use crate::status_line;
use gebc_grammar::ast::Span;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::process::ExitCode;
use std::sync::atomic::{AtomicU32, Ordering};

const EXIT_BUG: u8 = 70;
const NOWHERE: u32 = u32::MAX;

thread_local! {
    /// The offset of the source that this thread is busy with.
    static PLACE: Cell<u32> = const { Cell::new(NOWHERE) };
}

/// The place of the thread that panicked, which need not be the one that catches the panic.
static STRUCK: AtomicU32 = AtomicU32::new(NOWHERE);

/// Notes the source that a stage is busy with, so that a panic can say where it struck.
pub fn working_on(span: Span) {
    PLACE.set(span.start);
}

/// Runs a stage, and adds the place in the source to the report of any panic.
pub fn with_place<T>(sources: &Sources, stage: impl FnOnce() -> T) -> T {
    PLACE.set(NOWHERE);
    panic::catch_unwind(AssertUnwindSafe(stage)).unwrap_or_else(|cause| {
        let offset = STRUCK.swap(NOWHERE, Ordering::Relaxed);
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
        STRUCK.store(PLACE.get(), Ordering::Relaxed);
        drop(status_line::clear());
        eprintln!("error: this is a bug in gebc {}, not in your program; please report it", env!("CARGO_PKG_VERSION"));
        describe(info);
    }));
    panic::catch_unwind(work).unwrap_or(ExitCode::from(EXIT_BUG))
}
