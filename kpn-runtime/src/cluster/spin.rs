//! Whether a bridge that has nothing to do looks again at once, or parks.

use super::policy::{SPIN, pause_after_yield};
use std::time::Instant;

pub(super) struct BridgeSpin {
    /// When a batch last came or went.
    busy_at: Instant,
    allowed_from: Instant,
}

impl BridgeSpin {
    pub(super) fn new() -> Self {
        BridgeSpin { busy_at: Instant::now(), allowed_from: Instant::now() }
    }

    pub(super) fn note_batch(&mut self) {
        self.busy_at = Instant::now();
    }

    /// Lets another thread have the core for a moment, if more is likely to come. Returns whether it
    /// did.
    pub(super) fn yield_if_busy(&mut self, now: Instant) -> bool {
        let spins = (self.allowed_from..self.busy_at + SPIN).contains(&now);
        if spins {
            let began = Instant::now();
            std::thread::yield_now();
            self.allowed_from = began + pause_after_yield(began.elapsed());
        }
        spins
    }
}
