//! What every way of starting a program shares.

use crate::convert::option;
use crate::net::events::watch;
use gebc_runtime::socket::{checked, timed_out};
use gebc_runtime::task::Interest;
use gebc_runtime::{Dict, List, Result, lock, sleep};
use std::io::{self, ErrorKind};
use std::os::fd::{FromRawFd, OwnedFd};
use std::process::{self, Command};
use std::sync::Mutex;
use std::time::{Duration, Instant};

const POLLING_PAUSE: Duration = Duration::from_millis(5);

/// With the options `cwd` and `env`. The latter adds to this process's environment, or else replaces it.
pub fn command(program: &str, arguments: Option<List>, options: Dict, replaces_environment: bool) -> Result<Command> {
    let mut command = Command::new(program);
    for argument in arguments.into_iter().flat_map(List::iter) {
        command.arg(argument.display()?.as_str());
    }
    if let Some(variables) = option::<Dict>(options, "env")? {
        if replaces_environment {
            command.env_clear();
        }
        for (name, value) in variables.iter() {
            command.env(name.display()?.as_str(), value.display()?.as_str());
        }
    }
    if let Some(folder) = option::<String>(options, "cwd")?.filter(|folder| !folder.is_empty()) {
        command.current_dir(folder);
    }
    Ok(command)
}

/// It is reaped only under the lock, so that its id stays its own while another task signals it.
pub struct Child(Mutex<process::Child>);

impl Child {
    pub fn new(child: process::Child) -> Child {
        Child(Mutex::new(child))
    }

    pub fn id(&self) -> u32 {
        lock(&self.0).id()
    }

    /// Its status, which is -1 if a signal ended it.
    pub fn wait(&self, deadline: Option<Instant>) -> io::Result<i32> {
        let status = || Ok(lock(&self.0).try_wait()?.ok_or(ErrorKind::WouldBlock)?.code().unwrap_or(-1));
        // SAFETY: the call touches no memory.
        if let Ok(number) = checked(unsafe { libc::syscall(libc::SYS_pidfd_open, self.id(), 0) } as isize) {
            // SAFETY: it has just been opened.
            let ending = watch(unsafe { OwnedFd::from_raw_fd(number as i32) }, String::new());
            ending.set_deadline(deadline);
            return ending.retry(Interest::Read, status);
        }
        // Kernels before 5.3 have no such descriptors.
        while deadline.is_none_or(|deadline| Instant::now() < deadline) {
            match status() {
                Err(error) if error.kind() == ErrorKind::WouldBlock => sleep(POLLING_PAUSE),
                outcome => return outcome,
            }
        }
        Err(timed_out())
    }

    pub fn signal(&self, name: &str) -> Result<()> {
        crate::signals::lookup(name)?;
        let mut child = lock(&self.0);
        if matches!(child.try_wait(), Ok(None)) { crate::signals::send(child.id() as i32, name) } else { Ok(()) }
    }
}

impl Drop for Child {
    /// Reaps a child that has ended and that nobody waited for.
    fn drop(&mut self) {
        let _ = lock(&self.0).try_wait();
    }
}
