//! The tables that the compiler left in the executable.

use crate::abi::{Class, Field, Program};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, Ordering::Relaxed};

static PROGRAM: AtomicPtr<Program> = AtomicPtr::new(std::ptr::null_mut());
static THREADED: AtomicBool = AtomicBool::new(false);
static HASH_SEED: AtomicU64 = AtomicU64::new(0);

pub(crate) fn install(program: &'static Program) {
    PROGRAM.store(std::ptr::from_ref(program).cast_mut(), Relaxed);
    THREADED.store(program.threaded != 0, Relaxed);
    // SAFETY: the kernel gives every process the address of 16 random bytes.
    HASH_SEED.store(unsafe { (libc::getauxval(libc::AT_RANDOM) as *const u64).add(1).read_unaligned() }, Relaxed);
}

#[inline]
pub(crate) fn get() -> &'static Program {
    // SAFETY: the program is installed before any value exists.
    unsafe { &*PROGRAM.load(Relaxed) }
}

#[inline]
pub(crate) fn is_threaded() -> bool {
    THREADED.load(Relaxed)
}

/// Differs between runs, so input cannot be chosen to collide. No order depends on it.
#[inline]
pub(crate) fn hash_seed() -> u64 {
    HASH_SEED.load(Relaxed)
}

/// # Safety
/// Unless it is null, `start` must point to `count` items that live for ever.
#[inline]
pub(crate) unsafe fn table<T>(start: *const T, count: usize) -> &'static [T] {
    // SAFETY: the caller's promise.
    if start.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(start, count) } }
}

#[inline]
pub(crate) fn classes() -> &'static [Class] {
    // SAFETY: the compiler wrote the table and its count.
    unsafe { std::slice::from_raw_parts(get().classes, get().class_count as usize) }
}

#[inline]
pub(crate) fn class(id: u32) -> &'static Class {
    &classes()[id as usize]
}

#[inline]
pub(crate) fn fields(id: u32) -> &'static [Field] {
    // SAFETY: the compiler wrote the table and its count.
    unsafe { table(class(id).fields, class(id).field_count as usize) }
}

#[inline]
pub(crate) fn is_subclass(id: u32, ancestor: u32) -> bool {
    // SAFETY: the compiler wrote the table and its count.
    id == ancestor || unsafe { table(class(id).supertypes, class(id).supertype_count as usize) }.contains(&ancestor)
}
