use super::{Random, pair, with_runtime};
use crate::task::{Case, Channel, Gate, select, spawn};
use crate::{Dict, Instance, List, Rooted, Str, Value, blocking, collect_garbage, sleep, thread};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier};
use std::time::Duration;

/// Runs `count` tasks, and waits for them all.
fn in_tasks(count: usize, body: impl Fn(usize) + Send + Sync + 'static) {
    let (body, finished) = (Arc::new(body), Arc::new(Gate::new(0)));
    for index in 0..count {
        let (body, finished) = (body.clone(), finished.clone());
        let task = move || {
            body(index);
            finished.update(|finished| *finished += 1);
        };
        spawn(task).unwrap();
    }
    finished.enter(|finished, _| *finished == count);
}

#[test]
fn values_on_sleeping_stacks_survive() {
    with_runtime(20, || {
        in_tasks(2_000, |index| {
            let kept = pair(format!("task {index}").into(), Value::NULL);
            sleep(Duration::from_millis(index as u64 % 20));
            assert_eq!(*Str(kept.field(0)), format!("task {index}"));
        });
    });
}

#[test]
fn blocking_calls_hold_up_neither_tasks_nor_the_collector() {
    with_runtime(0, || {
        let barrier = Barrier::new(40);
        in_tasks(40, move |_| {
            collect_garbage();
            blocking(|| barrier.wait());
        });
    });
}

#[test]
fn spinning_tasks_give_way() {
    with_runtime(0, || {
        let (count, started) = (std::thread::available_parallelism().unwrap().get() * 2, AtomicUsize::new(0));
        in_tasks(count, move |_| {
            collect_garbage();
            started.fetch_add(1, SeqCst);
            while started.load(SeqCst) < count {
                thread::interrupt();
            }
        });
    });
}

#[test]
fn a_select_passes_each_value_once() {
    with_runtime(50, || {
        let (channels, sum) = ([Channel::new(0), Channel::new(3)], Arc::new(AtomicUsize::new(0)));
        let total = sum.clone();
        in_tasks(8, move |index| {
            for number in 0..2_000 {
                let sent = (index % 2 == 0).then(|| pair(number.into(), Value::NULL).value());
                let cases = channels.each_ref().map(|channel| Case { channel, sent });
                if let Some((_, Some(received))) = select(&cases, true).unwrap() {
                    sum.fetch_add(Instance(received).field(0).as_small().unwrap() as usize, SeqCst);
                }
            }
        });
        assert_eq!(total.load(SeqCst), 4 * (0..2_000).sum::<usize>());
    });
}

#[test]
fn a_gate_admits_one_at_a_time() {
    with_runtime(0, || {
        let (gate, is_inside) = (Gate::new(false), AtomicBool::new(false));
        in_tasks(16, move |_| {
            for _ in 0..500 {
                gate.enter(|is_held, _| !std::mem::replace(is_held, true));
                assert!(!is_inside.swap(true, SeqCst));
                sleep(Duration::ZERO);
                is_inside.store(false, SeqCst);
                gate.update(|is_held| *is_held = false);
            }
        });
    });
}

#[test]
fn a_race_never_gives_a_wild_or_missing_element() {
    with_runtime(500, || {
        let (list, dict) = (Rooted::new(List::new()), Rooted::new(Dict::new()));
        in_tasks(4, move |index| {
            let (list, dict, mut random) = (list.get(), dict.get(), Random(index as u64));
            for number in 0..200_000 {
                let key = random.below(200);
                let seen = match random.below(8) {
                    0 | 1 => list.push(format!("item {number}")).ok().and(None),
                    2 => list.pop().unwrap(),
                    3 if list.len() > 100 => list.remove(key).ok(),
                    4 => dict.insert(key, format!("item {number}")).ok().and(None),
                    5 => dict.remove(key).unwrap(),
                    6 => dict.get(key),
                    _ => list.get(key),
                };
                assert!(seen.is_none_or(|item| item.to::<Str>().unwrap().starts_with("item")));
            }
        });
    });
}
