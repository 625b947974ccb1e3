//! The metrics' tuning: how much is kept, how often the clock is read, and how traces are buffered.

use crate::sync::clock::{MICROSECOND, MILLISECOND, Nanos, SLOWDOWN};
use std::time::Duration;

/// This many processes keep entries of their own, as do this many of the host's channels and this
/// many declared ones. The rest are summed, so that a network that reconfigures for ever does not
/// fill the memory with its statistics.
pub(crate) const KEPT: u32 = 256;

// Reading the clock.

/// A thread earns the credit for one timing whenever this much time passes. A timing takes about a
/// tenth of a microsecond, which is then a small share of the thread's time.
pub(super) const TIMING_PERIOD: Nanos = SLOWDOWN * 25 * MICROSECOND;
/// A thread starts with credit for this many timings, so that a small network is measured run by
/// run. It never saves up more, so that a long idle time does not slow the work after it.
pub(super) const MOST_CREDIT: u64 = 1024;
/// A host thread that has no credit lets this many of its wake-ups pass before it times another. So
/// it times one in 31, which is a prime and does not fall in step with a loop of the host's.
pub(super) const UNTIMED_WAKES: u8 = 30;
/// A network keeps the waiting time of this many of the host's channels. Only the slowest is ever
/// reported, so a few candidates are enough.
pub(super) const HOST_CHANNELS: usize = 4;

// Telling sleep from work.

/// A thread that only computes asks the system for its usage twice in this time. Each question
/// takes under a microsecond.
pub(super) const USAGE_PERIOD: Nanos = SLOWDOWN * MILLISECOND;
/// Linux adds this much to every sleep, so there is no need to ask about a shorter run.
pub(super) const SHORTEST_SLEEP: Nanos = 50 * MICROSECOND;

// Traces.

/// The events that a worker's ring holds, at 32 bytes each. No more than this many wait as unsaved
/// text, either.
pub(super) const WORKER_EVENTS: usize = 1 << 15;
/// Any other thread has a smaller ring, because there may be hundreds of blocking processes.
pub(super) const OTHER_EVENTS: usize = 1 << 12;
/// The trace writer empties the threads' rings this often, so that they seldom fill.
pub(super) const DRAIN_PERIOD: Duration = Duration::from_millis(20);
/// A trace file stops at about the most that viewers open with ease.
pub(super) const MOST_FILE_BYTES: u64 = 256 << 20;
/// A program that exits waits no longer than this for its trace, since the disk may be stuck.
#[cfg(target_os = "linux")]
pub(super) const EXIT_FLUSH_TIMEOUT: Duration = Duration::from_secs(2);
