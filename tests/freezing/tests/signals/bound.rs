//! The memory bound of docs/reference/guarantees.md.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const KIB: usize = 1 << 10;
/// What the pool's free lists may hold for each thread here. It is far less than their cap.
const POOL: usize = if cfg!(kpn_sanitize) { 0 } else { 512 * KIB };

/// The most tokens that a process may read between two checkpoints. The states are small, so that
/// is about one slice's worth.
pub const LOG: usize = 1024;

/// The largest that a network gets.
pub struct Shape {
    pub processes: usize,
    pub channels: usize,
    /// The bytes of a state.
    pub state: usize,
    /// The tokens that a channel has room for, slack included.
    pub room: usize,
    /// The bytes of a token, with what it owns.
    pub token: usize,
}

impl Shape {
    pub fn bound(&self, threads: usize, frozen: usize) -> usize {
        let block = self.token.max(32 * KIB);
        let channel = 2 * (self.room + LOG + 1) * (self.token + 128) + 4 * block;
        let network = self.channels * channel + self.processes * (KIB + 3 * self.state);
        (1 + frozen) * network * 5 / 4 + threads * (8 * KIB + POOL)
    }
}

static LONGEST_LOG: AtomicUsize = AtomicUsize::new(0);

/// Part of a state. It finds the most tokens that a process reads between two checkpoints.
#[derive(Default)]
pub struct Meter(AtomicUsize);

impl Meter {
    pub fn reset_all() {
        LONGEST_LOG.store(0, Relaxed);
    }

    pub fn longest_log() -> usize {
        LONGEST_LOG.load(Relaxed)
    }

    pub fn count(&mut self) {
        *self.0.get_mut() += 1;
        if *self.0.get_mut() > LONGEST_LOG.load(Relaxed) {
            LONGEST_LOG.fetch_max(*self.0.get_mut(), Relaxed);
        }
    }
}

impl Clone for Meter {
    fn clone(&self) -> Self {
        self.0.store(0, Relaxed);
        Meter::default()
    }
}
