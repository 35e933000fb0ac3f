//! Reading and writing open streams.

use super::stream::{Device, Open, STDERR, STDIN, Stream, TABLE, find};
use super::{console, decode, failure, on_path, sockets};
use crate::convert::{Data, Index, read_characters, without_bom};
use gebc_runtime::socket::{self, is_socket};
use gebc_runtime::{Bytes, Error, List, Result, Str, Value, blocking, lock, natives, output};
use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, Cursor, Read, SeekFrom};
use std::os::fd::IntoRawFd;
use std::sync::Arc;

fn open_options(mode: &str) -> Result<OpenOptions> {
    let mut options = OpenOptions::new();
    let both = mode.ends_with('+');
    options.read(both).write(true);
    match mode.strip_suffix('+').unwrap_or(mode) {
        "r" => options.read(true).write(both),
        "w" => options.create(true).truncate(true),
        "a" => options.create(true).append(true),
        "rw" if !both => options.read(true).create(true),
        "x" => options.create_new(true),
        _ => return Err(Error::runtime(format!("io.open: unsupported mode {mode:?}"))),
    };
    Ok(options)
}

/// A stream about to be waited on. A prompt must be seen before its answer is awaited.
fn source(number: i64) -> Result<Arc<Stream>> {
    if number == STDIN {
        output::flush()?;
    }
    find(number)
}

/// Reads text with `fill`, and drops a byte order mark that opens the stream.
fn read_text(
    stream: &Stream,
    fill: impl FnOnce(&mut Device, &mut Vec<u8>) -> io::Result<usize> + Send,
) -> Result<String> {
    stream.run("read", |open| {
        let mut data = Vec::new();
        fill(&mut open.device, &mut data)?;
        let text = decode(&data)?;
        let is_first = std::mem::take(&mut open.untouched);
        Ok(if is_first && text != "\u{feff}" { without_bom(text) } else { text }.to_owned())
    })
}

fn read_rest(number: i64) -> Result<String> {
    if is_socket(number) {
        return sockets::read_rest(number);
    }
    read_text(&*source(number)?, |device, data| device.reader().read_to_end(data))
}

/// A whole line that is already in the buffer, which spares the cost of a blocking call.
fn buffered_line(open: &mut Open) -> Option<String> {
    let buffered = open.device.buffered();
    let end = memchr::memchr(b'\n', buffered).filter(|_| !open.untouched)? + 1;
    let line = std::str::from_utf8(&buffered[..end]).ok()?.to_owned();
    open.device.reader().consume(end);
    Some(line)
}

fn next_line(number: i64) -> Result<Option<Str>> {
    let local = (!is_socket(number)).then(|| find(number)).transpose()?;
    let ready =
        local.as_ref().and_then(|stream| stream.state.try_lock().ok().and_then(|mut open| buffered_line(&mut open)));
    let line = match ready {
        Some(line) => line,
        None if local.is_none() => sockets::read_line(number)?,
        None => read_text(&*source(number)?, |device, data| device.reader().read_until(b'\n', data))?,
    };
    let bare = line.strip_suffix('\n').map_or(&line[..], |bare| bare.strip_suffix('\r').unwrap_or(bare));
    (!line.is_empty()).then(|| Str::try_new(bare)).transpose()
}

pub fn read_bytes(number: i64, count: usize) -> Result<Vec<u8>> {
    if is_socket(number) {
        return sockets::read_bytes(number, count);
    }
    source(number)?.run("read", |open| {
        let mut data = Vec::new();
        open.untouched = false;
        open.device.reader().take(count as u64).read_to_end(&mut data).map(|_| data)
    })
}

pub fn write_bytes(number: i64, data: &[u8]) -> Result<usize> {
    match console::standard(number) {
        Some(standard) => output::write(standard, data)?,
        None if is_socket(number) => sockets::write(number, data)?,
        None => find(number)?.run("write", |open| open.device.write(data))?,
    }
    Ok(data.len())
}

fn on_file<T: Send>(number: i64, action: &str, operation: impl FnOnce(&File) -> io::Result<T> + Send) -> Result<T> {
    find(number)?.run(action, |open| operation(open.device.file()?))
}

/// Dropping a `File` would hide the error that some file systems give only now.
pub fn close_file(file: File) -> io::Result<()> {
    // SAFETY: the descriptor has just been given up by its owner.
    if unsafe { libc::close(file.into_raw_fd()) } == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

fn is_shared(kind: &str) -> Result<bool> {
    let is_known = matches!(kind, "shared" | "exclusive");
    is_known.then_some(kind == "shared").ok_or_else(|| Error::runtime("a lock is \"shared\" or \"exclusive\""))
}

natives! { "io";
    fn open(path: Str, mode: Str) -> Result<i64> {
        let options = open_options(&mode)?;
        let file = on_path("open", &path, |path| options.open(path))?;
        Ok(lock(&TABLE).add(Stream::new(&path, Device::of_file(file))))
    }

    fn memory(initial: Data) -> i64 { lock(&TABLE).add(Stream::new("memory", Device::Memory(Cursor::new(initial.to_vec())))) }

    fn close(number: i64) -> Result<()> {
        if number <= STDERR {
            return output::flush();
        }
        if is_socket(number) {
            socket::close(number);
            return Ok(());
        }
        (STDIN..=STDERR).try_for_each(|standard| console::end_diversion(standard, number))?;
        let Some(stream) = lock(&TABLE).remove(number).and_then(Arc::into_inner) else { return Ok(()) };
        match stream.state.into_inner().map(|open| open.device) {
            Ok(Device::File(reader)) => {
                blocking(|| close_file(reader.into_inner())).map_err(|error| failure("close", &stream.name, &error))
            }
            _ => Ok(()),
        }
    }

    fn to_string(number: i64) -> Result<String> {
        output::flush()?;
        find(number)?.run("toString", |open| match &open.device {
            Device::Memory(cursor) => decode(cursor.get_ref()).map(str::to_owned),
            Device::File(_) => Err(io::Error::other("not a memory stream")),
        })
    }

    fn read(number: i64, count: Index) -> Result<Str> {
        if is_socket(number) {
            return Str::try_new(&sockets::read_some(number, count.count())?);
        }
        Str::try_new(&read_text(&*source(number)?, |device, data| read_characters(device.reader(), count.count(), data))?)
    }

    fn read_all(number: i64) -> Result<Str> { Str::try_new(&read_rest(number)?) }

    fn read_line(number: i64) -> Result<Option<Str>> { next_line(number) }

    fn read_lines(number: i64) -> Result<List> {
        Ok(read_rest(number)?.lines().collect())
    }

    fn write(number: i64, value: Value) -> Result<usize> {
        match Bytes::from_any(value) {
            Some(data) => write_bytes(number, &data),
            None => write_bytes(number, value.display()?.as_bytes()),
        }
    }

    fn seek(number: i64, offset: i64, whence: Str) -> Result<u64> {
        let place = match whence.as_str() {
            "start" => SeekFrom::Start(offset.try_into().map_err(|_| Error::io("seek: the offset is negative"))?),
            "current" => SeekFrom::Current(offset),
            "end" => SeekFrom::End(offset),
            _ => return Err(Error::runtime("io.seek whence must be \"start\", \"current\" or \"end\"")),
        };
        find(number)?.run("seek", |open| {
            open.device.seek(place).inspect(|&offset| open.untouched = offset == 0)
        })
    }

    fn truncate(number: i64, size: i64) -> Result<()> {
        let size = size.try_into().map_err(|_| Error::io("truncate: the size is negative"))?;
        find(number)?.run("truncate", |open| open.device.truncate(size))
    }

    fn at_end(number: i64) -> Result<bool> {
        if is_socket(number) {
            return sockets::at_end(number);
        }
        source(number)?.run("read", |open| Ok(open.device.reader().fill_buf()?.is_empty()))
    }

    fn flush(number: i64) -> Result<()> { if is_socket(number) { Ok(()) } else { find(number).and_then(|_| output::flush()) } }
    fn sync(number: i64) -> Result<()> { on_file(number, "sync", File::sync_all) }
    fn data_sync(number: i64) -> Result<()> { on_file(number, "sync", File::sync_data) }
    fn lock_file as "lock"(number: i64, kind: Str) -> Result<()> {
        on_file(number, "lock", if is_shared(&kind)? { File::lock_shared } else { File::lock })
    }

    fn unlock(number: i64) -> Result<()> { on_file(number, "unlock", File::unlock) }

    fn try_lock(number: i64, kind: Str) -> Result<bool> {
        let attempt = if is_shared(&kind)? { File::try_lock_shared } else { File::try_lock };
        on_file(number, "lock", |file| match attempt(file) {
            Err(TryLockError::Error(error)) => Err(error),
            outcome => Ok(outcome.is_ok()),
        })
    }
}
