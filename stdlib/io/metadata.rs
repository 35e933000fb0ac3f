//! What is at a path, and what is in a directory.

use super::on_path;
use crate::convert::record;
use gebc_runtime::{Dict, Int, List, Result, Str, Value, natives};
use std::fs::{self, FileType, Metadata};
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

fn name_of(path: &Path) -> Value {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().as_ref().into()
}

fn nanoseconds(found: &Metadata) -> Value {
    Int::from_i128(i128::from(found.mtime()) * 1_000_000_000 + i128::from(found.mtime_nsec())).into()
}

fn describe(path: &str, found: &Metadata) -> Result<Dict> {
    record([
        ("isDir", found.is_dir().into()),
        ("isFile", found.is_file().into()),
        ("isSymlink", found.is_symlink().into()),
        ("modUnix", found.mtime().into()),
        ("modUnixNano", nanoseconds(found)),
        ("mode", (found.mode() & 0o777).into()),
        ("name", name_of(path.as_ref())),
        ("size", found.len().into()),
    ])
}

fn children(path: &Path) -> io::Result<Vec<(PathBuf, FileType)>> {
    let read = |entry: io::Result<fs::DirEntry>| entry.and_then(|entry| Ok((entry.path(), entry.file_type()?)));
    let mut entries = fs::read_dir(path)?.map(read).collect::<io::Result<Vec<_>>>()?;
    entries.sort_by(|left, right| left.0.cmp(&right.0));
    Ok(entries)
}

fn walk(root: &str) -> io::Result<Vec<(PathBuf, Metadata)>> {
    let (mut visited, mut pending) = (Vec::new(), vec![PathBuf::from(root)]);
    while let Some(path) = pending.pop() {
        let found = fs::symlink_metadata(&path)?;
        if found.is_dir() {
            let tidy = |child: PathBuf| child.strip_prefix(".").map(Path::to_owned).unwrap_or(child);
            pending.extend(children(&path)?.into_iter().rev().map(|(child, _)| tidy(child)));
        }
        visited.push((path, found));
    }
    Ok(visited)
}

natives! { "io";
    fn exists(path: Str) -> Result<bool> {
        on_path("stat", &path, |path| match fs::metadata(path) {
            Err(error) if error.kind() == ErrorKind::PermissionDenied => Err(error),
            outcome => Ok(outcome.is_ok()),
        })
    }

    fn stat(path: Str) -> Result<Dict> { describe(&path, &on_path("stat", &path, |path| fs::metadata(path))?) }
    fn lstat(path: Str) -> Result<Dict> { describe(&path, &on_path("lstat", &path, |path| fs::symlink_metadata(path))?) }

    fn list_dir(path: Str) -> Result<List> {
        Ok(on_path("open", &path, |path| children(path.as_ref()))?.iter().map(|(child, _)| name_of(child)).collect())
    }

    fn scan_dir(path: Str) -> Result<List> {
        let entry = |(child, kind): &(PathBuf, FileType)| {
            record([
                ("isDir", kind.is_dir().into()),
                ("isFile", kind.is_file().into()),
                ("isSymlink", kind.is_symlink().into()),
                ("name", name_of(child)),
            ])
        };
        on_path("open", &path, |path| children(path.as_ref()))?.iter().map(entry).collect()
    }

    fn walk_dir(root: Str) -> Result<List> {
        let entry = |(path, found): &(PathBuf, Metadata)| {
            record([
                ("isDir", found.is_dir().into()),
                ("modUnix", found.mtime().into()),
                ("modUnixNano", nanoseconds(found)),
                ("name", name_of(path)),
                ("path", path.to_string_lossy().as_ref().into()),
                ("size", found.len().into()),
            ])
        };
        on_path("walk", &root, walk)?.iter().map(entry).collect()
    }
}
