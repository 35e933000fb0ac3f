//! Stack traces: recorded cheaply when an error is thrown, and decoded when someone asks.
//!
//! A trace is a list. It holds return addresses as ints, innermost first; a negative int says how many
//! more times the address before it came, and a zero that frames were left out. Notes of tail calls
//! follow, each a function's name and a count.

use crate::abi::{self, FunctionCode, Place};
use crate::{Instance, List, Str, Value, error, fatal, machine, program, thread};
use std::fmt::Write;
use std::sync::OnceLock;

const TRACE_FIELD: usize = 1;
/// A throw looks no further, so that its cost does not grow with the depth of the stack.
const MOST_FRAMES_WALKED: usize = 1024;
/// How much of each end of a long trace is kept.
const KEPT_AT_EACH_END: usize = 48;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    pub function: String,
    pub file: String,
    pub line: u32,
    /// How many self tail calls led to this frame.
    pub tail_calls: u64,
    /// How many frames in a row were just like it. At least 1.
    pub repeats: u64,
    /// Frames between this one and the next were left out.
    pub is_before_gap: bool,
}

fn return_addresses() -> impl Iterator<Item = i64> {
    let top = thread::current().stack.get().top;
    let (mut lowest, mut frame) = (machine::stack_pointer(), machine::frame_pointer());
    std::iter::from_fn(move || {
        if frame < lowest || frame > top - 16 || !frame.is_multiple_of(8) {
            return None;
        }
        // SAFETY: both words lie in the live part of this stack.
        let [caller, address] = unsafe { (frame as *const [usize; 2]).read_volatile() };
        (lowest, frame) = (frame + 16, caller);
        Some(address as i64 & abi::SMALL_MAX)
    })
}

/// Gives an error the trace of the running stack, unless it has one.
pub(crate) fn attach(error: Instance) {
    attach_up_to(error, MOST_FRAMES_WALKED);
}

#[inline(never)]
pub(crate) fn attach_up_to(error: Instance, most_frames: usize) {
    if !error.field(TRACE_FIELD).is_null() {
        return;
    }
    let mut runs: Vec<(i64, i64)> = Vec::with_capacity(32);
    let mut addresses = return_addresses();
    for address in addresses.by_ref().take(most_frames) {
        match runs.last_mut() {
            Some((last, more)) if *last == address => *more += 1,
            _ => runs.push((address, 0)),
        }
        if runs.len() > MOST_FRAMES_WALKED {
            runs.drain(2 * KEPT_AT_EACH_END..runs.len() - KEPT_AT_EACH_END);
        }
    }
    if addresses.next().is_some() {
        runs.truncate(2 * KEPT_AT_EACH_END - 1);
        runs.push((0, 0));
    } else if runs.len() > 2 * KEPT_AT_EACH_END {
        runs.splice(KEPT_AT_EACH_END..runs.len() - KEPT_AT_EACH_END, [(0, 0)]);
    }
    let trace = fatal::unless_met(List::with_capacity(runs.len() + 2));
    for (address, more) in runs {
        fatal::unless_met(trace.push(address));
        if more > 0 {
            fatal::unless_met(trace.push(-more));
        }
    }
    error.set_word(TRACE_FIELD, trace.0);
}

fn trace_of(error: Value) -> Option<List> {
    List::from_any(error::as_error(error)?.field(TRACE_FIELD))
}

pub(crate) fn note_tail_calls(error: Value, function: Value, count: Value) {
    if let Some(trace) = trace_of(error).filter(|trace| trace.len() < 8 * KEPT_AT_EACH_END) {
        // A note that cannot be added costs only a count in a trace.
        let _ = trace.push(function).and_then(|()| trace.push(count));
    }
}

/// The places that a return address stands for, innermost first.
fn places(address: u64) -> impl Iterator<Item = &'static Place> {
    static SORTED: OnceLock<Vec<&FunctionCode>> = OnceLock::new();
    let program = program::get();
    let functions = SORTED.get_or_init(|| {
        // SAFETY: the compiler wrote the table and its count.
        let mut functions =
            Vec::from_iter(unsafe { program::table(program.functions, program.function_count as usize) });
        functions.sort_unstable_by_key(|function| function.address);
        functions
    });
    // SAFETY: the compiler wrote the indexes of places.
    let place = move |index: u32| (index != abi::NO_PLACE).then(|| unsafe { &*program.places.add(index as usize) });
    let innermost =
        functions[..functions.partition_point(|function| function.address < address)].last().and_then(|function| {
            let offset = u32::try_from(address - function.address).ok().filter(|&offset| offset <= function.size)?;
            // SAFETY: the compiler wrote each function's range of calls.
            let calls = unsafe {
                program::table(program.calls.wrapping_add(function.first_call as usize), function.call_count as usize)
            };
            place(calls[calls.binary_search_by_key(&offset, |call| call.return_offset).ok()?].place)
        });
    std::iter::successors(innermost, move |inner| place(inner.caller)).filter(|place| place.function != abi::NULL)
}

fn text(word: abi::Word) -> String {
    Str::from_any(Value(word)).map(|text| text.to_string()).unwrap_or_default()
}

fn append(frames: &mut Vec<Frame>, place: &Place, repeats: u64) {
    let (function, file) = (text(place.function), text(place.file));
    match frames.last_mut() {
        Some(last)
            if last.function == function && last.file == file && last.line == place.line && !last.is_before_gap =>
        {
            last.repeats += repeats;
        }
        _ => frames.push(Frame { function, file, line: place.line, tail_calls: 0, repeats, is_before_gap: false }),
    }
}

/// The frames of an error, innermost first. One that was never thrown has none.
pub fn frames(error: Value) -> Vec<Frame> {
    let mut frames = Vec::new();
    let mut items = trace_of(error).into_iter().flat_map(List::iter).peekable();
    while let Some(address) = items.next_if(|item| item.as_small().is_some()).and_then(Value::as_small) {
        let more = items.next_if(|item| item.as_small().is_some_and(|count| count < 0)).and_then(Value::as_small);
        let times = 1 + more.map_or(0, i64::unsigned_abs);
        let inlined = Vec::from_iter(places(address as u64));
        let is_uniform =
            inlined.windows(2).all(|pair| (pair[0].function, pair[0].line) == (pair[1].function, pair[1].line));
        let (rounds, repeats) = if is_uniform { (1, times) } else { (times.min(4), 1) };
        (0..rounds).for_each(|_| inlined.iter().for_each(|place| append(&mut frames, place, repeats)));
        if let Some(last) = frames.last_mut().filter(|_| address == 0 || rounds * repeats < times) {
            last.is_before_gap = true;
        }
    }
    let mut noted = vec![false; frames.len()];
    while let Some((function, count)) = items.next().zip(items.next()) {
        let function = text(function.0);
        if let Some(index) = (0..frames.len()).find(|&index| !noted[index] && frames[index].function == function) {
            noted[index] = true;
            frames[index].tail_calls = count.as_small().map_or(0, i64::unsigned_abs);
        }
    }
    frames
}

/// A line for each frame, as `  at name (file:line)`.
pub fn format_trace(error: Value) -> String {
    const SHOWN_AT_EACH_END: usize = 12;
    let mut frames = frames(error);
    if frames.len() > 2 * SHOWN_AT_EACH_END {
        frames.drain(SHOWN_AT_EACH_END..frames.len() - SHOWN_AT_EACH_END);
        frames[SHOWN_AT_EACH_END - 1].is_before_gap = true;
    }
    let mut out = String::new();
    for Frame { function, file, line, tail_calls, repeats, is_before_gap } in frames {
        let count = if repeats + tail_calls > 1 { format!(" [x{}]", repeats + tail_calls) } else { String::new() };
        let _ = write!(out, "  at {function} ({file}:{line}){count}\n{}", if is_before_gap { "  ...\n" } else { "" });
    }
    out
}

/// What an uncaught error prints.
pub fn report(error: Value) -> String {
    let message = error::as_error(error).map(error::message_of).unwrap_or_default();
    let separator = if message.is_empty() { "" } else { ": " };
    format!("uncaught {}{separator}{message}\n{}", error.type_name(), format_trace(error))
}
