//! Reading, writing, copying and removing whole files.

use super::streams::{self, close_file};
use super::{decode, failure, on_path};
use crate::convert::{Index, without_bom};
use crate::secrets::entropy;
use gebc_runtime::abi::MAX_LENGTH;
use gebc_runtime::{Bytes, Dict, Error, List, Result, Str, Value, natives};
use std::fs::{self, DirBuilder, File, OpenOptions, Permissions};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

fn read_file(path: &str) -> Result<Vec<u8>> {
    on_path("open", path, |path| {
        let file = File::open(path)?;
        let size = file.metadata()?.len();
        if size > MAX_LENGTH as u64 {
            return Err(io::Error::other("the file is larger than 2 GiB; read it in pieces with io.open"));
        }
        let mut data = Vec::with_capacity(size as usize);
        file.take(MAX_LENGTH as u64 + 1).read_to_end(&mut data).map(|_| data)
    })
}

fn read_text_file(path: &str) -> Result<Str> {
    let data = read_file(path)?;
    let unit: fn([u8; 2]) -> u16 = match data[..] {
        [0xff, 0xfe, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] => u16::from_be_bytes,
        _ => return Str::try_new(without_bom(decode(&data).map_err(|error| failure("read", path, &error))?)),
    };
    let (pairs, odd) = data[2..].as_chunks();
    let text = char::decode_utf16(pairs.iter().copied().map(unit))
        .collect::<Result<String, _>>()
        .ok()
        .filter(|_| odd.is_empty());
    Str::try_new(&text.ok_or_else(|| Error::io(format!("read {path}: the text is marked as UTF-16 but is malformed")))?)
}

fn write_file(path: &str, data: &[u8], append: bool) -> Result<()> {
    on_path("write", path, |path| {
        let mut file = OpenOptions::new().write(true).create(true).append(append).truncate(!append).open(path)?;
        file.write_all(data)?;
        close_file(file)
    })
}

/// Creates something at a fresh path in `folder`, whose name is `pattern` with random digits for its last `*`.
fn create_unique<T>(folder: &Path, pattern: &str, create: impl Fn(&Path) -> io::Result<T>) -> io::Result<(PathBuf, T)> {
    if pattern.contains('/') {
        return Err(io::Error::other("the pattern contains a path separator"));
    }
    let (prefix, suffix) = pattern.rsplit_once('*').unwrap_or((pattern, ""));
    loop {
        let path = folder.join(format!("{prefix}{}{suffix}", u32::from_ne_bytes(entropy()?)));
        match create(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            outcome => return outcome.map(|made| (path, made)),
        }
    }
}

fn create_file(mode: u32) -> impl Fn(&Path) -> io::Result<File> {
    move |path| OpenOptions::new().write(true).create_new(true).mode(mode).open(path)
}

fn replace_atomically(path: &str, data: &[u8]) -> io::Result<()> {
    // A link keeps pointing at its file, and the file keeps its permissions.
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    let kept = fs::metadata(&path).ok().map(|old| old.permissions());
    let folder = path.parent().unwrap_or(Path::new(""));
    let (draft, mut file) = create_unique(folder, ".draft-*", create_file(if kept.is_some() { 0o600 } else { 0o666 }))?;
    let publish = || {
        file.write_all(data)?;
        kept.map_or(Ok(()), |permissions| file.set_permissions(permissions))?;
        file.sync_all()?;
        fs::rename(&draft, &path)
    };
    publish().inspect_err(|_| drop(fs::remove_file(&draft)))
}

fn copy_file(source: &Path, target: &Path) -> io::Result<()> {
    let identity = |path| fs::metadata(path).map(|found| (found.dev(), found.ino()));
    if Some(identity(source)?) == identity(target).ok() {
        return Err(io::Error::other("the source and the target are the same file"));
    }
    fs::copy(source, target).map(drop)
}

fn copy_tree(source: &Path, target: &Path) -> io::Result<()> {
    let found = fs::symlink_metadata(source)?;
    if found.is_symlink() {
        return std::os::unix::fs::symlink(fs::read_link(source)?, target);
    }
    if !found.is_dir() {
        return copy_file(source, target);
    }
    let entries = fs::read_dir(source)?.collect::<io::Result<Vec<_>>>()?;
    fs::create_dir_all(target)?;
    if fs::canonicalize(target)?.starts_with(fs::canonicalize(source)?) {
        return Err(io::Error::other("the target is inside the source"));
    }
    entries.iter().try_for_each(|entry| copy_tree(&entry.path(), &target.join(entry.file_name())))?;
    fs::set_permissions(target, found.permissions())
}

fn remove_tree(path: &str) -> io::Result<()> {
    let is_folder = fs::symlink_metadata(path).is_ok_and(|found| found.is_dir());
    match if is_folder { fs::remove_dir_all(path) } else { fs::remove_file(path) } {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        outcome => outcome,
    }
}

fn mode_bits(mode: i64) -> Result<u32> {
    (0..=0o7777)
        .contains(&mode)
        .then_some(mode as u32)
        .ok_or_else(|| Error::runtime(format!("{mode} is not a file mode")))
}

fn text_of(path: &Path) -> String {
    path.to_string_lossy().into_owned()
}

natives! { "io";
    fn read_text(path: Str) -> Result<Str> { read_text_file(&path) }
    fn write_text(path: Str, text: Str) -> Result<()> { write_file(&path, text.as_bytes(), false) }
    fn append_text(path: Str, text: Str) -> Result<()> { write_file(&path, text.as_bytes(), true) }
    fn append_bytes(path: Str, data: Bytes) -> Result<()> { write_file(&path, &data, true) }

    fn read_bytes(source: Value, count: Option<Index>) -> Result<Bytes> {
        let count = count.map_or(MAX_LENGTH as usize + 1, Index::count);
        let data = match Str::from_any(source) {
            Some(path) => read_file(&path)?,
            None => streams::read_bytes(source.to()?, count)?,
        };
        Bytes::try_new(&data[..count.min(data.len())])
    }

    fn write_bytes(target: Value, data: Bytes) -> Result<usize> {
        match Str::from_any(target) {
            Some(path) => write_file(&path, &data, false).map(|()| data.len()),
            None => streams::write_bytes(target.to()?, &data),
        }
    }

    fn write_text_atomic(path: Str, text: Str) -> Result<()> {
        let data = text.as_bytes();
        on_path("write", &path, |path| replace_atomically(path, data))
    }

    fn read_csv(path: Str) -> Result<List> { crate::csv::parse_rows(&read_text_file(&path)?, Dict::new()) }
    fn write_csv(path: Str, rows: List) -> Result<()> { write_file(&path, &crate::csv::write_rows(rows, Dict::new())?, false) }

    fn mkdir(path: Str, mode: i64) -> Result<()> {
        let mode = mode_bits(mode)?;
        on_path("mkdir", &path, |path| DirBuilder::new().recursive(true).mode(mode).create(path))
    }

    fn remove(path: Str) -> Result<()> { on_path("remove", &path, remove_tree) }
    fn rename(source: Str, target: String) -> Result<()> { on_path("rename", &source, |source| fs::rename(source, target)) }
    fn copy(source: Str, target: String) -> Result<()> { on_path("copy", &source, |source| copy_file(source.as_ref(), target.as_ref())) }

    fn copy_all as "copy_tree"(source: Str, target: String) -> Result<()> {
        on_path("copy", &source, |source| copy_tree(source.as_ref(), target.as_ref()))
    }

    fn relocate as "move"(source: Str, target: String) -> Result<()> {
        on_path("move", &source, |source| match fs::rename(source, &target) {
            Err(error) if error.kind() == ErrorKind::CrossesDevices => {
                copy_tree(source.as_ref(), target.as_ref()).and_then(|()| remove_tree(source))
            }
            outcome => outcome,
        })
    }

    fn touch(path: Str) -> Result<()> {
        on_path("touch", &path, |path| {
            let file = File::open(path).or_else(|_| OpenOptions::new().append(true).create(true).open(path))?;
            file.set_modified(std::time::SystemTime::now())
        })
    }

    fn chmod(path: Str, mode: i64) -> Result<()> {
        let permissions = Permissions::from_mode(mode_bits(mode)?);
        on_path("chmod", &path, |path| fs::set_permissions(path, permissions))
    }

    fn chown(path: Str, user: i64, group: i64) -> Result<()> {
        on_path("chown", &path, |path| std::os::unix::fs::chown(path, user.try_into().ok(), group.try_into().ok()))
    }

    fn symlink(target: String, link: Str) -> Result<()> { on_path("symlink", &link, |link| std::os::unix::fs::symlink(target, link)) }
    fn read_link(link: Str) -> Result<String> { on_path("readlink", &link, |link| Ok(text_of(&fs::read_link(link)?))) }

    fn temp_file(pattern: Str) -> Result<String> {
        on_path("create", &pattern, |pattern| Ok(text_of(&create_unique(&std::env::temp_dir(), pattern, create_file(0o600))?.0)))
    }

    fn temp_dir(pattern: Str) -> Result<String> {
        let create = |path: &Path| DirBuilder::new().mode(0o700).create(path);
        on_path("mkdir", &pattern, |pattern| Ok(text_of(&create_unique(&std::env::temp_dir(), pattern, create)?.0)))
    }
}
