//! Randomness from the kernel, and comparison that leaks no timing.

use crate::convert::{Data, Index};
use gebc_runtime::{Error, Result, natives};
use std::io;

const MAX_RANDOM_BYTES: usize = 1 << 28;

/// In a static binary the `getrandom` crate reads `/dev/urandom`, which an empty root lacks.
fn fill(mut noise: &mut [u8]) -> io::Result<()> {
    while !noise.is_empty() {
        // SAFETY: the pointer and the length are those of one slice.
        let result = unsafe { libc::getrandom(noise.as_mut_ptr().cast(), noise.len(), 0) };
        match usize::try_from(result).map_err(|_| io::Error::last_os_error()) {
            Ok(filled) => noise = &mut noise[filled..],
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

pub fn entropy<const N: usize>() -> io::Result<[u8; N]> {
    let mut noise = [0; N];
    fill(&mut noise)?;
    Ok(noise)
}

pub fn random_data(count: Index) -> Result<Vec<u8>> {
    if count.0 < 0 || count.count() > MAX_RANDOM_BYTES {
        return Err(Error::runtime(format!("the number of random bytes must be from 0 to {MAX_RANDOM_BYTES}")));
    }
    let mut noise = vec![0; count.count()];
    fill(&mut noise).map_err(|error| Error::io(error.to_string()))?;
    Ok(noise)
}

pub fn same_secret(left: &[u8], right: &[u8]) -> bool {
    subtle::ConstantTimeEq::ct_eq(left, right).into()
}

natives! { "secrets";
    fn random_bytes(count: Index) -> Result<Vec<u8>> { random_data(count) }
    fn constant_time_equal(left: Data, right: Data) -> bool { same_secret(&left, &right) }
}
