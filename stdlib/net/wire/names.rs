//! Host names, from the hosts file and then from the name servers that the machine's settings give.

use super::events::{shared_runtime, wait_for};
use gebc_runtime::lock;
use hickory_resolver::config::ResolveHosts;
use hickory_resolver::net::runtime::TokioRuntimeProvider;
use hickory_resolver::proto::op::Query;
use hickory_resolver::proto::rr::{Name, RecordType};
use hickory_resolver::system_conf::parse_resolv_conf;
use hickory_resolver::{Hosts, TokioResolver};
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::{Arc, Mutex};
use std::time::{Instant, SystemTime};
use std::{fs, io};

const HOSTS_FILE: &str = "/etc/hosts";
const SETTINGS_FILE: &str = "/etc/resolv.conf";
/// The C library's choice where the settings name no server.
const DEFAULT_SERVER: &[u8] = b"\nnameserver 127.0.0.1\n";

struct Sources {
    hosts: Hosts,
    servers: TokioResolver,
    modified: [Option<SystemTime>; 2],
}

fn no_such_host() -> io::Error {
    io::Error::other("no such host")
}

impl Sources {
    fn read(modified: [Option<SystemTime>; 2]) -> io::Result<Sources> {
        let [listed, settings] = [HOSTS_FILE, SETTINGS_FILE].map(|path| fs::read(path).unwrap_or_default());
        let mut hosts = Hosts::default();
        hosts.read_hosts_conf(String::from_utf8_lossy(&listed).as_bytes())?;
        let parsed = parse_resolv_conf(&settings).or_else(|_| parse_resolv_conf([&settings, DEFAULT_SERVER].concat()));
        let (config, mut options) = parsed.map_err(io::Error::other)?;
        // The resolver's own use of the file would try the search domains first.
        options.use_hosts_file = ResolveHosts::Never;
        let builder = TokioResolver::builder_with_config(config, TokioRuntimeProvider::default());
        Ok(Sources { hosts, servers: builder.with_options(options).build().map_err(io::Error::other)?, modified })
    }

    /// Read again whenever either file has changed.
    fn current() -> io::Result<Arc<Sources>> {
        static LATEST: Mutex<Option<Arc<Sources>>> = Mutex::new(None);
        let modified = [HOSTS_FILE, SETTINGS_FILE].map(|path| fs::metadata(path).and_then(|file| file.modified()).ok());
        let mut latest = lock(&LATEST);
        match &*latest {
            Some(sources) if sources.modified == modified => Ok(sources.clone()),
            _ => Ok(latest.insert(Arc::new(Sources::read(modified)?)).clone()),
        }
    }

    fn listed(&self, name: &Name) -> Vec<IpAddr> {
        let queries = [RecordType::A, RecordType::AAAA].map(|kind| Query::query(name.clone(), kind));
        let found: Vec<_> = queries.iter().filter_map(|query| self.hosts.lookup_static_host(query)).collect();
        found.iter().flat_map(|lookup| lookup.answers()).filter_map(|record| record.data.ip_addr()).collect()
    }
}

/// At least one address, IPv4 first.
pub fn lookup(host: &str, deadline: Option<Instant>) -> io::Result<Vec<IpAddr>> {
    if let Ok(literal) = host.parse() {
        return Ok(vec![literal]);
    }
    let name = Name::from_ascii(host).ok().filter(|name| name.num_labels() > 0).ok_or_else(no_such_host)?;
    let sources = Sources::current()?;
    let mut found = sources.listed(&name);
    if found.is_empty() {
        let asking = shared_runtime()?.spawn(async move { sources.servers.lookup_ip(name).await });
        let answer = wait_for(asking, deadline)??;
        let explain = |error: hickory_resolver::net::NetError| match error.is_no_records_found() {
            true => no_such_host(),
            false => io::Error::other(format!("no answer from the name server: {error}")),
        };
        found.extend(answer.map_err(explain)?.iter());
    }
    found.sort_by_key(IpAddr::is_ipv6);
    if found.is_empty() { Err(no_such_host()) } else { Ok(found) }
}

/// The addresses of `host:port`, as [`lookup`] gives them. An empty host means this machine.
pub fn resolve(address: &str, deadline: Option<Instant>) -> io::Result<Vec<SocketAddr>> {
    if let Ok(literal) = address.parse() {
        return Ok(vec![literal]);
    }
    let (host, port) = address.rsplit_once(':').ok_or_else(|| io::Error::other("missing port in address"))?;
    let port: u16 = port.parse().map_err(|_| io::Error::other("invalid port"))?;
    let hosts = if host.is_empty() { vec![Ipv4Addr::LOCALHOST.into()] } else { lookup(host, deadline)? };
    Ok(hosts.into_iter().map(|host| (host, port).into()).collect())
}
