//! Builds the runtime archives, with a nested cargo.

use crate::target::Target;
use crate::{find_program, path_from, run, searched_folders};
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// Gives each target's archive, by its triple. Targets that share a Rust compiler are built in one run, so that
/// one's serial steps, such as GMP's `configure`, overlap the other's.
pub fn build<'a>(targets: &[&Target<'a>], root: &Path, out: &Path) -> BTreeMap<&'a str, PathBuf> {
    let mut by_compiler = BTreeMap::<PathBuf, Vec<&Target>>::new();
    for target in targets {
        let rustc = target.rustc().expect("a Rust compiler for the target; try tools/setup");
        by_compiler.entry(rustc).or_default().push(target);
    }
    // OUT_DIR is TARGET_DIR/PROFILE/build/CRATE/out.
    let outer_dir = out.ancestors().nth(4).expect("OUT_DIR lies in a target folder");
    let mut archives = BTreeMap::new();
    for (rustc, targets) in by_compiler {
        // Two compilers in one folder would rebuild each other's build scripts in turn.
        let target_dir = outer_dir.join(if rustc == path_from("RUSTC") { "runtime-build" } else { "runtime-debian" });
        let mut cargo = Command::new(path_from("CARGO"));
        cargo.current_dir(root).args(["build", "--profile", "runtime", "-p", "gebc-linked"]);
        cargo.arg("--target-dir").arg(&target_dir).env("RUSTC", rustc);
        for target in &targets {
            cargo.args(["--target", target.triple]);
            archives.insert(target.triple, target_dir.join(target.triple).join("runtime/libgebc_linked.a"));
        }
        if targets.iter().any(|target| !target.is_host) {
            // GMP would take these for every target.
            cargo.env_remove("CC").env_remove("AR");
        }
        for outer in ["CARGO_ENCODED_RUSTFLAGS", "RUSTC_WRAPPER", "RUSTC_WORKSPACE_WRAPPER", "CARGO_INCREMENTAL"] {
            cargo.env_remove(outer);
        }
        cargo.env("PATH", path_with_cross_tools(&targets, &target_dir.join("cross-tools")));
        run(cargo.env("RUSTFLAGS", "-C force-frame-pointers=yes"));
    }
    archives
}

/// GMP looks for tools under Rust's name for the target, and silently uses the host's where it finds none.
fn path_with_cross_tools(targets: &[&Target], folder: &Path) -> OsString {
    fs::create_dir_all(folder).expect("the target folder is writable");
    for target in targets.iter().filter(|target| !target.is_host) {
        for name in ["gcc", "ar", "nm", "ranlib"] {
            let tool = find_program(&target.tool(name));
            let tool = tool.unwrap_or_else(|| panic!("{} is missing; try tools/setup", target.tool(name)));
            let alias = folder.join(format!("{}-{name}", target.triple));
            let _ = fs::remove_file(&alias);
            std::os::unix::fs::symlink(tool, alias).expect("the target folder is writable");
        }
    }
    env::join_paths(searched_folders().into_iter().chain([folder.into()]))
        .expect("no colon in the target folder's path")
}
