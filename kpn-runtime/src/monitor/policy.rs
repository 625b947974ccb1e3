//! The monitor's tuning: how often it makes a pass, how far channels grow, and how long a deadlock
//! may drain.

use super::Urgency;
use crate::sync::clock::{MICROSECOND, MILLISECOND, Nanos, SECOND};

// Pacing the passes.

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
/// core, so it is believed only as far as the one before bears it out. A pass that acted counts for
/// less, since a channel that has grown often needs to grow again.
#[inline]
pub(super) fn pass_cost(measured: Nanos, previous: Nanos, acted: bool) -> Nanos {
    let believed = measured.min(8 * previous + 200 * MICROSECOND);
    if acted { believed / 16 } else { believed }
}

// Growing channels.

/// A step of fewer bytes than this, in tokens that own nothing, is not worth asking the system
/// about.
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

/// The bytes by which a channel may grow for a wait that passes through a host thread. Such a wait
/// may be a mistake, so it must never take the network to its limit: a reserve is left for what the
/// other channels hold in passing, and a step takes a third of the rest.
#[inline]
pub(super) fn spare_bytes_for_host(limit: u64, left: u64) -> u64 {
    let reserve = (limit / 6).max((limit / 2).min(256 << 10));
    if left > reserve + limit / 64 { (left - reserve) / 3 } else { 0 }
}

/// A channel whose receiver nobody has used grows only this often, since a thread may be about to
/// start reading it.
pub(crate) const UNUSED_PERIOD: Nanos = SECOND;
/// It stops at this many tokens or bytes, since its receiver may never be used at all.
pub(super) const UNUSED_TOKENS: u64 = 1 << 16;
pub(super) const UNUSED_BYTES: u64 = 64 << 20;
/// Growths further apart than this belong to different waits, and do not share those bytes.
pub(super) const UNUSED_SERIES_GAP: Nanos = 4 * UNUSED_PERIOD;
/// If the waiting thread made the receiver itself, only growth can end its wait. So past both bounds
/// the channel still doubles, but this rarely, which leaves the user time to read why.
pub(super) const OVERDUE_GROWTH_PERIOD: Nanos = 30 * SECOND;
/// A thread that has waited this long for its own `Sender` is told. The end may have moved to a thread
/// that is slow to send, so this is not said at once.
pub(crate) const OWN_SENDER_PATIENCE: Nanos = 5 * SECOND;

/// How long the reader of a full channel must have stood still before the channel grows, in a cycle
/// that a `select` could leave by itself. A writer that a guard holds back then gains at most 500,000
/// tokens or 32 MB for each second of a pause. What tokens own is unknown, so those gain 10,000.
#[inline]
pub(super) fn standstill_before_growth(room: u64, is_owning: bool, token_bytes: u64) -> Nanos {
    let least = if is_owning { 100 * MICROSECOND } else { 2 * MICROSECOND };
    let per_token = least.max(token_bytes.saturating_mul(32));
    room.saturating_mul(per_token).max(10 * MILLISECOND)
}

// Deadlocks.

/// Channels downstream of a deadlock grow to this, so that draining does not wait for a host that
/// is not reading.
pub(super) const DRAIN_CAPACITY: u64 = 1 << 16;
/// Each such step takes at most one part in this many of the network's remaining memory, so that
/// the deadlock is reported and not the memory limit.
pub(super) const DRAIN_MEMORY_SHARE: u64 = 8;
/// How long a reader that was never sent anything has to end, and so stop the cycle. One that was
/// sent a token may be working on it for any time, and is waited for.
pub(crate) const DRAIN_TIMEOUT: Nanos = SECOND;
/// A chain of waits is followed no further, since it may run round a cycle that is about to grow.
pub(super) const LONGEST_CHAIN: usize = 4096;
/// A longer cycle is shown by its first members, so that the error stays readable.
pub(crate) const MOST_MEMBERS: usize = 8;
/// Likewise, a `select` is shown by its first inputs.
pub(crate) const MOST_INPUTS: usize = 4;
