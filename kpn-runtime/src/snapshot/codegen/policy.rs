//! The limit on what is saved for a loop.

/// A loop over adapters such as `zip` is saved as a list of its items, up to this many.
pub(super) const MOST_LISTED_ITEMS: usize = 1 << 24;
