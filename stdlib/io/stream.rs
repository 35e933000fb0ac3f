//! Open streams, and the table that numbers them.
//!
//! Reads are buffered. Writes are not, so that a failure is reported by the call that caused it.

use super::failure;
use gebc_runtime::{Error, Result, blocking, lock};
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek, SeekFrom, Write};
use std::os::fd::FromRawFd;
use std::sync::{Arc, Mutex};

pub const STDIN: i64 = 0;
pub const STDOUT: i64 = 1;
pub const STDERR: i64 = 2;

pub enum Device {
    File(BufReader<File>),
    Memory(Cursor<Vec<u8>>),
}

impl Device {
    pub fn of_file(file: File) -> Device {
        Device::File(BufReader::with_capacity(1 << 16, file))
    }

    pub fn reader(&mut self) -> &mut dyn BufRead {
        match self {
            Device::File(reader) => reader,
            Device::Memory(cursor) => cursor,
        }
    }

    /// What can be read without waiting.
    pub fn buffered(&mut self) -> &[u8] {
        match self {
            Device::File(reader) => reader.buffer(),
            Device::Memory(cursor) => cursor.fill_buf().unwrap_or_default(),
        }
    }

    pub fn file(&self) -> io::Result<&File> {
        match self {
            Device::File(reader) => Ok(reader.get_ref()),
            Device::Memory(_) => Err(io::Error::other("not a file")),
        }
    }

    pub fn seek(&mut self, place: SeekFrom) -> io::Result<u64> {
        match self {
            Device::File(reader) if place == SeekFrom::Current(0) => reader.stream_position(),
            Device::File(reader) => reader.seek(place),
            Device::Memory(cursor) => cursor.seek(place),
        }
    }

    /// Forgets what was read ahead, so that the file is where the program believes it is.
    fn settle(&mut self) -> io::Result<()> {
        match self {
            Device::File(reader) if !reader.buffer().is_empty() => {
                let place = reader.stream_position()?;
                reader.seek(SeekFrom::Start(place)).map(drop)
            }
            _ => Ok(()),
        }
    }

    pub fn write(&mut self, data: &[u8]) -> io::Result<()> {
        self.settle()?;
        match self {
            Device::File(reader) => reader.get_mut().write_all(data),
            Device::Memory(cursor) => cursor.get_mut().write_all(data),
        }
    }

    pub fn truncate(&mut self, size: u64) -> io::Result<()> {
        self.settle()?;
        match self {
            Device::File(reader) => reader.get_ref().set_len(size),
            Device::Memory(cursor) => {
                cursor.get_mut().truncate(size as usize);
                cursor.set_position(cursor.position().min(size));
                Ok(())
            }
        }
    }
}

pub struct Open {
    pub device: Device,
    /// Whether no text has been read yet, so that a byte order mark may come next.
    pub untouched: bool,
}

pub struct Stream {
    pub name: String,
    pub state: Mutex<Open>,
}

impl Stream {
    pub fn new(name: &str, device: Device) -> Arc<Stream> {
        Arc::new(Stream { name: name.to_owned(), state: Mutex::new(Open { device, untouched: true }) })
    }

    /// Runs an operation without holding up other tasks.
    pub fn run<T: Send>(&self, action: &str, operation: impl FnOnce(&mut Open) -> io::Result<T> + Send) -> Result<T> {
        blocking(|| operation(&mut lock(&self.state))).map_err(|error| failure(action, &self.name, &error))
    }
}

/// A stream for code that is already inside `blocking`, or that may not call it.
pub struct Shared(pub Arc<Stream>);

impl Read for Shared {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        lock(&self.0.state).device.reader().read(buffer)
    }
}

impl Write for Shared {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        lock(&self.0.state).device.write(data).map(|()| data.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub struct Table {
    open: BTreeMap<i64, Arc<Stream>>,
    next: i64,
    /// For each standard stream, those that stand in for it; the last one counts.
    pub diversions: [Vec<i64>; 3],
}

pub static TABLE: Mutex<Table> =
    Mutex::new(Table { open: BTreeMap::new(), next: 3, diversions: [const { Vec::new() }; 3] });

impl Table {
    pub fn add(&mut self, stream: Arc<Stream>) -> i64 {
        self.open.insert(self.next, stream);
        self.next += 1;
        self.next - 1
    }

    pub fn remove(&mut self, number: i64) -> Option<Arc<Stream>> {
        self.open.remove(&number)
    }

    /// A stream itself, whatever stands in for it.
    pub fn get(&mut self, number: i64) -> Result<Arc<Stream>> {
        if let Some(stream) = self.open.get(&number) {
            return Ok(stream.clone());
        }
        let name = match number {
            STDIN => "stdin",
            STDOUT => "stdout",
            STDERR => "stderr",
            _ => return Err(Error::io(format!("stream {number} is closed or was never open"))),
        };
        // SAFETY: the standard descriptors stay open, since the table never drops these three entries.
        let file = unsafe { File::from_raw_fd(number as i32) };
        Ok(self.open.entry(number).or_insert(Stream::new(name, Device::of_file(file))).clone())
    }
}

/// The stream that a number now means.
pub fn find(number: i64) -> Result<Arc<Stream>> {
    let mut table = lock(&TABLE);
    let diverted = table.diversions[0].last().copied().filter(|_| number == STDIN);
    table.get(diverted.unwrap_or(number))
}
