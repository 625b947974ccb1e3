//! Confining threads to a few cores.

use std::{panic, thread};

/// Runs `work`, and every thread that it starts, on at most `cores` cores.
pub fn confined<T: Send>(cores: usize, work: impl FnOnce() -> T + Send) -> T {
    let outcome = thread::scope(|scope| {
        let thread = scope.spawn(|| {
            confine(cores);
            work()
        });
        thread.join()
    });
    outcome.unwrap_or_else(|payload| panic::resume_unwind(payload))
}

/// Whether [`confined`] has any effect on this system.
pub const SUPPORTED: bool = cfg!(target_os = "linux");

#[cfg(target_os = "linux")]
fn confine(cores: usize) {
    let size = size_of::<libc::cpu_set_t>();
    // SAFETY: a `cpu_set_t` is a plain array of bits, and each call stays within its `size` bytes.
    unsafe {
        let mut set = std::mem::zeroed();
        assert_eq!(libc::sched_getaffinity(0, size, &mut set), 0);
        let allowed: Vec<_> = (0..8 * size).filter(|&core| libc::CPU_ISSET(core, &set)).collect();
        allowed.into_iter().skip(cores).for_each(|core| libc::CPU_CLR(core, &mut set));
        assert_eq!(libc::sched_setaffinity(0, size, &set), 0);
    }
}

#[cfg(not(target_os = "linux"))]
fn confine(_cores: usize) {}
