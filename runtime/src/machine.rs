//! What depends on the processor: registers, the stack pointer and leaving a stack abruptly.

use std::arch::{asm, global_asm};

#[inline(always)]
pub(crate) fn stack_pointer() -> usize {
    let pointer;
    // SAFETY: only reads a register.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        asm!("mov {}, rsp", out(reg) pointer, options(nomem, nostack, preserves_flags));
        #[cfg(target_arch = "aarch64")]
        asm!("mov {}, sp", out(reg) pointer, options(nomem, nostack, preserves_flags));
    }
    pointer
}

#[inline(always)]
pub(crate) fn frame_pointer() -> usize {
    let pointer;
    // SAFETY: only reads a register.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        asm!("mov {}, rbp", out(reg) pointer, options(nomem, nostack, preserves_flags));
        #[cfg(target_arch = "aarch64")]
        asm!("mov {}, x29", out(reg) pointer, options(nomem, nostack, preserves_flags));
    }
    pointer
}

// `gebc_spill` pushes every preserved register and calls `function(data, stack pointer)`.
// `gebc_escape` returns from the `gebc_spill` that gave that stack pointer.
#[cfg(target_arch = "x86_64")]
global_asm!(
    ".pushsection .text.gebc_spill,\"ax\",@progbits",
    ".globl gebc_spill, gebc_escape",
    "gebc_spill:",
    "push rbp; mov rbp, rsp; push rbx; push r12; push r13; push r14; push r15; push rax",
    "mov rax, rsi; mov rsi, rsp; call rax; mov rdi, rsp",
    "gebc_escape:",
    "mov rsp, rdi; pop rax; pop r15; pop r14; pop r13; pop r12; pop rbx; pop rbp; ret",
    ".popsection",
);

#[cfg(target_arch = "aarch64")]
global_asm!(
    ".pushsection .text.gebc_spill,\"ax\",@progbits",
    ".balign 4",
    ".globl gebc_spill, gebc_escape",
    "gebc_spill:",
    "stp x29, x30, [sp, #-160]!; mov x29, sp",
    "stp x19, x20, [sp, #16]; stp x21, x22, [sp, #32]; stp x23, x24, [sp, #48]",
    "stp x25, x26, [sp, #64]; stp x27, x28, [sp, #80]",
    "stp d8, d9, [sp, #96]; stp d10, d11, [sp, #112]; stp d12, d13, [sp, #128]; stp d14, d15, [sp, #144]",
    "mov x2, x1; mov x1, sp; blr x2; mov x0, sp",
    "gebc_escape:",
    "mov sp, x0",
    "ldp x19, x20, [sp, #16]; ldp x21, x22, [sp, #32]; ldp x23, x24, [sp, #48]",
    "ldp x25, x26, [sp, #64]; ldp x27, x28, [sp, #80]",
    "ldp d8, d9, [sp, #96]; ldp d10, d11, [sp, #112]; ldp d12, d13, [sp, #128]; ldp d14, d15, [sp, #144]",
    "ldp x29, x30, [sp], #160; ret",
    ".popsection",
);

unsafe extern "C" {
    fn gebc_spill(data: *mut u8, function: unsafe extern "C" fn(*mut u8, usize));
    fn gebc_escape(mark: usize) -> !;
}

/// Runs `body` with a mark: all that callers hold, registers included, is on the stack from there up.
/// Gives `None` if the body was left through [`escape`].
#[inline]
pub(crate) fn with_spilled_registers<F: FnOnce(usize) -> R, R>(body: F) -> Option<R> {
    unsafe extern "C" fn enter<F: FnOnce(usize) -> R, R>(data: *mut u8, mark: usize) {
        // SAFETY: `data` is the pair below.
        let (body, result) = unsafe { &mut *data.cast::<(Option<F>, Option<R>)>() };
        *result = body.take().map(|body| body(mark));
    }
    let mut pair = (Some(body), None);
    // SAFETY: the routine follows the C convention, and `enter` has the types of `pair`.
    unsafe { gebc_spill((&raw mut pair).cast(), enter::<F, R>) };
    pair.1
}

/// # Safety
/// `mark` must be from a [`with_spilled_registers`] that is still running on this stack. What the frames
/// in between own is leaked.
pub(crate) unsafe fn escape(mark: usize) -> ! {
    // SAFETY: the caller's promise.
    unsafe { gebc_escape(mark) }
}

/// Zeroed memory that costs nothing until it is touched, at `hint` if that is free.
pub(crate) fn reserve(hint: usize, size: usize) -> Option<usize> {
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
    // SAFETY: without `MAP_FIXED`, a new mapping disturbs no other.
    let address = unsafe { libc::mmap(hint as *mut _, size, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0) };
    (address != libc::MAP_FAILED).then_some(address as usize)
}

/// Gives pages back to the system, and tells whether that worked. They read as zero afterwards.
///
/// # Safety
/// Nothing may need what the range holds.
pub(crate) unsafe fn discard(start: usize, size: usize) -> bool {
    // SAFETY: the caller's promise.
    unsafe { libc::madvise(start as *mut _, size, libc::MADV_DONTNEED) == 0 }
}

/// The cap that `ulimit -v` or `ulimit -d` puts on mappings.
pub(crate) fn address_space_limit() -> usize {
    let limits = [libc::RLIMIT_AS, libc::RLIMIT_DATA].map(|resource| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
        // SAFETY: the pointer is to a local.
        unsafe { libc::getrlimit(resource, &mut limit) };
        limit.rlim_cur as usize
    });
    limits[0].min(limits[1])
}
