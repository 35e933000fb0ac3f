//! The natives behind the built-in types.

mod collections;
mod dump;
mod error;
mod format;
mod language;
mod numbers;
mod slices;
mod string;
mod task;
