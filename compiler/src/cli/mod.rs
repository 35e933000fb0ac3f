//! The command line. Each command has a file; all exit with 0, 1 for a failure, or 2 for bad usage.

mod about;
mod build;
mod builder;
mod cache;
mod check;
mod install;
mod package;
mod test;

use crate::diagnostic::{self, Diagnostic};
use crate::source::Sources;
use crate::{bug, workers};
use clap::Parser;
use std::io::Write;
use std::process::ExitCode;

/// Compiles Geblang programs to static native binaries.
#[derive(Parser)]
#[command(name = "gebc", version)]
pub enum Command {
    /// Compile a program to a binary
    Build(build::Build),
    /// Compile a program and run it
    Run(build::Run),
    /// Report the mistakes in files or folders, without building
    Check(check::Check),
    /// Compile and run the tests in files named *_test.gb
    Test(test::Test),
    /// Fetch a package's git dependencies into vendor/, or add one
    Install(install::Install),
    /// Look at or empty the cache that builds share
    #[command(subcommand)]
    Cache(cache::Action),
    /// List the machines that programs can be built for
    Targets,
    /// Print the licences of all that is linked into a program
    Notices(about::Notices),
    /// Write out the libraries that programs are linked with, to relink one
    Libraries(about::Libraries),
    /// Print the completion script for a shell
    Completions(about::Completions),
    /// Write the man pages into a folder
    Manual(about::Manual),
}

/// A failure that the user has already been told about.
struct Reported;

impl From<Diagnostic> for Reported {
    /// For an error that has no place in the source.
    fn from(error: Diagnostic) -> Reported {
        report(vec![Diagnostic { span: None, ..error }], &Sources::default())
    }
}

fn report(mut diagnostics: Vec<Diagnostic>, sources: &Sources) -> Reported {
    diagnostic::tidy(&mut diagnostics);
    diagnostic::report(&diagnostics, sources);
    Reported
}

/// Writes to stdout. A reader that has gone away, as `head` does, is no failure.
fn print(bytes: impl AsRef<[u8]>) -> Result<(), Reported> {
    let mut stdout = std::io::stdout().lock();
    match stdout.write_all(bytes.as_ref()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Diagnostic::general(format!("cannot write the output: {error}")).into())
        }
        _ => Ok(()),
    }
}

pub fn main() -> ExitCode {
    workers::run(|| bug::guarded(run_command)).unwrap_or_else(|error| {
        eprintln!("error: cannot start the compiler's thread: {error}");
        ExitCode::FAILURE
    })
}

fn run_command() -> ExitCode {
    workers::watch_interned_names();
    let outcome = match Command::parse() {
        Command::Build(build) => build.run(),
        Command::Run(run) => run.run(),
        Command::Check(check) => check.run(),
        Command::Test(test) => test.run(),
        Command::Install(install) => install.run(),
        Command::Cache(action) => action.run(),
        Command::Targets => about::targets(),
        Command::Notices(notices) => notices.run(),
        Command::Libraries(libraries) => libraries.run(),
        Command::Completions(completions) => completions.run(),
        Command::Manual(manual) => manual.run(),
    };
    if outcome.is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
