//! This process and the machine that it runs on.

mod bundle;

use crate::convert::Index;
use crate::io::{failure, on_path};
use gebc_runtime::{Dict, Error, Result, Str, natives};
use std::time::Duration;

fn variable(name: &str) -> Option<String> {
    std::env::var_os(name).map(|value| value.to_string_lossy().into_owned())
}

fn system_name(part: fn(&libc::utsname) -> &[libc::c_char]) -> String {
    // SAFETY: the struct is arrays of bytes, for which zeros are valid, and `uname` only fills it.
    let names = unsafe {
        let mut names = std::mem::zeroed();
        libc::uname(&mut names);
        names
    };
    let bytes: Vec<u8> = part(&names).iter().map(|code| code.to_ne_bytes()[0]).take_while(|&code| code != 0).collect();
    String::from_utf8_lossy(&bytes).into_owned()
}

/// A field of this user's account. A static binary cannot use the C library's lookup.
fn account_field(index: usize) -> Option<String> {
    // SAFETY: the call has no preconditions.
    let user = unsafe { libc::getuid() }.to_string();
    let accounts = on_path("open", "/etc/passwd", |path| std::fs::read_to_string(path)).ok()?;
    let account = accounts.lines().find(|line| line.split(':').nth(2) == Some(&user))?;
    account.split(':').nth(index).map(str::to_owned)
}

natives! { "sys";
    fn args() -> Vec<String> { gebc_runtime::arguments() }
    fn getenv(name: Str) -> Option<String> { variable(&name) }

    fn setenv(name: Str, value: Str) -> Result<()> {
        if name.is_empty() || name.contains(['=', '\0']) || value.contains('\0') {
            return Err(Error::runtime(format!("sys.setenv: invalid name or value for {:?}", name.as_str())));
        }
        // SAFETY: programs read the environment only through Rust's library, which locks it.
        unsafe { std::env::set_var(name.as_str(), value.as_str()) };
        Ok(())
    }

    fn environ() -> Result<Dict> {
        let mut variables: Vec<_> = std::env::vars_os().collect();
        variables.sort();
        let dict = Dict::new();
        for (name, value) in variables {
            dict.insert(&*name.to_string_lossy(), &*value.to_string_lossy())?;
        }
        Ok(dict)
    }

    fn os_version() -> String { system_name(|names| &names.release) }
    fn hostname() -> String { system_name(|names| &names.nodename) }
    fn arch() -> &'static str { if cfg!(target_arch = "aarch64") { "arm64" } else { "amd64" } }
    fn goroutine_id() -> u64 { gebc_runtime::task::Waker::current().id() }
    fn pid() -> u32 { std::process::id() }
    fn tmpdir() -> String { std::env::temp_dir().to_string_lossy().into_owned() }

    fn username() -> Result<String> {
        account_field(0).or_else(|| variable("USER")).ok_or_else(|| Error::runtime("sys.username: the user has no name"))
    }

    fn homedir() -> Result<String> {
        variable("HOME").or_else(|| account_field(5)).ok_or_else(|| Error::runtime("sys.homedir: HOME is not set"))
    }

    fn cwd() -> Result<String> {
        Ok(std::env::current_dir().map_err(|error| failure("getwd", ".", &error))?.to_string_lossy().into_owned())
    }

    fn sleep(milliseconds: Index) { gebc_runtime::sleep(Duration::from_millis(milliseconds.count() as u64)) }
    fn terminate(code: Index) { gebc_runtime::exit(code.0 as i32) }
}
