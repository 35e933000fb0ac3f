//! An object file to a static program, with the runtime and C library that gebc carries.

mod kit;
mod output;

pub use kit::Kit;
pub use output::Output;

use crate::cache::Cache;
use crate::diagnostic::Diagnostic;
use crate::source::Sources;
use kit::Input;
use std::path::Path;

/// Lists, for `ld @FILE`, what [`export`] wrote.
const ARGUMENTS_FILE: &str = "link.args";

#[derive(Clone, Copy, PartialEq, Hash)]
pub enum Symbols {
    Keep,
    Strip,
}

/// Leaves the program in the output's draft.
pub fn link(
    objects: &[&[u8]],
    kit: &Kit,
    symbols: Symbols,
    output: &Output,
    cache: Option<&Cache>,
) -> Result<(), Diagnostic> {
    match link_once(objects, kit, symbols, output, cache) {
        // Another process may have removed a library from the cache before the linker opened it.
        Err(_) if cache.is_some() => link_once(objects, kit, symbols, output, None),
        outcome => outcome,
    }
}

fn link_once(
    objects: &[&[u8]],
    kit: &Kit,
    symbols: Symbols,
    output: &Output,
    cache: Option<&Cache>,
) -> Result<(), Diagnostic> {
    let mut arguments: Vec<String> = ["ld"].into_iter().chain(flags(kit)).map(String::from).collect();
    // Threads would cost more to start than they save on a link this small.
    arguments.extend(["--threads=1".into(), "-o".into(), argument(&output.draft())?]);
    arguments.extend((symbols == Symbols::Strip).then(|| "--strip-all".into()));
    for input in kit.inputs {
        match input {
            Input::Program => {
                for (index, object) in objects.iter().enumerate() {
                    let path = output.scratch().join(format!("program{index}.o"));
                    std::fs::write(&path, object).map_err(|error| output.failure(&error))?;
                    arguments.push(argument(&path)?);
                }
            }
            Input::Embedded(file) if !file.is_needed_by(objects) => {}
            Input::Embedded(file) => {
                let path = file.on_disk(cache, output.scratch()).map_err(|error| output.failure(&error))?;
                arguments.push(argument(&path)?);
            }
        }
    }
    run_linker(&arguments)
        .map_err(|error| Diagnostic::general(format!("cannot link the program: {}", error.to_string())))
}

/// Writes what a program is linked with into a folder, for a user who links it with their own linker.
pub fn export(kit: &Kit, folder: &Path) -> Result<(), Diagnostic> {
    let write = |name: &str, bytes: &[u8]| Output::new(&folder.join(name), &Sources::default())?.write(bytes);
    let mut arguments = flags(kit).to_vec();
    for input in kit.inputs {
        if let Input::Embedded(file) = input {
            write(file.name, (file.bytes)())?;
            arguments.push(file.name);
        }
    }
    // GNU ld reads an archive once, unless it is in a group.
    let first_file = flags(kit).len();
    arguments.insert(first_file, "--start-group");
    let last_archive = arguments.iter().rposition(|name| name.ends_with(".a")).unwrap_or(first_file);
    arguments.insert(last_archive + 1, "--end-group");
    write(ARGUMENTS_FILE, (arguments.join("\n") + "\n").as_bytes())
}

fn flags(kit: &Kit) -> [&'static str; 8] {
    ["-m", kit.emulation, "-static", "-no-pie", "--gc-sections", "--eh-frame-hdr", "-z", "noexecstack"]
}

fn run_linker(arguments: &[String]) -> libwild::error::Result {
    let mut parsed = libwild::Args::new(|| arguments.iter())?;
    parsed.parse(|| arguments.iter())?;
    // glibc warns about every function that would need its shared libraries, called or not.
    parsed.on_warning(Box::new(|_| {}));
    libwild::run(parsed)
}

/// The leading `./` keeps a relative path from being read as an option.
fn argument(path: &Path) -> Result<String, Diagnostic> {
    let text = Path::new(".").join(path).into_os_string().into_string();
    text.map_err(|_| Diagnostic::general(format!("cannot link in {}: the path is not UTF-8", path.display())))
}
