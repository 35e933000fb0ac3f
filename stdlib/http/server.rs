//! The server's side of a connection: requests in, responses out.

use super::message::{self, Body, MOST_HEADERS, TOO_LARGE, has_token, malformed};
use crate::convert::{Data, Index, record};
use crate::net::deadline;
use gebc_runtime::socket::{Reader, Socket, find};
use gebc_runtime::{Bytes, Dict, Error, Handle, Result, Str, Value, natives};
use std::cell::RefCell;
use std::io::{self, BufRead, ErrorKind, Write};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, SystemTime};

const IDLE_TIME: Duration = Duration::from_secs(120);
/// A larger body is not copied in after its head.
const LARGEST_JOINED_BODY: usize = 32 << 10;

struct Exchange {
    /// Not the socket itself, whose descriptor would then stay open until a collection.
    number: i64,
    largest_body: u64,
    /// For a whole head, and for each pause in a body or a response.
    timeout: i64,
    is_idle: AtomicBool,
    is_draining: AtomicBool,
    keeps_alive: AtomicBool,
    is_head: AtomicBool,
    takes_chunks: AtomicBool,
}

enum Refusal {
    Status(i32),
    Gone,
    Failed(Error),
}

impl From<io::Error> for Refusal {
    fn from(error: io::Error) -> Refusal {
        match error.kind() {
            ErrorKind::InvalidData => Refusal::Status(400),
            ErrorKind::TimedOut => Refusal::Status(408),
            TOO_LARGE => Refusal::Status(413),
            _ => Refusal::Gone,
        }
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Refusal {
        Refusal::Failed(error)
    }
}

impl Exchange {
    /// Waits for the first byte of a request, past any blank lines.
    fn await_request(&self, socket: &Socket, reader: &mut Reader) -> bool {
        socket.set_patience(None, Some(IDLE_TIME));
        self.is_idle.store(true, SeqCst);
        let mut has_begun = false;
        for _ in 0..8 {
            match (!self.is_draining.load(SeqCst)).then(|| reader.fill_buf().ok()?.first().copied()).flatten() {
                Some(b'\r' | b'\n') => reader.consume(1),
                first => {
                    has_begun = first.is_some();
                    break;
                }
            }
        }
        self.is_idle.store(false, SeqCst);
        has_begun
    }

    /// Its frame is large, and the collector would scan it for every idle connection if the wait were inside.
    #[inline(never)]
    fn read(&self, socket: &Socket, reader: &mut Reader) -> std::result::Result<Dict, Refusal> {
        self.is_head.store(false, SeqCst);
        socket.set_patience(deadline(self.timeout), None);
        let too_large = |error: io::Error| if error.kind() == TOO_LARGE { Refusal::Status(431) } else { error.into() };
        let length = message::await_head(reader).map_err(too_large)?;
        let mut headers = [const { std::mem::MaybeUninit::uninit() }; MOST_HEADERS];
        let mut head = httparse::Request::new(&mut []);
        match head.parse_with_uninit_headers(&reader.buffered()[..length], &mut headers) {
            Ok(httparse::Status::Complete(_)) => {}
            Err(httparse::Error::TooManyHeaders) => return Err(Refusal::Status(431)),
            _ => return Err(Refusal::Status(400)),
        }
        let (method, mut target) = (head.method.unwrap_or_default(), head.path.unwrap_or_default());
        if let Some((_, rest)) = target.split_once("://").filter(|_| !target.starts_with('/')) {
            target = rest.find('/').map_or("/", |start| &rest[start..]);
        }
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let mut body = Body::declared(head.headers)?.unwrap_or(Body::Length(0));
        let hosts = head.headers.iter().filter(|header| header.name.eq_ignore_ascii_case("host")).count();
        // A proxy in front could read either of these in another way.
        if hosts > 1 || head.version == Some(0) && body == Body::Chunked(0) {
            return Err(Refusal::Status(400));
        }
        if matches!(body, Body::Length(length) if length > self.largest_body) {
            return Err(Refusal::Status(413));
        }
        self.keeps_alive.store(message::keeps_alive(head.version, head.headers), SeqCst);
        self.takes_chunks.store(head.version == Some(1), SeqCst);
        self.is_head.store(method == "HEAD", SeqCst);
        let expects_go_ahead = has_token(head.headers, "expect", "100-continue");
        let headers = message::header_dict(head.headers)?;
        let host = headers.get_str("Host").or_else(|| (head.version == Some(0)).then(|| "".into()));
        let peer = socket.peer.as_str();
        let request = record([
            ("method", method.into()),
            ("path", message::text(&std::borrow::Cow::from(percent_encoding::percent_decode_str(path))).into()),
            ("query", Dict::new().into()),
            ("rawQuery", query.into()),
            ("headers", headers.into()),
            ("body", Str::empty().into()),
            ("remoteAddr", peer.into()),
            ("scheme", if socket.layer.get().is_some() { "https" } else { "http" }.into()),
            ("host", host.ok_or_else(|| malformed("no Host"))?),
            ("clientIp", peer.rsplit_once(':').map_or(peer, |(host, _)| host).trim_matches(['[', ']']).into()),
        ])?;
        reader.consume(length);
        socket.set_patience(None, (self.timeout > 0).then(|| Duration::from_millis(self.timeout as u64)));
        if body != Body::Length(0) {
            if expects_go_ahead {
                socket.send(b"HTTP/1.1 100 Continue\r\n\r\n")?;
            }
            let data = Bytes::try_new(&body.read_all(reader, self.largest_body)?)?;
            request.insert("body", data.to_str().map_or(data.into(), Value::from))?;
        }
        Ok(request)
    }

    /// All of a head but its framing and the blank line.
    fn head(&self, status: i64, headers: Dict, body: &[u8]) -> Result<Vec<u8>> {
        let known = u16::try_from(status).ok().and_then(|code| http::StatusCode::from_u16(code).ok());
        let status = known.ok_or_else(|| Error::value(format!("invalid HTTP status {status}")))?;
        let mut head = Vec::with_capacity(256 + body.len().min(LARGEST_JOINED_BODY));
        let line = ["HTTP/1.1 ", status.as_str(), " ", status.canonical_reason().unwrap_or("Unknown"), "\r\n"];
        line.iter().for_each(|part| head.extend_from_slice(part.as_bytes()));
        let (mut has_type, mut has_date) = (false, false);
        message::write_headers(&mut head, headers, |name, value| {
            has_type |= name.eq_ignore_ascii_case("content-type");
            has_date |= name.eq_ignore_ascii_case("date");
            let closes = name.eq_ignore_ascii_case("connection") && value.eq_ignore_ascii_case("close");
            self.keeps_alive.fetch_and(!closes, SeqCst);
            !closes && !message::is_framing(name)
        })?;
        if !has_type && !body.is_empty() {
            let _ = write!(head, "Content-Type: {}\r\n", guessed_type(body));
        }
        if !has_date {
            write_date(&mut head);
        }
        if !self.goes_on() && !status.is_informational() {
            head.extend_from_slice(b"Connection: close\r\n");
        }
        Ok(head)
    }

    fn goes_on(&self) -> bool {
        self.keeps_alive.load(SeqCst) && !self.is_draining.load(SeqCst)
    }
}

fn guessed_type(body: &[u8]) -> &'static str {
    const PAGE_OPENINGS: [&[u8]; 8] =
        [b"<!doctype html", b"<html", b"<head", b"<body", b"<h1", b"<div", b"<p>", b"<table"];
    let start = body.trim_ascii_start();
    if PAGE_OPENINGS
        .iter()
        .any(|opening| start.get(..opening.len()).is_some_and(|start| start.eq_ignore_ascii_case(opening)))
    {
        "text/html; charset=utf-8"
    } else if body.iter().take(512).any(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace()) {
        "application/octet-stream"
    } else {
        "text/plain; charset=utf-8"
    }
}

fn write_date(head: &mut Vec<u8>) {
    thread_local!(static LATEST: RefCell<(u64, String)> = const { RefCell::new((u64::MAX, String::new())) });
    let now = SystemTime::now().max(SystemTime::UNIX_EPOCH);
    let second = now.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs();
    LATEST.with_borrow_mut(|latest| {
        if latest.0 != second {
            *latest = (second, format!("Date: {}\r\n", httpdate::fmt_http_date(now)));
        }
        head.extend_from_slice(latest.1.as_bytes());
    });
}

natives! { "http";
    fn new_exchange(number: i64, largest_body: Index, timeout: Index) -> Handle<Exchange> {
        let [is_idle, is_draining, keeps_alive, is_head, takes_chunks] = Default::default();
        let largest_body = largest_body.count() as u64;
        Handle::light(Exchange { number, largest_body, timeout: timeout.0, is_idle, is_draining, keeps_alive, is_head, takes_chunks })
    }

    fn read_request(exchange: Handle<Exchange>) -> Result<Value> {
        let Ok(socket) = find(exchange.number) else { return Ok(Value::NULL) };
        let next = |reader: &mut Reader| {
            if exchange.await_request(&socket, reader) { exchange.read(&socket, reader) } else { Err(Refusal::Gone) }
        };
        match socket.reading(next) {
            Ok(request) => Ok(request.into()),
            Err(Refusal::Gone) => Ok(Value::NULL),
            Err(Refusal::Failed(error)) => Err(error),
            Err(Refusal::Status(status)) => {
                exchange.keeps_alive.store(false, SeqCst);
                socket.set_patience(deadline(1000), None);
                Ok(status.into())
            }
        }
    }

    fn write_response(exchange: Handle<Exchange>, status: i64, headers: Dict, body: Data) -> Result<bool> {
        let has_body = !matches!(status, 100..200 | 204 | 304);
        let mut message = exchange.head(status, headers, if has_body { &body } else { &[] })?;
        if has_body {
            let _ = write!(message, "Content-Length: {}\r\n", body.len());
        }
        message.extend_from_slice(b"\r\n");
        let mut rest: &[u8] = if has_body && !exchange.is_head.load(SeqCst) { &body } else { &[] };
        if rest.len() <= LARGEST_JOINED_BODY {
            message.extend_from_slice(std::mem::take(&mut rest));
        }
        let Ok(socket) = find(exchange.number) else { return Ok(false) };
        Ok(socket.send(&message).is_ok() && (rest.is_empty() || socket.send(rest).is_ok()) && exchange.goes_on())
    }

    fn begin_stream(exchange: Handle<Exchange>, status: i64, headers: Dict) -> Result<bool> {
        exchange.keeps_alive.store(false, SeqCst);
        let mut head = exchange.head(status, headers, &[])?;
        let is_chunked = exchange.takes_chunks.load(SeqCst);
        head.extend_from_slice(if is_chunked { b"Transfer-Encoding: chunked\r\n\r\n" } else { b"\r\n" });
        let socket = find(exchange.number)?;
        socket.send(&head).map_err(socket.failure("write"))?;
        Ok(is_chunked)
    }

    fn drain(exchange: Handle<Exchange>) {
        exchange.is_draining.store(true, SeqCst);
        if let Some(socket) = find(exchange.number).ok().filter(|_| exchange.is_idle.load(SeqCst)) {
            socket.shut_down(libc::SHUT_RD);
        }
    }

    fn status_text(status: i64) -> &'static str {
        http::StatusCode::from_u16(status as u16).ok().and_then(|status| status.canonical_reason()).unwrap_or_default()
    }
}
