//! The channels' tuning: how much they hold, and how large their blocks get.

/// The most tokens in one window of a process. A digest's packed form relies on this bound.
pub(crate) const WIDEST_WINDOW: u64 = 1 << 15;

/// A writer hashes at most about this many bytes for each visit to its slow path. After a larger
/// token it leaves out as many visits as that one has used up.
pub(super) const HASHED_BYTES: usize = 64;
