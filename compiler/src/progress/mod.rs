//! How far a build has come. The stages tell it; it tells a terminal, and keeps the times for `--timings`.

mod timings;

use crate::status_line;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use timings::Timings;

/// A build that ends sooner shows nothing.
const QUIET_TIME: Duration = Duration::from_secs(2);
const REDRAW_TIME: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Stage {
    Load,
    Check,
    Infer,
    Optimise,
    Generate,
    Link,
    /// Reading and writing the cache.
    Cache,
}

impl Stage {
    fn name(self) -> &'static str {
        match self {
            Stage::Load => "load",
            Stage::Check => "check",
            Stage::Infer => "infer",
            Stage::Optimise => "optimise",
            Stage::Generate => "generate",
            Stage::Link => "link",
            Stage::Cache => "cache",
        }
    }

    fn activity(self) -> &'static str {
        match self {
            Stage::Load => "Loading",
            Stage::Check => "Checking",
            Stage::Infer => "Inferring types",
            Stage::Optimise => "Optimising",
            Stage::Generate => "Generating code",
            Stage::Link => "Linking",
            Stage::Cache => "Caching",
        }
    }
}

#[derive(Clone, Copy)]
struct Current {
    stage: Stage,
    total: Option<usize>,
}

pub struct Progress {
    current: Mutex<Current>,
    done: AtomicUsize,
    timings: Option<Mutex<Timings>>,
}

impl Progress {
    pub fn silent() -> Progress {
        let current = Mutex::new(Current { stage: Stage::Load, total: None });
        Progress { current, done: AtomicUsize::new(0), timings: None }
    }

    pub fn timing() -> Progress {
        Progress { timings: Some(Mutex::default()), ..Progress::silent() }
    }

    /// Ends the stage before. `total` is the number of calls of `advance` to come, if that is known.
    pub fn begin(&self, stage: Stage, total: Option<usize>) {
        let mut current = lock(&self.current);
        *current = Current { stage, total };
        self.done.store(0, Ordering::Relaxed);
        if let Some(timings) = &self.timings {
            lock(timings).begin(stage);
        }
    }

    pub fn advance(&self) {
        self.done.fetch_add(1, Ordering::Relaxed);
    }

    /// Does work for the function of this name, and counts the time towards `--timings`.
    pub fn time_function<Output>(&self, name: &str, stage: Stage, work: impl FnOnce() -> Output) -> Output {
        let start = Instant::now();
        let output = work();
        self.note_function(name, stage, start.elapsed());
        output
    }

    fn note_function(&self, name: &str, stage: Stage, time: Duration) {
        if let Some(timings) = &self.timings {
            lock(timings).note_function(name, stage, time);
        }
    }

    /// Ends the last stage, and gives the table for `--timings`.
    pub fn report(&self) -> Option<String> {
        self.timings.as_ref().map(|timings| lock(timings).report())
    }

    /// Does the work, and keeps a line on the terminal if that takes long.
    pub fn shown_during<T>(&self, work: impl FnOnce() -> T) -> T {
        if !status_line::is_available() {
            return work();
        }
        let started = Instant::now();
        let (still_working, ended) = mpsc::channel::<()>();
        let draw = move || {
            let mut pause = QUIET_TIME;
            while ended.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                status_line::show(&self.line(started.elapsed()));
                pause = REDRAW_TIME;
            }
            drop(status_line::clear());
        };
        std::thread::scope(|scope| {
            let _dropped_at_the_end = still_working;
            // A build that cannot start the thread goes on without the line.
            let _ = std::thread::Builder::new().spawn_scoped(scope, draw);
            work()
        })
    }

    fn line(&self, elapsed: Duration) -> String {
        let current = lock(&self.current);
        let count = match (self.done.load(Ordering::Relaxed), current.total) {
            (done, Some(total)) => format!(" {}/{total}", done.min(total)),
            (0, None) => String::new(),
            (done, None) => format!(" {done}"),
        };
        format!("{}{count} ({} s)", current.stage.activity(), elapsed.as_secs())
    }
}

/// A panic in a stage leaves these whole.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_line_counts_within_the_current_stage() {
        let progress = Progress::silent();
        let line = || progress.line(Duration::from_millis(3400));
        progress.begin(Stage::Infer, None);
        assert_eq!(line(), "Inferring types (3 s)");
        progress.advance();
        assert_eq!(line(), "Inferring types 1 (3 s)");
        progress.begin(Stage::Optimise, Some(40));
        assert_eq!(line(), "Optimising 0/40 (3 s)");
    }

    #[test]
    fn the_costliest_function_comes_first() {
        let progress = Progress::timing();
        progress.note_function("once", Stage::Optimise, Duration::from_millis(30));
        progress.note_function("twice", Stage::Optimise, Duration::from_millis(20));
        progress.note_function("twice", Stage::Generate, Duration::from_millis(25));
        let report = progress.report().unwrap();
        let rows: Vec<Vec<&str>> = report.lines().map(|line| line.split_whitespace().collect()).collect();
        let expected = [
            ["ms", "optimise", "generate", "function"],
            ["45.0", "20.0", "25.0", "twice"],
            ["30.0", "30.0", "0.0", "once"],
        ];
        assert_eq!(rows[rows.len() - 3..], expected);
    }
}
