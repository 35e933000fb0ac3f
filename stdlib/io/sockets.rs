//! The stream functions, for numbers that stand for sockets and pipes.

use super::decode;
use crate::convert::read_characters;
use gebc_runtime::Result;
use gebc_runtime::socket::{Reader, find};
use std::io::{self, BufRead, Read};

fn read<T>(number: i64, operation: impl FnOnce(&mut Reader) -> io::Result<T>) -> Result<T> {
    let socket = find(number)?;
    socket.reading(operation).map_err(socket.failure("read"))
}

fn read_text(number: i64, fill: impl FnOnce(&mut Reader, &mut Vec<u8>) -> io::Result<usize>) -> Result<String> {
    read(number, |reader| {
        let mut data = Vec::new();
        fill(reader, &mut data)?;
        decode(&data).map(str::to_owned)
    })
}

pub fn read_line(number: i64) -> Result<String> {
    read_text(number, |reader, data| reader.read_until(b'\n', data))
}

pub fn read_rest(number: i64) -> Result<String> {
    read_text(number, |reader, data| reader.read_to_end(data))
}

/// Gives what has arrived, since the peer may be waiting for an answer before it sends more.
pub fn read_some(number: i64, count: usize) -> Result<String> {
    read_text(number, |reader, data| {
        let available = reader.fill_buf()?.len();
        read_characters(reader, count.min(available), data)
    })
}

pub fn read_bytes(number: i64, count: usize) -> Result<Vec<u8>> {
    read(number, |reader| {
        let mut data = Vec::new();
        if count == usize::MAX { reader.read_to_end(&mut data).map(|_| data) } else { reader.read_some(count) }
    })
}

pub fn at_end(number: i64) -> Result<bool> {
    read(number, |reader| Ok(reader.fill_buf()?.is_empty()))
}

pub fn write(number: i64, data: &[u8]) -> Result<()> {
    let socket = find(number)?;
    socket.send(data).map_err(socket.failure("write"))
}
