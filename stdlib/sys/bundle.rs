//! Unpacks a package's resources, on first use, into a folder that only this user can enter.

use crate::io::failure;
use crate::secrets::entropy;
use gebc_runtime::abi::package::{DIGEST, EXECUTABLE, FOLDER, RESOURCES};
use gebc_runtime::{Result, blocking, natives, package};
use std::ffi::OsStr;
use std::fs::{self, DirBuilder, OpenOptions};
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

static UNPACKED: OnceLock<String> = OnceLock::new();

fn unguessable() -> io::Result<String> {
    entropy().map(|bytes| format!("{:016x}", u64::from_ne_bytes(bytes)))
}

/// Runs of one user share a folder. If anything else has taken its name, this run gets a fresh one.
fn private_folder(digest: &str) -> io::Result<PathBuf> {
    // SAFETY: the call has no preconditions.
    let user = unsafe { libc::geteuid() };
    let temporary = std::env::var_os("TMPDIR").filter(|path| !path.is_empty()).unwrap_or("/tmp".into());
    let temporary = std::path::absolute(temporary)?;
    // An empty container has none.
    fs::create_dir_all(&temporary)?;
    let create = |path: PathBuf| DirBuilder::new().mode(0o700).create(&path).map(|()| path);
    let is_private = |found: fs::Metadata| found.is_dir() && found.uid() == user && found.mode() & 0o077 == 0;
    let usual = temporary.join(format!("geblang-{user}-{digest}"));
    match create(usual.clone()) {
        Err(_) if fs::symlink_metadata(&usual).is_ok_and(is_private) => Ok(usual),
        Err(_) => create(temporary.join(format!("geblang-{user}-{}", unguessable()?))),
        created => created,
    }
}

/// Each file appears by a rename, so runs may unpack side by side, and mend what a cleaner removed.
fn restore(path: &Path, kind: &[u8], content: &[u8]) -> io::Result<()> {
    if kind == FOLDER {
        return fs::create_dir_all(path);
    }
    if fs::metadata(path).is_ok_and(|found| found.len() == content.len() as u64) {
        return Ok(());
    }
    fs::create_dir_all(path.with_file_name(""))?;
    let draft = path.with_file_name(format!(".{}", unguessable()?));
    let mode = if kind == EXECUTABLE { 0o700 } else { 0o600 };
    let written = OpenOptions::new().write(true).create_new(true).mode(mode).open(&draft)?.write_all(content);
    written.and_then(|()| fs::rename(&draft, path)).inspect_err(|_| drop(fs::remove_file(&draft)))
}

fn unpack() -> io::Result<String> {
    let Some(fields) = package::fields() else { return Ok(String::new()) };
    let fields: Vec<&[u8]> = fields.collect();
    let folder = private_folder(&String::from_utf8_lossy(fields[DIGEST]))?;
    for [place, kind, content] in fields[RESOURCES..].as_chunks().0 {
        restore(&folder.join(OsStr::from_bytes(place)), kind, content)?;
    }
    Ok(folder.to_string_lossy().into_owned())
}

natives! { "sys";
    fn bundle_dir() -> Result<String> {
        if let Some(folder) = UNPACKED.get() {
            return Ok(folder.clone());
        }
        let folder = blocking(unpack)
            .map_err(|error| failure("unpack resources in", &std::env::temp_dir().to_string_lossy(), &error))?;
        Ok(UNPACKED.get_or_init(|| folder).clone())
    }
}
