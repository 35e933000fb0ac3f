//! `gebc test`. Files compile side by side, each in a process of its own, and then run one at a time,
//! since tests may share ports and files.

mod format;

use super::builder::CodeFlags;
use super::{Reported, print};
use crate::diagnostic::Diagnostic;
use crate::load::{files, test_main};
use clap::Args;
use format::{Format, Outcome, Printer, Status};
use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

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
        let binary = |index: usize| scratch.path().join(format!("test-{index}"));
        let built: Vec<OnceLock<Result<(), String>>> = paths.iter().map(|_| OnceLock::new()).collect();
        let next = AtomicUsize::new(0);
        let mut printer =
            Printer::new(if self.verbose && self.format == Format::Summary { Format::Verbose } else { self.format });
        std::thread::scope(|scope| {
            for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
                scope.spawn(|| {
                    while let index = next.fetch_add(1, Ordering::Relaxed)
                        && let Some(path) = paths.get(index)
                    {
                        built[index].get_or_init(|| self.build(path, &binary(index)));
                    }
                });
            }
            paths.iter().enumerate().try_for_each(|(index, path)| {
                show_progress(&format!("[{}/{}] {}", index + 1, paths.len(), path.display()));
                let outcomes = match built[index].wait() {
                    Ok(()) => self.execute(path, &binary(index)).unwrap_or_else(|error| {
                        vec![Outcome::of_file(path, format!("cannot run: {error}"), String::new())]
                    }),
                    Err(messages) => vec![Outcome::of_file(path, "does not compile".into(), messages.clone())],
                };
                show_progress("");
                print(printer.file(path, &outcomes))
            })
        })?;
        print(printer.summary())?;
        if printer.has_failures() { Err(Reported) } else { Ok(()) }
    }

    fn build(&self, source: &Path, binary: &Path) -> Result<(), String> {
        let mut gebc = Command::new(std::env::current_exe().map_err(|error| error.to_string())?);
        gebc.args(["build", "--tests", &format!("-O{}", self.code.level)])
            .args(self.code.no_assert.then_some("--no-assert"))
            .args(self.code.allow_process_control.then_some("--allow-process-control"));
        let output = gebc.arg("-o").arg(binary).arg("--").arg(source).output().map_err(|error| error.to_string())?;
        match output.status.code() {
            Some(0) => Ok(()),
            Some(_) => Err(String::from_utf8_lossy(&output.stderr).into_owned()),
            None => Err(format!("the compiler ended with {}", output.status)),
        }
    }

    fn execute(&self, source: &Path, binary: &Path) -> io::Result<Vec<Outcome>> {
        let [report, stdout, stderr] = ["report", "stdout", "stderr"].map(|kind| binary.with_extension(kind));
        let mut program = Command::new(binary);
        for (option, values) in [("--tag", &self.tag), ("--class", &self.class), ("--method", &self.method)] {
            program.args(values.iter().flat_map(|value| [option, value]));
        }
        File::create(&report)?;
        program.env(test_main::REPORT_VARIABLE, &report).stdin(Stdio::null());
        program.stdout(File::create(&stdout)?).stderr(File::create(&stderr)?);
        let status = wait_at_most(&mut program, Duration::from_secs(self.timeout))?;
        fs::remove_file(binary)?;

        show_progress("");
        let mut printed = fs::read(stdout)?;
        printed.extend(printed.last().is_some_and(|&last| last != b'\n').then_some(b'\n'));
        let _ = print(printed);
        let report = String::from_utf8_lossy(&fs::read(report)?).into_owned();
        let errors = String::from_utf8_lossy(&fs::read(stderr)?).into_owned();
        let mut outcomes: Vec<Outcome> = report.lines().filter_map(parse_outcome).collect();
        let fault = match status {
            None => format!("was stopped after {} s", self.timeout),
            Some(status) if !status.success() => format!("crashed ({status})"),
            Some(_) if !report.ends_with(test_main::LAST_LINE) => "exited before its last test".into(),
            Some(_) => {
                let _ = io::stderr().write_all(errors.as_bytes());
                return Ok(outcomes);
            }
        };
        outcomes.push(Outcome::of_file(source, fault, errors));
        Ok(outcomes)
    }
}

fn parse_outcome(line: &str) -> Option<Outcome> {
    let record: serde_json::Value = serde_json::from_str(line).ok()?;
    let text = |key: &str| record[key].as_str().unwrap_or_default().to_owned();
    let status = match record["status"].as_str() {
        Some("passed") => Status::Passed,
        Some("skipped") => Status::Skipped,
        _ => Status::Failed,
    };
    Some(Outcome { class: text("class"), name: text("name"), status, message: text("message"), trace: text("trace") })
}

/// Runs a program to its end, or kills it at the limit and gives no status.
fn wait_at_most(program: &mut Command, limit: Duration) -> io::Result<Option<ExitStatus>> {
    let (mut child, started) = (program.spawn()?, Instant::now());
    while started.elapsed() < limit {
        if let Some(status) = child.try_wait()? {
            return Ok(Some(status));
        }
        std::thread::sleep((started.elapsed() / 10).clamp(Duration::from_millis(1), Duration::from_millis(50)));
    }
    child.kill()?;
    child.wait().map(|_| None)
}

/// Rewrites the last line of a terminal. A line that wrapped could not be taken back, so it is cut short.
fn show_progress(text: &str) {
    if io::stderr().is_terminal() {
        let _ = write!(io::stderr(), "\r\x1b[K{text:.78}");
    }
}
