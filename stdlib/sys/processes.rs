//! Other programs, run to their end or driven through pipes.

use crate::convert::{Index, option, record, required};
use crate::io::streams::read_characters;
use crate::io::{failure, on_path};
use gebc_runtime::{Dict, Error, Handle, List, Result, Str, blocking, lock, natives};
use std::io::{self, Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStderr, ChildStdin, ChildStdout, Command, ExitStatus, Stdio};
use std::sync::Mutex;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

fn command(options: Dict) -> Result<(String, Command)> {
    let program: String = required(options, "command")?;
    let mut command = Command::new(&program);
    for argument in option::<List>(options, "args")?.into_iter().flat_map(List::iter) {
        command.arg(argument.display()?.as_str());
    }
    for (name, value) in option::<Dict>(options, "env")?.into_iter().flat_map(Dict::iter) {
        command.env(name.display()?.as_str(), value.display()?.as_str());
    }
    if let Some(folder) = option::<String>(options, "cwd")?.filter(|folder| !folder.is_empty()) {
        command.current_dir(folder);
    }
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    Ok((program, command))
}

fn send_signal(target: i32, signal: i32) -> io::Result<()> {
    // SAFETY: the call touches no memory.
    if unsafe { libc::kill(target, signal) } == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// The output of a command, and whether it ran out of time.
fn run_within(mut command: Command, limit: Option<Duration>) -> io::Result<(std::process::Output, bool)> {
    command.stdin(Stdio::null());
    let Some(limit) = limit else { return Ok((command.output()?, false)) };
    // In a group of its own, its children die with it and release the pipes.
    let child = command.process_group(0).spawn()?;
    let group = -(child.id() as i32);
    let (finished, waiting) = channel::<()>();
    let watch = move || {
        waiting.recv_timeout(limit) == Err(RecvTimeoutError::Timeout) && send_signal(group, libc::SIGKILL).is_ok()
    };
    let watchdog = std::thread::Builder::new().spawn(watch)?;
    let output = child.wait_with_output();
    drop(finished);
    Ok((output?, watchdog.join().unwrap_or(false)))
}

/// -1 if a signal ended it.
fn status_code(status: ExitStatus) -> i32 {
    status.code().unwrap_or(-1)
}

struct Process {
    program: String,
    id: u32,
    child: Mutex<Child>,
    input: Mutex<Option<ChildStdin>>,
    output: Mutex<Option<ChildStdout>>,
    errors: Mutex<Option<ChildStderr>>,
}

impl Process {
    fn run<T: Send>(&self, action: &str, operation: impl FnOnce(&Process) -> io::Result<T> + Send) -> Result<T> {
        blocking(|| operation(self)).map_err(|error| failure(action, &self.program, &error))
    }

    /// Waits without holding the child, so that another task can still signal it.
    fn wait(&self) -> io::Result<ExitStatus> {
        loop {
            if let Some(status) = lock(&self.child).try_wait()? {
                return Ok(status);
            }
            // SAFETY: zeros are a valid `siginfo_t`, which the call only fills.
            unsafe { libc::waitid(libc::P_PID, self.id, &mut std::mem::zeroed(), libc::WEXITED | libc::WNOWAIT) };
        }
    }
}

fn drain(pipe: &Mutex<Option<impl Read>>, count: usize) -> io::Result<String> {
    let mut data = Vec::new();
    if let Some(pipe) = &mut *lock(pipe) {
        read_characters(pipe, count, &mut data)?;
    }
    Ok(String::from_utf8_lossy(&data).into_owned())
}

fn signal_number(name: &str) -> Result<i32> {
    Ok(match name.to_ascii_uppercase().trim_start_matches("SIG") {
        "KILL" => libc::SIGKILL,
        "TERM" => libc::SIGTERM,
        "INT" => libc::SIGINT,
        "HUP" => libc::SIGHUP,
        "QUIT" => libc::SIGQUIT,
        "USR1" => libc::SIGUSR1,
        "USR2" => libc::SIGUSR2,
        _ => return Err(Error::runtime(format!("unsupported signal {name:?}"))),
    })
}

natives! { "sys";
    fn run_with_options(options: Dict) -> Result<Dict> {
        let (program, command) = command(options)?;
        let limit = option::<i64>(options, "timeoutMs")?.filter(|&limit| limit > 0);
        let limit = limit.map(|limit| Duration::from_millis(limit as u64));
        let (output, timed_out) = on_path("run", &program, |_| run_within(command, limit))?;
        record([
            ("code", status_code(output.status).into()),
            ("stderr", Str::try_new(&String::from_utf8_lossy(&output.stderr))?.into()),
            ("stdout", Str::try_new(&String::from_utf8_lossy(&output.stdout))?.into()),
            ("timedOut", timed_out.into()),
        ])
    }

    fn start_with_options(options: Dict) -> Result<Handle<Process>> {
        let (program, mut command) = command(options)?;
        let mut child = on_path("start", &program, |_| command.stdin(Stdio::piped()).spawn())?;
        let (input, output, errors) = (child.stdin.take().into(), child.stdout.take().into(), child.stderr.take().into());
        Ok(Handle::new(Process { program, id: child.id(), child: child.into(), input, output, errors }))
    }

    fn process_write(process: Handle<Process>, text: String) -> Result<usize> {
        process.run("write to", |process| match &mut *lock(&process.input) {
            Some(input) => input.write_all(text.as_bytes()).map(|()| text.len()),
            None => Err(io::Error::other("its input is closed")),
        })
    }

    fn process_close_stdin(process: Handle<Process>) -> Result<()> {
        process.run("close", |process| {
            *lock(&process.input) = None;
            Ok(())
        })
    }

    fn read_pipe(process: Handle<Process>, errors: bool, count: Option<Index>) -> Result<String> {
        let count = count.map_or(usize::MAX, Index::count);
        process.run("read from", |process| if errors { drain(&process.errors, count) } else { drain(&process.output, count) })
    }

    fn process_wait(process: Handle<Process>) -> Result<i32> { process.run("wait for", Process::wait).map(status_code) }
    fn process_pid(process: Handle<Process>) -> u32 { process.id }

    fn process_signal(process: Handle<Process>, name: Str) -> Result<()> {
        let signal = signal_number(&name)?;
        process.run("signal", |process| {
            // Once it has been waited for, its id may belong to another process.
            let mut child = lock(&process.child);
            if child.try_wait()?.is_some() { Ok(()) } else { send_signal(process.id as i32, signal) }
        })
    }
}
