//! Cells of 64 bits that tasks share.

use gebc_runtime::{Error, Handle, Result, natives};
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};

natives! { "async.atomic";
    fn new_cell(initial: i64) -> Handle<AtomicI64> { Handle::light(AtomicI64::new(initial)) }
    fn load_cell(cell: Handle<AtomicI64>) -> i64 { cell.load(SeqCst) }
    fn store_cell(cell: Handle<AtomicI64>, value: i64) { cell.store(value, SeqCst) }
    fn swap_cell(cell: Handle<AtomicI64>, old: i64, next: i64) -> bool {
        cell.compare_exchange(old, next, SeqCst, SeqCst).is_ok()
    }

    fn add_to_cell(cell: Handle<AtomicI64>, delta: i64) -> Result<i64> {
        let before = cell.fetch_update(SeqCst, SeqCst, |value| value.checked_add(delta));
        Ok(before.map_err(|_| Error::runtime("AtomicInt.add: the sum does not fit in 64 bits"))? + delta)
    }
}
