//! Vectors indexed by typed ids.

use rustc_hash::FxHashMap;
use std::borrow::Borrow;
use std::hash::Hash;
use std::marker::PhantomData;
use std::ops::{Index, IndexMut};
use std::sync::{PoisonError, RwLock};

pub trait Id: Copy {
    fn new(index: usize) -> Self;
    fn index(self) -> usize;
}

/// Declares id types, each with the prefix that dumps show it by.
macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident = $prefix:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub u32);

        impl $crate::arena::Id for $name {
            fn new(index: usize) -> Self {
                $name(index as u32)
            }
            fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl std::fmt::Debug for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                write!(f, "{}{}", $prefix, self.0)
            }
        }
    )*};
}
pub(crate) use ids;

#[derive(Clone, Debug)]
pub struct Arena<I, T>(Vec<T>, PhantomData<I>);

impl<I, T> Default for Arena<I, T> {
    fn default() -> Self {
        Arena(Vec::new(), PhantomData)
    }
}

impl<I: Id, T> Arena<I, T> {
    pub fn filled(count: usize, value: T) -> Self
    where
        T: Clone,
    {
        Arena(vec![value; count], PhantomData)
    }

    pub fn with_capacity(count: usize) -> Self {
        Arena(Vec::with_capacity(count), PhantomData)
    }

    pub fn push(&mut self, item: T) -> I {
        self.0.push(item);
        I::new(self.0.len() - 1)
    }

    pub fn next_id(&self) -> I {
        I::new(self.0.len())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn get(&self, id: I) -> Option<&T> {
        self.0.get(id.index())
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = I> + use<I, T> {
        (0..self.0.len()).map(I::new)
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (I, &T)> {
        self.0.iter().enumerate().map(|(index, item)| (I::new(index), item))
    }

    pub fn into_entries(self) -> impl Iterator<Item = (I, T)> {
        self.0.into_iter().enumerate().map(|(index, item)| (I::new(index), item))
    }

    pub fn values(&self) -> std::slice::Iter<'_, T> {
        self.0.iter()
    }

    pub fn values_mut(&mut self) -> std::slice::IterMut<'_, T> {
        self.0.iter_mut()
    }
}

impl<I, T> From<Vec<T>> for Arena<I, T> {
    fn from(items: Vec<T>) -> Self {
        Arena(items, PhantomData)
    }
}

impl<I, T> FromIterator<T> for Arena<I, T> {
    fn from_iter<Items: IntoIterator<Item = T>>(items: Items) -> Self {
        Arena(items.into_iter().collect(), PhantomData)
    }
}

impl<I: Id, T> Index<I> for Arena<I, T> {
    type Output = T;
    fn index(&self, id: I) -> &T {
        &self.0[id.index()]
    }
}

impl<I: Id, T> IndexMut<I> for Arena<I, T> {
    fn index_mut(&mut self, id: I) -> &mut T {
        &mut self.0[id.index()]
    }
}

/// Gives equal items one id.
#[derive(Clone, Debug)]
pub struct Interner<I, T> {
    items: Arena<I, T>,
    ids: FxHashMap<T, I>,
}

impl<I, T> Default for Interner<I, T> {
    fn default() -> Self {
        Interner { items: Arena::default(), ids: Default::default() }
    }
}

impl<I: Id, T: Clone + Eq + Hash> Interner<I, T> {
    pub fn intern(&mut self, item: T) -> I {
        *self.ids.entry(item).or_insert_with_key(|item| self.items.push(item.clone()))
    }

    pub fn find<Key: Hash + Eq + ?Sized>(&self, item: &Key) -> Option<I>
    where
        T: Borrow<Key>,
    {
        self.ids.get(item).copied()
    }

    pub fn items(&self) -> &Arena<I, T> {
        &self.items
    }
}

impl<I: Id, T> Index<I> for Interner<I, T> {
    type Output = T;
    fn index(&self, id: I) -> &T {
        &self.items[id]
    }
}

/// An `Interner` that threads share. Which id a new item gets depends on their timing, so no output may
/// depend on the ids, or on their order.
pub struct SharedInterner<I, T> {
    /// An item never moves, so reading one takes no lock.
    items: boxcar::Vec<T>,
    ids: RwLock<FxHashMap<T, I>>,
}

impl<I, T> Default for SharedInterner<I, T> {
    fn default() -> Self {
        SharedInterner { items: boxcar::Vec::new(), ids: RwLock::default() }
    }
}

impl<I: Id, T: Clone + Eq + Hash> SharedInterner<I, T> {
    /// Those that there are so far.
    pub fn ids(&self) -> impl Iterator<Item = I> + use<I, T> {
        (0..self.items.count()).map(I::new)
    }

    pub fn intern(&self, item: T) -> I {
        if let Some(known) = self.find(&item) {
            return known;
        }
        let mut ids = self.ids.write().unwrap_or_else(PoisonError::into_inner);
        *ids.entry(item).or_insert_with_key(|item| I::new(self.items.push(item.clone())))
    }

    pub fn find<Key: Hash + Eq + ?Sized>(&self, item: &Key) -> Option<I>
    where
        T: Borrow<Key>,
    {
        self.ids.read().unwrap_or_else(PoisonError::into_inner).get(item).copied()
    }
}

impl<I: Id, T> Index<I> for SharedInterner<I, T> {
    type Output = T;
    fn index(&self, id: I) -> &T {
        &self.items[id.index()]
    }
}
