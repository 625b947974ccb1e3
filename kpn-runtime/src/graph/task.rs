//! One instance of a process, and what it leaves to be done when it exits.

use super::{Node, Slot};
use crate::channel::ProcessId;
use crate::memory::{Pool, PoolArc, PoolVec};
use crate::process::{HeldRecord, Proxy};
use crate::scheduler::Ticket;

/// One instance of a process. It is aligned so that its address leaves room for the tag in the
/// scheduling state's word.
#[repr(align(8))]
pub(crate) struct Task {
    pub(crate) proxy: Proxy,
    pub(crate) node: PoolArc<Node>,
    pub(crate) slot: &'static Slot,
    /// The record from which it may publish the next, if the process is replayable.
    pub(crate) held: Option<HeldRecord<ExitPlan>>,
    /// While it is a member of a team, the claim under which it is held.
    pub(crate) ticket: Ticket,
    /// The slot's alerts that this instance has handled.
    pub(crate) alerts: u32,
    /// The ports before this one are inputs, or outputs that have lost their readers.
    pub(crate) first_wanted: u32,
}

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
