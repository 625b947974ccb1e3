//! Measures how long a worker has shown no sign of life.
//!
//! The clock goes on while the whole program is suspended, by a signal, a debugger or a paused
//! virtual machine. Afterwards every busy worker would seem to have stalled for all that time. So
//! the gap between two looks counts only up to a limit: about as long as the watcher meant to wait,
//! plus the processor time that the program has used meanwhile.

use super::policy;
use crate::sync::clock::{self, Nanos};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// One worker's current stall. Watchers may race here, and the worst that does is to miscount one
/// interval.
#[derive(Default)]
pub(super) struct Stall {
    /// The time that has been counted so far.
    length: AtomicU64,
    looked_at: AtomicU64,
    /// The program's processor time at the last look, or 0 if it was not read.
    program_time: AtomicU64,
    /// The length at which the thread was last seen to be runnable.
    runnable_until: AtomicU64,
}

impl Stall {
    /// Starts from zero, because the worker has moved on.
    pub(super) fn begin(&self, now: Nanos) {
        self.looked_at.store(now, Relaxed);
        for count in [&self.length, &self.program_time, &self.runnable_until] {
            count.store(0, Relaxed);
        }
    }

    /// Adds the time since the last look, and returns the length so far.
    pub(super) fn extend(&self, now: Nanos, is_idle: bool) -> Nanos {
        let last_look = self.looked_at.fetch_max(now, Relaxed);
        let mut gap = now.saturating_sub(last_look);
        if !is_idle && !cfg!(loom) {
            let time = clock::program_time();
            let before = self.program_time.swap(time, Relaxed);
            let used = if before == 0 { 0 } else { time.saturating_sub(before) };
            gap = gap.min(policy::longest_credible_gap(self.length.load(Relaxed)) + used);
        }
        self.length.fetch_add(gap, Relaxed) + gap
    }

    /// How much of a stall of length `stalled` has passed since the thread was last seen runnable.
    pub(super) fn blocked_for(&self, stalled: Nanos, is_runnable: bool) -> Nanos {
        if is_runnable {
            self.runnable_until.store(stalled, Relaxed);
        }
        stalled.saturating_sub(self.runnable_until.load(Relaxed))
    }
}
