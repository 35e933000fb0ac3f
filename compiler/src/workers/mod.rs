//! The threads that the compiler runs on. They make up rayon's global pool, so a stage simply calls rayon.

mod memory;
mod overflow;

pub use memory::{Allocator, watch_interned_names};

use rayon::{ThreadBuilder, ThreadPoolBuilder};
use std::io;
use std::sync::mpsc::{self, Sender};

/// Every stage recurses over the tree, whose depth the parser limits. Only the pages in use cost memory.
const STACK_BYTES: usize = 4 << 30;
/// Under a limit on memory, fewer threads are started before each is given less than this.
const MODEST_STACK_BYTES: usize = 256 << 20;
const SMALLEST_STACK_BYTES: usize = 8 << 20;
/// Under a limit, all the stacks take one part in this many, so a higher limit always leaves more for the heap.
const STACK_SHARE: usize = 4;
/// More would cost a small build more to start than they save a large one.
const MAX_THREADS: usize = 32;

#[derive(Debug, PartialEq)]
struct Plan {
    threads: usize,
    stack_bytes: usize,
}

impl Plan {
    fn new(wanted_threads: usize, memory_limit: Option<usize>) -> Plan {
        let for_stacks = memory_limit.map_or(usize::MAX, |limit| limit / STACK_SHARE);
        let threads = (for_stacks / MODEST_STACK_BYTES).clamp(1, wanted_threads);
        Plan { threads, stack_bytes: (for_stacks / threads).clamp(SMALLEST_STACK_BYTES, STACK_BYTES) }
    }
}

/// Starts the threads, and does the work on one of them. A process can call this once.
pub fn run<T: Send>(work: impl FnOnce() -> T + Send) -> io::Result<T> {
    overflow::install_handler();
    let threads = start_threads(&Plan::new(wanted_threads(), memory::limit()))?;
    let pool = ThreadPoolBuilder::new().num_threads(threads.len());
    let hand_over =
        |worker: ThreadBuilder| threads[worker.index()].send(worker).map_err(|_| io::ErrorKind::BrokenPipe.into());
    pool.spawn_handler(hand_over).build_global().map_err(io::Error::other)?;
    Ok(rayon::scope(|_| work()))
}

fn wanted_threads() -> usize {
    let asked = std::env::var("RAYON_NUM_THREADS").ok().and_then(|text| text.parse().ok());
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    asked.filter(|&count| count > 0).unwrap_or_else(cores).min(MAX_THREADS)
}

/// Starts as many as the system allows. They come before the pool, which cannot be set up again if it fails.
fn start_threads(plan: &Plan) -> io::Result<Vec<Sender<ThreadBuilder>>> {
    let mut threads = Vec::new();
    let mut stack_bytes = plan.stack_bytes;
    while threads.len() < plan.threads {
        match start_thread(stack_bytes) {
            Ok(thread) => threads.push(thread),
            Err(_) if !threads.is_empty() => break,
            // The kernel refuses a stack that is larger than the machine's memory.
            Err(_) if stack_bytes / STACK_SHARE >= SMALLEST_STACK_BYTES => stack_bytes /= STACK_SHARE,
            Err(error) => return Err(error),
        }
    }
    Ok(threads)
}

fn start_thread(stack_bytes: usize) -> io::Result<Sender<ThreadBuilder>> {
    let (sender, receiver) = mpsc::channel::<ThreadBuilder>();
    std::thread::Builder::new().name("gebc".into()).stack_size(stack_bytes).spawn(move || {
        overflow::watch_this_thread(stack_bytes);
        if let Ok(worker) = receiver.recv() {
            worker.run();
        }
    })?;
    Ok(sender)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_higher_limit_never_leaves_less_for_the_heap() {
        for cores in [1, 2, 7, 32] {
            let heap_mib = |limit_mib: usize| {
                let plan = Plan::new(cores, Some(limit_mib << 20));
                limit_mib - (plan.threads * plan.stack_bytes).div_ceil(1 << 20)
            };
            assert!((64..600_000).all(|limit| heap_mib(limit) <= heap_mib(limit + 1)));
            assert_eq!(Plan::new(cores, None), Plan { threads: cores, stack_bytes: STACK_BYTES });
        }
    }
}
