//! The tuning of what generated code calls.

/// The bytes that a window of tokens without a `Drop` slides over before it is moved back.
pub(super) const SLACK_BYTES: usize = 1024;

/// A run has a cost of its own, so fewer turns than this are taken one by one.
pub(super) const LEAST_TURNS: usize = 2;
