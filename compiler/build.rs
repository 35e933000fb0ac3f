//! Puts into gebc all that a program is made from: the library's Geblang source, and for each target
//! the runtime archive and the C library.

use std::fmt::Write;
use std::hash::{DefaultHasher, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

fn main() {
    let root = path_from("CARGO_MANIFEST_DIR").parent().expect("the compiler lies in the workspace").to_owned();
    let out = path_from("OUT_DIR");
    for watched in ["runtime", "stdlib", "toolchain.toml"] {
        println!("cargo::rerun-if-changed={}", root.join(watched).display());
    }

    let mut library = String::from("&[\n");
    list_library(&root.join("stdlib"), "", &mut library);
    fs::write(out.join("library.rs"), library + "]").expect("OUT_DIR is writable");

    let toolchain: toml::Table = fs::read_to_string(root.join("toolchain.toml"))
        .expect("toolchain.toml is readable")
        .parse()
        .expect("valid TOML");
    let host = env::var("TARGET").expect("cargo names the target");
    println!("cargo::rustc-env=GEBC_HOST={host}");
    let Some(facts) = toolchain["targets"].get(&host) else { panic!("toolchain.toml does not describe {host}") };

    // Clippy links nothing, so it need not wait for the runtime.
    let only_linting = env::var_os("CLIPPY_ARGS").is_some();
    println!("cargo::rerun-if-env-changed=CLIPPY_ARGS");
    let target = Target { triple: &host, facts, root: &root, out: &out };
    let inputs = if only_linting { String::new() } else { target.embed_inputs() };
    let emulation = target.fact("linker-emulation");
    let kits = format!("&[Kit {{ triple: {host:?}, emulation: {emulation:?}, inputs: &[\n{inputs}] }}]");
    fs::write(out.join("kits.rs"), kits).expect("OUT_DIR is writable");
}

fn path_from(variable: &str) -> PathBuf {
    env::var_os(variable).unwrap_or_else(|| panic!("cargo sets {variable}")).into()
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

fn run(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}; try tools/setup"));
    assert!(output.status.success(), "{command:?} failed:\n{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).trim().to_owned()
}

struct Target<'a> {
    triple: &'a str,
    facts: &'a toml::Value,
    root: &'a Path,
    out: &'a Path,
}

impl Target<'_> {
    fn fact(&self, key: &str) -> &str {
        self.facts[key].as_str().expect("a string in toolchain.toml")
    }

    /// Debian names even the host's tools by their target; other systems only have the plain name.
    fn tool(&self, name: &str) -> Command {
        let prefixed = format!("{}{name}", self.fact("tool-prefix"));
        let installed =
            env::split_paths(&env::var_os("PATH").unwrap_or_default()).any(|dir| dir.join(&prefixed).exists());
        Command::new(if installed { &prefixed } else { name })
    }

    /// The linker's inputs in order, as Rust source. The program itself goes before the runtime.
    fn embed_inputs(&self) -> String {
        let system = |key: &str| -> Vec<PathBuf> {
            let names = self.facts[key].as_array().expect("a list in toolchain.toml");
            names.iter().flat_map(|name| self.system_files(name.as_str().expect("a file name"))).collect()
        };
        let mut code = String::new();
        system("start-files").iter().for_each(|file| code += &self.embed(file));
        code += "Input::Program,\n";
        for file in [vec![self.build_runtime()], system("archives"), system("end-files")].concat() {
            code += &self.embed(&file);
        }
        code
    }

    /// Finds a file of the C library. Some are linker scripts that name the real archives.
    fn system_files(&self, name: &str) -> Vec<PathBuf> {
        let path = PathBuf::from(run(self.tool("gcc").arg(format!("-print-file-name={name}"))));
        let bytes = fs::read(&path).unwrap_or_else(|_| panic!("the C library's {name} is missing; try tools/setup"));
        if bytes.starts_with(b"!<arch>") || bytes.starts_with(b"\x7fELF") {
            return vec![path];
        }
        let script = String::from_utf8_lossy(&bytes);
        // Nothing calls the vector maths library, and the linker would read it on every link.
        script
            .split_whitespace()
            .filter(|word| word.ends_with(".a") && !word.ends_with("libmvec.a"))
            .map(PathBuf::from)
            .collect()
    }

    fn build_runtime(&self) -> PathBuf {
        // OUT_DIR is TARGET_DIR/PROFILE/build/CRATE/out.
        let target_dir = self.out.ancestors().nth(4).expect("OUT_DIR lies in a target folder").join("runtime-build");
        let mut cargo = Command::new(path_from("CARGO"));
        cargo.current_dir(self.root).args([
            "build",
            "--profile",
            "runtime",
            "-p",
            "gebc-stdlib",
            "--target",
            self.triple,
        ]);
        cargo.arg("--target-dir").arg(&target_dir);
        for outer in ["CARGO_ENCODED_RUSTFLAGS", "RUSTC_WRAPPER", "RUSTC_WORKSPACE_WRAPPER", "CARGO_INCREMENTAL"] {
            cargo.env_remove(outer);
        }
        run(cargo.env("RUSTFLAGS", "-C force-frame-pointers=yes"));
        target_dir.join(self.triple).join("runtime/libgebc_stdlib.a")
    }

    /// Copies a file without what no link needs, and gives the `Input` that holds its bytes.
    fn embed(&self, file: &Path) -> String {
        let name = file.file_name().and_then(|name| name.to_str()).expect("a named file");
        let slim = self.out.join(format!("{}-{name}", self.triple));
        let modified = |path: &Path| fs::metadata(path).and_then(|data| data.modified()).ok();
        if modified(&slim) <= modified(file) {
            let unwanted = ["--strip-debug", "--remove-section=.llvmbc", "--remove-section=.llvmcmd"];
            run(self.tool("objcopy").arg("--enable-deterministic-archives").args(unwanted).arg(file).arg(&slim));
        }
        let bytes = fs::read(&slim).expect("objcopy wrote its output");
        let mut hasher = DefaultHasher::new();
        hasher.write(&bytes);
        // The hash in the symbol also tells incremental compilation that the included file changed.
        let symbol = format!("gebc_input_{:016x}", hasher.finish());
        let cached_as = format!("{:016x}-{name}", hasher.finish());
        format!("embedded!({cached_as:?}, {symbol:?}, {slim:?}, {}),\n", bytes.len())
    }
}
