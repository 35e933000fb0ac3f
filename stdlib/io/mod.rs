//! The console, files and streams.

mod console;
mod files;
mod metadata;
mod sockets;
pub mod stream;
pub mod streams;

use gebc_runtime::{Error, Result, blocking};
use std::io;

/// An `IOError` such as "open notes.txt: no such file or directory".
pub fn failure(action: &str, subject: &str, error: &io::Error) -> Error {
    Error::io(format!("{action} {subject}: {}", gebc_runtime::socket::words_for(error)))
}

/// Runs an operation on a path without holding up other tasks.
pub fn on_path<T: Send>(action: &str, path: &str, operation: impl FnOnce(&str) -> io::Result<T> + Send) -> Result<T> {
    blocking(|| operation(path)).map_err(|error| failure(action, path, &error))
}

/// Bytes as text, or an error that says what they are instead.
pub fn decode(data: &[u8]) -> io::Result<&str> {
    std::str::from_utf8(data).map_err(|error| {
        let cause = if data.starts_with(&[0xff, 0xfe]) || data.starts_with(&[0xfe, 0xff]) {
            "the text is UTF-16; save it as UTF-8".to_owned()
        } else {
            let offset = error.valid_up_to();
            let line = memchr::memchr_iter(b'\n', &data[..offset]).count() + 1;
            let place = if line > 1 { format!(" on line {line}") } else { String::new() };
            format!(
                "the text is not valid UTF-8 (byte {:#04x}{place}); save it as UTF-8, or read it as bytes",
                data[offset]
            )
        };
        io::Error::new(io::ErrorKind::InvalidData, cause)
    })
}
