//! Sockets for the network modules.

pub(crate) mod connect;
pub(crate) mod events;
pub(crate) mod names;
mod p521;
pub(crate) mod tls;

use crate::convert::{Data, Index, record};
use connect::{show, with_options};
use events::watch;
use gebc_runtime::socket::{self, Numbered, failure, register};
use gebc_runtime::task::Interest;
use gebc_runtime::task::trim_stack;
use gebc_runtime::{
    Bytes, Dict, Error, Handle, List, Result, Str, Value, call_guarded, format_trace, lock, natives, sleep,
};
use rustls::server::Accepted;
use rustls::{ClientConfig, ServerConfig};
use socket2::Type;
use std::io::{ErrorKind, Read};
use std::mem::MaybeUninit;
use std::net::IpAddr;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

const LARGEST_DATAGRAM: usize = 65_536;
/// How long input is discarded after a refusal.
pub(crate) const LINGER_TIME: Duration = Duration::from_millis(500);

/// `None` unless the time is positive.
pub(crate) fn deadline(milliseconds: i64) -> Option<Instant> {
    Instant::now().checked_add(Duration::from_millis(u64::try_from(milliseconds).ok().filter(|&time| time > 0)?))
}

fn kind(is_datagram: bool) -> (Type, &'static str) {
    if is_datagram { (Type::DGRAM, "udp") } else { (Type::STREAM, "tcp") }
}

/// Text where the data is UTF-8, and otherwise bytes.
pub(crate) fn received_value(data: &[u8]) -> Result<Value> {
    str::from_utf8(data)
        .map_or_else(|_| Bytes::try_new(data).map(Value::from), |text| Str::try_new(text).map(Value::from))
}

natives! { "net.wire";
    fn connect_socket as "connect"(address: Str, is_datagram: bool, timeout: Index) -> Result<i64> {
        let (kind, name) = kind(is_datagram);
        let connected = connect::connect(&address, kind, deadline(timeout.0));
        let socket = connected.map_err(|error| failure(&format!("dial {name}"), &address, &error))?;
        socket.set_deadline(None);
        Ok(register(socket))
    }

    fn bind(address: Str, is_datagram: bool) -> Result<i64> {
        let (kind, name) = kind(is_datagram);
        connect::bind(&address, kind).map(register).map_err(|error| failure(&format!("listen {name}"), &address, &error))
    }

    fn accept(listener: Numbered) -> Result<i64> {
        loop {
            match listener.retry(Interest::Read, || with_options(&listener, socket2::Socket::accept)) {
                Ok((accepted, peer)) => return Ok(register(watch(accepted, show(&peer)))),
                Err(error) if error.kind() == ErrorKind::ConnectionAborted => {}
                Err(error) if matches!(error.raw_os_error(), Some(libc::EMFILE | libc::ENFILE | libc::ENOBUFS | libc::ENOMEM)) => {
                    sleep(Duration::from_millis(20));
                }
                Err(error) => return Err(listener.failure("accept")(error)),
            }
        }
    }

    fn close(number: i64) { socket::close(number) }
    fn remote_address(socket: Numbered) -> String { socket.peer.clone() }
    fn set_deadline(socket: Numbered, milliseconds: Index) { socket.set_deadline(deadline(milliseconds.0)) }
    fn send(socket: Numbered, data: Data) -> Result<usize> { socket.send(&data).map(|()| data.len()).map_err(socket.failure("write")) }

    fn local_address(socket: Numbered) -> Result<String> {
        Ok(show(&with_options(&socket, socket2::Socket::local_addr).map_err(socket.failure("address of"))?))
    }

    fn receive(socket: Numbered, count: Index) -> Result<Vec<u8>> {
        socket.reading(|reader| reader.read_some(count.count())).map_err(socket.failure("read"))
    }

    fn receive_exactly(socket: Numbered, count: Index) -> Result<Bytes> {
        let mut data = Vec::new();
        socket.reading(|reader| reader.append_exactly(count.count() as u64, &mut data)).map_err(socket.failure("read"))?;
        Bytes::try_new(&data)
    }

    fn is_quiet(socket: Numbered) -> bool {
        let peeked = with_options(&socket, |options| options.peek(&mut [MaybeUninit::uninit()]));
        peeked.is_err_and(|error| error.kind() == ErrorKind::WouldBlock)
    }

    fn linger(socket: Numbered) {
        socket.shut_down(libc::SHUT_WR);
        socket.set_deadline(Some(Instant::now() + LINGER_TIME));
        let _ = socket.reading(|reader| std::io::copy(&mut reader.take(16 << 20), &mut std::io::sink()));
    }

    fn receive_from(socket: Numbered, count: Index) -> Result<Dict> {
        let mut buffer = vec![MaybeUninit::new(0); count.count().min(LARGEST_DATAGRAM)];
        let received = socket.retry(Interest::Read, || with_options(&socket, |options| options.recv_from(&mut buffer)));
        let (length, sender) = received.map_err(socket.failure("read"))?;
        // SAFETY: the buffer was filled with zeros.
        let data: Vec<u8> = buffer[..length].iter().map(|byte| unsafe { byte.assume_init() }).collect();
        record([("addr", show(&sender).into()), ("data", data.into())])
    }

    fn send_to(socket: Numbered, address: Str, data: Data) -> Result<usize> {
        let sent = names::resolve(&address, None).and_then(|targets| {
            let target = targets[0].into();
            socket.retry(Interest::Write, || with_options(&socket, |options| options.send_to(&data, &target)))
        });
        sent.map_err(|error| failure("write", &address, &error))
    }

    fn lookup(host: Str) -> Result<Vec<String>> {
        let found = names::lookup(&host, None).map_err(|error| failure("lookup", &host, &error))?;
        Ok(found.iter().map(IpAddr::to_string).collect())
    }

    fn parse_ip(text: Str) -> Option<Vec<u8>> {
        text.parse().ok().map(|address| match address {
            IpAddr::V4(address) => address.octets().to_vec(),
            IpAddr::V6(address) => address.octets().to_vec(),
        })
    }

    fn format_ip(data: Bytes) -> Result<String> {
        let address = <[u8; 4]>::try_from(&*data).map(IpAddr::from).or_else(|_| <[u8; 16]>::try_from(&*data).map(IpAddr::from));
        address.map(|address| address.to_string()).map_err(|_| Error::runtime("an IP address has 4 or 16 bytes"))
    }

    fn client_tls(options: Dict) -> Result<Handle<Arc<ClientConfig>>> { tls::client_config(options).map(Handle::light) }
    fn server_tls(options: Dict) -> Result<Handle<Arc<ServerConfig>>> { tls::server_config(options).map(Handle::light) }

    fn connect_tls(socket: Numbered, config: Handle<Arc<ClientConfig>>, host: Str) -> Result<()> {
        tls::connect(&socket, Arc::clone(&config), &host).map_err(socket.failure("handshake with"))
    }

    fn read_greeting(socket: Numbered) -> Result<Dict> {
        let greeting = tls::read_greeting(&socket).map_err(socket.failure("handshake with"))?;
        let hello = greeting.client_hello();
        let protocols: List = hello.alpn().into_iter().flatten().map(|name| String::from_utf8_lossy(name).into_owned()).collect();
        let host = hello.server_name().unwrap_or_default().into();
        record([("host", host), ("protocols", protocols.into()), ("state", Handle::light(Mutex::new(Some(greeting))).into())])
    }

    fn answer_greeting(socket: Numbered, state: Handle<Mutex<Option<Accepted>>>, config: Option<Handle<Arc<ServerConfig>>>) -> Result<()> {
        let greeting = lock(&state).take().ok_or_else(|| Error::runtime("the greeting has been answered"))?;
        tls::accept(&socket, greeting, config.as_deref().cloned()).map_err(socket.failure("handshake with"))
    }

    fn peer_certificate(socket: Numbered) -> Result<Option<Dict>> {
        let certificate = socket.layer.get().and_then(|layer| layer.peer_certificate());
        certificate.map(|der| crate::certificates::summary(&der)).transpose()
    }


    fn failure_of(body: Value) -> Value {
        // After an overflow the whole stack is resident.
        call_guarded(body).inspect_err(|_| trim_stack()).map_or_else(Error::into_value, |_| Value::NULL)
    }

    fn trace_of(error: Value) -> String { format_trace(error) }
    fn text_or_bytes(data: Bytes) -> Value { data.to_str().map_or(data.into(), Value::from) }
    fn lossy_text(data: Bytes) -> Result<Str> { Str::try_new(&String::from_utf8_lossy(&data)) }
}
