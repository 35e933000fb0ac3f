//! The last line of a terminal, which says what gebc is doing and is gone before anything else is printed.

use std::io::{self, IsTerminal, StderrLock, Write};
use std::sync::atomic::{AtomicBool, Ordering};

const ERASE: &str = "\r\x1b[K";

static IS_SHOWN: AtomicBool = AtomicBool::new(false);

pub fn is_available() -> bool {
    io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

/// A line that wrapped could not be taken back, so it is cut short.
pub fn show(text: &str) {
    if is_available() {
        let mut stderr = io::stderr().lock();
        IS_SHOWN.store(true, Ordering::Relaxed);
        let _ = stderr.write_all(format!("{ERASE}{text:.78}").as_bytes());
    }
}

/// The line stays away for as long as the result is held. This allocates nothing.
pub fn clear() -> StderrLock<'static> {
    let mut stderr = io::stderr().lock();
    if IS_SHOWN.swap(false, Ordering::Relaxed) {
        let _ = stderr.write_all(ERASE.as_bytes());
    }
    stderr
}
