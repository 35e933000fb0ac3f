//! What Geblang cannot do to a collection by itself: shrink it, move its elements, or copy it whole.

use crate::convert::Index;
use gebc_runtime::{Error, Int, List, Result, Set, Str, Value, View, natives};
use std::cmp::Ordering;

/// The positions of the keys, in the order that a stable sort puts them in.
fn ranks<Key>(keys: Vec<Key>, descending: bool, compare: impl Fn(&Key, &Key) -> Ordering) -> List {
    let mut ranked: Vec<(Key, i64)> = keys.into_iter().zip(0..).collect();
    ranked.sort_by(|(left, _), (right, _)| if descending { compare(right, left) } else { compare(left, right) });
    ranked.into_iter().map(|(_, position)| Int::new(position)).collect()
}

natives! { "core.list";
    fn join(items: List, separator: Str) -> Result<Str> {
        let mut text = String::new();
        for (index, element) in items.iter().enumerate() {
            if index > 0 {
                text.push_str(&separator);
            }
            match Str::from_any(element) {
                Some(part) => text.push_str(&part),
                None => element.write_display(&mut text)?,
            }
            if text.len() > gebc_runtime::abi::MAX_LENGTH as usize {
                break;
            }
        }
        Str::try_new(&text)
    }
}

natives! { "core";
    fn check_unfrozen(collection: Value) -> Result<()> { collection.check_unfrozen() }
    fn check_list_write(target: List, value: Value, verb: Str) -> Result<()> { target.check_write(value, &verb) }

    fn check_extension(target: List, source: List) -> Result<()> {
        target.value().check_unfrozen()?;
        if target.tag().is_none() {
            return Ok(());
        }
        source.iter().try_for_each(|element| target.check_write(element, "append"))
    }

    fn grow_list(target: List, count: Index) -> Result<()> { target.reserve(count.count()) }
    fn repeat_last(target: List, count: Index) -> Result<()> { target.repeat_last(count.count()) }

    fn move_last_to(target: List, index: Index) -> Result<()> {
        let Some(last) = target.pop()? else { return Ok(()) };
        target.insert(index.clamped(target.len()), last)
    }

    fn drop_at(target: List, index: Index) -> Result<()> {
        target.value().check_unfrozen()?;
        target.remove(index.within(target.len()).unwrap_or(usize::MAX)).map(drop)
    }

    fn reverse_elements(target: List) -> Result<()> { target.reverse() }

    fn sort_if_uniform(items: List) -> Result<bool> {
        let is_uniform = items.iter().all(|item| Int::from_any(item).is_some())
            || items.iter().all(|item| Str::from_any(item).is_some())
            || items.iter().all(|item| item.as_float().is_some_and(|number| !number.is_nan()));
        if is_uniform { items.sort().map(|()| true) } else { Ok(false) }
    }

    fn rank_keys(keys: List, descending: bool) -> List {
        let small: Option<Vec<i64>> = keys.iter().map(|key| Int::from_any(key)?.to_i64()).collect();
        match small {
            Some(small) => ranks(small, descending, i64::cmp),
            // The list keeps these alive.
            None => ranks(keys.iter().collect(), descending, |left, right| left.total_order(*right)),
        }
    }

    fn drop_key(target: Value, key: Value) -> Result<()> {
        match target.view() {
            View::Dict(dict) => dict.remove(key).map(drop),
            _ => target.to::<Set>()?.remove(key).map(drop),
        }
    }

    fn drop_all(collection: Value) -> Result<()> {
        match collection.view() {
            View::List(list) => list.clear(),
            View::Dict(dict) => dict.clear(),
            View::Set(set) => set.clear(),
            _ => Err(Error::expected("a collection", collection)),
        }
    }

    fn sorted_members(members: Set) -> Result<List> { members.sorted() }

    fn filter_members(members: Set, other: Set, shared: bool) -> Result<Set> {
        let kept = Set::new();
        for member in members.iter().filter(|&member| other.contains(member) == shared) {
            kept.insert(member)?;
        }
        kept.set_tag(members.tag());
        Ok(kept)
    }

    fn shallow_copy(value: Value) -> Result<Value> { value.shallow_copy() }
    fn copy_deeply(value: Value, frozen: bool) -> Result<Value> { value.deep_copy(frozen) }
    fn equality_hash(value: Value) -> u32 { (value.equality_hash() >> 33) as u32 }
}
