//! Child processes with streams, and the identity of this process.

use crate::convert::{option, record};
use gebc_runtime::socket::{Socket, checked, failure, register};
use gebc_runtime::{Dict, Error, Handle, List, Result, Str, blocking, lock, natives};
use std::io;
use std::os::fd::{FromRawFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::Mutex;

/// The input, output and error output of a child.
type Ends = [Option<OwnedFd>; 3];

fn spawn_with_pipes(mut command: Command) -> io::Result<(Child, Ends)> {
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    let ends =
        [child.stdin.take().map(Into::into), child.stdout.take().map(Into::into), child.stderr.take().map(Into::into)];
    Ok((child, ends))
}

fn spawn_on_terminal(mut command: Command) -> io::Result<(Child, Ends)> {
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

natives! { "proc";
    fn start(program: String, arguments: List, options: Dict) -> Result<Dict> {
        crate::net::connect::raise_descriptor_limit();
        let mut command = Command::new(&program);
        for argument in arguments.iter() {
            command.arg(argument.display()?.as_str());
        }
        if let Some(variables) = option::<Dict>(options, "env")? {
            command.env_clear();
            for (name, value) in variables.iter() {
                command.env(name.display()?.as_str(), value.display()?.as_str());
            }
        }
        if let Some(folder) = option::<String>(options, "cwd")?.filter(|folder| !folder.is_empty()) {
            command.current_dir(folder);
        }
        let spawn = if option(options, "pty")? == Some(true) { spawn_on_terminal } else { spawn_with_pipes };
        let (child, ends) = blocking(|| spawn(command)).map_err(|error| failure("start", &program, &error))?;
        let [input, output, errors] = ends.map(|end| end.map(|end| register(Socket::new(end, program.clone()))));
        record([
            ("pid", child.id().into()),
            ("child", Handle::new(Mutex::new(child)).into()),
            ("stdin", input.into()),
            ("stdout", output.into()),
            ("stderr", errors.into()),
        ])
    }

    fn wait_for(child: Handle<Mutex<Child>>) -> Result<i32> {
        let id = lock(&child).id();
        loop {
            if let Some(status) = lock(&child).try_wait().map_err(|error| failure("wait for", "process", &error))? {
                return Ok(status.code().unwrap_or(-1));
            }
            // The child is left unreaped, so that its id stays its own while another task signals it.
            // SAFETY: zeros are a valid `siginfo_t`, which the call only fills.
            blocking(|| unsafe { libc::waitid(libc::P_PID, id, &mut std::mem::zeroed(), libc::WEXITED | libc::WNOWAIT) });
        }
    }

    fn signal_child(child: Handle<Mutex<Child>>, name: Str) -> Result<()> {
        crate::signals::lookup(&name)?;
        let mut child = lock(&child);
        if matches!(child.try_wait(), Ok(None)) { crate::signals::send(child.id() as i32, &name) } else { Ok(()) }
    }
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
