//! Child processes with streams, and the identity of this process.

pub(crate) mod child;

use crate::convert::{option, record};
use crate::net::events::watch;
use child::Child;
use gebc_runtime::socket::{checked, close, failure, register};
use gebc_runtime::{Dict, Error, Handle, List, Result, Str, Value, blocking, lock, natives};
use std::io;
use std::os::fd::{FromRawFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::{self, Command, Stdio};
use std::sync::Mutex;

/// The input, output and error output of a child.
type Ends = [Option<OwnedFd>; 3];

fn spawn_with_pipes(mut command: Command) -> io::Result<(process::Child, Ends)> {
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    let ends =
        [child.stdin.take().map(Into::into), child.stdout.take().map(Into::into), child.stderr.take().map(Into::into)];
    Ok((child, ends))
}

fn spawn_on_terminal(mut command: Command) -> io::Result<(process::Child, Ends)> {
    let flags = libc::O_RDWR | libc::O_NOCTTY | libc::O_CLOEXEC;
    // SAFETY: each descriptor has just been opened, and the hook makes only calls that are safe after a fork.
    unsafe {
        let number = checked(libc::posix_openpt(flags) as isize)? as i32;
        let ours = OwnedFd::from_raw_fd(number);
        checked(libc::unlockpt(number) as isize)?;
        let theirs = OwnedFd::from_raw_fd(checked(libc::ioctl(number, libc::TIOCGPTPEER, flags) as isize)? as i32);
        command.stdin(theirs.try_clone()?).stdout(theirs.try_clone()?).stderr(theirs).pre_exec(|| {
            libc::setsid();
            checked(libc::ioctl(0, libc::TIOCSCTTY, 0) as isize).map(drop)
        });
        Ok((command.spawn()?, [Some(ours.try_clone()?), Some(ours), None]))
    }
}

/// Closes a pipe when it is dropped, unless it has been emptied.
struct PipeOwner(Mutex<Option<i64>>);

impl Drop for PipeOwner {
    fn drop(&mut self) {
        lock(&self.0).take().into_iter().for_each(close);
    }
}

natives! { "proc";
    fn start(program: String, arguments: List, options: Dict) -> Result<Dict> {
        crate::net::connect::raise_descriptor_limit();
        let command = child::command(&program, Some(arguments), options, true)?;
        let spawn = if option(options, "pty")? == Some(true) { spawn_on_terminal } else { spawn_with_pipes };
        let (child, ends) = blocking(|| spawn(command)).map_err(|error| failure("start", &program, &error))?;
        let [input, output, errors] = ends.map(|end| end.map(|end| register(watch(end, program.clone()))));
        record([
            ("pid", child.id().into()),
            ("child", Handle::new(Child::new(child)).into()),
            ("stdin", input.into()),
            ("stdout", output.into()),
            ("stderr", errors.into()),
        ])
    }

    fn wait_for(child: Handle<Child>) -> Result<i32> { child.wait(None).map_err(|error| failure("wait for", "process", &error)) }
    fn signal_child(child: Handle<Child>, name: Str) -> Result<()> { child.signal(&name) }
    fn own_pipe(pipe: i64) -> Handle<PipeOwner> { Handle::new(PipeOwner(Mutex::new(Some(pipe)))) }
    fn disown_pipe(owner: Handle<PipeOwner>) { lock(&owner.0).take(); }
    fn keep_open(_owner: Value) {}
}

natives! { "process";
    fn send_signal(pid: i64, name: Str) -> Result<()> {
        // Zero and negative ids would mean whole groups.
        let target = i32::try_from(pid).ok().filter(|&pid| pid > 0);
        crate::signals::send(target.ok_or_else(|| Error::value(format!("invalid process id {pid}")))?, &name)
    }

    fn set_identity(id: i64, is_group: bool) -> Result<()> {
        let id = u32::try_from(id).map_err(|_| Error::value(format!("invalid id {id}")))?;
        // SAFETY: neither call touches memory.
        let outcome = unsafe { if is_group { libc::setgid(id) } else { libc::setuid(id) } };
        checked(outcome as isize).map(drop).map_err(|error| failure("change to id", &id.to_string(), &error))
    }
}
