//! Random numbers that any thread may draw.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The hashes of a counter.
pub struct Dice(AtomicU64);

impl Dice {
    /// Equal seeds give equal rolls.
    pub const fn new(seed: u64) -> Self {
        Dice(AtomicU64::new(seed << 32))
    }

    /// A number below `sides`.
    pub fn roll(&self, sides: u64) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.0.fetch_add(1, Relaxed).hash(&mut hasher);
        hasher.finish() % sides
    }
}
