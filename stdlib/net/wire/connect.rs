//! The making of connections and listeners.

use super::events::watch;
use super::names::resolve;
use gebc_runtime::socket::{Socket, checked};
use gebc_runtime::task::Interest;
use socket2::{Domain, SockAddr, SockRef, TcpKeepalive, Type};
use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::os::fd::BorrowedFd;
use std::time::{Duration, Instant};

/// A silent connection is probed this often, so that a peer which has vanished is noticed.
pub const PROBE_PAUSE: Duration = Duration::from_secs(15);

fn tune_tcp(socket: &socket2::Socket) -> io::Result<()> {
    socket.set_tcp_nodelay(true)?;
    socket.set_tcp_keepalive(&TcpKeepalive::new().with_time(PROBE_PAUSE).with_interval(PROBE_PAUSE))
}

pub fn with_options<T>(socket: &Socket, body: impl FnOnce(&socket2::Socket) -> T) -> T {
    // SAFETY: the socket owns the descriptor throughout.
    body(&SockRef::from(&unsafe { BorrowedFd::borrow_raw(socket.descriptor()) }))
}

pub fn show(address: &SockAddr) -> String {
    let plain = |address: SocketAddr| SocketAddr::new(address.ip().to_canonical(), address.port()).to_string();
    address.as_socket().map_or_else(String::new, plain)
}

fn connect_to(target: &SockAddr, kind: Type, name: &str, deadline: Option<Instant>) -> io::Result<Socket> {
    let peer = Some(show(target)).filter(|peer| !peer.is_empty()).unwrap_or_else(|| name.to_owned());
    let socket = watch(socket2::Socket::new(target.domain(), kind, None)?, peer);
    socket.set_deadline(deadline);
    with_options(&socket, |options| {
        // Other kinds of socket refuse it.
        let _ = tune_tcp(options);
        socket.retry(Interest::Write, || match options.connect(target).map_err(|error| (error.raw_os_error(), error)) {
            Ok(()) | Err((Some(libc::EISCONN), _)) => Ok(()),
            Err((Some(libc::EINPROGRESS | libc::EALREADY), _)) => Err(ErrorKind::WouldBlock.into()),
            Err((_, error)) => Err(error),
        })
    })?;
    Ok(socket)
}

/// Connects to `host:port`, or to the path of a Unix socket. The deadline stays set on the result.
pub fn connect(address: &str, kind: Type, deadline: Option<Instant>) -> io::Result<Socket> {
    if address.starts_with('/') {
        return connect_to(&SockAddr::unix(address)?, kind, address, deadline);
    }
    let mut outcome = Err(io::Error::other("no such host"));
    for target in resolve(address, deadline)? {
        outcome = outcome.or_else(|_| connect_to(&target.into(), kind, address, deadline));
    }
    outcome
}

fn bind_to(address: SocketAddr, kind: Type) -> io::Result<Socket> {
    let socket = socket2::Socket::new(Domain::for_address(address), kind, None)?;
    if address.is_ipv6() {
        socket.set_only_v6(false)?;
    }
    socket.set_reuse_address(kind == Type::STREAM)?;
    socket.bind(&address.into())?;
    if kind == Type::STREAM {
        // Accepted connections inherit it.
        tune_tcp(&socket)?;
        socket.listen(i32::MAX)?;
    }
    let name = show(&socket.local_addr()?);
    Ok(watch(socket, name))
}

/// An empty host means every interface.
pub fn bind(address: &str, kind: Type) -> io::Result<Socket> {
    raise_descriptor_limit();
    match address.strip_prefix(':').and_then(|port| port.parse::<u16>().ok()) {
        Some(port) => bind_to((Ipv6Addr::UNSPECIFIED, port).into(), kind)
            .or_else(|_| bind_to((Ipv4Addr::UNSPECIFIED, port).into(), kind)),
        None => bind_to(resolve(address, None)?[0], kind),
    }
}

/// The usual soft limit of 1,024 descriptors is too few for a server.
pub fn raise_descriptor_limit() {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the structure outlives both calls.
    unsafe {
        if checked(libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) as isize).is_ok() {
            limit.rlim_cur = limit.rlim_max;
            libc::setrlimit(libc::RLIMIT_NOFILE, &limit);
        }
    }
}
