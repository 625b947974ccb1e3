//! Limits how often a thread reads the clock for the statistics.
//!
//! A thread earns one timing for each `TIMING_PERIOD` that passes. So a thread whose slices take a
//! millisecond times them all, and one that switches every 20 ns times about one in a thousand.

use super::policy::{MOST_CREDIT, TIMING_PERIOD};
use crate::sync::clock::Nanos;
use std::cell::Cell;

/// The account is kept as one time, so that earning takes no work: each timing moves `paid_until`
/// on by a period, and the thread has credit while that time is in the past.
pub(super) struct TimingCredit {
    /// It is signed because on some systems the clock starts with the program, and a thread that
    /// starts then has its credit too.
    paid_until: Cell<i64>,
}

impl TimingCredit {
    /// An account with all the credit that can be saved up.
    pub(super) const fn full() -> Self {
        TimingCredit { paid_until: Cell::new(-((MOST_CREDIT * TIMING_PERIOD) as i64)) }
    }

    /// Pays for one timing, even if that leaves a debt.
    pub(super) fn spend(&self, now: Nanos) {
        let earliest = now as i64 - (MOST_CREDIT * TIMING_PERIOD) as i64;
        self.paid_until.set(self.paid_until.get().max(earliest) + TIMING_PERIOD as i64);
    }

    /// The time that must pass before the thread has credit again; 0 if it has some.
    pub(super) fn debt(&self, now: Nanos) -> Nanos {
        (self.paid_until.get() - now as i64).max(0) as Nanos
    }
}
