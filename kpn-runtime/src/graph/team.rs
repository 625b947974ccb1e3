//! The processes that one worker holds on its fast path, as other threads see them.
//! `worker/fast_path.rs` has the protocol.

use super::Task;
use crate::memory::{Seat, Table};
use crate::sync::AtomicU32;

#[derive(Default)]
pub(crate) struct Team {
    /// A member waits in its seat while another one runs.
    pub(crate) seats: Table<Seat<Task>, 8>,
    /// The seats in use.
    pub(crate) size: AtomicU32,
    /// While this worker frees the members of another's team: that worker's index plus one.
    pub(crate) freeing: AtomicU32,
}
