//! Seeded numbers, drawn as Go's `math/rand` draws them, so that a seeded program keeps its output.

mod sequence;

use crate::secrets::entropy;
use gebc_runtime::{Handle, Int, List, Result, lock, natives};
use rug::Integer;
use sequence::Sequence;
use std::sync::Mutex;

/// `None` until it is seeded or first used.
struct Generator(Mutex<Option<Sequence>>);

static SHARED: Generator = Generator(Mutex::new(None));

type Choice = Option<Handle<Generator>>;

#[inline]
fn draw<T>(source: Choice, action: impl FnOnce(&mut Sequence) -> T) -> Result<T> {
    let mut state = lock(&source.as_deref().unwrap_or(&SHARED).0);
    let sequence = match &mut *state {
        Some(sequence) => sequence,
        unused => unused.insert(Sequence::from_noise(&entropy()?)),
    };
    Ok(action(sequence))
}

/// Draws of `bits` bits are repeated past the last whole multiple of `bound`, so that no result is favoured.
fn bounded(sequence: &mut Sequence, bits: u32, bound: u64) -> u64 {
    let limit = (1 << bits) - (1 << bits) % bound;
    loop {
        let drawn = sequence.next() >> (63 - bits);
        if drawn < limit {
            return drawn % bound;
        }
    }
}

/// Lemire's method, which shuffles use.
fn scaled(sequence: &mut Sequence, bound: u32) -> usize {
    loop {
        let product = (sequence.next() >> 31) * u64::from(bound);
        if product as u32 >= bound.wrapping_neg() % bound {
            return (product >> 32) as usize;
        }
    }
}

natives! { "random";
    fn generator(seed: i64) -> Handle<Generator> { Handle::new(Generator(Mutex::new(Some(Sequence::from_seed(seed))))) }
    fn reseed(source: Choice, seed: i64) { *lock(&source.as_deref().unwrap_or(&SHARED).0) = Some(Sequence::from_seed(seed)) }
    fn next(source: Choice) -> Result<u64> { draw(source, Sequence::next) }
    fn index(source: Choice, count: i64) -> Result<u64> { draw(source, |sequence| bounded(sequence, 31, count as u64)) }

    fn below(source: Choice, bound: Int) -> Result<Int> {
        if let Some(bound) = bound.to_i64() {
            return Ok(Int::new(draw(source, |sequence| bounded(sequence, 63, bound as u64))? as i64));
        }
        // Sixty-three spare bits make the bias of the remainder negligible.
        let bound = bound.to_rug();
        let words = 0..bound.significant_bits() / 63 + 2;
        let wide = draw(source, |sequence| words.fold(Integer::new(), |wide, _| (wide << 63) + sequence.next()))?;
        Ok(Int::from_rug(&(wide % bound)))
    }

    fn float(source: Choice) -> Result<f64> {
        draw(source, |sequence| loop {
            let fraction = sequence.next() as f64 / 2f64.powi(63);
            if fraction < 1.0 {
                break fraction;
            }
        })
    }

    fn permute(items: List, source: Choice) -> Result<()> {
        (1..items.len()).rev().try_for_each(|last| items.swap(last, draw(source, |sequence| scaled(sequence, last as u32 + 1))?))
    }
}
