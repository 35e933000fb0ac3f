//! The rules of the language that several stages need, each written once.
//!
//! A rule reads the resolved program and answers a question. The checker turns the answer into a
//! diagnostic and lowering turns it into code, so the two cannot disagree.

pub mod binding;
pub mod constants;
pub mod operators;
pub mod overloads;
pub mod subtyping;
