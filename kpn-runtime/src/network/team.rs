//! The processes that one worker holds on its fast path, as other threads see them.
//!
//! When a few processes pass single tokens round, a worker keeps its claim on all of them and runs
//! them in turn, with no waits or wake-ups. They are its *team*. The team is shown here so that
//! another worker can free the members if this one stalls. `worker/fast_path.rs` has the protocol.

use super::Instance;
use crate::memory::{Seat, Table};
use crate::scheduler::TicketCell;
use crate::sync::AtomicU32;

#[derive(Default)]
pub(crate) struct Team {
    pub(crate) posts: Table<Post, 8>,
    /// Only the posts below this index may be in use.
    pub(crate) size: AtomicU32,
    /// While this worker frees a member of another worker's team, that member's ticket is here.
    pub(crate) freeing: TicketCell,
}

/// One member's place in a team.
#[derive(Default)]
pub(crate) struct Post {
    /// The member waits here while another one runs.
    pub(crate) seat: Seat<Instance>,
    /// The ticket under which the member is held. Taking it out frees the post.
    pub(crate) ticket: TicketCell,
}
