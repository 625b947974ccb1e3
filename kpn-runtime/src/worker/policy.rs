//! The workers' tuning: their turns, how they sleep, when a stalled one is given up, and chaos.

use crate::sync::clock::{MICROSECOND, MILLISECOND, Nanos, SECOND};

// Running processes.

/// After this much running time the oldest hint is run, so that no process starves.
pub(super) const TURN: Nanos = 250 * MICROSECOND;
/// A worker follows tokens that own memory for up to this long, since to leave them half way would
/// have it start on more.
pub(super) const LONGEST_TURN: Nanos = 8 * TURN;
/// It weeds out the hints that this leaves behind after so many claims, and one more for each hint that
/// it kept the last time.
pub(super) const LEAST_WEEDING_PERIOD: usize = 8;
/// Only a turn shorter than this wakes a sleeping worker to watch for stalls. Doing so after each
/// long step would keep the idle workers from ever resting.
pub(super) const SHORT_TURN: Nanos = MILLISECOND;
/// Building an instance counts for this much of a turn, so that a stream of new processes also ends
/// it.
pub(super) const BUILD_COST: Nanos = MICROSECOND;
/// Less work than this is not worth waking another worker for.
pub(super) const WORTH_SHARING: Nanos = 10 * MICROSECOND;
/// With this much left, a network's memory need not be looked at for each fast slice.
pub(super) const AMPLE_MEMORY: usize = 16 << 20;
/// A team reads the clock whenever its steps are assumed to have taken this long.
pub(super) const TEAM_TIMING_PERIOD: Nanos = TURN / 32;
/// Each is assumed to take at least this long, so that steps which turn slow are soon noticed.
pub(super) const LEAST_TEAM_STEP: Nanos = TEAM_TIMING_PERIOD / 64;

/// How long a team may keep its worker. A large one gets longer, so that it goes round some dozens of
/// times for each time that it must be formed.
#[inline]
pub(super) fn team_turn(members: usize) -> Nanos {
    (members as Nanos * 2 * MICROSECOND).clamp(TURN, 3 * TURN)
}

// Idle workers.

/// Between them, idle workers look round in case a wake-up is frozen: after half as long again as
/// they have been idle, within these bounds.
pub(super) const LEAST_IDLE_PERIOD: Nanos = 25 * MILLISECOND;
const MOST_IDLE_PERIOD: Nanos = 250 * MILLISECOND;
/// At most this many workers share that duty, so that each still looks round every few seconds.
const MOST_SHARERS: usize = 40;
/// While the monitor has something to look at, an idle worker comes back this soon, since the
/// network may be waiting for it.
pub(super) const MONITOR_PERIOD: Nanos = 2 * WATCH_PERIOD;
/// After this much idleness, pooled memory is unlikely to be needed soon, and goes back to the
/// system.
pub(super) const TRIM_AFTER: Nanos = SECOND / 2;
/// Later trims find little to give back, and so come more rarely.
pub(super) const TRIM_PERIOD: Nanos = 4 * TRIM_AFTER;

/// How long an idle worker sleeps, if some worker should look again within `period`. The more there
/// are asleep, the less often each need look.
#[inline]
pub(super) fn sleep_length(period: Nanos, idle_for: Nanos, sleepers: u32, workers: usize) -> Nanos {
    let longest = (idle_for / 2).clamp(LEAST_IDLE_PERIOD, MOST_IDLE_PERIOD);
    period
        .saturating_mul(Nanos::from(sleepers) + 1)
        .min(longest * workers.clamp(1, MOST_SHARERS) as Nanos)
}

// Stalls.

/// While any worker is at work, the others look at it this often, which bounds how long a stall
/// goes unseen.
pub(crate) const WATCH_PERIOD: Nanos = MILLISECOND;
/// Busy workers can look only between turns, so they aim at twice that rate.
pub(super) const BUSY_WATCH_PERIOD: Nanos = WATCH_PERIOD / 2;
/// A step that has lasted this long is well past a slice, and has its hints taken and its wake-ups
/// made for it.
pub(super) const SLOW_STEP: Nanos = 300 * MICROSECOND;
/// One look takes at most this many hints from a stalled worker, so that the watcher soon gets to
/// the others.
pub(super) const MOST_STOLEN: usize = 64;
/// A thread that computes, or waits for a core, will probably go on. It gets this many times the
/// patience, and at least this long.
const COMPUTING_FACTOR: Nanos = 10;
const LEAST_COMPUTING: Nanos = 500 * MILLISECOND;
/// Where the system does not say whether a thread is blocked, it may only be waiting for a core,
/// and gets at least this long.
const LEAST_UNKNOWN: Nanos = 50 * MILLISECOND;

/// Whether a worker that has been stalled for `length` is given up. A process whose slices have
/// been long gets a few times that. `blocked_for` asks the system how much of the stall was spent
/// blocked.
#[inline]
pub(super) fn is_overdue(
    length: Nanos,
    patience: Nanos,
    longest_slice: Nanos,
    blocked_for: impl FnOnce() -> Option<Nanos>,
) -> bool {
    let limit = |least: Nanos, slices: Nanos| least.max(slices.saturating_mul(longest_slice));
    let computing = patience.saturating_mul(COMPUTING_FACTOR).max(LEAST_COMPUTING);
    // The system is asked from half way on, so that time spent computing is not taken for blocked.
    length >= limit(patience / 2, 1)
        && (length >= limit(computing, 8)
            || match blocked_for() {
                Some(blocked) => blocked >= limit(patience, 2),
                None => length >= limit(patience.max(LEAST_UNKNOWN), 4),
            })
}

/// What a rescue is believed to have cost. The watcher may have lost its core meanwhile, so that is
/// no more than the stall itself.
#[inline]
pub(super) fn rescue_cost(measured: Nanos, stalled: Nanos) -> Nanos {
    measured.min(stalled.max(WATCH_PERIOD))
}

/// The pause before rescuing a worker again that holds nothing any more. That is only a precaution,
/// and so takes at most 1% of the watcher's time.
#[inline]
pub(super) fn pause_after_full_rescue(stalled: Nanos, cost: Nanos) -> Nanos {
    stalled.clamp(8 * WATCH_PERIOD, SECOND).max(100 * cost)
}

/// The pause if the worker still holds a process. It is short enough that the takeover comes soon
/// after the patience ends.
#[inline]
pub(super) fn pause_after_partial_rescue(stalled: Nanos, cost: Nanos, patience: Nanos) -> Nanos {
    (stalled / 4).max(10 * cost).min(patience / 4)
}

// Spare workers.

/// While any worker moves on, the sentinel looks at them all this often. One that is blocked in
/// the same step at two looks in a row counts as blocked.
pub(super) const SENTINEL_PERIOD: Nanos = 10 * MILLISECOND;
/// While none does, the looks slow down to this.
pub(super) const IDLE_SENTINEL_PERIOD: Nanos = MOST_IDLE_PERIOD;
/// A spare worker stays for this long after it was last needed, so that a process which blocks again
/// and again does not start a thread each time. Where the system does not say whether a thread is
/// blocked, a step that has lasted this long is taken to be.
pub(super) const SPARE_LIFE: Nanos = SECOND / 2;
/// The most spare workers of one runtime. Each has a stack, and a program that blocks more steps
/// than this at once should give them threads of their own.
pub(super) const MOST_SPARES: usize = 256;

// Surplus workers.

/// The sentinel's word on how many workers are surplus holds for a few of its looks.
pub(super) const SURPLUS_LIFE: Nanos = 4 * SENTINEL_PERIOD;

/// A worker that has not ended a turn for this long is in a long step. It cannot make way for another,
/// and so must not keep one asleep.
pub(super) const LONG_STEP: Nanos = 2 * SENTINEL_PERIOD;

/// Whether that many threads are plainly too many for the cores that the program has been granted.
pub(super) fn is_crowd(threads: usize, granted: f64) -> bool {
    threads as f64 > believed_cores(granted) + (granted / 2.0).max(1.0)
}

/// Two workers always stay, so that each can watch the other.
pub(super) fn believed_cores(granted: f64) -> f64 {
    granted.round().max(2.0)
}

/// The program may have more cores again, which only trying can show. So the number doubles in
/// about a third of a second.
pub(super) fn probed_cores(cores: f64) -> f64 {
    cores * 1.02
}

// Chaos.

/// Spans hold up to this many tokens, so that tests often take the slow paths.
pub(super) const CHAOS_WIDEST_STRIDE: u64 = 6;
