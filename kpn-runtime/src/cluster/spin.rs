//! Whether a bridge that has nothing to do looks again at once, or parks.

use super::policy::{SPIN, pause_after_yield};
use std::time::{Duration, Instant};

pub(super) struct BridgeSpin {
    /// When a batch last came or went.
    busy_at: Instant,
    allowed_from: Instant,
    /// The longest yield since then.
    yielded: Duration,
}

impl BridgeSpin {
    pub(super) fn new() -> Self {
        BridgeSpin {
            busy_at: Instant::now(),
            allowed_from: Instant::now(),
            yielded: Duration::ZERO,
        }
    }

    pub(super) fn note_batch(&mut self, tokens: usize) {
        self.busy_at = Instant::now();
        let pause = pause_after_yield(std::mem::take(&mut self.yielded), tokens);
        self.allowed_from = self.allowed_from.max(self.busy_at + pause);
    }

    /// Lets another thread have the core for a moment, if more is likely to come. Returns whether it
    /// did.
    pub(super) fn yield_if_busy(&mut self, now: Instant) -> bool {
        let spins = (self.allowed_from..self.busy_at + SPIN).contains(&now);
        if spins {
            let began = Instant::now();
            std::thread::yield_now();
            self.yielded = self.yielded.max(began.elapsed());
        }
        spins
    }
}
