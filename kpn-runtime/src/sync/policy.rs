//! The tuning of threads: their stacks, how long they spin and park, and the memory left to the
//! rest of the program.

use super::clock::{MICROSECOND, MILLISECOND, Nanos};

/// The default stack is large because, in a debug build, a large token is copied through it several
/// times.
pub(super) const DEFAULT_STACK: usize = 16 << 20;
/// The runtime needs this much stack for itself, whatever the user asks for.
pub(super) const LEAST_STACK: usize = 128 << 10;

/// A thread spins for about as long as it would cost to park and be woken.
pub(super) const SPIN: Nanos = 60 * MICROSECOND;
/// Reading the clock costs more than a round of spinning, so it is done once in this many rounds.
pub(super) const SPINS_PER_CLOCK_READ: u32 = 16;
/// After a park this long, the next wait is likely to outlast a spin too, so the thread skips that.
pub(super) const LONG_PARK: Nanos = 8 * SPIN;

/// While any worker is at work, the others look at it this often, which bounds how long a stall
/// goes unseen. No timed look is repeated sooner.
pub(crate) const WATCH_PERIOD: Nanos = MILLISECOND;
/// The thread that owes a wake-up may be frozen, so whoever waits looks for itself at least this often.
pub(crate) const LONGEST_PARK: Nanos = 250 * MILLISECOND;

/// The time-out of the next park, for a thread that has already waited this long: half of that
/// time, within limits. A missed wake-up then delays a short wait little, and a long wait needs few
/// looks.
#[inline]
pub(crate) fn backoff(waited: Nanos) -> Nanos {
    (waited / 2).clamp(WATCH_PERIOD, LONGEST_PARK)
}

/// How many bytes under one of the system's limits are left to the rest of the program, and so
/// cannot be had by growing channels. It is an eighth of the limit, up to 256 MiB.
///
/// A network may start when less than that is free, and must still be able to grow a little. So the
/// reserve is also at most three times what the program has `grown` by since the network began to
/// grow. That lets the network take a quarter of what was free.
#[inline]
pub(super) fn memory_reserve(limit: u64, grown: u64) -> u64 {
    (limit / 8).min(256 << 20).min(grown.saturating_mul(3))
}
