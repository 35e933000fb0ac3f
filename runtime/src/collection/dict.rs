//! Dicts and sets, which share one layout.

use super::key;
use super::table::Table;
use crate::abi::{self, Header, Word, class};
use crate::value::wrapper;
use crate::{Error, List, Result, Str, Type, Value, fatal, heap, order};

wrapper! {
    /// Methods that change a dict check its frozen flag and its tags, and leave a loop over it undisturbed.
    Dict, "dict", |value| value.is_object_of(class::DICT)
}

wrapper! {
    /// Methods that change a set check its frozen flag and its tag.
    Set, "set", |value| value.is_object_of(class::SET)
}

fn as_tag(word: Word) -> Option<Type> {
    (word != abi::NULL).then_some(Type(Value(word)))
}

impl Dict {
    #[allow(clippy::new_without_default)]
    pub fn new() -> Dict {
        fatal::unless_met(Dict::with_capacity(0))
    }

    pub fn with_capacity(capacity: usize) -> Result<Dict> {
        Ok(Dict::over(class::DICT, Table::new(capacity)?))
    }

    fn over(class: u32, table: Table) -> Dict {
        let header = Header { class, aux: 0 };
        Dict(heap::new_object(abi::Dict { header, table: table.0, key_tag: abi::NULL, value_tag: abi::NULL }))
    }

    /// An unfrozen dict with the same tags and entries.
    pub fn copy(self) -> Result<Dict> {
        let copy = Dict::over(self.0.class(), self.table().rebuilt(0)?);
        copy.set_tags(self.key_tag(), self.value_tag());
        Ok(copy)
    }

    #[inline]
    fn raw(self) -> *mut abi::Dict {
        self.0.0 as *mut abi::Dict
    }

    #[inline]
    fn table(self) -> Table {
        // SAFETY: the object is a dict or a set.
        Table(unsafe { (&raw const (*self.raw()).table).read_volatile() })
    }

    fn adopt(self, table: Table) -> Table {
        // SAFETY: the object is a dict or a set.
        unsafe { heap::write((&raw mut (*self.raw()).table).cast(), table.0 as Word) };
        table
    }

    #[inline]
    pub fn key_tag(self) -> Option<Type> {
        // SAFETY: the object is a dict or a set.
        as_tag(unsafe { (*self.raw()).key_tag })
    }

    #[inline]
    pub fn value_tag(self) -> Option<Type> {
        // SAFETY: the object is a dict or a set.
        as_tag(unsafe { (*self.raw()).value_tag })
    }

    pub fn set_tags(self, key: Option<Type>, value: Option<Type>) {
        // SAFETY: the object is a dict or a set.
        unsafe {
            heap::write(&raw mut (*self.raw()).key_tag, Value::from(key).0);
            heap::write(&raw mut (*self.raw()).value_tag, Value::from(value).0);
        }
    }

    #[inline]
    pub fn len(self) -> usize {
        self.table().live()
    }

    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn get(self, key: impl Into<Value>) -> Option<Value> {
        let table = self.table();
        table.find(key.into()).1.map(|found| table.value(found))
    }

    /// The address of a key's entry, or 0.
    #[inline(always)]
    pub(crate) fn entry_of(self, key: Value) -> Word {
        let table = self.table();
        table.find(key).1.map_or(0, |found| table.address(found))
    }

    #[inline(always)]
    pub(crate) fn entry_of_text(self, key: Str) -> Word {
        let table = self.table();
        table.find_text(key).1.map_or(0, |found| table.address(found))
    }

    /// Looks a string key up without making a string.
    pub fn get_str(self, name: &str) -> Option<Value> {
        let table = self.table();
        table.probe(key::hash_of_str(name), |key| key::is_str(key, name.as_bytes())).map(|found| table.value(found))
    }

    #[inline]
    pub fn contains(self, key: impl Into<Value>) -> bool {
        self.get(key).is_some()
    }

    /// Keys and values in insertion order.
    pub fn iter(self) -> impl Iterator<Item = (Value, Value)> {
        self.table().entries().map(|entry| (Value(entry.key), Value(entry.value)))
    }

    pub fn keys(self) -> impl Iterator<Item = Value> {
        self.iter().map(|(key, _)| key)
    }

    pub fn values(self) -> impl Iterator<Item = Value> {
        self.iter().map(|(_, value)| value)
    }

    #[inline]
    pub fn insert(self, key: impl Into<Value>, value: impl Into<Value>) -> Result<()> {
        let (key, value) = (key.into(), value.into());
        self.0.check_unfrozen()?;
        if self.key_tag().is_some_and(|tag| !tag.admits(key)) {
            return Err(self.refused(format!("use {} key in", key.type_name())));
        }
        if self.value_tag().is_some_and(|tag| !tag.admits(value)) {
            return Err(self.refused(format!("assign {} to", value.type_name())));
        }
        self.put(key, value).map(drop)
    }

    #[cold]
    fn refused(self, action: String) -> Error {
        let [key, value] = [self.key_tag(), self.value_tag()].map(|tag| tag.map_or("any".into(), Type::outline));
        Error::type_error(format!("cannot {action} dict<{key}, {value}>"))
    }

    /// Writes without checks, and tells whether the key is new.
    #[inline]
    pub(crate) fn put(self, key: Value, value: Value) -> Result<bool> {
        loop {
            let table = self.table();
            match table.find(key) {
                (_, Some(found)) if table.value(found).0 == value.0 => return Ok(false),
                (_, Some(found)) if !table.is_pinned() => {
                    table.set_value(found, value);
                    return Ok(false);
                }
                (hash, None) if table.append(hash, key, value) => return Ok(true),
                (_, found) => self.adopt(table.rebuilt(if found.is_some() { 0 } else { table.live() / 2 + 1 })?),
            };
        }
    }

    /// Gives the value that the key had.
    pub fn remove(self, key: impl Into<Value>) -> Result<Option<Value>> {
        let key = key.into();
        self.0.check_unfrozen()?;
        loop {
            let table = self.table();
            let Some(found) = table.find(key).1 else { return Ok(None) };
            if table.is_pinned() {
                self.adopt(table.rebuilt(0)?);
                continue;
            }
            let value = table.value(found);
            table.delete(found);
            if table.is_sparse() {
                self.adopt(table.rebuilt(table.live() / 2)?);
            }
            return Ok(Some(value));
        }
    }

    pub fn clear(self) -> Result<()> {
        self.0.check_unfrozen()?;
        self.adopt(Table::new(0)?);
        Ok(())
    }
}

impl Set {
    #[allow(clippy::new_without_default)]
    pub fn new() -> Set {
        fatal::unless_met(Set::with_capacity(0))
    }

    pub fn with_capacity(capacity: usize) -> Result<Set> {
        Ok(Set(Dict::over(class::SET, Table::new(capacity)?).0))
    }

    #[inline]
    pub(crate) fn as_dict(self) -> Dict {
        Dict(self.0)
    }

    /// An unfrozen set with the same tag and members.
    pub fn copy(self) -> Result<Set> {
        Ok(Set(self.as_dict().copy()?.0))
    }

    pub fn tag(self) -> Option<Type> {
        self.as_dict().key_tag()
    }

    pub fn set_tag(self, tag: Option<Type>) {
        self.as_dict().set_tags(tag, None);
    }

    pub fn len(self) -> usize {
        self.as_dict().len()
    }

    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn contains(self, member: impl Into<Value>) -> bool {
        self.as_dict().contains(member)
    }

    /// Members in insertion order. Programs see them [`sorted`](Set::sorted).
    pub fn iter(self) -> impl Iterator<Item = Value> {
        self.as_dict().keys()
    }

    /// A fresh, untagged list of the members, in the order that loops and printing show.
    pub fn sorted(self) -> Result<List> {
        let list = List::with_capacity(self.len())?;
        self.iter().try_for_each(|member| list.push(member))?;
        list.rearrange(|_, words| {
            order::sort_members(words);
            Ok(())
        })?;
        Ok(list)
    }

    /// Tells whether the member is new.
    pub fn insert(self, member: impl Into<Value>) -> Result<bool> {
        let member = member.into();
        self.0.check_unfrozen()?;
        if let Some(tag) = self.tag().filter(|tag| !tag.admits(member)) {
            return Err(Error::type_error(format!("cannot add {} to set<{}>", member.type_name(), tag.outline())));
        }
        self.as_dict().put(member, Value::NULL)
    }

    /// Tells whether it was a member.
    pub fn remove(self, member: impl Into<Value>) -> Result<bool> {
        Ok(self.as_dict().remove(member)?.is_some())
    }

    pub fn clear(self) -> Result<()> {
        self.as_dict().clear()
    }
}
