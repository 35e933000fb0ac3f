//! A string that grows outside the collected heap.

use gebc_runtime::abi::MAX_LENGTH;
use gebc_runtime::{Error, Handle, Result, Str, lock, natives};
use std::sync::Mutex;

/// `None` once disposed of.
struct Builder(Mutex<Option<String>>);

impl Builder {
    #[inline]
    fn with<T>(&self, action: impl FnOnce(&mut String) -> T) -> Result<T> {
        lock(&self.0)
            .as_mut()
            .map(action)
            .ok_or_else(|| Error::runtime("unknown StringBuilder handle: it was disposed of"))
    }
}

natives! { "strbuilder";
    fn new(initial: String) -> Handle<Builder> { Handle::new(Builder(Mutex::new(Some(initial)))) }
    fn build(builder: Handle<Builder>) -> Result<Str> { Str::try_new(&builder.with(|built| built.clone())?) }
    fn length(builder: Handle<Builder>) -> Result<usize> { builder.with(|built| built.len()) }
    fn empty(builder: Handle<Builder>) -> Result<()> { builder.with(String::clear) }
    fn dispose(builder: Handle<Builder>) { *lock(&(*builder).0) = None }

    fn push(builder: Handle<Builder>, text: Str) -> Result<()> {
        let added = builder.with(|built| (built.len() + text.len() <= MAX_LENGTH as usize).then(|| built.push_str(&text)))?;
        added.ok_or_else(|| Error::runtime("the string is too large: the limit is 2 GiB"))
    }
}
