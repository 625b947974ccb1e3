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
/// Reading the clock costs more than a round of spinning, so it is read once in this many rounds.
pub(super) const SPINS_PER_CLOCK_READ: u32 = 16;
/// After a park this long, the next wait is likely to outlast a spin too, so the thread skips that.
pub(super) const LONG_PARK: Nanos = 8 * SPIN;

/// A park lasts for about half the wait so far. A wake-up that is frozen on its way then delays a
/// short wait little, and a long wait costs little.
#[inline]
pub(super) fn park_timeout(waited: Nanos) -> Nanos {
    (waited / 2).clamp(MILLISECOND, 250 * MILLISECOND)
}

/// The bytes under one of the system's limits that channels must not grow into, since the rest of
/// the program needs to allocate too. A network that starts within them is not to blame for that,
/// so it may still make the program grow by a quarter of what was left.
#[inline]
pub(super) fn memory_reserve(limit: u64, grown: u64) -> u64 {
    (limit / 8).min(256 << 20).min(grown.saturating_mul(3))
}
