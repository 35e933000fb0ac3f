//! A client's idle connections. They close once nothing can reach the client.

use crate::convert::Index;
use gebc_runtime::{Handle, Str, lock, natives, socket};
use std::collections::VecDeque;
use std::sync::Mutex;

struct Idle {
    most_for_a_site: usize,
    most_in_all: usize,
    /// Each with its site, the oldest first.
    sockets: Mutex<VecDeque<(String, i64)>>,
}

impl Idle {
    /// Gives the socket for which there is now no room, if any.
    fn add(&self, site: String, socket: i64) -> Option<i64> {
        let mut sockets = lock(&self.sockets);
        if sockets.iter().filter(|(known, _)| *known == site).count() >= self.most_for_a_site {
            return Some(socket);
        }
        sockets.push_back((site, socket));
        if sockets.len() > self.most_in_all { sockets.pop_front().map(|(_, oldest)| oldest) } else { None }
    }
}

impl Drop for Idle {
    fn drop(&mut self) {
        lock(&self.sockets).drain(..).for_each(|(_, number)| socket::close(number));
    }
}

natives! { "http";
    fn new_idle(most_for_a_site: Index, most_in_all: Index) -> Handle<Idle> {
        Handle::new(Idle { most_for_a_site: most_for_a_site.count(), most_in_all: most_in_all.count(), sockets: Mutex::default() })
    }

    fn keep_idle(idle: Handle<Idle>, site: String, number: i64) { idle.add(site, number).into_iter().for_each(socket::close) }

    fn take_idle(idle: Handle<Idle>, site: Str) -> Option<i64> {
        let mut sockets = lock(&idle.sockets);
        let latest = sockets.iter().rposition(|(known, _)| known == site.as_str())?;
        sockets.remove(latest).map(|(_, number)| number)
    }
}
