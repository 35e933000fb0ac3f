//! An ahead-of-time compiler for Geblang. `cli` reads the command line, `load` finds and parses the
//! source, `analysis` checks it, `pipeline` turns it into an object file,
//! and `link` makes that a program.

#[path = "../../runtime/src/abi.rs"]
pub mod abi;
pub mod analysis;
pub mod arena;
pub mod baseline;
pub mod bug;
pub mod cache;
pub mod check;
pub mod cli;
pub mod codegen;
pub mod diagnostic;
pub mod infer;
pub mod ir;
pub mod link;
pub mod load;
pub mod lower;
pub mod optimise;
pub mod package;
pub mod pipeline;
pub mod progress;
pub mod resolve;
pub mod rules;
pub mod source;
pub mod status_line;
pub mod workers;
