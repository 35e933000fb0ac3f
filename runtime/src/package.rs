//! What a build with `--entry` left in the executable, and the standard flags of such a program.

use crate::abi::package::{HELP, NOTICES, VERSION};
use crate::process;
use std::io::Write;

// Rust has no weak references of its own.
std::arch::global_asm!(
    ".pushsection .data.rel.ro.gebc_package_address,\"aw\"",
    ".balign 8",
    ".weak gebc_package",
    ".globl gebc_package_address",
    "gebc_package_address: .quad gebc_package",
    ".popsection",
);

/// The fields that `abi::package` describes, unless the program is a plain script.
pub fn fields() -> Option<impl Iterator<Item = &'static [u8]>> {
    unsafe extern "C" {
        static gebc_package_address: *const u8;
    }
    // SAFETY: the assembly above defines it, and nothing writes it.
    let mut next = Some(unsafe { gebc_package_address }).filter(|start| !start.is_null())?;
    let mut take = move |length: usize| {
        // SAFETY: the compiler wrote the count and the lengths that bound every call.
        let bytes = unsafe { std::slice::from_raw_parts(next, length) };
        next = bytes.as_ptr_range().end;
        bytes
    };
    let number = |bytes: &[u8]| usize::from_le_bytes(bytes.try_into().expect("a whole word"));
    let count = number(take(8));
    Some((0..count).map(move |_| {
        let length = number(take(8));
        take(length)
    }))
}

/// Ends the process if a package's first argument is a standard flag, or else gives the program's own.
#[cfg_attr(test, allow(dead_code))]
pub(crate) fn answer_flags(mut arguments: Vec<String>) -> Vec<String> {
    let Some(mut fields) = fields() else { return arguments };
    let field = match arguments.first().map(String::as_str) {
        Some("--help" | "-h") => HELP,
        Some("--version") => VERSION,
        Some("--notices" | "--licences") => NOTICES,
        Some("--") => return arguments.split_off(1),
        _ => return arguments,
    };
    let mut stdout = std::io::stdout();
    let written = stdout.write_all(fields.nth(field).unwrap_or_default()).and_then(|()| stdout.flush());
    process::terminate(written.is_err().into())
}
