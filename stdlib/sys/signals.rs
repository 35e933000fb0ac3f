//! Signals that the program traps. The handler only writes to a pipe, which a task reads.

use crate::net::events::watch;
use gebc_runtime::socket::{Socket, checked, failure};
use gebc_runtime::{Error, Result, Str, lock, natives};
use std::collections::BTreeMap;
use std::io::Read;
use std::os::fd::IntoRawFd;
use std::sync::atomic::{AtomicI32, Ordering::SeqCst};
use std::sync::{Mutex, OnceLock};

const SIGNALS: [(&str, i32); 9] = [
    ("SIGHUP", libc::SIGHUP),
    ("SIGINT", libc::SIGINT),
    ("SIGQUIT", libc::SIGQUIT),
    ("SIGKILL", libc::SIGKILL),
    ("SIGUSR1", libc::SIGUSR1),
    ("SIGUSR2", libc::SIGUSR2),
    ("SIGTERM", libc::SIGTERM),
    ("SIGCONT", libc::SIGCONT),
    ("SIGSTOP", libc::SIGSTOP),
];

static NOTICES: OnceLock<Socket> = OnceLock::new();
static NOTIFIER: AtomicI32 = AtomicI32::new(-1);
/// What each trapped signal did before.
static REPLACED: Mutex<BTreeMap<i32, libc::sighandler_t>> = Mutex::new(BTreeMap::new());

pub fn lookup(name: &str) -> Result<(&'static str, i32)> {
    let capitals = name.to_ascii_uppercase();
    let found = SIGNALS.into_iter().find(|(known, _)| known[3..] == *capitals.strip_prefix("SIG").unwrap_or(&capitals));
    found.ok_or_else(|| Error::runtime(format!("unsupported signal {name:?}")))
}

pub fn send(target: i32, name: &str) -> Result<()> {
    let signal = lookup(name)?.1;
    // SAFETY: the call touches no memory.
    let outcome = checked(unsafe { libc::kill(target, signal) } as isize);
    outcome.map(drop).map_err(|error| failure("signal process", &target.to_string(), &error))
}

extern "C" fn notify(signal: i32) {
    // SAFETY: `write` is safe in a handler, and the interrupted code gets its `errno` back.
    unsafe {
        let saved = *libc::__errno_location();
        libc::write(NOTIFIER.load(SeqCst), [signal as u8].as_ptr().cast(), 1);
        *libc::__errno_location() = saved;
    }
}

natives! { "sys";
    fn signal_name(name: Str) -> Result<&'static str> { Ok(lookup(&name)?.0) }
    fn raise(name: Str) -> Result<()> { send(std::process::id() as i32, &name) }

    fn trap_signal(name: Str) -> Result<bool> {
        let (name, signal) = lookup(&name)?;
        if matches!(signal, libc::SIGKILL | libc::SIGSTOP) {
            return Err(Error::runtime(format!("{name} cannot be trapped")));
        }
        let mut replaced = lock(&REPLACED);
        let is_first = NOTICES.get().is_none();
        if is_first {
            let (reader, writer) = std::io::pipe().map_err(|error| failure("trap", name, &error))?;
            NOTICES.get_or_init(|| watch(reader, "signals".into()));
            NOTIFIER.store(writer.into_raw_fd(), SeqCst);
        }
        // SAFETY: the handler has the right type.
        replaced.entry(signal).or_insert_with(|| unsafe { libc::signal(signal, notify as extern "C" fn(i32) as usize) });
        Ok(is_first)
    }

    fn clear_signal(name: Str) -> Result<()> {
        let signal = lookup(&name)?.1;
        // SAFETY: the handler is one that was installed before.
        lock(&REPLACED).remove(&signal).inspect(|&handler| _ = unsafe { libc::signal(signal, handler) });
        Ok(())
    }

    fn next_signal() -> Result<&'static str> {
        let (notices, mut number) = (NOTICES.get().expect("a signal is trapped first"), [0]);
        notices.reading(|reader| reader.read_exact(&mut number)).map_err(notices.failure("read"))?;
        Ok(SIGNALS.iter().find(|(_, signal)| *signal == i32::from(number[0])).map_or("", |(name, _)| name))
    }
}

natives! { "http";
    fn traps_termination() -> bool { lock(&REPLACED).contains_key(&libc::SIGTERM) }
}
