//! What a process leaves to be done when it exits. `exit.rs` carries it out.

use super::Node;
use crate::channel::ProcessId;
use crate::memory::{Pool, PoolArc, PoolVec};

/// What becomes of one of the process's channel ends.
pub(crate) struct PortTransfer {
    /// The child that inherits the end. With none, the end is closed.
    pub(crate) child: Option<ProcessId>,
    /// How far the process came in the stream, which is where the child goes on.
    pub(crate) position: u64,
}

/// What a process leaves behind. Both lists are empty unless it reconfigures.
pub(crate) struct ExitPlan {
    /// They have been prepared, but not started.
    pub(crate) children: PoolVec<PoolArc<Node>>,
    /// One for each of the process's links, in the same order.
    pub(crate) transfers: PoolVec<PortTransfer>,
}

impl ExitPlan {
    /// Whether a child inherits this port.
    pub(super) fn hands_over(&self, port: usize) -> bool {
        self.transfers.get(port).is_some_and(|transfer| transfer.child.is_some())
    }
}

impl Default for ExitPlan {
    fn default() -> Self {
        ExitPlan { children: PoolVec::new_in(Pool), transfers: PoolVec::new_in(Pool) }
    }
}
