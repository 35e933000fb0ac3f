#[path = "../compiler/build/library.rs"]
mod library;

use std::path::Path;
use std::{env, fs};

fn main() {
    let stdlib = Path::new(env!("CARGO_MANIFEST_DIR")).join("../stdlib");
    let out = env::var_os("OUT_DIR").expect("cargo sets OUT_DIR");
    println!("cargo::rerun-if-changed={}", stdlib.display());
    fs::write(Path::new(&out).join("library.rs"), library::listing(&stdlib)).expect("OUT_DIR is writable");
}
