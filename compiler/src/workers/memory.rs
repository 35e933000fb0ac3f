//! gebc's allocator, and what happens when memory runs out.

use crate::status_line;
use mimalloc::MiMalloc;
use std::alloc::{GlobalAlloc, Layout};
use std::io::Write;

/// Options of mimalloc that its bindings do not name.
const ARENA_EAGER_COMMIT_OPTION: libmimalloc_sys::mi_option_t = 4;
const PURGE_DELAY_OPTION: libmimalloc_sys::mi_option_t = 15;
const ARENA_RESERVE_OPTION: libmimalloc_sys::mi_option_t = 23;
/// With mimalloc's own delay of a second, what one stage has freed still counts towards the peak of the next.
const PURGE_DELAY_MS: libc::c_long = 10;
const SMALL_ARENA_KIB: libc::c_long = 32 << 10;
const OUT_OF_MEMORY: &str = "error: gebc ran out of memory\n";

/// mimalloc, except that a failure ends gebc with a message where Rust would abort.
pub struct Allocator;

// SAFETY: each method passes its arguments to the same method of `MiMalloc`, and gives its result or never returns.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps this method's contract.
        granted(unsafe { MiMalloc.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps this method's contract.
        granted(unsafe { MiMalloc.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        // SAFETY: the caller keeps this method's contract.
        granted(unsafe { MiMalloc.realloc(block, layout, new_size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps this method's contract.
        unsafe { MiMalloc.dealloc(block, layout) }
    }
}

#[inline]
fn granted(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        give_up(OUT_OF_MEMORY);
    }
    block
}

/// Allocates nothing, and holds on to stderr so that no other thread repeats the message.
#[cold]
pub(super) fn give_up(message: &str) -> ! {
    let mut stderr = status_line::clear();
    let _ = stderr.write_all(message.as_bytes());
    if let Some(limit) = limit() {
        let _ = writeln!(stderr, "  = help: `ulimit -v` or `ulimit -d` allows it {} MiB; raise that", limit >> 20);
    }
    // SAFETY: ending the process is always sound. Exit handlers are skipped, since they may allocate.
    unsafe { libc::_exit(1) }
}

/// The lower of the limits on address space and on data. Stacks count towards both, used or not.
pub(super) fn limit() -> Option<usize> {
    let read = |resource| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: the call writes only to `limit`.
        unsafe { libc::getrlimit(resource, &mut limit) };
        (limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur as usize)
    };
    [libc::RLIMIT_AS, libc::RLIMIT_DATA].into_iter().filter_map(read).min()
}

/// Rust allocates before `main`, which is too late to set up the allocators.
#[used]
#[unsafe(link_section = ".init_array")]
static BEFORE_MAIN: extern "C" fn() = set_up_allocators;

extern "C" fn set_up_allocators() {
    // SAFETY: no other thread has started yet.
    unsafe {
        libmimalloc_sys::mi_option_set(PURGE_DELAY_OPTION, PURGE_DELAY_MS);
        // An arena that is committed whole gets huge pages, which add a third to a build's peak and save no time.
        libmimalloc_sys::mi_option_set(ARENA_EAGER_COMMIT_OPTION, 0);
    }
    // Left alone, mimalloc claims address space by the GiB and glibc by 64 MiB for each thread.
    // Under a limit, that may leave none for stacks and mapped files.
    if limit().is_some() {
        // SAFETY: no other thread has started yet.
        unsafe {
            libmimalloc_sys::mi_option_set(ARENA_RESERVE_OPTION, SMALL_ARENA_KIB);
            libc::mallopt(libc::M_ARENA_MAX, 1);
        }
    }
}

/// The table of interned names allocates by itself, and panics with this word if it cannot.
/// To be called after any other panic hook is set.
pub fn watch_interned_names() {
    let otherwise = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |info| match info.payload().downcast_ref::<&str>() {
        Some(&"oom") => give_up(OUT_OF_MEMORY),
        _ => otherwise(info),
    }));
}
