use super::{Random, pair, shown, with_runtime};
use crate::{Dict, List, Set, StoreKind, Value};

fn key(number: usize) -> Value {
    match number % 4 {
        0 => number.into(),
        1 => format!("key {number}").into(),
        2 => List::from_iter([number]).into(),
        _ => (number as f64 + 0.5).into(),
    }
}

#[test]
fn dicts_agree_with_a_model() {
    with_runtime(11, || {
        let mut random = Random(6);
        let (dict, mut model) = (Dict::new(), Vec::<(usize, String)>::new());
        for step in 0..30_000 {
            let number = random.below(300);
            let position = model.iter().position(|entry| entry.0 == number);
            assert_eq!(dict.get(key(number)).map(|found| found.to().unwrap()), position.map(|at| model[at].1.clone()));
            // Phases of growth and of shrinking, so that tables are rebuilt both ways.
            if random.below(10) < if step / 3000 % 2 == 0 { 2 } else { 9 } {
                assert_eq!(dict.remove(key(number)).unwrap().is_some(), position.map(|at| model.remove(at)).is_some());
            } else {
                dict.insert(key(number), step.to_string()).unwrap();
                match position {
                    Some(at) => model[at].1 = step.to_string(),
                    None => model.push((number, step.to_string())),
                }
            }
            assert_eq!(dict.len(), model.len());
            if step % 500 == 0 {
                assert!(dict.keys().map(shown).eq(model.iter().map(|entry| shown(key(entry.0)))));
            }
        }
    });
}

#[test]
fn lists_of_each_kind_agree_with_a_model() {
    with_runtime(5, || {
        let mut random = Random(7);
        let kinds = [
            (StoreKind::Words, key as fn(usize) -> Value),
            (StoreKind::Floats, |number| (number as f64 * 1e200).into()),
            (StoreKind::Bools, |number| (number % 3 == 0).into()),
        ];
        for (kind, element) in kinds {
            let (list, mut model) = (List::of_kind(kind, 0).unwrap(), Vec::new());
            for number in 0..3_000 {
                let index = random.below(model.len() + 1);
                match random.below(8) {
                    0 if index < model.len() => assert_eq!(shown(list.remove(index).unwrap()), model.remove(index)),
                    1 if index < model.len() => {
                        list.set(index, element(number)).unwrap();
                        model[index] = shown(element(number));
                    }
                    2 => assert_eq!(list.pop().unwrap().map(shown), model.pop()),
                    3 => {
                        list.reverse().unwrap();
                        model.reverse();
                    }
                    _ => {
                        list.insert(index, element(number)).unwrap();
                        model.insert(index, shown(element(number)));
                    }
                }
            }
            assert_eq!((list.kind(), shown(list)), (kind, format!("[{}]", model.join(", "))));
        }
    });
}

#[test]
fn only_frozen_instances_key_by_value() {
    with_runtime(1, || {
        let point = |frozen: bool| {
            let point = pair(1.into(), "two".into()).value();
            frozen.then(|| point.freeze());
            point
        };
        let set = Set::new();
        assert_eq!(
            [false, false, true, true].map(|frozen| set.insert(point(frozen)).unwrap()),
            [true, true, true, false]
        );
        assert!(point(false).equals(point(false)).unwrap());
    });
}

#[test]
fn cycles_and_depth_do_not_crash() {
    with_runtime(0, || {
        let cycle = || {
            let list = List::from_iter([1]);
            (0..2).for_each(|_| list.push(list).unwrap());
            list.value()
        };
        assert_eq!(shown(cycle()), "[1, [...], [...]]");
        assert!(cycle().equals(cycle()).unwrap());
        let set = Set::new();
        assert_eq!([cycle(), cycle()].map(|member| set.insert(member).unwrap()), [true, false]);

        let deep = || (0..300_000).fold(Value::NULL, |inner, _| List::from_iter([inner]).value());
        assert!(deep().inspect().is_err());
        assert!(deep().equals(deep()).is_err());
    });
}
