//! Starting threads, waiting, and asking the system whether another thread is blocked.
//!
//! A thread that must wait first spins for a moment, since most waits are shorter than a system
//! call. Then it parks, with a time-out, and looks again for itself when that is over.

use super::clock::{self, Nanos};
use super::policy::{self, DEFAULT_STACK, LEAST_STACK, LONG_PARK, SPIN, SPINS_PER_CLOCK_READ};
#[cfg(loom)]
use loom::thread::{Thread, current};
use std::cell::Cell;
use std::sync::{Arc, LazyLock};
use std::task::{Wake, Waker};
use std::thread;
#[cfg(not(loom))]
use std::thread::{Thread, current};

/// The stack size of the runtime's threads, unless the user sets one. `RUST_MIN_STACK` can raise
/// it.
pub(crate) fn default_stack_size() -> usize {
    let least = std::env::var("RUST_MIN_STACK").ok().and_then(|bytes| bytes.parse().ok());
    DEFAULT_STACK.max(least.unwrap_or(0))
}

/// The cores that the program may use.
pub(crate) fn cores() -> usize {
    static CORES: LazyLock<usize> =
        LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from));
    *CORES
}

/// Starts a thread that nobody joins.
pub(crate) fn spawn(
    name: String,
    stack_size: usize,
    body: impl FnOnce() + Send + 'static,
) -> std::io::Result<()> {
    // The standard library panics if it cannot round the size up, where it should give an error.
    let stack_size = stack_size.clamp(LEAST_STACK, usize::MAX / 2);
    thread::Builder::new().name(name).stack_size(stack_size).spawn(body).map(drop)
}

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

/// A waker that unparks the calling thread.
pub(crate) fn unparker() -> Waker {
    Arc::new(Unpark(current())).into()
}

thread_local! {
    /// Whether this thread's last park was short, so that its next wait is worth a spin.
    static WAITS_ARE_SHORT: Cell<bool> = const { Cell::new(true) };
}

/// Polls `ready` for a short while, and returns whether it came true. A thread whose last park was
/// long does not spin at all, since that would most likely be wasted.
pub(crate) fn spin(mut ready: impl FnMut() -> bool) -> bool {
    if cfg!(loom) {
        return ready();
    } else if !WAITS_ARE_SHORT.get() {
        return false;
    }
    // The deadline is set after the first round, so that a very short wait never reads the clock.
    let mut until = 0;
    loop {
        for _ in 0..SPINS_PER_CLOCK_READ {
            if ready() {
                return true;
            }
            std::hint::spin_loop();
        }
        match clock::now() {
            now if until == 0 => until = now + SPIN,
            now if now > until => return false,
            // The thread that we wait for may need this very core.
            _ => thread::yield_now(),
        }
    }
}

/// Spins for `length`, a few microseconds at most, and touches no shared memory meanwhile.
pub(crate) fn pause(length: Nanos) {
    let until = clock::now() + length;
    while !cfg!(loom) && clock::now() < until {
        std::hint::spin_loop();
    }
}

/// Parks the thread, and returns whether it was woken before the time-out. Every park has one,
/// since the thread that owes the wake-up may be frozen.
pub(crate) fn park(at_most: Nanos) -> bool {
    let start = clock::now();
    // The models have no time-out, so that loom reports a lost wake-up as a deadlock.
    #[cfg(loom)]
    loom::thread::park();
    #[cfg(not(loom))]
    thread::park_timeout(std::time::Duration::from_nanos(at_most));
    let length = clock::now() - start;
    WAITS_ARE_SHORT.set(length < LONG_PARK);
    length < at_most
}

/// Gives the time-outs for the parks of one wait, which lengthen as the wait goes on. It holds the
/// sum of those that it has given.
#[derive(Default)]
pub(crate) struct Backoff(Nanos);

impl Backoff {
    pub(crate) fn next(&mut self) -> Nanos {
        let timeout = policy::backoff(self.0);
        self.0 += timeout;
        timeout
    }
}

/// The system's number for the calling thread, or 0.
pub(crate) fn system_id() -> u32 {
    #[cfg(target_os = "linux")]
    // SAFETY: the call takes no arguments and cannot fail.
    return unsafe { libc::syscall(libc::SYS_gettid) } as u32;
    #[cfg(not(target_os = "linux"))]
    0
}

/// Whether a thread is running or waiting for a core, as opposed to blocked or stopped.
/// `None` where the system does not say. Allocates nothing.
pub(crate) fn is_runnable(system_id: u32) -> Option<bool> {
    use std::io::{Read, Write};
    if system_id == 0 {
        return None;
    }
    let mut path = std::io::Cursor::new([0; 40]);
    write!(path, "/proc/self/task/{system_id}/stat").ok()?;
    let path = std::str::from_utf8(&path.get_ref()[..path.position() as usize]).ok()?;
    let mut stat = [0; 64];
    let length = std::fs::File::open(path).ok()?.read(&mut stat).ok()?;
    // The thread's state follows its name, which is in brackets and may itself contain one.
    let closing_bracket = stat[..length].iter().rposition(|&byte| byte == b')')?;
    let state = stat.get(closing_bracket + 2)?;
    // `R` is runnable, and `D` is a short wait in the kernel, such as a page fault.
    Some(matches!(state, b'R' | b'D'))
}
