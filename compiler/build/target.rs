//! One target of `toolchain.toml`: finds its tools and its C library, and embeds them with its runtime.

use crate::split::split;
use crate::{find_program, path_from, run};
use std::fs;
use std::hash::{DefaultHasher, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;

/// Debian's own compiler, whose packages offer the targets that rustup may not.
const DEBIAN_RUSTC: &str = "/usr/bin/rustc";

pub struct Target<'a> {
    pub triple: &'a str,
    pub is_host: bool,
    pub facts: &'a toml::Value,
    pub out: &'a Path,
}

impl Target<'_> {
    /// The target's `Kit`, as Rust source. Without a runtime archive it is not carried.
    pub fn kit(&self, runtime: Option<&PathBuf>) -> String {
        let inputs = runtime.map(|runtime| self.embed_inputs(runtime)).unwrap_or_default();
        let (triple, cross_packages) = (self.triple, self.list("cross-packages").join(" "));
        let [emulation, emulator, platform] = ["linker-emulation", "emulator", "debian-name"].map(|key| self.fact(key));
        format!(
            "Kit {{ triple: {triple:?}, emulation: {emulation:?}, emulator: {emulator:?}, platform: {platform:?}, \
             cross_packages: {cross_packages:?}, inputs: &[\n{inputs}] }},\n"
        )
    }

    pub fn has_tools(&self) -> bool {
        let libc = Command::new(self.tool("gcc")).arg("-print-file-name=libc.a").output();
        // For a file that it lacks, gcc gives back the bare name.
        libc.is_ok_and(|output| output.stdout.starts_with(b"/")) && self.rustc().is_some()
    }

    /// A Rust compiler that has this target's standard library.
    pub fn rustc(&self) -> Option<PathBuf> {
        [path_from("RUSTC"), DEBIAN_RUSTC.into()].into_iter().find(|rustc| {
            let folder = Command::new(rustc).args(["--print", "target-libdir", "--target", self.triple]).output();
            folder.is_ok_and(|output| Path::new(String::from_utf8_lossy(&output.stdout).trim()).is_dir())
        })
    }

    fn fact(&self, key: &str) -> &str {
        self.facts[key].as_str().expect("a string in toolchain.toml")
    }

    fn list(&self, key: &str) -> Vec<&str> {
        let items = self.facts[key].as_array().expect("a list in toolchain.toml");
        items.iter().map(|item| item.as_str().expect("a list of strings")).collect()
    }

    /// Debian names even the host's tools by their target; other systems only have the plain name.
    pub fn tool(&self, name: &str) -> String {
        let prefixed = format!("{}{name}", self.fact("tool-prefix"));
        if find_program(&prefixed).is_some() || !self.is_host { prefixed } else { name.into() }
    }

    /// The linker's inputs in order, as Rust source. The program itself goes before the runtime.
    fn embed_inputs(&self, runtime: &Path) -> String {
        let system =
            |key| -> Vec<PathBuf> { self.list(key).into_iter().flat_map(|name| self.system_files(name)).collect() };
        let mut code = String::new();
        system("start-files").iter().for_each(|file| code += &self.embed(file, &[]));
        code += "Input::Program,\n";
        let [common, services] = ["libgebc_stdlib.a", "libgebc_services.a"].map(|name| self.out.join(name));
        let whole = self.out.join("whole.a");
        fs::copy(runtime, &whole).expect("OUT_DIR is writable");
        let natives = split(&self.slim(&whole), &common, &services, |name| self.tool(name));
        code += &self.embed(&common, &[]);
        code += &self.embed(&services, &natives);
        for file in [system("archives"), system("end-files")].concat() {
            code += &self.embed(&file, &[]);
        }
        code
    }

    /// Finds a file of the C library. Some are linker scripts that name the real archives.
    fn system_files(&self, name: &str) -> Vec<PathBuf> {
        let path = PathBuf::from(run(Command::new(self.tool("gcc")).arg(format!("-print-file-name={name}"))));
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

    /// Copies a file without what no link needs.
    fn slim(&self, file: &Path) -> PathBuf {
        let name = file.file_name().and_then(|name| name.to_str()).expect("a named file");
        let slim = self.out.join(format!("{}-{name}", self.triple));
        let modified = |path: &Path| fs::metadata(path).and_then(|data| data.modified()).ok();
        if modified(&slim) <= modified(file) {
            let unwanted = ["--strip-debug", "--remove-section=.llvmbc", "--remove-section=.llvmcmd"];
            run(Command::new(self.tool("objcopy"))
                .arg("--enable-deterministic-archives")
                .args(unwanted)
                .arg(file)
                .arg(&slim));
        }
        slim
    }

    /// The `Input` that holds a file's bytes. If any natives are named, it is linked only where one is used.
    fn embed(&self, file: &Path, natives: &[String]) -> String {
        let (name, slim) = (file.file_name().and_then(|name| name.to_str()).expect("a named file"), self.slim(file));
        let bytes = fs::read(&slim).expect("objcopy wrote its output");
        let mut hasher = DefaultHasher::new();
        hasher.write(&bytes);
        // The hash in the symbol also tells incremental compilation that the included file changed.
        let symbol = format!("gebc_input_{:016x}", hasher.finish());
        let cached_as = format!("{:016x}-{}-{name}", hasher.finish(), self.triple);
        format!("embedded!({name:?}, {cached_as:?}, {symbol:?}, {slim:?}, {}, {natives:?}),\n", bytes.len())
    }
}
