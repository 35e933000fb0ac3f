//! What the data formats share: the plain shape of a value, trees outside the heap, and streaming.

pub mod events;
pub mod plain;
pub mod tree;

use gebc_runtime::{Error, Result, check_stack};

/// The deepest nesting that any format reads or writes.
pub const MAX_DEPTH: usize = 1000;

pub fn check_depth(depth: usize) -> Result<()> {
    if depth > MAX_DEPTH { Err(too_deep()) } else { check_stack() }
}

pub fn too_deep() -> Error {
    Error::runtime(format!("nested more than {MAX_DEPTH} levels deep, or in a cycle"))
}
