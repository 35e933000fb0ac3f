//! Ints, decimals and floats, and arithmetic on any mix of them.

mod arithmetic;
mod decimal;
mod float;
mod int;
mod limbs;
mod parse;

pub use arithmetic::*;
pub use decimal::{Decimal, Rounding};
pub use float::write_float;
pub use int::Int;
pub use parse::parse_float;

use crate::{Error, Result};

/// GMP aborts when it cannot allocate, so a larger result is refused before it is computed.
const MOST_BITS: u64 = 1 << 30;

fn check_bits(bits: u64) -> Result<()> {
    if bits > MOST_BITS {
        return Err(Error::runtime(format!("the number is too large: the limit is {MOST_BITS} bits")));
    }
    Ok(())
}
