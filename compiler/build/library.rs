//! Lists the library's Geblang source, as an expression that embeds it.

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

pub fn listing(stdlib: &Path) -> String {
    let mut code = String::from("&[\n");
    list_library(stdlib, "", &mut code);
    code + "]"
}

/// Writes `(module, file, text)` for each `.gb` file, in a fixed order.
fn list_library(folder: &Path, module: &str, code: &mut String) {
    let mut paths: Vec<PathBuf> =
        fs::read_dir(folder).expect("stdlib is readable").map(|entry| entry.expect("a listed file").path()).collect();
    paths.sort();
    for path in paths {
        let name = path.file_name().and_then(|name| name.to_str()).expect("library paths are UTF-8");
        if path.is_dir() {
            list_library(&path, format!("{module}.{name}").trim_start_matches('.'), code);
        } else if name.ends_with(".gb") && !name.ends_with("_test.gb") {
            writeln!(code, "({module:?}, {name:?}, include_str!({path:?})),").expect("strings grow");
        }
    }
}
