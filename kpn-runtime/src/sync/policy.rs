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
/// What costs more than a round of spinning, such as reading the clock or looking at other workers'
/// deques, is done once in this many rounds.
pub(crate) const SPINS_PER_LOOK: u32 = 16;
/// After a park this long, the next wait is likely to outlast a spin too, so the thread skips that.
pub(super) const LONG_PARK: Nanos = 8 * SPIN;

/// While any worker is at work, the others look at it this often, which bounds how long a stall
/// goes unseen. No timed look is repeated sooner.
pub(crate) const WATCH_PERIOD: Nanos = MILLISECOND;
/// The thread that owes a wake-up may be frozen, so whoever waits looks for itself at least this often.
pub(crate) const LONGEST_PARK: Nanos = 250 * MILLISECOND;

/// How soon to look again after waiting this long: in about half as long again. A missed wake-up
/// then delays a short wait little, and a long wait costs little.
#[inline]
pub(crate) fn backoff(waited: Nanos) -> Nanos {
    (waited / 2).clamp(WATCH_PERIOD, LONGEST_PARK)
}

/// The bytes under one of the system's limits that channels must not grow into, since the rest of
/// the program needs to allocate too. A network that starts within them is not to blame for that,
/// so it may still make the program grow by a quarter of what was left.
#[inline]
pub(super) fn memory_reserve(limit: u64, grown: u64) -> u64 {
    (limit / 8).min(256 << 20).min(grown.saturating_mul(3))
}
