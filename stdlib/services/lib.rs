//! The natives of the network, database, process and key modules. Their files lie beside their Geblang source.
//!
//! They are a crate of their own so that only programs that use them link them.

#[path = "../crypt/certificates.rs"]
mod certificates;
#[path = "../crypt/chains.rs"]
mod chains;
#[allow(dead_code, reason = "shared with the rest of the library")]
#[path = "../convert.rs"]
mod convert;
#[path = "../db/mod.rs"]
mod db;
#[path = "../http/mod.rs"]
mod http;
#[path = "../crypt/keys.rs"]
mod keys;
#[path = "../net/wire/mod.rs"]
mod net;
#[path = "../proc/mod.rs"]
mod proc;
#[path = "../sys/processes.rs"]
mod processes;
#[path = "../redis/mod.rs"]
mod redis;
#[path = "../sys/signals.rs"]
mod signals;
#[path = "../crypt/signatures.rs"]
mod signatures;
#[path = "../websocket/mod.rs"]
mod websocket;
