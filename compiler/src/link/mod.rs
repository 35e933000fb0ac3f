//! An object file to a static program, with the runtime and C library that gebc carries.

mod kit;
mod output;

pub use kit::Kit;
pub use output::Output;

use crate::diagnostic::Diagnostic;
use kit::Input;
use std::path::Path;

pub fn link(object: &[u8], kit: &Kit, output: Output) -> Result<(), Diagnostic> {
    let program = output.scratch().join("program.o");
    std::fs::write(&program, object).map_err(|error| output.failure(&error))?;

    let fixed =
        ["ld", "-m", kit.emulation, "-static", "-no-pie", "--gc-sections", "--eh-frame-hdr", "-z", "noexecstack"];
    let mut arguments: Vec<String> = fixed.map(String::from).into();
    // Threads would cost more to start than they save on a link this small.
    arguments.extend(["--threads=1".into(), "-o".into(), argument(&output.draft())?]);
    for input in kit.inputs {
        let path = match input {
            Input::Program => program.clone(),
            Input::Embedded(file) => file.on_disk(output.scratch()).map_err(|error| output.failure(&error))?,
        };
        arguments.push(argument(&path)?);
    }
    run_linker(&arguments)
        .map_err(|error| Diagnostic::general(format!("cannot link the program: {}", error.to_string())))?;
    output.publish()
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
