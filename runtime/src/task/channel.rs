//! Channels, and waiting on several at once.

use super::{Waker, park};
use crate::{Error, Result, Rooted, Value, lock};
use std::cell::Cell;
use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard};

/// How an operation ended: with the value that was received, if any, or on a closed channel.
enum Ending {
    Passed(Option<Rooted>),
    Closed,
}

enum Progress {
    Waiting,
    Ended(usize, Ending),
    Withdrawn,
}

/// One task's wait for any of its cases. The first to end it wins.
struct Selection {
    progress: Mutex<Progress>,
    waker: Waker,
}

struct Waiter {
    selection: Arc<Selection>,
    case: usize,
    /// What a sender offers.
    value: Option<Rooted>,
}

impl Waiter {
    fn end(&self, ending: impl FnOnce() -> Ending) -> bool {
        let mut progress = lock(&self.selection.progress);
        let is_waiting = matches!(*progress, Progress::Waiting);
        if is_waiting {
            *progress = Progress::Ended(self.case, ending());
            drop(progress);
            self.selection.waker.wake();
        }
        is_waiting
    }
}

#[derive(Default)]
struct State {
    buffer: VecDeque<Rooted>,
    capacity: usize,
    is_closed: bool,
    /// By ticket, so that the oldest goes first and any can withdraw cheaply.
    receivers: BTreeMap<u64, Waiter>,
    senders: BTreeMap<u64, Waiter>,
    tickets: u64,
}

impl State {
    fn try_send(&mut self, value: Value) -> Option<Ending> {
        if self.is_closed {
            return Some(Ending::Closed);
        }
        while let Some((_, receiver)) = self.receivers.pop_first() {
            if receiver.end(|| Ending::Passed(Some(Rooted::new(value)))) {
                return Some(Ending::Passed(None));
            }
        }
        (self.buffer.len() < self.capacity).then(|| {
            self.buffer.push_back(Rooted::new(value));
            Ending::Passed(None)
        })
    }

    fn try_receive(&mut self) -> Option<Ending> {
        while let Some((_, sender)) = self.senders.pop_first() {
            if sender.end(|| Ending::Passed(None)) {
                self.buffer.extend(sender.value);
                break;
            }
        }
        let value = self.buffer.pop_front().map(|value| Ending::Passed(Some(value)));
        value.or(self.is_closed.then_some(Ending::Closed))
    }

    fn attempt(&mut self, case: &Case) -> Option<Ending> {
        match case.sent {
            Some(value) => self.try_send(value),
            None => self.try_receive(),
        }
    }

    fn waiters(&mut self, case: &Case) -> &mut BTreeMap<u64, Waiter> {
        if case.sent.is_some() { &mut self.senders } else { &mut self.receivers }
    }
}

pub struct Channel(Mutex<State>);

impl Channel {
    pub fn new(capacity: usize) -> Channel {
        Channel(Mutex::new(State { capacity, ..State::default() }))
    }

    pub fn close(&self) -> Result<()> {
        let state = &mut *lock(&self.0);
        if std::mem::replace(&mut state.is_closed, true) {
            return Err(Error::runtime("close of closed channel"));
        }
        for waiter in std::mem::take(&mut state.receivers).values().chain(std::mem::take(&mut state.senders).values()) {
            waiter.end(|| Ending::Closed);
        }
        Ok(())
    }

    pub fn is_closed(&self) -> bool {
        lock(&self.0).is_closed
    }
}

/// A send, or a receive. Something else must keep the value alive.
pub struct Case<'a> {
    pub channel: &'a Channel,
    pub sent: Option<Value>,
}

/// The cases in an order that gives each the same chance.
fn shuffled(count: usize) -> Vec<usize> {
    thread_local!(static STATE: Cell<u64> = Cell::new(crate::program::hash_seed()));
    let mut order = Vec::from_iter(0..count);
    for last in 1..count {
        STATE.set(STATE.get().wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1));
        order.swap(last, (STATE.get() >> 33) as usize % (last + 1));
    }
    order
}

/// Runs one of the cases, and gives its index and what it received: nothing for a send, or once the channel
/// is closed and drained. Gives `None` if no case is ready and it may not wait.
pub fn select(cases: &[Case], may_wait: bool) -> Result<Option<(usize, Option<Value>)>> {
    let at_once = if let [only] = cases { lock(&only.channel.0).attempt(only).map(|ending| (0, ending)) } else { None };
    match at_once.map_or_else(|| select_slowly(cases, may_wait), |ended| Ok(Some(ended)))? {
        None => Ok(None),
        Some((index, Ending::Passed(value))) => Ok(Some((index, value.map(|value| value.get())))),
        Some((index, Ending::Closed)) if cases[index].sent.is_none() => Ok(Some((index, None))),
        Some((_, Ending::Closed)) => Err(Error::runtime("send on closed channel")),
    }
}

fn select_slowly(cases: &[Case], may_wait: bool) -> Result<Option<(usize, Ending)>> {
    // Locking in the order of addresses rules out a deadlock between two selects.
    let address = |channel: &Channel| std::ptr::from_ref(channel) as usize;
    let mut channels = Vec::from_iter(cases.iter().map(|case| case.channel));
    channels.sort_unstable_by_key(|channel| address(channel));
    channels.dedup_by_key(|channel| address(channel));
    let position = |case: &Case| channels.partition_point(|channel| address(channel) < address(case.channel));
    let mut states: Vec<MutexGuard<State>> = channels.iter().map(|channel| lock(&channel.0)).collect();

    let ready = shuffled(cases.len())
        .into_iter()
        .find_map(|index| Some((index, states[position(&cases[index])].attempt(&cases[index])?)));
    if ready.is_some() || !may_wait {
        return Ok(ready);
    }
    let selection = Arc::new(Selection { progress: Mutex::new(Progress::Waiting), waker: Waker::current() });
    let enqueue = |(index, case): (usize, &Case)| {
        let state = &mut states[position(case)];
        state.tickets += 1;
        let ticket = state.tickets;
        state
            .waiters(case)
            .insert(ticket, Waiter { selection: selection.clone(), case: index, value: case.sent.map(Rooted::new) });
        ticket
    };
    let tickets = Vec::from_iter(cases.iter().enumerate().map(enqueue));
    drop(states);

    let outcome = selection.wait();
    for (case, ticket) in cases.iter().zip(tickets) {
        lock(&case.channel.0).waiters(case).remove(&ticket);
    }
    outcome.map(Some)
}

impl Selection {
    fn wait(&self) -> Result<(usize, Ending)> {
        loop {
            let mut progress = lock(&self.progress);
            if let Progress::Ended(index, ending) = std::mem::replace(&mut *progress, Progress::Withdrawn) {
                return Ok((index, ending));
            }
            self.waker.check_cancelled()?;
            *progress = Progress::Waiting;
            drop(progress);
            park(None);
        }
    }
}
