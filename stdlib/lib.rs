//! The natives of the standard library. Each folder is a Geblang module with its Rust beside it.

// Named apart from its folder, since `core` is a crate of Rust's own.
#[path = "core/mod.rs"]
mod builtins;

#[path = "async/mod.rs"]
mod asynchronous;

mod archive;
mod binary;
mod bytes;
mod cli;
mod compress;
mod convert;
mod crypt;
mod csv;
mod datetime;
mod encoding;
mod errors;
mod freeze;
mod io;
mod json;
mod markdown;
mod math;
mod msgpack;
mod path;
mod pcre;
mod random;
mod re;
mod reflect;
mod secrets;
mod serde;
mod strbuilder;
mod string;
mod sys;
mod template;
mod time;
mod toml;
mod unicode;
mod uuid;
mod xml;
mod yaml;
