//! How much a thread has computed, and how often it has gone to sleep. Only Linux is asked.

use super::clock::Nanos;

#[derive(Clone, Copy, Default)]
pub(crate) struct ThreadUsage {
    /// Its time on a core.
    pub(crate) computed: Nanos,
    /// The times that it has left its core of its own accord.
    pub(crate) sleeps: u64,
}

#[cfg(target_os = "linux")]
impl ThreadUsage {
    /// The calling thread's usage. It takes two system calls, and allocates nothing.
    pub(crate) fn own() -> Option<Self> {
        // SAFETY: the struct is only integers.
        let mut usage: libc::rusage = unsafe { std::mem::zeroed() };
        // SAFETY: the call only writes to `usage`.
        let has_failed = unsafe { libc::getrusage(libc::RUSAGE_THREAD, &raw mut usage) } != 0;
        // The times in `usage` move only with the scheduler's tick.
        let computed = super::clock::thread_time();
        (!has_failed).then_some(ThreadUsage { computed, sleeps: usage.ru_nvcsw as u64 })
    }

    /// That of another thread of this program, by its [number](super::thread::system_id).
    pub(crate) fn of(system_id: u32) -> Option<Self> {
        let status = std::fs::read_to_string(format!("/proc/self/task/{system_id}/status")).ok()?;
        let sleeps = super::system::field(&status, "voluntary_ctxt_switches:")?;
        // This is how `pthread_getcpuclockid` makes the name of a thread's clock. That call itself
        // is not safe for a thread that may have ended. The name is the complement of the thread's
        // number, above three bits that ask for one thread (4) and for its time on a core (2).
        let clock = (!(system_id as libc::clockid_t) << 3) | 6;
        Some(ThreadUsage { computed: super::clock::read(clock), sleeps })
    }
}

#[cfg(not(target_os = "linux"))]
impl ThreadUsage {
    pub(crate) fn own() -> Option<Self> {
        None
    }

    pub(crate) fn of(_: u32) -> Option<Self> {
        None
    }
}
