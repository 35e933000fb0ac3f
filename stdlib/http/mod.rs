//! HTTP on the wire, by way of hyper.

mod acme;
mod body;
mod client;
mod connection;
mod headers;
mod idle;
mod server;
mod transfer;

use crate::convert::{Data, Index};
use gebc_runtime::{List, Str, natives};

natives! { "http";
    fn canonical_name(name: Str) -> String { headers::canonical(&name) }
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
