//! The tuning of task graphs.

/// The most unfinished tasks that a graph holds, unless it is told otherwise.
pub(super) const MOST_UNFINISHED: usize = 2048;

/// The most signals that a value keeps from its readers, before a process merges them into one.
/// More would save little time, and each is a channel that stays until the value's next use.
pub(super) const MOST_SIGNALS: usize = 8;
