//! The networks' tuning: how much is remembered about a process, and what it counts for against
//! the memory limit.

use super::{Instance, Link, Node, Slot};
use crate::channel::Channel;
use crate::process::Port;
use crate::sync::clock::Nanos;

/// A path in a report names at most this many ancestors, since the tree of processes can be a chain
/// of any depth.
pub(super) const DEEPEST_LINEAGE: u8 = 8;
/// This many slots lie in the registry's first segment, where they are quickest to find. Most
/// programs need no more.
#[cfg(not(loom))]
pub(super) const FIRST_SLOTS: usize = 1024;

/// The longest recent slice, after one more of this length. A long slice is forgotten once the
/// process has run 16 times as long, so that it does not delay takeovers for ever.
#[inline]
pub(super) fn longest_recent_slice(longest: Nanos, length: Nanos) -> Nanos {
    longest.saturating_sub(length / 16 + 1).max(length)
}

/// The pool rounds sizes up, so a process and each of its ports are charged this much more.
const PROCESS_OVERHEAD: usize = 256;
const PORT_OVERHEAD: usize = 48;

/// When a network exceeds its memory limit, the report blames the fullest channel if that holds
/// more than `1 / BLAMED_SHARE` of the limit. Below that, the number of processes is the likelier
/// cause.
pub(super) const BLAMED_SHARE: u64 = 16;

/// The bytes that a process is charged. Its state counts twice, for the copy in its checkpoint, and
/// so does its slot, since the registry grows by doubling. Each end pays for half its channel.
#[inline]
pub(super) fn process_bytes(state_size: usize, ports: usize) -> usize {
    let per_port = size_of::<Link>() + size_of::<Port>() + size_of::<Channel>() / 2 + PORT_OVERHEAD;
    let fixed =
        size_of::<Node>() + size_of::<Instance>() + 2 * size_of::<Slot>() + PROCESS_OVERHEAD;
    fixed + 2 * state_size + ports * per_port
}
