//! Standard output and error, and the streams that stand in for them.

use super::stream::{STDERR, STDOUT, Shared, TABLE};
use gebc_runtime::output::{self, Stream};
use gebc_runtime::{Result, Value, lock, natives};
use std::io::Write;

pub fn standard(number: i64) -> Option<Stream> {
    match number {
        STDOUT => Some(Stream::Out),
        STDERR => Some(Stream::Err),
        _ => None,
    }
}

/// Points the runtime's output at the last stream that stands in for a standard one.
fn apply_diversions(number: i64) -> Result<()> {
    let Some(target) = standard(number) else { return Ok(()) };
    let stream = {
        let mut table = lock(&TABLE);
        let last = table.diversions[number as usize].last().copied().filter(|&last| last != number);
        last.map(|last| table.get(last)).transpose()?
    };
    output::flush()?;
    output::redirect(target, stream.map(|stream| Box::new(Shared(stream)) as Box<dyn Write + Send>));
    Ok(())
}

pub fn end_diversion(number: i64, stream: i64) -> Result<()> {
    let mut table = lock(&TABLE);
    let diversions = &mut table.diversions[number as usize];
    let Some(place) = diversions.iter().rposition(|&diversion| diversion == stream) else { return Ok(()) };
    diversions.remove(place);
    drop(table);
    apply_diversions(number)
}

natives! { "io";
    fn print(value: Value) -> Result<()> { output::print(Stream::Out, value, false) }
    fn println(value: Value) -> Result<()> { output::print(Stream::Out, value, true) }
    fn stderr_write(value: Value) -> Result<()> { output::print(Stream::Err, value, false) }
    fn undivert(number: i64, stream: i64) -> Result<()> { end_diversion(number, stream) }

    fn divert(number: i64, stream: i64) -> Result<()> {
        let mut table = lock(&TABLE);
        table.get(stream)?;
        table.diversions[number as usize].push(stream);
        drop(table);
        apply_diversions(number)
    }
}
