//! The handshake by which a thread starts to wait without missing its wake-up.
//!
//! ```text
//! the waiter                          the waker
//! 1. announces what it waits for      1. publishes what it has done
//! 2. fences                           2. fences
//! 3. looks again, and only then waits 3. looks for an announcement, and wakes its owner
//! ```
//!
//! No wake-up is lost, because the two fences are sequentially consistent, and so one of them comes
//! first. If it is the waiter's, the waker's look sees the announcement. If it is the waker's, the
//! waiter's look sees what was published, and it does not wait. Both may happen, which costs only a
//! needless wake-up. Without the fences each side's store could be delayed past its own load, and
//! each could miss the other.
//!
//! The wake-up may arrive between the last look and the wait itself, so the way of waiting must
//! remember it. An early `unpark` makes the next `park` return at once, an async task is polled
//! again, and a process's scheduling state keeps a note that makes its suspension fail.
//!
//! A process is both sides at once: it waits at one channel, and has published on others. One fence
//! then serves both, and its look covers both.

use super::{SeqCst, fence, fence_after_update};

/// The waiter's side. It may wait only if `look` finds that it still has to. Both steps get
/// `waiter`, so that both can borrow it mutably.
#[inline(always)]
pub(crate) fn announce_then_look<W, R>(
    mut waiter: W,
    announce: impl FnOnce(&mut W),
    look: impl FnOnce(&mut W) -> R,
) -> R {
    announce(&mut waiter);
    fence(SeqCst);
    look(&mut waiter)
}

/// As [`announce_then_look`], where `announce` ends with a read-modify-write, which makes the fence
/// free on x86.
#[inline(always)]
pub(crate) fn announce_by_update_then_look<R>(
    announce: impl FnOnce(),
    look: impl FnOnce() -> R,
) -> R {
    announce();
    fence_after_update();
    look()
}

/// The waker's side, for a caller that has just published something.
#[inline(always)]
pub(crate) fn look_for_waiters<R>(look: impl FnOnce() -> R) -> R {
    fence(SeqCst);
    look()
}

/// As [`look_for_waiters`], where the caller's last step in publishing was a read-modify-write.
#[inline(always)]
pub(crate) fn look_for_waiters_after_update<R>(look: impl FnOnce() -> R) -> R {
    fence_after_update();
    look()
}
