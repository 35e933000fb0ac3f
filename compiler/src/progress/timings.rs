//! The table that `--timings` prints.

use super::Stage;
use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

const FUNCTIONS_SHOWN: usize = 10;

#[derive(Default)]
pub(super) struct Timings {
    running: Option<Running>,
    stages: BTreeMap<Stage, Cost>,
    functions: BTreeMap<String, BTreeMap<Stage, Duration>>,
}

struct Running {
    stage: Stage,
    since: Instant,
    processor_time_before: Duration,
}

#[derive(Clone, Copy, Default)]
struct Cost {
    elapsed: Duration,
    /// Of all threads together.
    processor: Duration,
}

impl Timings {
    pub(super) fn begin(&mut self, stage: Stage) {
        self.end_stage();
        self.running = Some(Running { stage, since: Instant::now(), processor_time_before: processor_time() });
    }

    pub(super) fn note_function(&mut self, name: &str, stage: Stage, time: Duration) {
        let function = self.functions.entry(name.to_owned()).or_default();
        *function.entry(stage).or_default() += time;
    }

    pub(super) fn report(&mut self) -> String {
        self.end_stage();
        self.stage_table() + &self.function_table()
    }

    fn end_stage(&mut self) {
        let Some(running) = self.running.take() else { return };
        let cost = self.stages.entry(running.stage).or_default();
        cost.elapsed += running.since.elapsed();
        cost.processor += processor_time().saturating_sub(running.processor_time_before);
    }

    fn stage_table(&self) -> String {
        let row = |name: &str, cost: Cost| format!("{}{}  {name}\n", cell(cost.elapsed), cell(cost.processor));
        let mut table = format!("{:>10}{:>10}  stage\n", "ms", "CPU ms");
        let mut total = Cost::default();
        for (stage, &cost) in &self.stages {
            table += &row(stage.name(), cost);
            total.elapsed += cost.elapsed;
            total.processor += cost.processor;
        }
        table + &row("total", total)
    }

    fn function_table(&self) -> String {
        if self.functions.is_empty() {
            return String::new();
        }
        let total = |times: &BTreeMap<Stage, Duration>| times.values().sum::<Duration>();
        let mut ranked: Vec<_> = self.functions.iter().collect();
        ranked.sort_by_cached_key(|(_, times)| std::cmp::Reverse(total(times)));
        let stages: BTreeSet<Stage> = self.functions.values().flat_map(BTreeMap::keys).copied().collect();
        let headings: Vec<String> = stages.iter().map(|stage| format!("{:>10}", stage.name())).collect();
        let mut table = format!("\n{:>10}{}  function\n", "ms", headings.concat());
        for (name, times) in ranked.into_iter().take(FUNCTIONS_SHOWN) {
            let cells: String =
                stages.iter().map(|stage| cell(times.get(stage).copied().unwrap_or_default())).collect();
            table += &format!("{}{cells}  {name}\n", cell(total(times)));
        }
        table
    }
}

fn cell(time: Duration) -> String {
    format!("{:>10.1}", time.as_secs_f64() * 1000.0)
}

fn processor_time() -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the call writes only to `time`.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}
