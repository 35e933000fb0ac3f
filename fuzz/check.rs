//! Any bytes as a source file, through the lexer, parser, resolver and checker, and on to rendered messages.
//! It includes those stages by path, so that Cranelift and the linker need not be built with instrumentation.

#![no_main]
#![allow(dead_code, unused_imports, reason = "the later stages are left out")]

#[path = "../runtime/src/abi.rs"]
mod abi;
#[path = "../compiler/src"]
mod stages {
    pub mod analysis;
    pub mod arena;
    pub mod bug;
    pub mod check;
    pub mod diagnostic;
    pub mod load;
    pub mod resolve;
    pub mod rules;
    pub mod source;
    pub mod status_line;
}

use stages::*;

fn examine(path: &std::path::Path) {
    let (sources, diagnostics) = match load::load(&load::Entry::File(path), load::Purpose::Check, Default::default()) {
        Ok(loaded) => {
            let diagnostics = analysis::analyse(&loaded, false).diagnostics;
            (loaded.sources, diagnostics)
        }
        Err(failure) => analysis::explain(failure),
    };
    diagnostics.iter().take(diagnostic::MAX_SHOWN).for_each(|found| _ = found.render(&sources, false));
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let folder = std::env::temp_dir().join(format!("gebc-fuzz-{}", std::process::id()));
    let path = folder.join("input.gb");
    std::fs::create_dir_all(&folder).and_then(|()| std::fs::write(&path, bytes)).expect("the folder is writable");
    // As large a stack as gebc itself runs on.
    let thread = std::thread::Builder::new().stack_size(1 << 30).spawn(move || examine(&path));
    thread.expect("a thread starts").join().expect("no stage panics");
});
