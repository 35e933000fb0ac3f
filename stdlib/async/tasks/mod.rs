//! The randomness of retries.

use gebc_runtime::natives;
use std::hash::{BuildHasher, RandomState};

natives! { "async.tasks";
    /// Jitter must not draw from the program's own generator, which may be seeded.
    fn random_fraction() -> f64 { (RandomState::new().hash_one(()) >> 11) as f64 / (1u64 << 53) as f64 }
}
