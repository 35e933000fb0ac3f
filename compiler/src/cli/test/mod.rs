//! `gebc test`. The files are compiled first, and then each runs in a process of its own.

mod compile;
mod execute;
mod format;

use super::builder::{Builder, CodeFlags};
use super::{Reported, print};
use crate::diagnostic::Diagnostic;
use crate::load::files;
use crate::status_line;
use clap::Args;
use compile::Compiled;
use execute::{Ran, Runner};
use format::{Format, Printer};
use std::io::Write;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

#[derive(Args)]
pub struct Test {
    /// Test files, or folders to search for them
    #[arg(default_value = ".")]
    paths: Vec<PathBuf>,
    /// Run only the tests with one of these tags
    #[arg(long, value_name = "NAME")]
    tag: Vec<String>,
    /// Run only these classes
    #[arg(long, value_name = "NAME")]
    class: Vec<String>,
    /// Run only these methods
    #[arg(long, value_name = "NAME")]
    method: Vec<String>,
    /// List every test, not only the failures
    #[arg(short, long)]
    verbose: bool,
    #[arg(long, default_value = "summary")]
    format: Format,
    /// Stop a file that runs for longer than this, and count it as a failure
    #[arg(long, value_name = "SECONDS", default_value_t = 600)]
    timeout: u64,
    /// Run this many files at once; they must then share no port or file
    #[arg(short, long, value_name = "N", default_value = "1")]
    jobs: NonZeroUsize,
    #[command(flatten)]
    code: CodeFlags,
}

impl Test {
    pub(super) fn run(&self) -> Result<(), Reported> {
        let paths = files::gather(&self.paths, files::is_test)?;
        if paths.is_empty() {
            return Err(Diagnostic::general("there is no file named *_test.gb there").into());
        }
        let scratch =
            tempfile::tempdir().map_err(|error| Diagnostic::general(format!("no temporary folder: {error}")))?;
        let compiled =
            Builder::with(&self.code, |builder| compile::compile_all(&paths, builder, &self.code, scratch.path()));
        let mut printer =
            Printer::new(if self.verbose && self.format == Format::Summary { Format::Verbose } else { self.format });
        self.run_all(&paths, &compiled, &self.runner(scratch.path()), &mut printer)?;
        print(printer.summary())?;
        if printer.has_failures() { Err(Reported) } else { Ok(()) }
    }

    fn runner<'a>(&'a self, scratch: &'a Path) -> Runner<'a> {
        let mut arguments = Vec::new();
        for (option, values) in [("--tag", &self.tag), ("--class", &self.class), ("--method", &self.method)] {
            arguments.extend(values.iter().flat_map(|value| [option, value]));
        }
        Runner { arguments, timeout: Duration::from_secs(self.timeout), scratch }
    }

    /// Prints the results in the order of the files, whichever ends first.
    fn run_all(
        &self,
        paths: &[PathBuf],
        compiled: &[Compiled],
        runner: &Runner,
        printer: &mut Printer,
    ) -> Result<(), Reported> {
        let results: Vec<OnceLock<Ran>> = paths.iter().map(|_| OnceLock::new()).collect();
        let next = AtomicUsize::new(0);
        let take_files = || {
            while let index = next.fetch_add(1, Ordering::Relaxed)
                && let Some(path) = paths.get(index)
            {
                results[index].get_or_init(|| run_file(path, &compiled[index], runner));
            }
        };
        std::thread::scope(|scope| {
            let start_job = || std::thread::Builder::new().spawn_scoped(scope, take_files);
            start_job().map_err(|error| Diagnostic::general(format!("cannot start a thread: {error}")))?;
            for _ in 1..self.jobs.get().min(paths.len()) {
                // The jobs that did start take over the share of one that cannot.
                let _ = start_job();
            }
            paths.iter().zip(&results).enumerate().try_for_each(|(index, (path, result))| {
                status_line::show(&format!("[{}/{}] {}", index + 1, paths.len(), path.display()));
                let ran = result.wait();
                let mut stderr = status_line::clear();
                let _ = print(&ran.stdout);
                let _ = stderr.write_all(ran.stderr.as_bytes());
                print(printer.file(path, &ran.outcomes))
            })
        })
    }
}

fn run_file(path: &Path, compiled: &Compiled, runner: &Runner) -> Ran {
    match compiled {
        Ok(runnable) => {
            let failed = |error| Ran::never(path, format!("cannot run: {error}"), String::new());
            runner.run(path, runnable).unwrap_or_else(failed)
        }
        Err(messages) => Ran::never(path, "does not compile".into(), messages.clone()),
    }
}
