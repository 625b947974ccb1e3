//! The processes' tuning: how long slices and windows last, and when checkpoints are taken.

use crate::sync::clock::{MICROSECOND, MILLISECOND, Nanos, SLOWDOWN};

// Slices.

/// A process suspends at least this often, if it reaches channel statements, so that others get a
/// turn.
const SLICE: Nanos = 100 * MICROSECOND;
/// Each port that a slice uses must be opened and closed, so the slice gets this long for each.
const SLICE_PER_PORT: Nanos = 400;
/// However many ports it uses, a slice must end soon enough not to starve the other processes.
const LONGEST_SLICE: Nanos = 10 * SLICE;
/// Until a slice has run for this long, wake-ups are left for the suspension, which can hand the
/// worker straight to the woken process.
pub(super) const LAZY_WAKE: Nanos = 6 * MICROSECOND;
/// With no more ports than this, it is quicker to look at all than to list those that were used.
pub(super) const NARROW: usize = 4;
/// After a slice shorter than this, opening a window again would be a large part of the next, so
/// the process may take the fast path.
pub(super) const BRIEF: Nanos = SLOWDOWN * 2 * MICROSECOND;
/// On the fast path, a reader reports one position in this many, if its channel has room for several
/// times as many. For a pure process, a report is an atomic update.
pub(super) const FAST_REPORT_PERIOD: u64 = 16;
/// Any work counts for at least this long, so that a worker's turn ends even if the clock is too
/// coarse to show it.
pub(super) const LEAST_INTERVAL: Nanos = 20;
/// A loop that sends empty runs of items never uses up a window, so this many of them end an
/// interval.
pub(super) const EMPTY_BURSTS_PER_INTERVAL: u8 = 64;

/// How long a slice may last once it has used this many ports.
#[inline]
pub(super) fn slice_length(ports: Nanos) -> Nanos {
    (ports * SLICE_PER_PORT).clamp(SLICE, LONGEST_SLICE)
}

// Windows.

/// The time that a window should last, and so the longest that a wake-up is put off.
pub(super) const WINDOW: Nanos = 40 * MICROSECOND;
/// The channels' bound on a window, in the type of a stride.
pub(super) const WIDEST_STRIDE: u16 = crate::channel::policy::WIDEST_WINDOW as u16;
/// Windows narrow after an interval longer than the first, and widen after one shorter than the
/// second. The gap keeps the stride from swinging to and fro.
pub(super) const LONG_INTERVAL: Nanos = 2 * WINDOW;
pub(super) const SHORT_INTERVAL: Nanos = WINDOW / 2;
/// An interval shorter than this is not worth reading the clock for each time.
pub(super) const UNTIMED_INTERVAL: Nanos = SLOWDOWN * WINDOW / 8;
/// After a long interval, windows do not widen for this many more, since slow tokens may come
/// again.
pub(super) const COOLDOWN_INTERVALS: u8 = 8;
/// A probe times this many intervals in a row, since one alone may happen to be short.
pub(super) const PROBING_INTERVALS: u8 = 4;

/// The factor by which a short interval widens the stride. A very short one is far from the goal,
/// and takes larger steps.
#[inline]
pub(super) fn stride_growth(length: Nanos) -> u16 {
    if length < WINDOW / 16 { 8 } else { 2 }
}

/// How many intervals go untimed after one of this length. With the timed one they make an odd
/// period, so as not to fall in step with the process's own cycle.
#[inline]
pub(super) fn untimed_intervals(length: Nanos) -> u8 {
    if length < SLOWDOWN * MICROSECOND { 126 } else { 6 }
}

/// The least stride for a process whose intervals are this short. Its window may last for several
/// slices and never run out at the stride, so it would not widen otherwise.
#[inline]
pub(super) fn least_stride(length: Nanos) -> u16 {
    (WINDOW / 4 / length).min(64) as u16
}

// Selecting.

/// A `select` looks at about this many lanes of a bundle for each choice that it makes. That costs
/// about as much as the choice itself, and a narrower bundle is looked at whole before each round.
pub(super) const LANES_SCANNED_PER_CHOICE: u32 = 4;
/// A `select` whose guards leave no arm that can become ready waits this long before it fails. Its
/// inputs may be just about to end, and its readers may still be taking what it has sent.
pub(super) const SHUT_OUT_GRACE: Nanos = 250 * MILLISECOND;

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

/// A state that owns nothing, and is no larger than this, is copied too quickly to be worth timing.
pub(crate) const FLAT_BYTES: usize = 1024;

/// A run costs a few turns to start. So an exclusive process takes this many turns of an inner loop,
/// or items of a `v <- ..items`, one by one, since there may be no more.
pub(crate) const TURNS_BEFORE_RUN: u8 = 4;

/// A wider bundle has no runs, since a loop looks at every lane before each turn that it takes alone.
pub(super) const MOST_RUN_LANES: usize = 8;

/// A new process looks for one that can stand in for it among at most this many ancestors, and as
/// many siblings and earlier children. More are a sign of computed arguments, and searching them all
/// would take quadratic time.
#[cfg(feature = "snapshot")]
pub(super) const ORIGINS_SEARCHED: usize = 64;

/// A job keeps its latest this many outputs locked after their sinks have ended. Each lock is an open
/// file, and macOS allows a program 256 of those.
#[cfg(feature = "snapshot")]
pub(super) const MOST_HELD_OUTPUTS: usize = 128;
