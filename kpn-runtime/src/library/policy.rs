//! The tuning of the ready-made processes.

use crate::sync::clock::{MICROSECOND, Nanos};

/// The capacity on either side of a `Farm`'s lane: at first, and at most.
pub(crate) const NARROWEST_LANE: usize = 2;
pub(super) const WIDEST_LANE: u64 = 64;
/// A lane has room for the tokens that it handles in this time, beside which a switch costs little.
/// It is too short to work through a megabyte.
pub(super) const LANE_TIME: Nanos = 80 * MICROSECOND;
