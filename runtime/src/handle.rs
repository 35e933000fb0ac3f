//! Native resources that a program holds, dropped once it no longer can reach them.

use crate::abi::{Header, class};
use crate::{Error, FromValue, Result, Value, heap};
use std::any::Any;
use std::marker::PhantomData;

pub(crate) type Resource = Box<dyn Any + Send + Sync>;

#[repr(C)]
pub(crate) struct HandleObject {
    header: Header,
    pub resource: *mut (dyn Any + Send + Sync),
}

const SCARCE: u32 = 1;

impl HandleObject {
    pub fn is_scarce(&self) -> bool {
        self.header.aux == SCARCE
    }
}

/// Dereferences to the resource. Tasks may share it, so what changes goes in a `Mutex`. Its `Drop`
/// must not make values.
#[repr(transparent)]
pub struct Handle<T>(Value, PhantomData<fn() -> T>);

impl<T: Any + Send + Sync> Handle<T> {
    /// For what the system has few of, such as files: making many brings collections forward.
    pub fn new(resource: T) -> Handle<T> {
        Handle::with_flags(resource, SCARCE)
    }

    /// For a resource that is only a little memory.
    pub fn light(resource: T) -> Handle<T> {
        Handle::with_flags(resource, 0)
    }

    fn with_flags(resource: T, aux: u32) -> Handle<T> {
        let resource = Box::into_raw(Box::new(resource) as Resource);
        let object = heap::new_object(HandleObject { header: Header { class: class::HANDLE, aux }, resource });
        heap::register_finaliser(object, aux == SCARCE);
        Handle(object, PhantomData)
    }

    pub fn value(self) -> Value {
        self.0
    }
}

impl<T> Clone for Handle<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Handle<T> {}

impl<T> std::ops::Deref for Handle<T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the type was checked when the wrapper was made, and the resource lives as the object does.
        unsafe { &*(*(self.0.0 as *const HandleObject)).resource.cast::<T>() }
    }
}

impl<T> From<Handle<T>> for Value {
    fn from(handle: Handle<T>) -> Value {
        handle.0
    }
}

impl<T: Any> FromValue for Handle<T> {
    fn from_value(value: Value) -> Result<Handle<T>> {
        // SAFETY: the class gives the layout.
        if value.is_object_of(class::HANDLE) && unsafe { (*(*(value.0 as *const HandleObject)).resource).is::<T>() } {
            Ok(Handle(value, PhantomData))
        } else {
            Err(Error::expected("a native resource of another kind", value))
        }
    }
}
