//! Locks, semaphores and wait groups, each a state behind a gate.

use gebc_runtime::task::Gate;
use gebc_runtime::{Error, Handle, Result, natives};

#[derive(Default)]
struct Lock {
    has_writer: bool,
    readers: u64,
}

struct Permits {
    taken: i64,
    count: i64,
}

#[derive(Default)]
struct Counter {
    count: i64,
    /// How often it has reached zero. A waiter goes on even if the count has risen again since.
    rounds: u64,
}

fn enter<T>(gate: &Gate<T>, may_wait: bool, admit: impl Fn(&mut T, bool) -> bool) -> bool {
    if !may_wait {
        return gate.try_enter(admit);
    }
    gate.enter(admit);
    true
}

natives! { "async.sync";
    fn new_lock() -> Handle<Gate<Lock>> { Handle::light(Gate::default()) }

    fn take_lock(gate: Handle<Gate<Lock>>, to_write: bool, may_wait: bool) -> bool {
        enter(&gate, may_wait, |lock, others_wait| {
            let is_free = !lock.has_writer && if to_write { lock.readers == 0 } else { !others_wait };
            if is_free {
                lock.has_writer = to_write;
                lock.readers += u64::from(!to_write);
            }
            is_free
        })
    }

    fn release_lock(gate: Handle<Gate<Lock>>, to_write: bool) -> Result<()> {
        gate.update(|lock| {
            match to_write {
                true if lock.has_writer => lock.has_writer = false,
                false if lock.readers > 0 => lock.readers -= 1,
                _ => return Err(Error::runtime("unlock of a mutex that is not locked")),
            }
            Ok(())
        })
    }

    fn new_permits(count: i64) -> Result<Handle<Gate<Permits>>> {
        if count < 1 {
            return Err(Error::runtime("Semaphore permits must be at least 1"));
        }
        Ok(Handle::light(Gate::new(Permits { taken: 0, count })))
    }

    fn take_permit(gate: Handle<Gate<Permits>>, may_wait: bool) -> bool {
        enter(&gate, may_wait, |permits, _| {
            let is_free = permits.taken < permits.count;
            permits.taken += i64::from(is_free);
            is_free
        })
    }

    fn release_permit(gate: Handle<Gate<Permits>>) -> Result<()> {
        gate.update(|permits| {
            if permits.taken == 0 {
                return Err(Error::runtime("Semaphore.release without a matching acquire"));
            }
            permits.taken -= 1;
            Ok(())
        })
    }

    fn new_counter() -> Handle<Gate<Counter>> { Handle::light(Gate::default()) }

    fn add_to_counter(gate: Handle<Gate<Counter>>, delta: i64) -> Result<()> {
        gate.update(|counter| {
            let count = counter.count.checked_add(delta).filter(|&count| count >= 0);
            counter.count = count.ok_or_else(|| Error::runtime("WaitGroup counter must not be negative"))?;
            counter.rounds += u64::from(counter.count == 0);
            Ok(())
        })
    }

    fn wait_for_zero(gate: Handle<Gate<Counter>>) {
        let round = gate.update(|counter| counter.rounds);
        gate.enter(|counter, _| counter.count == 0 || counter.rounds != round);
    }
}
