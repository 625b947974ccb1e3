//! Time, as plain nanoseconds that fit in an atomic word.
//!
//! Threads share moments, such as when a worker was last seen searching, and an `Instant` cannot be
//! stored atomically. On Linux the system's clocks are read directly. Elsewhere there is only the
//! time since the first call.

use std::time::Duration;

/// A moment or a length of time.
pub(crate) type Nanos = u64;

pub(crate) const MICROSECOND: Nanos = 1_000;
pub(crate) const MILLISECOND: Nanos = 1_000_000;
pub(crate) const SECOND: Nanos = 1_000_000_000;

/// The factor by which the limits for a brief step are raised. Sanitizers and the hook at freeze
/// points slow everything down, so without it those builds would never take the fast paths.
pub(crate) const SLOWDOWN: Nanos = if cfg!(any(kpn_sanitize, kpn_freeze)) { 16 } else { 1 };

#[cfg(target_os = "linux")]
thread_local! {
    /// In a model, time passes only when this is set.
    pub(crate) static MODEL_TIME: std::cell::Cell<Nanos> = const { std::cell::Cell::new(0) };
}

/// The monotonic time. It is never 0, so callers can use 0 for a time that was not read.
#[cfg(target_os = "linux")]
#[inline]
pub(crate) fn now() -> Nanos {
    read(libc::CLOCK_MONOTONIC)
}

/// The time that the calling thread has spent on a core, where the system says; or else `now`.
#[cfg(target_os = "linux")]
pub(crate) fn thread_time() -> Nanos {
    read(libc::CLOCK_THREAD_CPUTIME_ID)
}

/// The time that all of the program's threads have spent on cores, where the system says; or else
/// 0.
pub(crate) fn program_time() -> Nanos {
    #[cfg(target_os = "linux")]
    return read(libc::CLOCK_PROCESS_CPUTIME_ID);
    #[cfg(not(target_os = "linux"))]
    0
}

/// Reads one of the system's clocks. It adds a nanosecond, so that the result is never 0.
#[cfg(target_os = "linux")]
#[inline]
pub(super) fn read(clock: libc::clockid_t) -> Nanos {
    // A model must do the same each time that it is run.
    if cfg!(loom) {
        return SECOND + MODEL_TIME.get();
    }
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the call only writes to `time`.
    unsafe { libc::clock_gettime(clock, &raw mut time) };
    time.tv_sec as Nanos * SECOND + time.tv_nsec as Nanos + 1
}

#[cfg(not(target_os = "linux"))]
pub(crate) use portable::{now, now as thread_time};

#[cfg(any(all(test, not(loom)), not(target_os = "linux")))]
mod portable {
    use std::sync::atomic::{AtomicPtr, Ordering::SeqCst};
    use std::time::Instant;

    /// The time since the first call, never 0.
    pub(crate) fn now() -> super::Nanos {
        static ORIGIN: AtomicPtr<Instant> = AtomicPtr::new(std::ptr::null_mut());
        loop {
            // SAFETY: the pointer is null, or came from a leaked box.
            if let Some(origin) = unsafe { ORIGIN.load(SeqCst).as_ref() } {
                return super::nanos(origin.elapsed()) + 1;
            }
            let origin = Box::leak(Box::new(Instant::now()));
            let _ = ORIGIN.compare_exchange(std::ptr::null_mut(), origin, SeqCst, SeqCst);
        }
    }
}

/// Converts a duration. One that is too long to fit becomes `Nanos::MAX`.
pub(crate) fn nanos(duration: Duration) -> Nanos {
    Nanos::try_from(duration.as_nanos()).unwrap_or(Nanos::MAX)
}

#[cfg(all(test, not(loom)))]
mod tests {
    #[test]
    fn both_clocks_count_nanoseconds() {
        for now in [super::now, super::portable::now] {
            let before = now();
            std::thread::sleep(std::time::Duration::from_millis(2));
            assert!(before > 0 && now() - before >= 2 * super::MILLISECOND);
        }
    }
}
