//! Runs one compiled test file in a process of its own, and reads its report.

use super::compile::Runnable;
use super::format::{Outcome, Status};
use crate::load::{joint, test_main};
use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

/// What is the same for every file.
pub(super) struct Runner<'a> {
    pub(super) arguments: Vec<&'a str>,
    pub(super) timeout: Duration,
    pub(super) scratch: &'a Path,
}

/// All that a file has to show, kept until its turn to be printed.
pub(super) struct Ran {
    pub(super) stdout: Vec<u8>,
    pub(super) stderr: String,
    pub(super) outcomes: Vec<Outcome>,
}

impl Ran {
    pub(super) fn never(source: &Path, message: String, detail: String) -> Ran {
        Ran { stdout: Vec::new(), stderr: String::new(), outcomes: vec![Outcome::of_file(source, message, detail)] }
    }
}

impl Runner<'_> {
    pub(super) fn run(&self, source: &Path, runnable: &Runnable) -> io::Result<Ran> {
        let folder = tempfile::tempdir_in(self.scratch)?;
        let [report, stdout, stderr] = ["report", "stdout", "stderr"].map(|name| folder.path().join(name));
        File::create(&report)?;
        let mut program = Command::new(&runnable.binary);
        program.args(&self.arguments).env(test_main::REPORT_VARIABLE, &report);
        program.envs(runnable.part.map(|part| (joint::PART_VARIABLE, part.to_string())));
        program.stdin(Stdio::null()).stdout(File::create(&stdout)?).stderr(File::create(&stderr)?);
        let status = wait_at_most(&mut program, self.timeout)?;

        let mut stdout = fs::read(stdout)?;
        stdout.extend(stdout.last().is_some_and(|&last| last != b'\n').then_some(b'\n'));
        let stderr = String::from_utf8_lossy(&fs::read(stderr)?).into_owned();
        let report = String::from_utf8_lossy(&fs::read(report)?).into_owned();
        let mut outcomes: Vec<Outcome> = report.lines().filter_map(parse_outcome).collect();
        let fault = match status {
            None => format!("was stopped after {} s", self.timeout.as_secs()),
            Some(status) if !status.success() => format!("crashed ({status})"),
            Some(_) if !report.ends_with(test_main::LAST_LINE) => "exited before its last test".into(),
            Some(_) => return Ok(Ran { stdout, stderr, outcomes }),
        };
        outcomes.push(Outcome::of_file(source, fault, stderr));
        Ok(Ran { stdout, stderr: String::new(), outcomes })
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
