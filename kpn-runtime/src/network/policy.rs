//! The networks' tuning: what a process counts for against the memory limit, and what is blamed
//! when that is reached.

use crate::channel::Channel;
use crate::graph::{Link, Node, Slot, Task};
use crate::process::Port;

/// The pool rounds sizes up, so a process and each of its ports are charged this much more.
const PROCESS_OVERHEAD: usize = 256;
const PORT_OVERHEAD: usize = 48;

/// The fullest channel is blamed if it holds more than one part in this many of the limit. Below
/// that, the number of processes is the likelier cause.
pub(super) const BLAMED_SHARE: u64 = 16;

/// The bytes that a process is charged. Its state counts twice, for the copy in its checkpoint, and
/// so does its slot, since the registry grows by doubling. Each end pays for half its channel.
#[inline]
pub(super) fn process_bytes(state_size: usize, ports: usize) -> usize {
    let per_port = size_of::<Link>() + size_of::<Port>() + size_of::<Channel>() / 2 + PORT_OVERHEAD;
    let fixed = size_of::<Node>() + size_of::<Task>() + 2 * size_of::<Slot>() + PROCESS_OVERHEAD;
    fixed + 2 * state_size + ports * per_port
}

/// A network lists the processes that the host gave it, in case it is ever saved. It gives that up
/// after this many that are not durable, so that a server which adds them for ever does not grow.
#[cfg(feature = "snapshot")]
pub(crate) const MOST_OTHER_ROOTS: usize = 1024;
/// A snapshot names this many of the files that its network has finished with, the latest ones, so
/// that its size does not follow its past.
#[cfg(feature = "snapshot")]
pub(super) const MOST_FINISHED_FILES: usize = 1024;
