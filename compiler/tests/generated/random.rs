//! SplitMix64: a seed gives the same programs on every machine.

pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) % bound as u64) as usize
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// Mostly small, and otherwise at an edge of some machine word.
    pub fn int(&mut self) -> i128 {
        let size = match self.below(3) {
            0 => (1 << self.pick(&[8, 31, 32, 53, 60, 61, 62, 63, 64])) + self.below(5) as i128 - 2,
            _ => self.below(12) as i128,
        };
        if self.below(4) == 0 { -size } else { size }
    }
}
