//! Runs a command under caps on time and memory.

use std::fs::{self, File};
use std::io::{Read, Seek, Write};
use std::process::{Command, ExitStatus};
use std::time::{Duration, Instant};

pub struct Finished {
    pub status: ExitStatus,
    pub stdout: String,
    pub stderr: String,
}

pub fn run(command: &mut Command, stdin: &str, time: Duration, memory_mib: u64) -> Result<Finished, String> {
    let [mut input, stdout, stderr] = [(); 3].map(|()| tempfile::tempfile().unwrap());
    input.write_all(stdin.as_bytes()).unwrap();
    input.rewind().unwrap();
    command.stdin(input).stdout(stdout.try_clone().unwrap()).stderr(stderr.try_clone().unwrap());
    let mut child = command.spawn().map_err(|error| format!("cannot start {command:?}: {error}"))?;
    let started = Instant::now();
    let broken_cap = loop {
        if let Some(status) = child.try_wait().unwrap() {
            return Ok(Finished { status, stdout: text_of(stdout), stderr: text_of(stderr) });
        }
        if started.elapsed() > time {
            break format!("still running after {time:?}");
        }
        if peak_kib(child.id()) > Some(memory_mib * 1024) {
            break format!("used more than {memory_mib} MiB");
        }
        std::thread::sleep(Duration::from_millis(2));
    };
    child.kill().unwrap();
    child.wait().unwrap();
    Err(broken_cap)
}

/// The cap is on resident memory, because programs reserve far more address space than they touch.
fn peak_kib(process: u32) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.split_whitespace().next()?.parse().ok()
}

fn text_of(mut file: File) -> String {
    let mut bytes = Vec::new();
    file.rewind().and_then(|()| file.read_to_end(&mut bytes)).unwrap();
    String::from_utf8_lossy(&bytes).into_owned()
}
