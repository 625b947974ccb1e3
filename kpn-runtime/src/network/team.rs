//! The processes that one worker holds on its fast path, as other threads see them.
//! `worker/fast_path.rs` has the protocol.

use super::Instance;
use crate::memory::{Seat, Table};
use crate::scheduler::TicketCell;
use crate::sync::AtomicU32;

#[derive(Default)]
pub(crate) struct Team {
    pub(crate) posts: Table<Post, 8>,
    /// No post from this one on is in use.
    pub(crate) size: AtomicU32,
    /// While this worker frees a member of another's team: the ticket under which that is held.
    pub(crate) freeing: TicketCell,
}

/// One member's place in a team.
#[derive(Default)]
pub(crate) struct Post {
    /// The member waits here while another one runs.
    pub(crate) seat: Seat<Instance>,
    /// The claim under which it is held. The post is free again when that has been taken.
    pub(crate) ticket: TicketCell,
}
