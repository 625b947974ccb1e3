//! The host's tuning: a runtime's defaults, and how threads and async tasks wait.

use crate::sync::clock::{MICROSECOND, MILLISECOND, Nanos};
use crate::sync::policy::LONGEST_PARK;
use std::time::Duration;

// Runtimes and networks.

/// A takeover runs the user's code again, so by default it waits until a stall is plainly not a
/// short one.
pub(super) const DEFAULT_PATIENCE: Duration = Duration::from_secs(1);
/// A request for more workers is surely a mistake, and could use up the system's threads.
pub(super) const MOST_WORKERS: usize = 4096;
/// Once the result is known, a join waits this long for the next process to leave. Those that do
/// not are taken to be stuck, in a system call or with a frozen worker.
pub(super) const LEAVING_GRACE: Nanos = 250 * MILLISECOND;

// Threads that wait.

/// A `try_` call runs processes for no longer than this, since its caller expects a prompt answer.
pub(super) const LONGEST_ATTEMPT: Nanos = 2 * MILLISECOND;
/// Before it runs anything, the sequential engine looks for the process that the host is really
/// waiting for, by following at most this many waits. The search is short, since it is made often
/// and any ready process will do instead.
pub(super) const DEMAND_STEPS: usize = 16;
/// The search for another network to run goes further, since nothing else would find it. It needs a
/// bound because the chain may be a cycle.
pub(super) const UPSTREAM_STEPS: usize = 4096;
/// A thread waits this long before it looks for a cycle through itself, since an end may have just
/// moved to a thread that has yet to use it.
const GRACE: Nanos = 10 * MILLISECOND;
/// However recent its last cycle, a thread parks for this long between two looks, or it would all
/// but spin.
pub(super) const SHORTEST_PARK: Nanos = 200 * MICROSECOND;

/// The time before a look for a cycle, given how long ago this thread last grew a channel. A thread
/// that has just met a real cycle will probably meet it again, and so looks sooner.
#[inline]
pub(super) fn grace(since_growth: Nanos) -> Nanos {
    (since_growth / 8).clamp(SHORTEST_PARK, GRACE)
}

/// The pause after a look for a cycle that found none. `waited` is the age of the wait, and `cost`
/// is how long the look took. Such looks take at most 2% of the thread's time, and 0.1% of a long
/// wait.
#[inline]
pub(super) fn pause_after_vain_look(since_growth: Nanos, waited: Nanos, cost: Nanos) -> Nanos {
    let for_a_free_look = grace(since_growth).max((waited / 2).min(LONGEST_PARK));
    let for_its_cost = (4 * waited).clamp(50 * cost, 1000 * cost);
    for_a_free_look.max(for_its_cost)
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
    /// The same where workers run them. The timer is then needed only if a worker freezes while it
    /// owes the task a wake-up.
    pub(in crate::host) const TIMER_WITH_WORKERS: (Nanos, Nanos) = (250 * MILLISECOND, 2 * SECOND);
}

/// The longest park of a worker that waits inside a process, after it has waited that long. Nobody
/// wakes it when a process of the inner network becomes ready, so it has to look.
pub(super) fn nested_park(waited: Nanos) -> Nanos {
    (waited / 4).max(10 * MICROSECOND)
}
