//! Lists, over stores of words, floats, bools or structs.

use crate::abi::{self, Header, Word, class};
use crate::text::same_bytes;
use crate::value::wrapper;
use crate::{Error, Instance, Result, Str, Type, Value, fatal, heap, program};
use std::ops::Range;

wrapper! {
    /// Methods that change a list check its frozen flag and its tag, and leave a loop over it undisturbed.
    List, "list", |value| value.is_object_of(class::LIST)
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum StoreKind {
    Words,
    Floats,
    Bools,
    /// The fields of structs of this class. Reading an element boxes it.
    Structs(u32),
}

impl StoreKind {
    #[inline]
    pub(crate) fn of(class: u32) -> StoreKind {
        match class {
            class::FLOAT_STORE => StoreKind::Floats,
            class::BOOL_STORE => StoreKind::Bools,
            class::STRUCT_STORE.. => StoreKind::Structs(class - class::STRUCT_STORE),
            _ => StoreKind::Words,
        }
    }

    #[inline]
    fn class(self) -> u32 {
        match self {
            StoreKind::Words => class::WORD_STORE,
            StoreKind::Floats => class::FLOAT_STORE,
            StoreKind::Bools => class::BOOL_STORE,
            StoreKind::Structs(element) => class::STRUCT_STORE + element,
        }
    }

    #[inline]
    pub(crate) fn may_hold_objects(self) -> bool {
        matches!(self, StoreKind::Words | StoreKind::Structs(_))
    }

    #[inline]
    fn width(self) -> usize {
        match self {
            StoreKind::Words | StoreKind::Floats => 8,
            StoreKind::Bools => 1,
            StoreKind::Structs(element) => 8 * program::class(element).field_count as usize,
        }
    }

    /// The bits that a store of this kind holds for `value`. For a struct, they are its box.
    #[inline]
    fn encode(self, value: Value) -> Result<Word> {
        match self {
            StoreKind::Words => Ok(value.0),
            StoreKind::Floats => value.as_float().map(f64::to_bits).ok_or_else(|| Error::expected("float", value)),
            StoreKind::Bools => value.to::<bool>().map(Word::from),
            StoreKind::Structs(element) if value.class() == element => Ok(value.0),
            StoreKind::Structs(_) => Err(Error::expected("struct", value)),
        }
    }
}

/// So many elements are copied faster one by one than by a call.
const FEW: usize = 8;

#[derive(Clone, Copy)]
struct Store(*mut abi::Store);

impl Store {
    #[inline]
    fn new(kind: StoreKind, capacity: usize) -> Result<Store> {
        if capacity > abi::MAX_LENGTH as usize {
            return Err(Error::too_large("the list"));
        }
        let size = size_of::<abi::Store>() + (capacity * kind.width()).next_multiple_of(8);
        let store = heap::try_allocate_zeroed(size)?.cast::<abi::Store>();
        let header = Header { class: kind.class(), aux: 0 };
        // SAFETY: the memory is fresh and large enough.
        unsafe { store.write(abi::Store { header, length: 0, capacity: capacity as u32 }) };
        Ok(Store(store))
    }

    #[inline]
    fn kind(self) -> StoreKind {
        // SAFETY: the pointer is to a store.
        StoreKind::of(unsafe { (*self.0).header.class })
    }

    #[inline]
    fn len(self) -> usize {
        // SAFETY: the pointer is to a store. The read is volatile so that a race cannot give two answers.
        unsafe { (&raw const (*self.0).length).read_volatile() as usize }
    }

    #[inline]
    fn set_len(self, length: usize) {
        assert!(length <= self.capacity());
        heap::publish();
        // SAFETY: the pointer is to a store.
        unsafe { (*self.0).length = length as u32 };
    }

    #[inline]
    fn capacity(self) -> usize {
        // SAFETY: the pointer is to a store.
        unsafe { (*self.0).capacity as usize }
    }

    #[inline]
    fn is_pinned(self) -> bool {
        // SAFETY: the pointer is to a store.
        unsafe { (*self.0).header.aux != 0 }
    }

    #[inline]
    fn slot(self, index: usize) -> *mut u8 {
        self.0.wrapping_add(1).cast::<u8>().wrapping_add(index * self.kind().width())
    }

    #[inline]
    fn bits(self, index: usize) -> Word {
        assert!(index < self.capacity());
        let slot = self.slot(index);
        // SAFETY: the index is within the store.
        unsafe {
            match self.kind() {
                StoreKind::Words | StoreKind::Floats => slot.cast::<Word>().read_volatile(),
                StoreKind::Bools => slot.read().into(),
                StoreKind::Structs(element) => Instance::boxed(element, slot.cast()).0.0,
            }
        }
    }

    #[inline]
    fn set_bits(self, index: usize, bits: Word) {
        assert!(index < self.capacity());
        let slot = self.slot(index);
        // SAFETY: the index is within the store.
        unsafe {
            match self.kind() {
                StoreKind::Words => heap::write(slot.cast(), bits),
                StoreKind::Floats => slot.cast::<Word>().write(bits),
                StoreKind::Bools => slot.write(bits as u8),
                kind @ StoreKind::Structs(_) => (0..kind.width() / 8)
                    .for_each(|word| heap::write(slot.cast::<Word>().add(word), Instance(Value(bits)).word(word))),
            }
        }
    }

    #[inline(always)]
    fn get(self, index: usize) -> Value {
        let bits = self.bits(index);
        match self.kind() {
            StoreKind::Words | StoreKind::Structs(_) => Value(bits),
            StoreKind::Floats => f64::from_bits(bits).into(),
            StoreKind::Bools => (bits != 0).into(),
        }
    }

    /// Copies elements from a store of the same kind, which may be this one.
    fn copy_from(self, at: usize, source: Store, range: Range<usize>) {
        assert!(self.kind() == source.kind() && range.end <= source.capacity() && at + range.len() <= self.capacity());
        let (from, to, bytes) = (source.slot(range.start), self.slot(at), range.len() * self.kind().width());
        let count = bytes / 8;
        if self.kind().may_hold_objects() && program::is_threaded() {
            // `memmove` may tear a word that another task reads or writes.
            // SAFETY: both ranges were checked above.
            let copy = |index| unsafe {
                to.cast::<Word>().add(index).write_volatile(from.cast::<Word>().add(index).read_volatile())
            };
            if to < from { (0..count).for_each(copy) } else { (0..count).rev().for_each(copy) }
        } else {
            // SAFETY: both ranges were checked above.
            unsafe { to.copy_from(from, bytes) };
        }
        if self.kind().may_hold_objects() {
            heap::note_writes(to.cast(), count);
        }
    }

    /// A store of words with the same elements.
    fn boxed(self) -> Result<Store> {
        let boxes = Store::new(StoreKind::Words, self.len())?;
        for index in 0..boxes.capacity() {
            boxes.set_bits(index, self.bits(index));
            boxes.set_len(index + 1);
        }
        Ok(boxes)
    }

    fn copied(self, range: Range<usize>, capacity: usize) -> Result<Store> {
        let copy = Store::new(self.kind(), capacity)?;
        if self.kind() == StoreKind::Words && range.len() <= FEW {
            // The copy is young, so it needs no barrier.
            // SAFETY: `bits` checks one store's bounds, and the other has room for the range.
            let put = |(at, index)| unsafe { copy.slot(at).cast::<Word>().write(self.bits(index)) };
            assert!(range.len() <= capacity);
            range.clone().enumerate().for_each(put);
        } else {
            copy.copy_from(0, self, range.clone());
        }
        copy.set_len(range.len());
        Ok(copy)
    }
}

#[cold]
pub(super) fn out_of_range() -> Error {
    Error::runtime("list index out of range")
}

impl List {
    /// An empty, untagged list of words.
    #[allow(clippy::new_without_default)]
    pub fn new() -> List {
        fatal::unless_met(List::with_capacity(0))
    }

    pub fn with_capacity(capacity: usize) -> Result<List> {
        List::of_kind(StoreKind::Words, capacity)
    }

    #[inline]
    pub(crate) fn of_kind(kind: StoreKind, capacity: usize) -> Result<List> {
        Ok(List::over(Store::new(kind, capacity)?, None))
    }

    #[inline]
    fn over(store: Store, tag: Option<Type>) -> List {
        let header = Header { class: class::LIST, aux: 0 };
        List(heap::new_object(abi::List { header, store: store.0, tag: Value::from(tag).0 }))
    }

    /// An empty list with this one's tag and kind of store.
    pub fn empty_like(self, capacity: usize) -> Result<List> {
        Ok(List::over(Store::new(self.kind(), capacity)?, self.tag()))
    }

    /// A list with this one's tag and kind of store, and its elements in `range`, which is cut to fit.
    pub fn slice(self, range: Range<usize>) -> Result<List> {
        let store = self.store();
        let end = range.end.min(store.len());
        let range = range.start.min(end)..end;
        Ok(List::over(store.copied(range.clone(), range.len())?, self.tag()))
    }

    pub fn copy(self) -> Result<List> {
        self.slice(0..usize::MAX)
    }

    #[inline]
    fn raw(self) -> *mut abi::List {
        self.0.0 as *mut abi::List
    }

    #[inline]
    fn store(self) -> Store {
        // SAFETY: the object is a list.
        Store(unsafe { (&raw const (*self.raw()).store).read_volatile() })
    }

    pub fn kind(self) -> StoreKind {
        self.store().kind()
    }

    #[inline]
    pub fn tag(self) -> Option<Type> {
        // SAFETY: the object is a list.
        Some(Value(unsafe { (*self.raw()).tag })).filter(|tag| !tag.is_null()).map(Type)
    }

    pub fn set_tag(self, tag: Option<Type>) {
        // SAFETY: the object is a list.
        unsafe { heap::write(&raw mut (*self.raw()).tag, Value::from(tag).0) };
    }

    #[inline]
    pub fn len(self) -> usize {
        self.store().len()
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn get(self, index: usize) -> Option<Value> {
        let store = self.store();
        (index < store.len()).then(|| store.get(index))
    }

    /// Ends early if the list shrinks meanwhile.
    #[inline]
    pub fn iter(self) -> impl Iterator<Item = Value> {
        (0..self.len()).map_while(move |index| self.get(index))
    }

    /// Fails unless the list is unfrozen and its tag takes `value`: "cannot {verb} string to list<int>".
    #[inline]
    pub fn check_write(self, value: Value, verb: &str) -> Result<()> {
        self.0.check_unfrozen()?;
        match self.tag() {
            Some(tag) if !tag.admits(value) => Err(refused(verb, value, tag)),
            _ => Ok(()),
        }
    }

    fn move_to_copy(self, store: Store, length: usize, capacity: usize) -> Result<Store> {
        let copy = store.copied(0..length, capacity)?;
        // SAFETY: the object is a list.
        unsafe { heap::write((&raw mut (*self.raw()).store).cast(), copy.0 as Word) };
        Ok(copy)
    }

    /// The store, with room for `extra` more elements, and the length that it had.
    #[inline]
    fn with_room(self, extra: usize) -> Result<(Store, usize)> {
        let store = self.store();
        let length = store.len();
        let needed = length.saturating_add(extra);
        if needed <= store.capacity() {
            return Ok((store, length));
        }
        let roomy = (length * 2).clamp(4, abi::MAX_LENGTH as usize);
        Ok((self.move_to_copy(store, length, roomy.max(needed))?, length))
    }

    /// The store, which no loop is walking.
    #[inline]
    fn unshared(self) -> Result<Store> {
        let store = self.store();
        if store.is_pinned() { self.move_to_copy(store, store.len(), store.capacity()) } else { Ok(store) }
    }

    #[inline]
    fn editable(self) -> Result<Store> {
        self.0.check_unfrozen()?;
        self.unshared()
    }

    /// The store that generated code appends to. It is full only if another task has filled it since.
    pub(crate) fn grow(self) -> Result<Word> {
        Ok(self.with_room(1)?.0.0 as Word)
    }

    pub(crate) fn unshare(self) -> Result<Word> {
        let store = self.store();
        Ok(self.move_to_copy(store, store.len(), store.capacity())?.0 as Word)
    }

    pub fn reserve(self, extra: usize) -> Result<()> {
        self.with_room(extra).map(drop)
    }

    #[inline]
    pub fn push(self, value: impl Into<Value>) -> Result<()> {
        let value = value.into();
        self.check_write(value, "push")?;
        let (store, length) = self.with_room(1)?;
        store.set_bits(length, store.kind().encode(value)?);
        store.set_len(length + 1);
        Ok(())
    }

    #[inline]
    pub fn set(self, index: usize, value: impl Into<Value>) -> Result<()> {
        let value = value.into();
        self.check_write(value, "assign")?;
        let store = self.unshared()?;
        if index >= store.len() {
            return Err(out_of_range());
        }
        store.set_bits(index, store.kind().encode(value)?);
        Ok(())
    }

    pub fn insert(self, index: usize, value: impl Into<Value>) -> Result<()> {
        let value = value.into();
        self.check_write(value, "insert")?;
        self.unshared()?;
        let (store, length) = self.with_room(1)?;
        if index > length {
            return Err(out_of_range());
        }
        let bits = store.kind().encode(value)?;
        store.copy_from(index + 1, store, index..length);
        store.set_bits(index, bits);
        store.set_len(length + 1);
        Ok(())
    }

    /// Appends the elements of `other`, which may be this list.
    pub fn extend(self, other: List) -> Result<()> {
        self.0.check_unfrozen()?;
        let source = other.store();
        let count = source.len();
        let (store, length) = self.with_room(count)?;
        let fits = self.tag().is_none_or(|tag| other.tag().is_some_and(|theirs| theirs.is_subtype_of(tag)));
        if !fits || store.kind() != source.kind() {
            return (0..count).try_for_each(|index| self.push(source.get(index)));
        }
        store.copy_from(length, source, 0..count);
        store.set_len(length + count);
        Ok(())
    }

    /// Appends `count` more of the last element.
    pub fn repeat_last(self, count: usize) -> Result<()> {
        self.0.check_unfrozen()?;
        let (store, length) = self.with_room(count)?;
        let Some(first) = length.checked_sub(1) else { return Ok(()) };
        let mut filled = 1;
        while filled <= count {
            let more = filled.min(count + 1 - filled);
            store.copy_from(first + filled, store, first..first + more);
            filled += more;
        }
        store.set_len(length + count);
        Ok(())
    }

    pub fn pop(self) -> Result<Option<Value>> {
        let store = self.editable()?;
        let Some(last) = store.len().checked_sub(1) else { return Ok(None) };
        let value = store.get(last);
        store.set_len(last);
        Ok(Some(value))
    }

    pub fn remove(self, index: usize) -> Result<Value> {
        let value = self.get(index).ok_or_else(out_of_range)?;
        self.remove_range(index..index + 1)?;
        Ok(value)
    }

    /// Removes the elements in `range`, which is cut to fit.
    pub fn remove_range(self, range: Range<usize>) -> Result<()> {
        let store = self.editable()?;
        let length = store.len();
        let end = range.end.min(length);
        let start = range.start.min(end);
        store.copy_from(start, store, end..length);
        store.set_len(length - (end - start));
        Ok(())
    }

    pub fn truncate(self, length: usize) -> Result<()> {
        self.remove_range(length..usize::MAX)
    }

    pub fn clear(self) -> Result<()> {
        self.0.check_unfrozen()?;
        self.move_to_copy(self.store(), 0, 0).map(drop)
    }

    pub fn swap(self, first: usize, second: usize) -> Result<()> {
        let store = self.editable()?;
        if first.max(second) >= store.len() {
            return Err(out_of_range());
        }
        let held = store.bits(first);
        store.set_bits(first, store.bits(second));
        store.set_bits(second, held);
        Ok(())
    }

    pub fn reverse(self) -> Result<()> {
        self.rearrange(|_, bits| {
            bits.reverse();
            Ok(())
        })
    }

    /// Sorts ascending and stably, as `<` orders elements.
    pub fn sort(self) -> Result<()> {
        self.rearrange(|kind, bits| {
            match kind {
                StoreKind::Words | StoreKind::Structs(_) => return crate::order::sort_words(bits),
                StoreKind::Floats => bits.sort_by(|&a, &b| crate::order::floats(f64::from_bits(a), f64::from_bits(b))),
                StoreKind::Bools => bits.sort_unstable(),
            }
            Ok(())
        })
    }

    /// Permutes the elements' bits in a private copy, which also keeps them alive, and swaps that in.
    pub(crate) fn rearrange(self, permute: impl FnOnce(StoreKind, &mut [Word]) -> Result<()>) -> Result<()> {
        self.0.check_unfrozen()?;
        let store = self.store();
        let length = store.len();
        let copy = store.copied(0..length, length)?;
        let elements = if let StoreKind::Structs(_) = copy.kind() { copy.boxed()? } else { copy };
        let mut bits: Vec<Word> = (0..length).map(|index| elements.bits(index)).collect();
        permute(elements.kind(), &mut bits)?;
        bits.iter().enumerate().for_each(|(index, &element)| copy.set_bits(index, element));
        std::hint::black_box(elements);
        // SAFETY: the object is a list.
        unsafe { heap::write((&raw mut (*self.raw()).store).cast(), copy.0 as Word) };
        Ok(())
    }

    /// A quick way to tell that two lists are the same key; false says nothing.
    #[inline]
    pub(crate) fn has_same_bits(self, other: List) -> bool {
        let (own, other) = (self.store(), other.store());
        let length = own.len();
        own.kind() == other.kind() && length == other.len() && (0..length).all(|at| own.bits(at) == other.bits(at))
    }

    /// An untagged list of the first `count` values.
    #[inline]
    pub fn of_values(count: usize, values: impl Iterator<Item = Value>) -> Result<List> {
        let list = List::with_capacity(count)?;
        let store = list.store();
        for (index, value) in values.take(count).enumerate() {
            // SAFETY: the store holds words, and has room for `count` of them.
            unsafe {
                heap::write(store.0.add(1).cast::<Word>().add(index), value.0);
                (*store.0).length = index as u32 + 1;
            }
        }
        Ok(list)
    }

    /// Where the first element that equals `item` is.
    pub fn position(self, item: Value) -> Result<Option<usize>> {
        let store = self.store();
        let (length, is_plain) = (store.len(), item.as_small().is_some() || item.is_object_of(class::STRING));
        // No hook runs for an int or a string, so the list stays as it is.
        if is_plain && store.kind() == StoreKind::Words {
            for index in 0..length {
                // SAFETY: a length never passes the capacity.
                let element = Value(unsafe { store.0.add(1).cast::<Word>().add(index).read_volatile() });
                let is_equal = match (element.0 & item.0 & 1, Str::from_any(element).zip(Str::from_any(item))) {
                    (1, _) => element.0 == item.0,
                    (_, Some((own, sought))) => same_bytes(own.as_bytes(), sought.as_bytes()),
                    _ => element.equals(item)?,
                };
                if is_equal {
                    return Ok(Some(index));
                }
            }
            return Ok(None);
        }
        for (index, element) in self.iter().enumerate() {
            if element.equals(item)? {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }
}

#[cold]
fn refused(verb: &str, value: Value, tag: Type) -> Error {
    Error::type_error(format!("cannot {verb} {} to list<{}>", value.type_name(), tag.outline()))
}

impl<T: Into<Value>> FromIterator<T> for List {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> List {
        let mut items = items.into_iter().fuse();
        let list = fatal::unless_met(List::of_values(items.size_hint().0, items.by_ref().map(Into::into)));
        items.for_each(|item| fatal::unless_met(list.push(item)));
        list
    }
}
