//! Puts the natives of both crates in one archive.
//!
//! If either crate depended on the other, it could use the other's copy of a generic function, and a program that
//! needs no services would link them all the same.

use gebc_services as _;
use gebc_stdlib as _;
