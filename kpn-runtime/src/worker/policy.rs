//! The workers' tuning: their turns, how they sleep, when a stalled one is given up, and chaos.

use crate::sync::clock::{MICROSECOND, MILLISECOND, Nanos, SECOND};
use crate::sync::policy::{LONGEST_PARK, WATCH_PERIOD};

// Running processes.

/// After this much running time the oldest hint is run, so that no process starves. A single step
/// that lasts this long is well past a slice, and has its hints taken and its wake-ups made for it.
pub(super) const TURN: Nanos = 250 * MICROSECOND;
/// A worker that follows tokens which own memory may stretch its turn to this. If it left a batch
/// half way down a chain, it would start on another, and more would be alive at once.
pub(super) const LONGEST_TURN: Nanos = 8 * TURN;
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

/// A thread may stall half way through a wake-up, so idle workers wake now and then to look for
/// work. Between them they do so after half the time that they have been idle, but no more often
/// than this.
pub(super) const LEAST_IDLE_PERIOD: Nanos = 25 * MILLISECOND;
/// At most this many workers share that duty, so that each still looks round every few seconds.
const MOST_SHARERS: usize = 40;
/// After this much idleness, pooled memory is unlikely to be needed soon, and goes back to the
/// system.
pub(super) const TRIM_AFTER: Nanos = SECOND / 2;

/// How long an idle worker sleeps, if some worker should look again within `period`. The more there
/// are asleep, the less often each need look.
#[inline]
pub(super) fn sleep_length(period: Nanos, idle_for: Nanos, sleepers: u32, workers: usize) -> Nanos {
    let longest = (idle_for / 2).clamp(LEAST_IDLE_PERIOD, LONGEST_PARK);
    period
        .saturating_mul(Nanos::from(sleepers) + 1)
        .min(longest * workers.clamp(1, MOST_SHARERS) as Nanos)
}

// Stalls.

/// One look takes at most this many hints from a stalled worker, so that the watcher soon gets to
/// the others.
pub(super) const MOST_STOLEN: usize = 64;
/// A thread that computes, or waits for a core, will probably go on. It gets this many times the
/// patience, and at least this long.
const COMPUTING_FACTOR: Nanos = 10;
const LEAST_COMPUTING: Nanos = 500 * MILLISECOND;

/// Whether a worker that has been stalled for `length` is given up. That takes the `patience` if it
/// is blocked, and much longer if it computes. A process whose slices have been long gets a few
/// times its longest.
///
/// `blocked_for` asks the system how much of the stall was spent blocked. Where the system does not
/// say, all of it counts.
#[inline]
pub(super) fn is_overdue(
    length: Nanos,
    patience: Nanos,
    longest_slice: Nanos,
    blocked_for: impl FnOnce() -> Option<Nanos>,
) -> bool {
    let limit = |least: Nanos, slices: Nanos| least.max(slices.saturating_mul(longest_slice));
    // The system is asked from half way on, so that time spent computing is not taken for blocked.
    if length < limit(patience / 2, 1) {
        return false;
    }
    let while_computing = patience.saturating_mul(COMPUTING_FACTOR).max(LEAST_COMPUTING);
    length >= limit(while_computing, 8) || blocked_for().unwrap_or(length) >= limit(patience, 2)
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
/// A spare worker stays for this long after it was last needed, so that a process which blocks again
/// and again does not start a thread each time. Where the system does not say whether a thread is
/// blocked, a step that has lasted this long is taken to be.
pub(super) const SPARE_LIFE: Nanos = SECOND / 2;
/// The most spare workers of one runtime. Each has a stack, and a program that blocks more steps
/// than this at once should give them threads of their own.
pub(super) const MOST_SPARES: usize = 256;

// Surplus workers.

/// A thread that has not been heard from for a few of the sentinel's looks is no longer counted on. If
/// it is a worker, it is in a long step, and must not keep another asleep. If it is the sentinel, its
/// word on how many workers are surplus lapses.
pub(super) const LONG_SILENCE: Nanos = 3 * SENTINEL_PERIOD;

/// Whether that many threads are plainly too many for the cores that the program has been granted.
pub(super) fn is_crowd(threads: usize, granted: f64) -> bool {
    threads as f64 > believed_cores(granted) + (granted / 2.0).max(1.0)
}

/// The cores that the program is taken to have, when it has kept `granted` of them busy. It is at
/// least two, so that each worker has another to watch it.
pub(super) fn believed_cores(granted: f64) -> f64 {
    granted.round().max(2.0)
}

/// Raises the believed number of cores a little at each look, so that it doubles in about a third
/// of a second. The program may have been given more, and only trying can show that.
pub(super) fn probed_cores(cores: f64) -> f64 {
    cores * 1.02
}

// Throttling.

/// A token that takes longer than this is worth the few cache lines that go with it to another core.
pub(super) const LIGHT_TOKEN: Nanos = MICROSECOND;
/// A trial lasts for several turns, so that the change itself counts for little.
pub(super) const TRIAL: Nanos = 8 * TURN;
/// Once the choice is settled, trials take 1% of the time.
pub(super) const TRIAL_PERIOD: Nanos = 100 * TRIAL;

// Chaos.

/// Spans hold up to this many tokens, so that tests often take the slow paths.
pub(super) const CHAOS_WIDEST_STRIDE: u64 = 6;
