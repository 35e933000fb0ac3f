//! Reads files into `Sources`, and names them for messages and for traces.

use super::decode::decode;
use crate::diagnostic::Diagnostic;
use crate::source::{SourceFile, Sources};
use gebc_grammar::ast::Span;
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

const MAX_FILE_BYTES: u64 = 64 << 20;
/// Keeps every offset within a span's 32 bits.
const MAX_PROGRAM_BYTES: u32 = 1 << 30;

/// Reads a file, which traces will call `name`.
pub fn read<'a>(sources: &'a mut Sources, path: &Path, name: String) -> Result<&'a SourceFile, Diagnostic> {
    let shown = shown(path);
    let refuse = |cause: String| Diagnostic::general(format!("cannot read {}: {cause}", shown.display())).code("io");
    let mut bytes = Vec::new();
    let read = fs::File::open(path).and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes));
    read.map_err(|error| refuse(describe(&error)))?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(refuse(format!("a source file may hold at most {} MiB", MAX_FILE_BYTES >> 20)));
    }
    if sources.end() > MAX_PROGRAM_BYTES {
        return Err(refuse(format!("a program may hold at most {} MiB of source", MAX_PROGRAM_BYTES >> 20)));
    }
    match decode(bytes) {
        Ok(text) => Ok(sources.add(name, Some(shown), text)),
        Err(fault) => {
            let at = sources.add(name, Some(shown), fault.text).base + fault.offset as u32;
            Err(Diagnostic::error(Span::new(at, at), fault.message).code("parse").help("save the file as UTF-8"))
        }
    }
}

pub fn describe(error: &std::io::Error) -> String {
    match error.kind() {
        std::io::ErrorKind::NotFound => "there is no such file".into(),
        std::io::ErrorKind::IsADirectory => "it is a folder".into(),
        _ => error.to_string(),
    }
}

/// A path from the working folder, where the file lies below it.
pub fn shown(path: &Path) -> PathBuf {
    let below = std::env::current_dir().ok().and_then(|here| Some(path.strip_prefix(here).ok()?.to_owned()));
    below.map_or_else(|| path.to_owned(), |below| if below.as_os_str().is_empty() { ".".into() } else { below })
}

/// The one name of a file, whatever links lead to it.
pub fn identity(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())
}

pub fn is_test(path: &Path) -> bool {
    path.as_os_str().as_encoded_bytes().ends_with(b"_test.gb")
}

/// What a folder holds, in a fixed order and without hidden files such as an editor's backups.
pub fn list(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    let visible =
        fs::read_dir(folder)?.flatten().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let mut paths: Vec<PathBuf> = visible.map(|entry| entry.path()).collect();
    paths.sort();
    Ok(paths)
}

pub fn is_source(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "gb") && path.is_file()
}

/// The files named, and the wanted sources below the folders named, `vendor/` aside.
pub fn gather(paths: &[PathBuf], wanted: fn(&Path) -> bool) -> Result<Vec<PathBuf>, Diagnostic> {
    let mut pending: Vec<PathBuf> = paths.iter().rev().cloned().collect();
    let mut seen = std::collections::HashSet::new();
    let mut found = Vec::new();
    while let Some(path) = pending.pop() {
        let refuse =
            |error| Diagnostic::general(format!("cannot read {}: {}", path.display(), describe(&error))).code("io");
        if !seen.insert(identity(&path)) {
            continue;
        }
        if !fs::metadata(&path).map_err(refuse)?.is_dir() {
            found.push(path.strip_prefix(".").unwrap_or(&path).to_owned());
            continue;
        }
        let is_followed = |inner: &PathBuf| {
            if inner.is_dir() { !inner.ends_with("vendor") } else { is_source(inner) && wanted(inner) }
        };
        pending.extend(list(&path).map_err(refuse)?.into_iter().rev().filter(is_followed));
    }
    Ok(found)
}
