//! Mitchell and Reeds' additive generator: each number is the sum of those 607 and 273 places before it.

use std::sync::LazyLock;

const LENGTH: usize = 607;
const LAG: usize = 273;
/// A seed is mixed with the state that the generator reaches after this many steps from a fixed start.
const WARM_UP: u64 = 7_800_000_000_000;

pub struct Sequence {
    state: Box<[u64]>,
    feed: usize,
}

/// A first state from a Lehmer generator, three of whose numbers go into each word.
fn spread(seed: i64, shift: u32) -> Vec<u64> {
    const MODULUS: u64 = (1 << 31) - 1;
    let first = match seed.rem_euclid(MODULUS as i64) {
        0 => 89_482_311,
        other => other as u64,
    };
    let mut numbers = std::iter::successors(Some(first), |number| Some(number * 48_271 % MODULUS)).skip(21);
    (0..LENGTH).map(|_| numbers.by_ref().take(3).fold(0, |word, number| word << shift ^ number)).collect()
}

/// x to the power `steps`, modulo the generator's polynomial: the weights that skip so many steps.
fn skip_weights(steps: u64) -> Vec<u64> {
    let mut weights = vec![1u64];
    for bit in (0..=steps.ilog2()).rev() {
        let raise = (steps >> bit & 1) as usize;
        let mut square = vec![0u64; 2 * LENGTH];
        for (row, &left) in weights.iter().enumerate().filter(|&(_, &left)| left != 0) {
            for (sum, &right) in square[row + raise..].iter_mut().zip(&weights) {
                *sum = sum.wrapping_add(left.wrapping_mul(right));
            }
        }
        for degree in (LENGTH..2 * LENGTH).rev() {
            for lower in [degree - LENGTH, degree - LAG] {
                square[lower] = square[lower].wrapping_add(square[degree]);
            }
        }
        square.truncate(LENGTH);
        weights = square;
    }
    weights
}

static WARM_STATE: LazyLock<Vec<u64>> = LazyLock::new(|| {
    // The state is filled downwards, so the number with this index in the whole series lies in this slot.
    let slot = |index: u64| (2 * LENGTH - LAG - 1 - (index % LENGTH as u64) as usize) % LENGTH;
    let start = spread(1, 10);
    let mut series: Vec<u64> = (0..LENGTH as u64).map(|index| start[slot(index)]).collect();
    (LENGTH..2 * LENGTH).for_each(|index| series.push(series[index - LENGTH].wrapping_add(series[index - LAG])));
    let (weights, mut state) = (skip_weights(WARM_UP), vec![0; LENGTH]);
    for offset in 0..LENGTH {
        let terms = weights.iter().zip(&series[offset..]).map(|(weight, &number)| weight.wrapping_mul(number));
        state[slot(WARM_UP + offset as u64)] = terms.fold(0, u64::wrapping_add);
    }
    state
});

impl Sequence {
    pub fn from_seed(seed: i64) -> Sequence {
        let state = spread(seed, 20).iter().zip(&*WARM_STATE).map(|(word, warm)| word ^ warm).collect();
        Sequence { state, feed: LENGTH - LAG }
    }

    pub fn from_noise(noise: &[u8; 8 * LENGTH]) -> Sequence {
        Sequence { state: noise.as_chunks().0.iter().map(|&word| u64::from_ne_bytes(word)).collect(), feed: 0 }
    }

    /// Sixty-three bits.
    #[inline]
    pub fn next(&mut self) -> u64 {
        self.feed = self.feed.checked_sub(1).unwrap_or(LENGTH - 1);
        self.state[self.feed] = self.state[self.feed].wrapping_add(self.state[(self.feed + LAG) % LENGTH]);
        self.state[self.feed] & (u64::MAX >> 1)
    }
}
