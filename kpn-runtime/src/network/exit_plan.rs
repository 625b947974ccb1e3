//! What a process leaves to be done when it exits.

use super::Node;
use crate::channel::ProcessId;
use crate::memory::{Pool, PoolArc, PoolVec};

/// What becomes of one port.
pub(crate) struct PortTransfer {
    pub(crate) child: Option<ProcessId>,
    pub(crate) position: u64,
}

/// What a process leaves behind. Both lists are empty unless it reconfigures.
pub(crate) struct ExitPlan {
    pub(crate) children: PoolVec<PoolArc<Node>>,
    pub(crate) transfers: PoolVec<PortTransfer>,
}

impl Default for ExitPlan {
    fn default() -> Self {
        ExitPlan { children: PoolVec::new_in(Pool), transfers: PoolVec::new_in(Pool) }
    }
}
