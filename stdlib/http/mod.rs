//! HTTP/1.1 on the wire. This file is the client's side.

mod message;
mod server;

use crate::convert::{Data, Index, record};
use gebc_runtime::socket::{Numbered, Reader};
use gebc_runtime::task::Turns;
use gebc_runtime::{Bytes, Dict, Error, Handle, List, Result, Str, abi, natives};
use message::{Body, MOST_HEADERS, malformed};
use std::io::{BufRead, Write};

/// The next head that is not an interim one.
fn read_head(socket: &Numbered, reader: &mut Reader, method: &str) -> Result<Dict> {
    let failure = socket.failure("read");
    loop {
        let length = message::await_head(reader).map_err(&failure)?;
        let mut headers = [httparse::EMPTY_HEADER; MOST_HEADERS];
        let mut head = httparse::Response::new(&mut headers);
        head.parse(&reader.buffered()[..length]).map_err(|error| failure(malformed(error)))?;
        let status = head.code.ok_or_else(|| failure(malformed("no status")))?;
        if status < 200 && status != 101 {
            reader.consume(length);
            continue;
        }
        let is_empty = matches!(status, 101 | 204 | 304) || method == "HEAD" || method == "CONNECT";
        let body = if is_empty {
            Body::Length(0)
        } else {
            Body::declared(head.headers).map_err(&failure)?.unwrap_or(Body::UntilClose)
        };
        let cookies = head.headers.iter().filter(|header| header.name.eq_ignore_ascii_case("set-cookie"));
        let described = record([
            ("status", u32::from(status).into()),
            ("headers", message::header_dict(head.headers)?.into()),
            ("cookies", cookies.map(|header| message::text(header.value)).collect::<List>().into()),
            (
                "reusable",
                (status != 101 && body != Body::UntilClose && message::keeps_alive(head.version, head.headers)).into(),
            ),
            ("body", Handle::light(Turns::new(body)).into()),
        ]);
        reader.consume(length);
        return described;
    }
}

natives! { "http";
    fn send_request(socket: Numbered, method: Str, target: Str, headers: Dict, length: Option<Index>, body: Data) -> Result<()> {
        if !message::is_token(&method) || target.bytes().any(|byte| byte <= b' ') {
            return Err(Error::value(format!("invalid HTTP request line {:?} {:?}", &*method, &*target)));
        }
        let mut head = format!("{} {} HTTP/1.1\r\n", &*method, &*target).into_bytes();
        message::write_headers(&mut head, headers, |name, _| !message::is_framing(name))?;
        let _ = match length.map(Index::count) {
            Some(0) if !matches!(&*method, "POST" | "PUT" | "PATCH") => write!(head, "\r\n"),
            Some(length) => write!(head, "Content-Length: {length}\r\n\r\n"),
            None => write!(head, "Transfer-Encoding: chunked\r\n\r\n"),
        };
        head.extend_from_slice(&body);
        socket.send(&head).map_err(socket.failure("write"))
    }

    fn send_chunk(socket: Numbered, data: Data) -> Result<()> {
        socket.send(&[format!("{:x}\r\n", data.len()).as_bytes(), &data, b"\r\n"].concat()).map_err(socket.failure("write"))
    }

    fn read_response_head(socket: Numbered, method: Str) -> Result<Dict> { socket.reading(|reader| read_head(&socket, reader, &method)) }

    fn read_body(socket: Numbered, body: Handle<Turns<Body>>) -> Result<Bytes> {
        let data = body.with(|body| socket.reading(|reader| body.read_all(reader, abi::MAX_LENGTH as u64)));
        Bytes::try_new(&data.map_err(socket.failure("read"))?)
    }

    fn read_body_lines(socket: Numbered, body: Handle<Turns<Body>>, partial: Bytes) -> Result<List> {
        let mut data = partial.to_vec();
        let read = body.with(|body| socket.reading(|reader| {
            loop {
                let searched = data.len();
                if !body.read_piece(reader, &mut data)? {
                    return Ok(None);
                }
                if let Some(offset) = memchr::memrchr(b'\n', &data[searched..]) {
                    return Ok(Some(searched + offset + 1));
                }
            }
        }));
        let end = read.map_err(socket.failure("read"))?;
        let (whole, rest) = data.split_at(end.unwrap_or(data.len()));
        let lines: List = String::from_utf8_lossy(whole).lines().collect();
        Ok(List::from_iter([gebc_runtime::Value::from(lines), end.map(|_| rest).into()]))
    }

    fn canonical_name(name: Str) -> String { message::canonical(&name) }
    fn parse_date(text: Str) -> Option<u64> {
        let time = httpdate::parse_http_date(&text).or_else(|_| httpdate::parse_http_date(&text.replace('-', " "))).ok()?;
        Some(time.duration_since(std::time::UNIX_EPOCH).ok()?.as_secs())
    }
}

natives! { "web";
    fn split_bytes(data: Data, separator: Data, most: Index) -> List {
        let (mut start, mut ranges) = (0, Vec::new());
        for offset in memchr::memmem::find_iter(&data, &*separator).take(most.count()) {
            ranges.push(start..offset);
            start = offset + separator.len();
        }
        ranges.push(start..data.len());
        ranges.into_iter().map(|range| data.0.slice(range)).collect()
    }
}

natives! { "http.server";
    fn real_path(location: String) -> Option<String> {
        gebc_runtime::blocking(|| std::fs::canonicalize(&location).ok()?.into_os_string().into_string().ok())
    }
}
