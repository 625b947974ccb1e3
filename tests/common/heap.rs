//! A global allocator that counts, from the first [`Meter`] on.

#![allow(dead_code, reason = "each binary uses its own part")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicUsize};

static COUNTING: AtomicBool = AtomicBool::new(false);
static LIVE: AtomicIsize = AtomicIsize::new(0);
static PEAK: AtomicIsize = AtomicIsize::new(0);
static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[inline]
fn count(allocated: usize, freed: usize) {
    if COUNTING.load(Relaxed) {
        let change = allocated as isize - freed as isize;
        PEAK.fetch_max(LIVE.fetch_add(change, Relaxed) + change, Relaxed);
        ALLOCATIONS.fetch_add(usize::from(allocated > 0), Relaxed);
    }
}

// SAFETY: every call goes to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size(), 0);
        // SAFETY: the caller's contract is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(layout.size(), 0);
        // SAFETY: the caller's contract is the same.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(size, layout.size());
        // SAFETY: the caller's contract is the same.
        unsafe { System.realloc(pointer, layout, size) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(0, layout.size());
        // SAFETY: the caller's contract is the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// The whole program's use of the heap since a starting point. Only the latest meter's peak counts.
pub struct Meter {
    live: isize,
    allocations: usize,
}

impl Meter {
    pub fn start() -> Self {
        COUNTING.store(true, Relaxed);
        let live = LIVE.load(Relaxed);
        PEAK.store(live, Relaxed);
        Self { live, allocations: ALLOCATIONS.load(Relaxed) }
    }

    /// Bytes in use now, beyond those at the start.
    pub fn live(&self) -> usize {
        (LIVE.load(Relaxed) - self.live).max(0) as usize
    }

    /// The most that `live` has been.
    pub fn peak(&self) -> usize {
        (PEAK.load(Relaxed) - self.live).max(0) as usize
    }

    pub fn allocations(&self) -> usize {
        ALLOCATIONS.load(Relaxed) - self.allocations
    }
}
