//! What every layer stands on: atomics, time, threads and the freeze points.
//!
//! The runtime promises that a thread which is *frozen*, that is, stopped for any length of time
//! between any two instructions, keeps no other from going on. Two kinds of test check its
//! protocols, and both hook in here:
//!
//! - A *model* runs a few threads under loom, which tries their interleavings. The other layers
//!   take their atomics from this module, which gives them loom's under `--cfg loom`.
//! - A *freeze point* is a named place inside a protocol. Under `--cfg kpn_freeze`, a test can stop
//!   a thread there and check that the others finish. In any other build it is nothing.
//!
//! The files:
//!
//! - `handshake`: how a thread starts to wait without missing its wake-up.
//! - `thread`: spawning, spinning and parking, and whether another thread is blocked.
//! - `clock`: time as plain nanoseconds.
//! - `system`: how much memory the program uses, and how much more it may have.
//! - `usage`: how much a thread has computed, and how often it has slept.
//! - `freeze`: the hook by which tests stop a thread between two steps of a protocol.
//! - `model`: what the loom models share.
//! - `policy`: this layer's tuning.

pub(crate) mod clock;
#[cfg(kpn_freeze)]
pub mod freeze;
pub(crate) mod handshake;
#[cfg(all(test, loom))]
pub(crate) mod model;
pub(crate) mod policy;
pub(crate) mod system;
pub(crate) mod thread;
pub(crate) mod usage;

#[cfg(loom)]
pub(crate) use loom::sync::atomic;
#[cfg(not(loom))]
pub(crate) use std::sync::atomic;

pub(crate) use atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
pub(crate) use atomic::{
    AtomicBool, AtomicPtr, AtomicU8, AtomicU32, AtomicU64, AtomicUsize, fence,
};

/// A sequentially consistent fence, for use straight after a read-modify-write that follows every
/// store to be ordered. On x86 that instruction is a full fence already, so only the compiler needs
/// holding back.
#[inline(always)]
pub(crate) fn fence_after_update() {
    if cfg!(all(any(target_arch = "x86", target_arch = "x86_64"), not(loom))) {
        std::sync::atomic::compiler_fence(SeqCst);
    } else {
        fence(SeqCst);
    }
}

/// Locks a mutex and ignores poisoning, so it must guard nothing that a panic could leave half
/// done. This may wait for another thread, and so is not for a worker's path.
#[inline]
pub(crate) fn lock<T: ?Sized>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

/// Prints a warning on the standard error stream, for a problem that no call can return as an
/// error.
pub(crate) fn warn(text: std::fmt::Arguments<'_>) {
    // The text may quote the user's data, which must not be able to steer a terminal.
    let line =
        format!("kpn: {text}\n").replace(|it: char| it.is_control() && it != '\n', "\u{fffd}");
    // `eprintln!` would panic if the stream were closed.
    let _ = std::io::Write::write_all(&mut std::io::stderr(), line.as_bytes());
}

/// Names a place between two steps of a protocol, where a test may freeze the thread.
macro_rules! freeze_point {
    ($name:literal) => {
        #[cfg(kpn_freeze)]
        $crate::sync::freeze::reach($name);
    };
}
pub(crate) use freeze_point;
