//! Counts a network's memory against its limit.

use super::PoolArc;
use super::policy::TIGHT_SHARE;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The count orders nothing else, so all accesses are relaxed, and hidden from the models.
pub(crate) struct Budget {
    used: AtomicUsize,
    limit: usize,
}

impl Budget {
    pub(crate) fn new(limit: usize) -> Self {
        Budget { used: AtomicUsize::new(0), limit }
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

    /// Whether to stop trading memory for speed.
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
        budget.used.fetch_add(bytes, Relaxed);
        Charge { budget: budget.clone(), bytes }
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.budget.used.fetch_sub(self.bytes, Relaxed);
    }
}
