//! The scheduler's tuning: its deques, how idle workers search and sleep, and how stalls are timed.

use crate::sync::clock::{MICROSECOND, Nanos};
use crate::sync::policy::{LONGEST_PARK, WATCH_PERIOD};

/// A deque starts long enough that most networks never grow it. The models' is short, so that they
/// do.
pub(super) const FIRST_DEQUE_LENGTH: usize = if cfg!(loom) { 2 } else { 256 };

/// A worker that sleeps for no longer than this still counts as watching the others for stalls, so
/// no other need be woken for that.
pub(crate) const LONGEST_DOZE: Nanos = 2 * WATCH_PERIOD;
/// A worker that was searching this recently is trusted to find a new hint, which saves the system
/// call that would wake another.
pub(super) const RECENT_SEARCH: Nanos = 20 * MICROSECOND;
/// A searching worker spins for this many rounds, about 2 µs, between two looks at the other
/// deques. That gives their owners time to take their own hints, and so keeps tokens on their core.
pub(super) const ROUNDS_PER_LOOK: u32 = 48;

/// How soon a worker that has been stalled for this long is to be looked at again. The longer a
/// stall has lasted, the less a late look matters.
#[inline]
pub(crate) fn look_again_after(stalled: Nanos) -> Nanos {
    (stalled / 4).clamp(WATCH_PERIOD, LONGEST_PARK / 2)
}

/// The most time between two looks that counts towards a stall, besides what the program spent on
/// cores. A longer gap suggests that the whole program was suspended.
#[inline]
pub(super) fn longest_credible_gap(stalled: Nanos) -> Nanos {
    2 * look_again_after(stalled)
}

/// How long the timer's thread may sleep, when it has had no request for `silence`. It must look
/// for requests by itself, since a worker may freeze between sending one and waking it. The longer
/// the silence, the more rarely it looks, so that an idle program rests.
#[inline]
pub(super) fn longest_timer_sleep(silence: Nanos) -> Nanos {
    silence.max(LONGEST_PARK)
}
