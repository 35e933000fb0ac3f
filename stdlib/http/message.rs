//! The framing of HTTP/1.1 messages, for clients and servers alike.

use gebc_runtime::socket::Reader;
use gebc_runtime::{Dict, Error, List, Result, Str, Value};
use std::io::{self, BufRead, ErrorKind, Read};

pub const LARGEST_HEAD: usize = 64 << 10;
pub const MOST_HEADERS: usize = 128;
const LONGEST_CHUNK_LINE: u64 = 4096;

/// Past a limit on size.
pub const TOO_LARGE: ErrorKind = ErrorKind::FileTooLarge;

pub fn malformed(what: impl ToString) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, format!("malformed HTTP message: {}", what.to_string()))
}

/// Buffers a whole head, and gives its length.
pub fn await_head(reader: &mut Reader) -> io::Result<usize> {
    let mut searched = 0;
    loop {
        let data = reader.buffered();
        let end =
            memchr::memchr_iter(b'\n', &data[searched..]).find_map(|offset| match data[searched + offset + 1..] {
                [b'\n', ..] => Some(searched + offset + 2),
                [b'\r', b'\n', ..] => Some(searched + offset + 3),
                _ => None,
            });
        if end.unwrap_or(data.len()) > LARGEST_HEAD {
            return Err(io::Error::new(TOO_LARGE, "the headers are too large"));
        }
        if let Some(end) = end {
            return Ok(end);
        }
        searched = data.len().saturating_sub(2);
        if reader.read_more()? == 0 {
            return Err(ErrorKind::UnexpectedEof.into());
        }
    }
}

/// Where the rest of a body ends.
#[derive(Clone, Copy, PartialEq)]
pub enum Body {
    Length(u64),
    /// This much is left of the current chunk.
    Chunked(u64),
    UntilClose,
}

fn read_line(reader: &mut Reader) -> io::Result<Vec<u8>> {
    let mut line = Vec::new();
    reader.take(LONGEST_CHUNK_LINE).read_until(b'\n', &mut line)?;
    let is_whole = line.strip_suffix(b"\r\n").is_some_and(|content| !content.contains(&b'\r'));
    if is_whole { Ok(line) } else { Err(malformed("a chunk's line does not end in CRLF")) }
}

impl Body {
    /// Refuses whatever two parsers could read in two ways.
    pub fn declared(headers: &[httparse::Header]) -> io::Result<Option<Body>> {
        let mut found = None;
        for header in headers {
            let body = if header.name.eq_ignore_ascii_case("content-length") {
                let digits =
                    str::from_utf8(header.value).ok().filter(|text| text.bytes().all(|byte| byte.is_ascii_digit()));
                Body::Length(digits.and_then(|text| text.parse().ok()).ok_or_else(|| malformed("bad Content-Length"))?)
            } else if !header.name.eq_ignore_ascii_case("transfer-encoding") {
                continue;
            } else if header.value.eq_ignore_ascii_case(b"chunked") && found.is_none() {
                Body::Chunked(0)
            } else {
                return Err(malformed("unsupported Transfer-Encoding"));
            };
            if found.replace(body).is_some_and(|earlier| earlier != body) {
                return Err(malformed("conflicting lengths"));
            }
        }
        Ok(found)
    }

    /// Appends what comes next, and gives false at the end.
    pub fn read_piece(&mut self, reader: &mut Reader, data: &mut Vec<u8>) -> io::Result<bool> {
        if *self == Body::Chunked(0) {
            let line = read_line(reader)?;
            *self = match httparse::parse_chunk_size(&line) {
                // The parser would take a line without digits for the last chunk.
                _ if !line[0].is_ascii_hexdigit() => return Err(malformed("bad chunk size")),
                Ok(httparse::Status::Complete((_, 0))) => {
                    skip_trailers(reader)?;
                    Body::Length(0)
                }
                Ok(httparse::Status::Complete((_, size))) => Body::Chunked(size),
                _ => return Err(malformed("bad chunk size")),
            };
        }
        if *self == Body::Length(0) {
            return Ok(false);
        }
        let available = reader.fill_buf()?;
        let count = match self {
            Body::UntilClose if available.is_empty() => return Ok(false),
            Body::UntilClose => available.len(),
            _ if available.is_empty() => return Err(ErrorKind::UnexpectedEof.into()),
            Body::Length(left) | Body::Chunked(left) => {
                let count = (available.len() as u64).min(*left);
                *left -= count;
                count as usize
            }
        };
        data.extend_from_slice(&available[..count]);
        reader.consume(count);
        if *self == Body::Chunked(0) && read_line(reader)?.len() != 2 {
            return Err(malformed("a chunk is longer than it says"));
        }
        Ok(true)
    }

    pub fn read_all(&mut self, reader: &mut Reader, limit: u64) -> io::Result<Vec<u8>> {
        let mut data = Vec::new();
        while self.read_piece(reader, &mut data)? {
            let promised = if let Body::Chunked(left) = *self { left } else { 0 };
            if promised.saturating_add(data.len() as u64) > limit {
                return Err(io::Error::new(TOO_LARGE, "the body is too large"));
            }
        }
        Ok(data)
    }
}

fn skip_trailers(reader: &mut Reader) -> io::Result<()> {
    for _ in 0..MOST_HEADERS {
        if read_line(reader)?.len() == 2 {
            return Ok(());
        }
    }
    Err(malformed("too many trailers"))
}

pub fn has_token(headers: &[httparse::Header], name: &str, token: &str) -> bool {
    let values = headers.iter().filter(|header| header.name.eq_ignore_ascii_case(name));
    let mut tokens = values.flat_map(|header| header.value.split(|&byte| byte == b','));
    tokens.any(|found| found.trim_ascii().eq_ignore_ascii_case(token.as_bytes()))
}

pub fn keeps_alive(version: Option<u8>, headers: &[httparse::Header]) -> bool {
    version == Some(1) && !has_token(headers, "connection", "close")
}

/// `content-type` as `Content-Type`.
pub fn canonical(name: &str) -> String {
    let mut starts_word = true;
    let recase = |letter: char| {
        let is_first = std::mem::replace(&mut starts_word, letter == '-');
        if is_first { letter.to_ascii_uppercase() } else { letter.to_ascii_lowercase() }
    };
    name.chars().map(recase).collect()
}

pub fn text(data: &[u8]) -> Str {
    Str::new(&String::from_utf8_lossy(data))
}

/// One entry for each name; repeated values are joined.
pub fn header_dict(headers: &[httparse::Header]) -> Result<Dict> {
    let dict = Dict::with_capacity(headers.len())?;
    for header in headers {
        let name = canonical(header.name);
        let mut value = text(header.value);
        if let Some(earlier) = dict.get_str(&name).and_then(Str::from_any) {
            value = earlier.concat(Str::new(if name == "Cookie" { "; " } else { "," }))?.concat(value)?;
        }
        dict.insert(name, value)?;
    }
    Ok(dict)
}

pub fn is_token(name: &str) -> bool {
    !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"!#$%&'*+-.^_`|~".contains(&byte))
}

/// Writes each header that `is_wanted` admits. A list gives a line for each element.
pub fn write_headers(head: &mut Vec<u8>, headers: Dict, mut is_wanted: impl FnMut(&str, &str) -> bool) -> Result<()> {
    for (name, values) in headers.iter() {
        let name = name.display()?;
        let mut write = |value: Value| {
            let value = value.display()?;
            if !is_token(&name) || value.bytes().any(|byte| byte.is_ascii_control() && byte != b'\t') {
                return Err(Error::value(format!("invalid character in the HTTP header {:?}", &*name)));
            }
            if is_wanted(&name, &value) {
                [name.as_bytes(), b": ", value.as_bytes(), b"\r\n"]
                    .iter()
                    .for_each(|part| head.extend_from_slice(part));
            }
            Ok(())
        };
        match List::from_any(values) {
            Some(values) => values.iter().try_for_each(write)?,
            None => write(values)?,
        }
    }
    Ok(())
}

pub fn is_framing(name: &str) -> bool {
    name.eq_ignore_ascii_case("content-length") || name.eq_ignore_ascii_case("transfer-encoding")
}
