//! The flags by which the rest of the runtime tells the monitor that there is something to look at.

use crate::sync::{AcqRel, AtomicBool, AtomicU64, Relaxed, SeqCst, fence};

/// What the monitor's next pass over a runtime must look at, and when it is due.
#[derive(Default)]
pub(crate) struct MonitorState {
    /// Whether a process may have begun to wait since the last pass.
    pub(crate) has_waits: AtomicBool,
    /// Whether a process has begun, ended or lost a reader since then.
    pub(crate) has_changes: AtomicBool,
    /// Whether some process may have lost some of its readers.
    pub(crate) has_dead_ends: AtomicBool,
    /// When the last pass ended, and the cost by which the next is paced.
    pub(crate) ended_at: AtomicU64,
    pub(crate) cost: AtomicU64,
    /// When a deadlock that is still draining was first seen, or 0.
    pub(crate) stuck_since: AtomicU64,
}

/// The fence pairs with the one in `lower`. If this finds the flag raised and stores nothing, the
/// pass that lowers it still sees the cause.
fn raise(flag: &AtomicBool) {
    fence(SeqCst);
    if !flag.load(Relaxed) {
        flag.store(true, SeqCst);
    }
}

/// Returns whether the flag was raised.
pub(crate) fn lower(flag: &AtomicBool) -> bool {
    let was_raised = flag.swap(false, AcqRel);
    fence(SeqCst);
    was_raised
}

impl MonitorState {
    pub(crate) fn note_waits(&self) {
        raise(&self.has_waits);
    }

    /// A process has begun or ended.
    pub(crate) fn note_change(&self) {
        raise(&self.has_changes);
    }

    pub(crate) fn note_dead_end(&self) {
        raise(&self.has_dead_ends);
        raise(&self.has_changes);
    }

    pub(crate) fn is_pending(&self) -> bool {
        self.has_waits.load(Relaxed)
            || self.has_changes.load(Relaxed) && self.has_dead_ends.load(Relaxed)
    }
}
