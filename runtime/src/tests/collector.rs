use super::{Random, pair, with_runtime};
use crate::{Handle, Instance, List, Rooted, Str, Value, collect_garbage, fatal, statistics};
use std::sync::Arc;

/// Old lists, small and large, keep being given young objects of every size.
fn mutate(steps: usize) {
    let mut random = Random(8);
    let text = |number: usize| number.to_string().repeat([1, 1, 1, 10, 100, 5000][number % 6]);
    for slots in [5, 700, 6000] {
        let mut model = vec![0; slots];
        let list = List::from_iter(model.iter().map(|&number| pair(text(number).into(), Value::NULL)));
        for number in 0..steps {
            let (written, read) = (random.below(slots), random.below(slots));
            if number % 2 == 0 {
                list.set(written, pair(text(number).into(), Value::NULL)).unwrap();
            } else {
                Instance(list.get(written).unwrap()).set_word(0, text(number).into());
            }
            model[written] = number;
            assert_eq!(*Str(Instance(list.get(read).unwrap()).field(0)), text(model[read]));
        }
    }
}

#[test]
fn old_objects_keep_young_ones_under_stress() {
    with_runtime(3, || mutate(2_000));
}

#[test]
fn old_objects_keep_young_ones() {
    with_runtime(0, || mutate(30_000));
}

#[test]
fn a_long_chain_survives_and_is_freed_later() {
    #[inline(never)]
    fn build_and_walk() {
        let chain = (0..2_000_000).fold(Value::NULL, |rest, number| pair(number.into(), rest).value());
        collect_garbage();
        let links = std::iter::successors(Instance::from_any(chain), |link| Instance::from_any(link.field(1)));
        assert!(links.map(|link| link.field(0).as_small().unwrap()).eq((0..2_000_000).rev()));
    }
    with_runtime(0, || {
        (0..5).for_each(|_| build_and_walk());
        collect_garbage();
        // A stale word on the stack may keep one or two of the five chains, of 48 MB each.
        assert!(statistics().heap_bytes < 120 << 20);
    });
}

#[test]
fn pointers_into_and_just_past_an_object_keep_it() {
    with_runtime(1, || {
        for size in [8, 200, 40_000] {
            let end = std::hint::black_box(Str::new(&"x".repeat(size)).as_ptr() as usize + size);
            (0..30).for_each(|number| pair(number.into(), Value::NULL).value().keep_alive());
            collect_garbage();
            // SAFETY: the pointer is what keeps the string alive.
            let bytes = unsafe { std::slice::from_raw_parts((std::hint::black_box(end) - size) as *const u8, size) };
            assert!(bytes.iter().all(|&byte| byte == b'x'));
        }
    });
}

#[test]
fn unreachable_resources_are_dropped_and_rooted_ones_are_not() {
    with_runtime(0, || {
        let (kept, lost) = (Arc::new(()), Arc::new(()));
        let roots = Vec::from_iter((0..1000).map(|_| Rooted::new(Handle::new(kept.clone()))));
        (0..1000).for_each(|_| Handle::new(lost.clone()).value().keep_alive());
        collect_garbage();
        assert_eq!(Arc::strong_count(&kept), 1 + roots.len());
        assert!(Arc::strong_count(&lost) < 20);
    });
}

#[test]
fn what_cannot_be_allocated_is_an_error() {
    with_runtime(0, || {
        assert!(Str::new("ab").repeated(1 << 40).is_err());
        assert!(List::with_capacity(1 << 40).is_err());
        let survived = fatal::guarded(|| Ok(Value(crate::heap::allocate(1 << 50) as u64)));
        let report = crate::report(survived.err().unwrap().into_value());
        assert!(report.starts_with("uncaught FatalError: out of memory"), "{report}");
    });
}
