//! Measures how long a worker has shown no sign of life.
//!
//! The clock goes on while the whole program is suspended, by a signal, a debugger or a paused
//! virtual machine. So the time between two looks counts only as far as it was meant to pass, or
//! as the program has used the processor meanwhile.

use super::policy;
use crate::sync::clock::{self, Nanos};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Watchers may race here, and the worst that does is to miscount one interval.
#[derive(Default)]
pub(super) struct Stall {
    length: AtomicU64,
    looked_at: AtomicU64,
    /// The program's processor time at the last look, or 0 if it was not read.
    program_time: AtomicU64,
    /// The length at which the thread was last seen to be runnable.
    runnable_until: AtomicU64,
}

impl Stall {
    pub(super) fn begin(&self, now: Nanos) {
        self.looked_at.store(now, Relaxed);
        for count in [&self.length, &self.program_time, &self.runnable_until] {
            count.store(0, Relaxed);
        }
    }

    /// Returns the length so far.
    pub(super) fn extend(&self, now: Nanos, is_idle: bool) -> Nanos {
        let mut gap = now.saturating_sub(self.looked_at.fetch_max(now, Relaxed));
        if !is_idle && !cfg!(loom) {
            let time = clock::program_time();
            let before = Some(self.program_time.swap(time, Relaxed)).filter(|&it| it != 0);
            let used = before.map_or(0, |before| time.saturating_sub(before));
            gap = gap.min(policy::longest_credible_gap(self.length.load(Relaxed)) + used);
        }
        self.length.fetch_add(gap, Relaxed) + gap
    }

    pub(super) fn blocked_for(&self, stalled: Nanos, is_runnable: bool) -> Nanos {
        if is_runnable {
            self.runnable_until.store(stalled, Relaxed);
        }
        stalled.saturating_sub(self.runnable_until.load(Relaxed))
    }
}
