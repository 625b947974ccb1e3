//! Stops threads by a signal, and measures the heap.
//!
//! The system allocator's locks are outside the promise, so a thread that the signal finds in it
//! stops on its way out.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{PipeReader, PipeWriter, Read, Write};
use std::sync::LazyLock;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicUsize};

static HEAP: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);
static STOPPED: AtomicUsize = AtomicUsize::new(0);
/// A stopped thread waits for a byte from this.
static PIPE: LazyLock<(PipeReader, PipeWriter)> = LazyLock::new(|| std::io::pipe().unwrap());

thread_local! {
    static IS_ALLOCATING: AtomicBool = const { AtomicBool::new(false) };
    static OWES_STOP: AtomicBool = const { AtomicBool::new(false) };
}

fn stop_here() {
    STOPPED.fetch_add(1, SeqCst);
    (&PIPE.0).read_exact(&mut [0]).unwrap();
    STOPPED.fetch_sub(1, SeqCst);
}

extern "C" fn on_signal(_: libc::c_int) {
    if IS_ALLOCATING.with(|flag| flag.load(SeqCst)) {
        OWES_STOP.with(|flag| flag.store(true, SeqCst));
    } else {
        stop_here();
    }
}

fn in_allocator<R>(call: impl FnOnce() -> R) -> R {
    IS_ALLOCATING.with(|flag| flag.store(true, SeqCst));
    let result = call();
    IS_ALLOCATING.with(|flag| flag.store(false, SeqCst));
    if OWES_STOP.with(|flag| flag.swap(false, SeqCst)) {
        stop_here();
    }
    result
}

struct Measured;

#[global_allocator]
static ALLOCATOR: Measured = Measured;

// SAFETY: every call goes to `System` unchanged.
unsafe impl GlobalAlloc for Measured {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(HEAP.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        // SAFETY: by the caller.
        in_allocator(|| unsafe { System.alloc(layout) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        HEAP.fetch_sub(layout.size(), Relaxed);
        // SAFETY: by the caller.
        in_allocator(|| unsafe { System.dealloc(memory, layout) });
    }
}

/// Returns a function that gives the most that the heap has grown since now.
pub fn measure_heap() -> impl Fn() -> usize {
    let start = HEAP.load(Relaxed);
    PEAK.store(start, Relaxed);
    move || PEAK.load(Relaxed).saturating_sub(start)
}

/// Runs `action` while these threads of our own are stopped, wherever they were.
pub fn while_stopped(threads: &[i32], action: impl FnOnce()) {
    LazyLock::force(&PIPE);
    // SAFETY: the handler touches only atomics, and reads from a pipe.
    unsafe { libc::signal(libc::SIGUSR1, on_signal as *const () as libc::sighandler_t) };
    for &thread in threads {
        // SAFETY: the call takes no pointers.
        let sent =
            unsafe { libc::syscall(libc::SYS_tgkill, std::process::id(), thread, libc::SIGUSR1) };
        assert_eq!(sent, 0);
    }
    kpn_freezing::wait_until(|| STOPPED.load(SeqCst) == threads.len());
    action();
    threads.iter().for_each(|_| (&PIPE.1).write_all(&[0]).unwrap());
    kpn_freezing::wait_until(|| STOPPED.load(SeqCst) == 0);
}
