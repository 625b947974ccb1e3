//! The metrics' tuning: how much is kept, how often the clock is read, and how traces are buffered.

use crate::sync::clock::{MICROSECOND, MILLISECOND, Nanos, SLOWDOWN};
use std::time::Duration;

/// This many processes keep entries of their own, as many of the host's channels, and as many
/// declared ones. The rest are summed, so that the metrics stay bounded.
pub(crate) const KEPT: u32 = 256;

// Timing slices.

/// A thread earns one timed slice each time that this passes, which keeps the clock's cost to a
/// small share of its time.
pub(super) const TIMING_PERIOD: Nanos = SLOWDOWN * 25 * MICROSECOND;
/// A thread starts with this many timed slices, so that a short run is measured and not estimated.
pub(super) const FIRST_CREDIT: u64 = 64;
/// With a trace it starts with more, so that a small network is shown run by run.
pub(super) const TRACED_FIRST_CREDIT: u64 = 1024;
/// It saves up no more than this many, so that a long idle time does not slow the work after it.
pub(super) const MOST_CREDIT: u64 = 2048;
/// A burst of untimed slices ends at this estimated length, so that a wrong estimate is soon
/// corrected.
pub(super) const BURST: i64 = 100 * MICROSECOND as i64;
/// Each slice of a burst counts for this much more, which is about the cost of switching to it.
pub(super) const SWITCH: Nanos = 50;

// Telling sleep from work.

/// A thread that computes asks the system for its usage twice in this time, at under a microsecond
/// each.
pub(super) const USAGE_PERIOD: Nanos = SLOWDOWN * MILLISECOND;
/// A run that has slept is longer than this, since the system rounds a sleep up by as much.
pub(super) const SHORTEST_SLEEP: Nanos = 50 * MICROSECOND;

// Timing the host's wake-ups.

/// After `QUICK_STREAK` wake-ups in a row that came less than `QUICK_WAKE` apart, reading the clock
/// for each would slow the host.
pub(super) const QUICK_WAKE: Nanos = 200 * MICROSECOND;
pub(super) const QUICK_STREAK: u8 = 64;
/// This many then go untimed after each timed one. The period is a prime, so as not to fall in step
/// with the host's own cycle.
pub(super) const UNTIMED_WAKES: u8 = 30;
/// Only the slowest of the host's channels is ever reported, so a few candidates are enough.
pub(super) const HOST_CHANNELS: usize = 4;

// Traces.

/// The events that a thread can hold for the trace writer, at 32 bytes each. Workers log the most,
/// and other threads may be many.
pub(super) const WORKER_EVENTS: usize = 1 << 15;
pub(super) const OTHER_EVENTS: usize = 1 << 12;
/// The trace writer empties the threads' rings this often, so that they seldom fill.
pub(super) const DRAIN_PERIOD: Duration = Duration::from_millis(20);
/// Text that is not worth a save by itself is saved at this length, so that it cannot pile up.
pub(super) const MOST_UNSAVED_BYTES: usize = 1 << 20;
/// A trace file stops at about the most that viewers open with ease.
pub(super) const MOST_FILE_BYTES: u64 = 256 << 20;
/// A program that exits waits no longer than this for its trace, since the disk may be stuck.
#[cfg(target_os = "linux")]
pub(super) const EXIT_FLUSH_TIMEOUT: Duration = Duration::from_secs(2);
