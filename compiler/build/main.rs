//! Puts into gebc all that a program is made from: the library's Geblang source, for each target the
//! runtime archive and the C library, and the licences of all that.

mod library;
mod notices;
mod runtimes;
mod split;
mod target;

use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};
use target::Target;

fn main() {
    let root = path_from("CARGO_MANIFEST_DIR").parent().expect("the compiler lies in the workspace").to_owned();
    let out = path_from("OUT_DIR");
    let generate = |name: &str, text: String| fs::write(out.join(name), text).expect("OUT_DIR is writable");
    for watched in ["runtime", "stdlib", "toolchain.toml", "Cargo.lock", "licenses", "LICENSE"] {
        println!("cargo::rerun-if-changed={}", root.join(watched).display());
    }

    // The cache tells builds of gebc apart by this id.
    println!("cargo::rustc-link-arg-bins=-Wl,--build-id=sha1");

    generate("library.rs", library::listing(&root.join("stdlib")));

    let toolchain: toml::Table = fs::read_to_string(root.join("toolchain.toml"))
        .expect("toolchain.toml is readable")
        .parse()
        .expect("valid TOML");
    let host = env::var("TARGET").expect("cargo names the target");
    let described = toolchain["targets"].as_table().expect("a table of targets").iter();
    let mut targets: Vec<Target> =
        described.map(|(triple, facts)| Target { triple, is_host: *triple == host, facts, out: &out }).collect();
    targets.sort_by_key(|target| !target.is_host);
    assert!(targets[0].is_host, "toolchain.toml does not describe {host}");
    let carried: Vec<&Target> = targets.iter().filter(|target| is_carried(target)).collect();
    let archives = runtimes::build(&carried, &root, &out);
    let kits: String = targets.iter().map(|target| target.kit(archives.get(target.triple))).collect();
    generate("kits.rs", format!("&[{kits}]"));

    let triples: Vec<&str> = targets.iter().map(|target| target.triple).collect();
    let crates = notices::Crates::read(&root, &triples);
    generate("program-notices.txt", crates.for_programs());
    generate("compiler-notices.txt", crates.for_compiler());
}

/// `GEBC_TARGETS` is `host`, `all`, or unset for every target whose tools are installed.
fn is_carried(target: &Target) -> bool {
    println!("cargo::rerun-if-env-changed=GEBC_TARGETS");
    println!("cargo::rerun-if-env-changed=CLIPPY_ARGS");
    // Clippy links nothing, so it need not wait for the runtime.
    if env::var_os("CLIPPY_ARGS").is_some() {
        return false;
    }
    match env::var("GEBC_TARGETS").unwrap_or_default().as_str() {
        "" => target.is_host || target.has_tools(),
        "host" => target.is_host,
        "all" if target.is_host || target.has_tools() => true,
        "all" => panic!("GEBC_TARGETS is `all`, but the tools for {} are missing; try tools/setup", target.triple),
        other => panic!("GEBC_TARGETS must be `host` or `all`, not `{other}`"),
    }
}

fn searched_folders() -> Vec<PathBuf> {
    env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect()
}

fn find_program(name: &str) -> Option<PathBuf> {
    searched_folders().into_iter().map(|folder| folder.join(name)).find(|path| path.exists())
}

fn path_from(variable: &str) -> PathBuf {
    env::var_os(variable).unwrap_or_else(|| panic!("cargo sets {variable}")).into()
}

fn run(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}; try tools/setup"));
    assert!(output.status.success(), "{command:?} failed:\n{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).trim().to_owned()
}
