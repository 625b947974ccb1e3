//! The processes' tuning.

use crate::sync::clock::{MICROSECOND, Nanos, SECOND, SLOWDOWN};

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
/// `DEAR_COPY`, it may have `BYTES_PER_NANOSECOND` more.
pub(super) const LEAST_LOG: u64 = 12 << 20;
pub(super) const MOST_LOG: u64 = 64 << 20;
pub(super) const DEAR_COPY: Nanos = 8000 * MICROSECOND;
pub(super) const BYTES_PER_NANOSECOND: u64 = 4;
/// A log never takes more than one part in this many of the network's remaining memory.
pub(super) const LOG_SHARE: u64 = 16;
/// Past this many bytes of log, running time is measured and not assumed.
pub(super) const TIMED_LOG: u32 = 96 << 10;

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
/// The growth that confirms a limit on the log's tokens, when that is being tried without.
pub(super) const CONFIRMING_GROWTH: u64 = 4 << 20;
/// A limit is given up if the log gets this many times as long without such growth. Each time that
/// it is confirmed, it lasts for this many times as many checkpoints.
pub(super) const LIMIT_BACKOFF: u32 = 4;
/// Where the system does not tell the memory in use, a log lasts this many times the cost of a copy.
pub(super) const BLIND_COPIES: Nanos = 8;

// Trial replays.

/// Two replays take turns at each channel statement for this many steps, so that a difference is
/// seen before they get to a step that blocks. Then they run in slices, which is quicker.
pub(super) const SINGLE_STEPS: u32 = 128;
/// Once they have caught up, they go on until they send a token, or for this long or this many steps.
pub(super) const LOOK_AHEAD: Nanos = SLOWDOWN * 100 * MICROSECOND;
pub(super) const LOOK_AHEAD_STEPS: u32 = 32;
/// Replays that are this far past one seam, and still short of another, may never get there.
pub(super) const MOST_OVERSHOOT: u64 = 1 << 17;
/// To see whether two replays differ only in order, this many tokens of one are sought in the other.
pub(super) const SOUGHT_TOKENS: usize = 64;
/// Each runs to its next receive for that, but for no more than this many steps, or this long.
pub(super) const MOST_REORDERED_STEPS: u32 = 1 << 21;
pub(super) const MOST_REORDERED_TIME: Nanos = SECOND;

/// The capacity for the channels of a library process's lane, whose window is that many tokens.
pub(super) fn lane_capacity(stride: u64) -> u64 {
    (2 * stride).min(64)
}
