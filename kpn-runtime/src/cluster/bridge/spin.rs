//! Whether a bridge that has nothing to do looks again at once, or parks.

use crate::cluster::policy::{SPIN, pause_after_yield};
use std::time::{Duration, Instant};

pub(crate) struct BridgeSpin {
    /// It spins between these two times. Spinning in vain puts the first off, and a batch the
    /// second.
    allowed_from: Instant,
    wanted_until: Instant,
    /// The longest yield since a batch last came or went.
    yielded: Duration,
}

impl BridgeSpin {
    pub(crate) fn new() -> Self {
        BridgeSpin {
            allowed_from: Instant::now(),
            wanted_until: Instant::now(),
            yielded: Duration::ZERO,
        }
    }

    pub(crate) fn note_batch(&mut self, tokens: usize) {
        let now = Instant::now();
        self.wanted_until = now + SPIN;
        let pause = pause_after_yield(std::mem::take(&mut self.yielded), tokens);
        self.allowed_from = self.allowed_from.max(now + pause);
    }

    /// Lets another thread have the core for a moment, if more is likely to come. Returns whether
    /// it did.
    pub(crate) fn yield_if_busy(&mut self, now: Instant) -> bool {
        let spins = (self.allowed_from..self.wanted_until).contains(&now);
        if spins {
            let began = Instant::now();
            std::thread::yield_now();
            self.yielded = self.yielded.max(began.elapsed());
        }
        spins
    }
}
