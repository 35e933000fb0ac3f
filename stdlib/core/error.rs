//! The trace of an error, a call at a time.

use gebc_runtime::{Frame, List, Value, format_trace, frames, natives};

/// A loop of tail calls may run for ever, but its trace must fit in memory.
const MOST_REPEATS: u64 = 100_000;

fn each_call<T: Into<Value> + Clone>(error: Value, part: impl Fn(&Frame) -> T) -> List {
    let calls = |frame: &Frame| frame.repeats.saturating_add(frame.tail_calls).min(MOST_REPEATS) as usize;
    frames(error).iter().flat_map(|frame| std::iter::repeat_n(part(frame).into(), calls(frame))).collect()
}

natives! { "core";
    fn trace_functions(error: Value) -> List { each_call(error, |frame| frame.function.clone()) }
    fn trace_lines(error: Value) -> List { each_call(error, |frame| frame.line) }
    fn trace_text(error: Value) -> String { format_trace(error) }
}
