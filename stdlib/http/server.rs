//! One request to a server, and its response.

use super::body::{Feed, Outgoing, poll_piece};
use super::connection::{Connection, Responder};
use super::headers;
use crate::convert::{Data, Index, record};
use crate::net::events::local_runtime;
use crate::net::{LINGER_TIME, received_value};
use gebc_runtime::socket::{Numbered, closed, failure};
use gebc_runtime::task::Turns;
use gebc_runtime::{Dict, Error, Handle, Result, Str, Value, lock, natives};
use http::header::{CONTENT_LENGTH, CONTENT_TYPE, HOST, TRANSFER_ENCODING};
use http::request::Parts;
use http::{HeaderValue, Method, Request, Response, StatusCode, Version};
use hyper::body::{Body, Incoming};
use std::future::poll_fn;
use std::io::{self, ErrorKind};
use std::pin::pin;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::time::Duration;

struct Exchange {
    connection: Arc<Connection>,
    is_head: bool,
    request: Mutex<Option<Box<Request<Incoming>>>>,
    responder: Mutex<Option<Responder>>,
    feed: Turns<Option<Feed>>,
}

/// Refuses what a proxy in front could read in another way, beyond what hyper has refused.
fn is_ambiguous(head: &Parts) -> bool {
    let hosts = head.headers.get_all(HOST).iter().count();
    let mut codings = head.headers.get_all(TRANSFER_ENCODING).iter();
    hosts > 1
        || hosts == 0 && head.version == Version::HTTP_11
        || codings.next().is_some_and(|coding| !coding.as_bytes().eq_ignore_ascii_case(b"chunked"))
        || codings.next().is_some()
}

/// To drop a body resets its HTTP/2 stream, and some clients then lose the refusal.
fn discard_briefly(mut body: Incoming) {
    let discard = async move { while let Ok(Some(_)) = poll_fn(|context| poll_piece(&mut body, context)).await {} };
    if let Ok(runtime) = local_runtime() {
        runtime.spawn(async { tokio::time::timeout(LINGER_TIME, discard).await });
    }
}

impl Exchange {
    fn failure(&self, error: io::Error) -> Error {
        failure("write", self.connection.socket.upgrade().as_ref().map_or("to a client", |socket| &socket.peer), &error)
    }

    fn read_body(&self, mut body: Incoming, largest: u64) -> std::result::Result<Vec<u8>, StatusCode> {
        let mut data = Vec::new();
        while data.len() as u64 + body.size_hint().lower().min(u64::MAX / 2) <= largest {
            if body.is_end_stream() {
                return Ok(data);
            }
            match self.connection.wait_for(|context| poll_piece(&mut body, context)).flatten() {
                Ok(Some(piece)) => data.extend_from_slice(&piece),
                Ok(None) => return Ok(data),
                Err(error) if error.kind() == ErrorKind::TimedOut => return Err(StatusCode::REQUEST_TIMEOUT),
                Err(_) => return Err(StatusCode::BAD_REQUEST),
            }
        }
        if self.connection.is_multiplexed {
            discard_briefly(body);
        }
        Err(StatusCode::PAYLOAD_TOO_LARGE)
    }

    fn describe(&self, head: &Parts, body: &[u8]) -> Result<Dict> {
        let socket = self.connection.socket.upgrade().ok_or_else(|| self.failure(closed()))?;
        let (peer, headers) = (socket.peer.as_str(), headers::to_dict(&head.headers)?);
        if let Some(authority) = head.uri.authority() {
            headers.insert("Host", authority.as_str())?;
        }
        let path = std::borrow::Cow::from(percent_encoding::percent_decode_str(head.uri.path()));
        record([
            ("method", head.method.as_str().into()),
            ("path", headers::text(&path).into()),
            ("query", Dict::new().into()),
            ("rawQuery", head.uri.query().unwrap_or_default().into()),
            ("headers", headers.into()),
            ("body", received_value(body)?),
            ("remoteAddr", peer.into()),
            ("scheme", if socket.layer.get().is_some() { "https" } else { "http" }.into()),
            ("host", headers.get_str("Host").unwrap_or_else(|| Str::empty().into())),
            ("clientIp", peer.rsplit_once(':').map_or(peer, |(host, _)| host).trim_matches(['[', ']']).into()),
        ])
    }

    /// Hyper writes it when the connection next makes progress.
    fn respond(&self, response: Response<Outgoing>) {
        if let Some(responder) = lock(&self.responder).take() {
            let _ = responder.send(response);
        }
    }

    fn send_piece(&self, piece: &[u8]) -> io::Result<()> {
        self.feed.with(|slot| {
            let feed = slot.take().ok_or(ErrorKind::BrokenPipe)?;
            feed.try_send(bytes::Bytes::copy_from_slice(piece)).map_err(|_| ErrorKind::BrokenPipe)?;
            let mut room = pin!(feed.reserve());
            let is_open =
                self.connection.wait_for(|context| room.as_mut().poll(context).map(|permit| permit.is_ok()))?;
            *slot = Some(feed.clone()).filter(|_| is_open);
            Ok(())
        })
    }
}

fn response_of(status: i64, headers: Dict, body: Outgoing) -> Result<Response<Outgoing>> {
    let known = u16::try_from(status).ok().and_then(|code| StatusCode::from_u16(code).ok());
    let mut response = Response::new(body);
    *response.status_mut() = known.ok_or_else(|| Error::value(format!("invalid HTTP status {status}")))?;
    *response.headers_mut() = headers::from_dict(headers)?;
    Ok(response)
}

natives! { "http";
    fn new_connection(socket: Numbered, timeout: Index) -> Result<Handle<Arc<Connection>>> {
        let timeout = (timeout.0 > 0).then(|| Duration::from_millis(timeout.0 as u64));
        Ok(Handle::light(Arc::new(Connection::new(&socket.0, timeout).map_err(socket.failure("serve"))?)))
    }

    fn is_multiplexed(connection: Handle<Arc<Connection>>) -> bool { connection.is_multiplexed }
    fn drain(connection: Handle<Arc<Connection>>) { connection.drain() }

    fn next_exchange(connection: Handle<Arc<Connection>>) -> Value {
        let (request, responder) = match connection.next_request() {
            Ok(Some(arrival)) => arrival,
            Err(error) if matches!(error.kind(), ErrorKind::InvalidData | ErrorKind::TimedOut) => return error.to_string().into(),
            Ok(None) | Err(_) => return Value::NULL,
        };
        connection.in_flight.fetch_add(1, SeqCst);
        Handle::light(Exchange {
            connection: Arc::clone(&connection),
            is_head: request.method() == Method::HEAD,
            request: Mutex::new(Some(request)),
            responder: Mutex::new(Some(responder)),
            feed: Turns::default(),
        }).into()
    }

    fn read_request(exchange: Handle<Exchange>, largest_body: Index) -> Result<Value> {
        let (head, body) = lock(&exchange.request).take().expect("a request is read once").into_parts();
        let body = if is_ambiguous(&head) { Err(StatusCode::BAD_REQUEST) } else { exchange.read_body(body, largest_body.count() as u64) };
        match body {
            Ok(body) => exchange.describe(&head, &body).map(Value::from),
            Err(refusal) => Ok(u32::from(refusal.as_u16()).into()),
        }
    }

    fn write_response(exchange: Handle<Exchange>, status: i64, headers: Dict, body: Data) -> Result<()> {
        let body: &[u8] = if matches!(status, 100..200 | 204 | 304) { &[] } else { &body };
        let sent = if exchange.is_head { &[] } else { body };
        let mut response = response_of(status, headers, Outgoing::Whole(bytes::Bytes::copy_from_slice(sent)))?;
        if !body.is_empty() {
            let headers = response.headers_mut();
            headers.entry(CONTENT_TYPE).or_insert_with(|| HeaderValue::from_static(headers::guessed_type(body)));
            if exchange.is_head {
                headers.insert(CONTENT_LENGTH, body.len().into());
            }
        }
        exchange.respond(response);
        Ok(())
    }

    fn hand_over(exchange: Handle<Exchange>) -> Result<()> { exchange.connection.hand_over().map_err(|error| exchange.failure(error)) }

    fn begin_stream(exchange: Handle<Exchange>, status: i64, headers: Dict) -> Result<()> {
        let (feed, body) = if exchange.is_head { (None, Outgoing::Whole(bytes::Bytes::new())) } else {
            let (feed, body) = Outgoing::fed(None);
            (Some(feed), body)
        };
        let response = response_of(status, headers, body)?;
        exchange.feed.with(|slot| *slot = feed);
        exchange.respond(response);
        exchange.connection.wait_for(|_| std::task::Poll::Ready(())).map_err(|error| exchange.failure(error))
    }

    fn send_piece(exchange: Handle<Exchange>, piece: Data) -> Result<()> { exchange.send_piece(&piece).map_err(|error| exchange.failure(error)) }

    fn end_exchange(exchange: Handle<Exchange>) {
        lock(&exchange.responder).take();
        exchange.feed.with(Option::take);
        exchange.connection.in_flight.fetch_sub(1, SeqCst);
    }

    fn status_text(status: i64) -> &'static str {
        StatusCode::from_u16(status as u16).ok().and_then(|status| status.canonical_reason()).unwrap_or_default()
    }
}
