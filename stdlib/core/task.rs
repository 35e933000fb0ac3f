//! The natives behind `Task`, `await` and `select`.

use gebc_runtime::task::{Case, Channel, Promise, Watcher, isolation, select};
use gebc_runtime::{Handle, Int, List, Result, Value, natives};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// `None` for a time too far off to come.
fn deadline(milliseconds: Int) -> Option<Instant> {
    let milliseconds = if milliseconds.sign() < 0 { 0 } else { milliseconds.to_i64()?.unsigned_abs() };
    Instant::now().checked_add(Duration::from_millis(milliseconds))
}

natives! { "core";
    fn new_promise() -> Handle<Promise> { Handle::light(Promise::default()) }
    fn new_timer(milliseconds: Int) -> Handle<Promise> { Handle::light(Promise::timer(deadline(milliseconds))) }
    fn start_promise(promise: Handle<Promise>, body: Value) -> Result<()> { promise.start(body) }
    fn claim_promise(promise: Handle<Promise>) -> bool { promise.claim() }
    fn settle_promise(promise: Handle<Promise>) { promise.settle() }
    fn cancel_promise(promise: Handle<Promise>) { promise.cancel() }
    fn await_promise(promise: Handle<Promise>) -> Result<()> { promise.wait() }
    fn join_promise(promise: Handle<Promise>) -> Result<()> { promise.join() }
    fn promise_is_done(promise: Handle<Promise>) -> bool { promise.is_done() }
    fn promise_is_cancelled(promise: Handle<Promise>) -> bool { promise.is_cancelled() }

    fn begin_isolation() { isolation::begin() }
    fn end_isolation() { isolation::end() }
    fn pause_isolation(is_paused: bool) -> bool { isolation::set_paused(is_paused) }
    fn isolated(handler: Value) -> Result<Value> { isolation::copy_handler(handler) }

    fn new_watcher() -> Handle<Arc<Watcher>> { Handle::light(Arc::default()) }
    fn watch_promise(watcher: Handle<Arc<Watcher>>, promise: Handle<Promise>) { watcher.watch(&promise) }
    fn next_settled(watcher: Handle<Arc<Watcher>>) -> Result<usize> { watcher.next() }

    fn select_operation(operations: List, may_wait: bool) -> Result<List> {
        let operands = Vec::from_iter(operations.iter());
        let channels = operands.iter().step_by(3).map(|queue| queue.to()).collect::<Result<Vec<Handle<Channel>>>>()?;
        let cases = channels.iter().zip(operands.chunks_exact(3)).map(|(channel, operation)| {
            Case { channel, sent: (operation[1].as_bool() == Some(true)).then_some(operation[2]) }
        });
        let chosen = select(&Vec::from_iter(cases), may_wait)?;
        let (index, received) = chosen.map_or((-1, None), |(index, received)| (index as i64, received));
        Ok(List::from_iter([Value::from(index), received.into()]))
    }
}
