//! The tuning of replay: when checkpoints are taken, how much is hashed, and what chaos forces.

use crate::sync::clock::{MICROSECOND, Nanos};

// Spacing checkpoints.

/// A process runs for this many times the cost of a copy between two, so copying takes about 4%.
pub(super) const COPY_SHARE: Nanos = 24;
/// A copy is believed to cost at most this many times the one before. A state that is growing is
/// expected to do so by as much before the next.
pub(super) const MOST_RISE: Nanos = 4;
/// A state that is copied faster than this is copied whenever that might free a token. A slower copy
/// is worth timing by the thread's own clock, which is slow to read.
pub(super) const TRIVIAL_COPY: Nanos = 2 * MICROSECOND;
/// Chaos forces checkpoints only on states that are copied faster than this.
pub(super) const CHEAP_COPY: Nanos = 20 * MICROSECOND;
/// The bytes that a log may hold. The dearer a state is to copy, the nearer it gets to the second.
const LEAST_LOG: u64 = 12 << 20;
const MOST_LOG: u64 = 40 << 20;
/// A log never takes more than one part in this many of the network's remaining memory.
pub(super) const LOG_SHARE: u64 = 16;
/// Past this many bytes of log, running time is measured and not assumed.
pub(super) const TIMED_LOG: u32 = 96 << 10;

/// What any copy is taken to cost besides cloning the state, which is too little to measure: it
/// allocates a record, and notes each port's position.
#[inline]
pub(super) fn copy_overhead(ports: usize) -> Nanos {
    150 + 2 * ports as Nanos
}

/// A checkpoint also drops the previous copy, which costs about half as much again.
#[inline]
pub(super) fn checkpoint_cost(copy: Nanos) -> Nanos {
    copy + copy / 2
}

/// The bytes of blocks at which a log is cut. After a trivial copy that is a few kilobytes, since the
/// logs of thousands of small processes add up. Otherwise it is a byte for each nanosecond of a copy.
#[inline]
pub(super) fn longest_log(copy: Nanos) -> u64 {
    if copy < TRIVIAL_COPY { 8 * copy } else { copy.clamp(LEAST_LOG, MOST_LOG) }
}

// Letting go of tokens that own memory.

/// A process is copied once it has been idle from one tick to the next, and for this many times the
/// cost of a copy. With the copy itself, that keeps within the promised 2 ms and ten copies. Where the
/// system does not tell the memory in use, a busy process's log lasts no longer either.
pub(super) const IDLE_COPIES: Nanos = 4;

/// A log is cut when the program's memory has grown by this much since it began. Such tokens are
/// made far faster than a channel's blocks are filled, so a dear copy counts for more here.
#[inline]
pub(super) fn allowed_growth(copy: Nanos) -> u64 {
    (LEAST_LOG + 4 * copy).min(MOST_LOG)
}

/// The growth that confirms a limit on the log's tokens, while a longer log is being tried.
pub(super) const CONFIRMING_GROWTH: u64 = 4 << 20;
/// A limit is given up if the log gets this many times as long without such growth. Each time that
/// it is confirmed, it lasts for this many times as many checkpoints.
pub(super) const LIMIT_BACKOFF: u32 = 4;

/// A limit that is confirmed rises to half the length at which memory grew again, since the log is
/// known to be harmless for some way past the old limit.
#[inline]
pub(super) fn confirmed_limit(limit: u32, length: u32) -> u32 {
    limit.max(length / 2)
}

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
