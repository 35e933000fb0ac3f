//! One request from a client, and its response. Pools, redirects and retries are in Geblang.

use super::body::{Feed, Outgoing, poll_piece};
use super::headers::{self, LARGEST_HEAD};
use super::transfer::{Transfer, cause_of};
use crate::convert::{Data, Index, record};
use crate::net::events::{Progress, wait_for, wait_until};
use gebc_runtime::socket::{Numbered, Socket, closed, failure};
use gebc_runtime::task::Turns;
use gebc_runtime::{Bytes, Dict, Error, Handle, List, Result, Str, Value, abi, natives};
use http::header::{CONTENT_LENGTH, SET_COOKIE};
use http::response::Parts;
use http::{Method, Request, Response, StatusCode, Uri};
use hyper::body::Incoming;
use hyper::client::conn::http1::{Builder, Connection, SendRequest};
use percent_encoding::{AsciiSet, utf8_percent_encode};
use std::io::{self, ErrorKind};
use std::pin::{Pin, pin};
use std::sync::{Arc, Weak};
use std::task::{Context, Poll};

const MOST_HEADERS: usize = 1000;
/// What a URL may hold and a request line may not.
const UNSENDABLE: &AsciiSet = &AsciiSet::EMPTY.add(b'"').add(b'<').add(b'>').add(b'`');

/// Hyper's side of a connection, which makes progress only while a task waits here.
struct Line {
    socket: Weak<Socket>,
    connection: Option<Connection<Transfer, Outgoing>>,
}

impl Line {
    fn wait_for<T>(&mut self, mut step: impl FnMut(&mut Context) -> Poll<T>) -> io::Result<T> {
        let socket = self.socket.upgrade().ok_or_else(closed)?;
        let deadline = socket.deadline();
        wait_until(|context| {
            // Hyper reports a failure through the response or its body.
            if let Some(ended) = self.connection.take_if(|line| line.poll_without_shutdown(context).is_ready()) {
                // After a switch of protocols, this is the start of the next one.
                socket.put_back(&ended.into_parts().read_buf);
            }
            Progress::by(deadline, step(context))
        })
    }
}

pub struct Call {
    line: Line,
    sender: SendRequest<Outgoing>,
    feed: Option<Feed>,
    response: Pin<Box<dyn Future<Output = hyper::Result<Response<Incoming>>> + Send>>,
    body: Option<Incoming>,
}

impl Call {
    pub fn begin(socket: &Arc<Socket>, request: Request<Outgoing>, feed: Option<Feed>) -> io::Result<Call> {
        let mut builder = Builder::new();
        builder.title_case_headers(true).max_header_size(LARGEST_HEAD).max_headers(MOST_HEADERS);
        let (mut sender, connection) = wait_for(builder.handshake(Transfer::new(socket).0), None)?.map_err(cause_of)?;
        let line = Line { socket: Arc::downgrade(socket), connection: Some(connection) };
        Ok(Call { line, response: Box::pin(sender.send_request(request)), sender, feed, body: None })
    }

    /// Gives false if the server takes no more; its response, or the lack of one, then says why.
    fn send_piece(&mut self, piece: &[u8]) -> io::Result<bool> {
        let Some(feed) = &self.feed else { return Ok(false) };
        let mut room = pin!(feed.reserve());
        let permit = self.line.wait_for(|context| room.as_mut().poll(context))?;
        Ok(permit.map(|permit| permit.send(bytes::Bytes::copy_from_slice(piece))).is_ok())
    }

    /// To be called once.
    pub fn read_head(&mut self) -> io::Result<Parts> {
        let (head, body) =
            self.line.wait_for(|context| self.response.as_mut().poll(context))?.map_err(cause_of)?.into_parts();
        self.body = Some(body);
        Ok(head)
    }

    fn read_piece(&mut self) -> io::Result<Option<bytes::Bytes>> {
        let Some(body) = &mut self.body else { return Ok(None) };
        self.line.wait_for(|context| poll_piece(body, context))?
    }

    pub fn read_all(&mut self) -> io::Result<Vec<u8>> {
        let mut data = Vec::new();
        while let Some(piece) = self.read_piece()? {
            if data.len() + piece.len() > abi::MAX_LENGTH as usize {
                return Err(io::Error::new(ErrorKind::FileTooLarge, "the body is too large"));
            }
            data.extend_from_slice(&piece);
        }
        Ok(data)
    }

    /// Whether the socket can carry another request.
    fn finish(mut self) -> bool {
        let is_ready = self.line.wait_for(|_| Poll::Ready(self.sender.is_ready())).unwrap_or(false);
        is_ready && self.line.connection.is_some_and(|connection| connection.into_parts().read_buf.is_empty())
    }
}

/// The call is dropped as soon as it has ended or failed, since the collector does not see its buffers.
struct Slot {
    peer: String,
    call: Turns<Option<Call>>,
}

impl Slot {
    fn with<T>(&self, action: &str, step: impl FnOnce(&mut Call) -> io::Result<T>) -> Result<T> {
        let outcome =
            self.call.with(|call| call.as_mut().ok_or_else(closed).and_then(step).inspect_err(|_| *call = None));
        outcome.map_err(|error| failure(action, &self.peer, &error))
    }
}

fn request_of(method: &str, target: &str, headers: Dict, body: Outgoing) -> Result<Request<Outgoing>> {
    let invalid = || Error::value(format!("invalid HTTP request line {method:?} {target:?}"));
    let mut request = Request::new(body);
    *request.method_mut() = Method::from_bytes(method.as_bytes()).map_err(|_| invalid())?;
    *request.uri_mut() = Uri::try_from(utf8_percent_encode(target, UNSENDABLE).to_string()).map_err(|_| invalid())?;
    *request.headers_mut() = headers::from_dict(headers)?;
    Ok(request)
}

fn start(socket: &Numbered, request: Request<Outgoing>, feed: Option<Feed>) -> Result<Handle<Slot>> {
    let call = Call::begin(&socket.0, request, feed).map_err(socket.failure("write"))?;
    Ok(Handle::light(Slot { peer: socket.peer.clone(), call: Turns::new(Some(call)) }))
}

natives! { "http";
    fn begin_call(socket: Numbered, method: Str, target: Str, headers: Dict, body: Data) -> Result<Handle<Slot>> {
        let mut request = request_of(&method, &target, headers, Outgoing::Whole(bytes::Bytes::copy_from_slice(&body)))?;
        // Some servers refuse these without a length, which hyper leaves out for an empty body.
        if matches!(&*method, "POST" | "PUT" | "PATCH") {
            request.headers_mut().insert(CONTENT_LENGTH, body.len().into());
        }
        start(&socket, request, None)
    }

    fn begin_upload(socket: Numbered, method: Str, target: Str, headers: Dict, length: Option<Index>) -> Result<Handle<Slot>> {
        let (feed, body) = Outgoing::fed(length.map(|length| length.count() as u64));
        let mut request = request_of(&method, &target, headers, body)?;
        // Otherwise hyper would drop a GET's body of unknown length.
        if length.is_none() {
            request.headers_mut().insert(http::header::TRANSFER_ENCODING, http::HeaderValue::from_static("chunked"));
        }
        start(&socket, request, Some(feed))
    }

    fn upload_piece(slot: Handle<Slot>, piece: Data) -> Result<bool> { slot.with("write", |call| call.send_piece(&piece)) }

    fn read_response_head(slot: Handle<Slot>) -> Result<Dict> {
        let head = slot.with("read", Call::read_head)?;
        let cookies: List = head.headers.get_all(SET_COOKIE).iter().map(|value| headers::text(value.as_bytes())).collect();
        if head.status == StatusCode::SWITCHING_PROTOCOLS {
            slot.call.with(|call| call.take().map(Call::finish));
        }
        record([
            ("status", u32::from(head.status.as_u16()).into()),
            ("headers", headers::to_dict(&head.headers)?.into()),
            ("cookies", cookies.into()),
        ])
    }

    fn read_body(slot: Handle<Slot>) -> Result<Bytes> {
        let has_ended = slot.call.with(|call| call.is_none());
        Bytes::try_new(&if has_ended { Vec::new() } else { slot.with("read", Call::read_all)? })
    }

    fn read_body_lines(slot: Handle<Slot>, partial: Bytes) -> Result<List> {
        let mut data = partial.to_vec();
        let end = slot.with("read", |call| {
            while let Some(piece) = call.read_piece()? {
                data.extend_from_slice(&piece);
                if let Some(offset) = memchr::memrchr(b'\n', &piece) {
                    return Ok(Some(data.len() - piece.len() + offset + 1));
                }
            }
            Ok(None)
        })?;
        let (whole, rest) = data.split_at(end.unwrap_or(data.len()));
        let lines: List = String::from_utf8_lossy(whole).lines().collect();
        Ok(List::from_iter([Value::from(lines), end.map(|_| rest).into()]))
    }

    fn end_call(slot: Handle<Slot>) -> bool { slot.call.with(Option::take).is_some_and(Call::finish) }
}
