//! Counts a network's memory against its limit.
//!
//! Spending never fails. Whoever allocates adds to the count, and the runtime asks `is_exceeded` at
//! places where it can fail the network.

use super::PoolArc;
use super::policy::TIGHT_SHARE;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

/// One network's count of bytes. It orders no other memory, so all accesses are relaxed, and its
/// atomics are the standard ones even in the models.
pub(crate) struct Budget {
    used: AtomicUsize,
    limit: usize,
    /// The least memory that the whole program has had when one of this network's channels was to
    /// grow. The monitor puts what the program has beyond that down to the network.
    least_taken: AtomicU64,
}

impl Budget {
    pub(crate) fn new(limit: usize) -> Self {
        Budget { used: AtomicUsize::new(0), limit, least_taken: AtomicU64::new(u64::MAX) }
    }

    /// Counts bytes as used, until they are refunded. A [`Charge`] does both.
    pub(crate) fn spend(&self, bytes: usize) {
        self.used.fetch_add(bytes, Relaxed);
    }

    pub(crate) fn refund(&self, bytes: usize) {
        self.used.fetch_sub(bytes, Relaxed);
    }

    pub(crate) fn limit(&self) -> usize {
        self.limit
    }

    pub(crate) fn left(&self) -> usize {
        self.limit.saturating_sub(self.used.load(Relaxed))
    }

    pub(crate) fn is_exceeded(&self) -> bool {
        self.used.load(Relaxed) > self.limit
    }

    /// Notes how many bytes the whole program has now, and gives the least noted so far.
    pub(crate) fn least_taken(&self, now: u64) -> u64 {
        self.least_taken.fetch_min(now, Relaxed).min(now)
    }

    /// Whether so much is used that the network should stop trading memory for speed.
    pub(crate) fn is_tight(&self) -> bool {
        self.used.load(Relaxed) > self.limit / TIGHT_SHARE
    }
}

/// Bytes that count against a budget until this is dropped.
pub(crate) struct Charge {
    budget: PoolArc<Budget>,
    bytes: usize,
}

impl Charge {
    pub(crate) fn new(budget: &PoolArc<Budget>, bytes: usize) -> Self {
        budget.spend(bytes);
        Charge { budget: budget.clone(), bytes }
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.budget.refund(self.bytes);
    }
}
