//! The monitor's tuning: how often it makes a pass, how far channels grow, and how long a deadlock
//! may drain.

use crate::sync::clock::{MICROSECOND, MILLISECOND, Nanos, SECOND};

// Pacing the passes.

/// Whether the thread that may make a pass has anything else to do.
#[derive(Clone, Copy)]
pub(crate) enum Urgency {
    Busy,
    Idle,
}

/// If a pass has lasted this long, other threads take it to be frozen, and may start another.
pub(super) const PASS_TIMEOUT: Nanos = 50 * MILLISECOND;

/// The pause after a pass of this cost, when there is something new to look at. A busy thread gives
/// at most 1% of its time. An idle one repeats a cheap pass at once, since the network may be
/// waiting for it.
#[inline]
pub(super) fn pause(urgency: Urgency, cost: Nanos) -> Nanos {
    match urgency {
        Urgency::Busy => 100 * cost + 200 * MICROSECOND,
        Urgency::Idle => (8 * cost).saturating_sub(800 * MICROSECOND),
    }
}

/// The pause when nothing is new, and a deadlock is only being left to drain. That may take any
/// time, so watching it must cost next to nothing.
#[inline]
pub(super) fn pause_while_draining(cost: Nanos) -> Nanos {
    400 * cost + 20 * MILLISECOND
}

/// The cost by which the next pass is paced. One slow pass may only mean that the thread lost its
/// core, so the cost rises by at most eight times from one pass to the next. A pass that acted
/// counts for less, since a channel that has grown often needs to grow again.
#[inline]
pub(super) fn pass_cost(measured: Nanos, previous: Nanos, acted: bool) -> Nanos {
    let believed = measured.min(8 * previous + 200 * MICROSECOND);
    if acted { believed / 16 } else { believed }
}

// Growing channels.

/// Asking the system about its memory means reading files. That is not done for growth by fewer
/// bytes than this, in tokens that own nothing.
pub(super) const SMALL_STEP: u64 = 1 << 20;
/// One step uses at most one part in this many of the system's spare memory, since what tokens own
/// is only a guess.
pub(super) const SPARE_MEMORY_SHARE: u64 = 2;

/// The room of a full channel after it has grown by at most `most` tokens. Doubling takes few steps
/// to reach any need, and overshoots it by less than half.
#[inline]
pub(super) fn grown_room(room: u64, most: u64) -> u64 {
    room.saturating_add(room.min(most))
}

/// The bytes by which a channel may grow where that must not fail its network, which has `left` of
/// its `limit`. A reserve stays for what the other channels hold in passing, and a step takes a
/// third of the rest, until that is too little to be worth a step.
#[inline]
pub(super) fn spare_bytes(limit: u64, left: u64) -> u64 {
    let reserve_of_small_network = (limit / 2).min(256 << 10);
    let reserve = (limit / 6).max(reserve_of_small_network);
    let usable = left.saturating_sub(reserve);
    if usable > limit / 64 { usable / 3 } else { 0 }
}

// Readers that may never read.

/// How long a reader that has shown no sign of life is waited for. A channel whose `Receiver`
/// nobody has used grows this often, and a deadlock is reported after this long without a reader
/// that it never sent anything.
pub(crate) const UNUSED_PERIOD: Nanos = SECOND;
/// A channel that may never be read grows to this many tokens at most. That is one whose `Receiver`
/// nobody has used, or one that keeps a deadlock from draining.
pub(super) const UNUSED_TOKENS: u64 = 1 << 16;
/// The first kind also stops when the program has grown by this many bytes.
pub(super) const UNUSED_BYTES: u64 = 64 << 20;
/// Growths further apart than this belong to different waits, and do not share those bytes.
pub(super) const UNUSED_SERIES_GAP: Nanos = 4 * UNUSED_PERIOD;
/// If the waiting thread made the receiver itself, only growth can end its wait. So past both
/// bounds the channel still doubles, but this rarely, which leaves the user time to read why.
pub(super) const OVERDUE_GROWTH_PERIOD: Nanos = 30 * SECOND;
/// A thread that has waited this long for its own `Sender` is told. The end may have moved to a
/// thread that is slow to send, so this is not said at once.
pub(crate) const OWN_SENDER_PATIENCE: Nanos = 5 * SECOND;

// Cycles with a way out.

/// How long the reader of a full channel must have stood still before the channel grows, in a cycle
/// that a `select` could leave by itself. A writer that a guard holds back then gains at most
/// 500,000 tokens or 32 MB for each second of a pause. What tokens own is unknown, so those gain
/// 10,000.
#[inline]
pub(super) fn standstill_before_growth(room: u64, is_owning: bool, token_bytes: u64) -> Nanos {
    let least = if is_owning { 100 * MICROSECOND } else { 2 * MICROSECOND };
    let per_token = least.max(token_bytes.saturating_mul(32));
    room.saturating_mul(per_token).max(10 * MILLISECOND)
}

// Deadlocks.

/// A chain of waits is followed no further, since it may run round a cycle that is about to grow.
pub(super) const LONGEST_CHAIN: usize = 4096;
/// An error lists this many members of a cycle, and inputs of a `select`, so that it stays
/// readable.
pub(crate) const MOST_LISTED: usize = 8;
