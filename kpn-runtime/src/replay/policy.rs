//! The tuning of replay: when checkpoints are taken, how much is hashed, and what chaos forces.

use crate::sync::clock::{MICROSECOND, Nanos};
use crate::worker::policy::WATCH_PERIOD;

// Spacing checkpoints.

/// A process runs for this many times the cost of a copy between two, so copying takes about 4%.
pub(super) const COPY_SHARE: Nanos = 24;
/// Publishing a checkpoint has a cost of its own, however small the state.
pub(super) const LEAST_PERIOD: Nanos = 6 * MICROSECOND;
/// With no log to free, a checkpoint only shortens a replay, and can wait for this long.
pub(super) const QUIET_PERIOD: Nanos = 500 * MICROSECOND;
/// A copy is taken to cost at most this many times the one before. A state that is growing is
/// assumed to do so by as much before the next.
pub(super) const MOST_RISE: Nanos = 4;
/// A longer copy is worth timing by the thread's own clock, which is slow to read.
pub(super) const LARGE_COPY: Nanos = 5 * MICROSECOND;
/// Chaos forces checkpoints only on states that are copied faster than this.
pub(super) const CHEAP_COPY: Nanos = 20 * MICROSECOND;
/// The bytes of blocks at which a log is cut. For each nanosecond that copies take past
/// `COSTLY_COPY`, it may have `BYTES_PER_NANOSECOND` more.
pub(super) const LEAST_LOG: u64 = 12 << 20;
pub(super) const MOST_LOG: u64 = 64 << 20;
pub(super) const COSTLY_COPY: Nanos = 8000 * MICROSECOND;
pub(super) const BYTES_PER_NANOSECOND: u64 = 4;
/// A log never takes more than one part in this many of the network's remaining memory.
pub(super) const LOG_SHARE: u64 = 16;
/// Past this many bytes of log, running time is measured and not assumed.
pub(super) const TIMED_LOG: u32 = 96 << 10;

/// What any copy is taken to cost besides cloning the state, which is too little to measure: it
/// allocates a record, and notes each port's position.
#[inline]
pub(super) fn copy_overhead(ports: usize) -> Nanos {
    100 + 2 * ports as Nanos
}

/// A checkpoint also drops the previous copy, which costs about half as much again.
#[inline]
pub(super) fn checkpoint_cost(copy: Nanos) -> Nanos {
    copy + copy / 2
}

/// A state counts as growing if its last copy took half as long again as the one before. Less than
/// that may be noise.
#[inline]
pub(super) fn is_growing([last, previous]: [u32; 2]) -> bool {
    last / 3 > previous / 2
}

// Letting go of tokens that own memory.

/// A state that is copied faster than this is copied at every tick, idle or not.
pub(super) const TRIVIAL_COPY: Nanos = 2 * MICROSECOND;
/// Any other is copied when the process has been idle for this long, and for `IDLE_COPIES` times
/// the cost of a copy. With two ticks and the copy itself, that keeps within the promised 2 ms and
/// ten copies.
pub(super) const IDLE: Nanos = 400 * MICROSECOND;
pub(super) const IDLE_COPIES: Nanos = 4;
/// A log is cut when the program's memory has grown by this much since it began, and by
/// `BYTES_PER_NANOSECOND` bytes more for each nanosecond that a copy takes, up to `MOST_GROWTH`.
pub(super) const LEAST_GROWTH: u64 = 16 << 20;
pub(super) const MOST_GROWTH: u64 = 40 << 20;
/// The growth that confirms a limit on the log's tokens, while a longer log is being tried.
pub(super) const CONFIRMING_GROWTH: u64 = 4 << 20;
/// A limit is given up if the log gets this many times as long without such growth. Each time that
/// it is confirmed, it lasts for this many times as many checkpoints.
pub(super) const LIMIT_BACKOFF: u32 = 4;
/// Where the system does not tell the memory in use, a log lasts this many times the cost of a
/// copy.
pub(super) const BLIND_COPIES: Nanos = 8;

/// A limit that is confirmed rises to half the length at which memory grew again, since the log is
/// known to be harmless for some way past the old limit.
#[inline]
pub(super) fn confirmed_limit(limit: u32, length: u32) -> u32 {
    limit.max(length / 2)
}

/// A process that asks to be ticked again waits this long, so that an idle worker does not spin on
/// it.
pub(super) const TICK_DELAY: Nanos = WATCH_PERIOD / 2;

// Digests.

/// A writer hashes at most about this many bytes for each visit to its slow path. After a larger
/// token it leaves out as many visits as that one has used up.
pub(super) const HASHED_BYTES: usize = 64;

// Chaos.

/// One chance in this many forces a takeover, which is rare enough that the process still gets on.
pub(super) const CHAOS_TAKEOVER_ODDS: u64 = 24;
/// One slice in this many ends in a checkpoint, so that replays start from many places.
pub(super) const CHAOS_CHECKPOINT_ODDS: u64 = 3;
/// After one checkpoint in this many, no takeover is forced until the next, since only then are
/// tokens sent inline.
pub(super) const CHAOS_SPARING_ODDS: u64 = 4;
