//! The host's tuning: a runtime's defaults, and how threads and async tasks wait.

use crate::sync::clock::{MICROSECOND, MILLISECOND, Nanos};
use std::time::Duration;

// Runtimes and networks.

/// A takeover runs the user's code again, so by default it waits until a stall is plainly not a
/// short one.
pub(super) const DEFAULT_PATIENCE: Duration = Duration::from_secs(1);
/// Workers are watched about this often, so a shorter patience could not be kept.
pub(super) const LEAST_PATIENCE: Nanos = MILLISECOND;
/// A request for more workers is surely a mistake, and could use up the system's threads.
pub(super) const MOST_WORKERS: usize = 4096;
/// Once the result is known, a join waits this long for the next process to leave. Those that do
/// not are taken to be stuck, in a system call or with a frozen worker.
pub(super) const LEAVING_GRACE: Nanos = 250 * MILLISECOND;

// Threads that wait.

/// A `try_` call runs processes for no longer than this, since its caller expects a prompt answer.
pub(super) const LONGEST_ATTEMPT: Nanos = 2 * MILLISECOND;
/// The sequential engine follows a chain of waits this far before each run. That is done often, and
/// any ready process will do instead.
pub(super) const DEMAND_STEPS: usize = 16;
/// The search for another network to run goes further, since nothing else would find it. It needs a
/// bound because the chain may be a cycle.
pub(super) const UPSTREAM_STEPS: usize = 4096;
/// A thread waits this long before it looks for a cycle through itself, since an end may have just
/// moved to a thread that has yet to use it.
const GRACE: Nanos = 10 * MILLISECOND;
/// A thread whose last cycle was real, less than `RECENT_GROWTH` ago, will probably meet it again,
/// and waits only this long.
const SHORT_GRACE: Nanos = 200 * MICROSECOND;
const RECENT_GROWTH: Nanos = 10 * GRACE;
/// A park is never cut shorter than this for the sake of a look, or the thread would all but spin.
pub(super) const SHORTEST_PARK: Nanos = SHORT_GRACE;
/// Looks get rarer as a wait goes on, but stay this close, so that a new cycle is soon found.
const LONGEST_LOOK_PERIOD: Nanos = 25 * GRACE;

/// The time before a wait's first look, given how long ago this thread last grew a channel.
#[inline]
pub(super) fn grace(since_growth: Nanos) -> Nanos {
    if since_growth < RECENT_GROWTH { SHORT_GRACE } else { GRACE }
}

/// The pause after a look that was skipped because the network had not run.
#[inline]
pub(super) fn pause_after_skipped_look(waited: Nanos) -> Nanos {
    (waited / 2).clamp(GRACE, LONGEST_LOOK_PERIOD)
}

/// The pause after a look that grew a channel. It is short, since the channel may well need more.
#[inline]
pub(super) fn pause_after_growth(cost: Nanos) -> Nanos {
    SHORT_GRACE + cost
}

/// The pause after a look that found nothing. Such looks take at most 2% of the thread's time.
#[inline]
pub(super) fn pause_after_vain_look(since_growth: Nanos, waited: Nanos, cost: Nanos) -> Nanos {
    grace(since_growth).max((waited / 2).min(LONGEST_LOOK_PERIOD)) + 50 * cost
}

/// For how long looks may be skipped while the network does not run. Another host thread may close
/// a cycle meanwhile, so they go on at 0.1% of the time.
#[inline]
pub(super) fn longest_skip(cost: Nanos) -> Nanos {
    1000 * cost
}

/// The tuning of async tasks that wait.
#[cfg(feature = "futures")]
pub(super) mod tasks {
    use crate::sync::clock::{MILLISECOND, Nanos, SECOND};

    /// After this many polls in a row that were ready, the task yields, so that it does not starve
    /// the executor's other tasks.
    pub(in crate::host) const READY_STREAK: u32 = 256;
    /// After running processes for this long in one poll, the task yields at its next, for the same
    /// reason.
    pub(in crate::host) const LONG_ATTEMPT: Nanos = MILLISECOND / 2;
    /// The least and the most time to a timer where polls run the processes. They are short, since
    /// the network may not move until the timer fires.
    pub(in crate::host) const TIMER_WITHOUT_WORKERS: (Nanos, Nanos) =
        (MILLISECOND, 50 * MILLISECOND);
    /// The same where workers run them. The timer then only makes up for a frozen wake-up.
    pub(in crate::host) const TIMER_WITH_WORKERS: (Nanos, Nanos) = (250 * MILLISECOND, 2 * SECOND);
}

/// The longest park of a worker that waits inside a process, after it has waited that long. Nobody
/// wakes it when a process of the inner network becomes ready, so it has to look.
pub(super) fn nested_park(waited: Nanos) -> Nanos {
    (waited / 4).max(10 * MICROSECOND)
}
