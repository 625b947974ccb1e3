//! A lane of the durable `Farm`.

use crate::memory::PoolArc;
use crate::processes::lane::{self, LanePace};
use crate::{Process, Receiver, Sender};

/// As [`lane::Lane`]. The lane's closure only times the farm's, so it counts as that closure passed
/// straight on. One lane can then stand in for all, as stored snapshots expect (`origin.rs`).
#[allow(non_snake_case, reason = "a `reconfigure` block calls it as a process")]
pub(super) fn Lane<A: 'static, B: 'static>(
    start: impl FnOnce(PoolArc<LanePace>, Receiver<A>, Sender<B>) -> Process,
    u: Receiver<A>,
    v: Sender<B>,
) -> Process {
    let mut map = lane::Lane(start, u, v);
    if let Some(durability) = &mut map.durability {
        // The first argument of `Map` is the first rebuilt parameter of `Farm`.
        durability.passed_on = &[(0, 0)];
    }
    map
}
