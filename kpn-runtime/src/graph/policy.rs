//! The graph's tuning: how much it remembers about processes.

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
