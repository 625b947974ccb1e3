//! Recording keeps a worker out of the system allocator.

use crate::common::*;
use crate::trace::traced;
use kpn_runtime::{Runtime, channel, kahn};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    static ALLOCATIONS: Cell<u64> = const { Cell::new(0) };
}

struct CountingByThread;

#[global_allocator]
static ALLOCATOR: CountingByThread = CountingByThread;

// SAFETY: every call goes to the system allocator unchanged.
unsafe impl GlobalAlloc for CountingByThread {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's contract is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's contract is the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

kahn! {
    /// Passes a token round, and reports its thread's allocations in each period.
    #[exclusive]
    process Watch(int periods, out v, in back, out counts: u64) {
        for _ in 0..periods {
            let before = ALLOCATIONS.get();
            for token in 0..3000 { v <- token; let _ <- back; }
            counts <- ALLOCATIONS.get() - before;
        }
    }
}

#[test]
fn a_traced_worker_that_retires_processes_allocates_nothing() {
    traced("steady.json", Runtime::builder().workers(1), |runtime| {
        let ((a, b), (c, d), (out, counts)) = (channel(1), channel(1), channel(16));
        runtime.run([Watch(6, a, d, out), Reborn(b, c)]).unwrap();
        let counts: Vec<_> = counts.into_iter().collect();
        assert!(counts[0] > 0 && counts[1..].contains(&0), "{counts:?}");
    });
}
