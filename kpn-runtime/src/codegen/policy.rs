//! The tuning of what generated code calls.

/// The bytes that a window of tokens without a `Drop` slides over before it is moved back.
pub(super) const SLACK_BYTES: usize = 1024;

/// A run has a cost of its own, so fewer turns than this are taken one by one.
pub(super) const LEAST_TURNS: usize = 2;

/// A loop over adapters such as `zip` is saved as a list of its items, up to this many.
#[cfg(feature = "snapshot")]
pub(super) const MOST_LISTED_ITEMS: usize = 1 << 24;

/// A run of windows in an exclusive process moves at most about this many bytes to its buffer, so
/// that they are still in the first-level cache when the body reads them.
pub(super) const MOVED_BYTES: usize = 16 << 10;
