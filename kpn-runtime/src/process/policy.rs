//! The processes' tuning: how long slices and spans last.

use crate::sync::clock::{MICROSECOND, MILLISECOND, Nanos, SLOWDOWN};

// Slices.

/// A process suspends at least this often, if it reaches channel statements, so that others get a
/// turn.
const SLICE: Nanos = 100 * MICROSECOND;
/// Each port that a slice uses must be opened and closed, so the slice gets this long for each.
const SLICE_PER_PORT: Nanos = 400;
/// However many ports it uses, a slice must end soon enough not to starve the other processes.
const LONGEST_SLICE: Nanos = 10 * SLICE;
/// Less work than this is not worth waking another worker for. So a slice that has yet to run this
/// long leaves its wake-ups for its end, where the worker can go straight to the woken process.
pub(crate) const WORTH_SHARING: Nanos = 10 * MICROSECOND;
/// With no more ports than this, it is quicker to look at all than to list those that were used.
pub(super) const NARROW: usize = 4;
/// For work that is shorter than this, the runtime's bookkeeping would be a large part of the cost. So
/// such an interval is seldom timed, and a process with such slices may take the fast path.
pub(super) const BRIEF: Nanos = SLOWDOWN * 5 * MICROSECOND;
/// On the fast path, a reader reports one position in this many, if its channel has room for several
/// times as many. For a pure process, a report is an atomic update.
pub(super) const FAST_REPORT_PERIOD: u64 = 16;
/// Any work counts for at least this long, so that a worker's turn ends even if the clock is too
/// coarse to show it.
pub(super) const LEAST_INTERVAL: Nanos = 20;
/// A loop whose `v <- ..items` has no items never uses up a span, so this many of those end an
/// interval.
pub(super) const EMPTY_BURSTS_PER_INTERVAL: u8 = 64;

/// How long a slice may last once it has used this many ports.
#[inline]
pub(super) fn slice_length(ports: Nanos) -> Nanos {
    (ports * SLICE_PER_PORT).clamp(SLICE, LONGEST_SLICE)
}

// Spans.

/// The time that a span should last, and so the longest that a wake-up is put off.
pub(super) const SPAN: Nanos = 40 * MICROSECOND;
/// A probe times this many intervals in a row, since one alone may happen to be short.
pub(super) const PROBING_INTERVALS: u8 = 4;

/// How many intervals go untimed after a brief one of this length: about a slice's worth. With the
/// timed one they make an odd period, so as not to fall in step with the process's own cycle.
#[inline]
pub(super) fn untimed_intervals(length: Nanos) -> u8 {
    let pairs = (SLOWDOWN * SLICE / length / 2).min(63);
    2 * pairs as u8
}

/// The least stride for a process whose intervals are this short. Its span may last for several
/// slices and never run out at the stride, so it would not widen otherwise.
#[inline]
pub(super) fn least_stride(length: Nanos) -> u16 {
    (SPAN / 4 / length).min(64) as u16
}

// Selecting.

/// A `select` whose guards leave no arm that can become ready waits this long before it fails. Its
/// inputs may be just about to end, and its readers may still be taking what it has sent.
pub(super) const SHUT_OUT_GRACE: Nanos = 250 * MILLISECOND;

// Runs.

/// A state that owns nothing, and is no larger than this, is copied too quickly to be worth timing.
pub(crate) const FLAT_BYTES: usize = 1024;

/// A run costs a few turns to start. So an exclusive process takes this many turns of an inner loop,
/// or items of a `v <- ..items`, one by one, since there may be no more.
pub(crate) const TURNS_BEFORE_RUN: u8 = 4;

/// A wider bundle has no runs, since a loop looks at every lane before each turn that it takes alone.
pub(super) const MOST_RUN_LANES: usize = 8;
