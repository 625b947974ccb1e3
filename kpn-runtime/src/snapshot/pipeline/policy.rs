//! The tuning of durable pipelines.

use crate::sync::clock::{MILLISECOND, Nanos};

/// Between snapshots, a source is asked for its position for one part in this many of the time. A
/// snapshot of slow steps can then begin before all that the source has read ahead.
pub(super) const TIME_PER_BOUNDARY: Nanos = 200;
/// It may use its share of this much time in advance, since a source reads in bursts.
pub(super) const BOUNDARY_CREDIT: Nanos = 100 * MILLISECOND;
