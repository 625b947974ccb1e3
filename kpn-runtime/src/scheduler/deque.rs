//! A worker's queue of hints: the work-stealing deque of Chase and Lev, with the orderings of the
//! thesis's section 4.2.3. Its *holder* pushes and pops at the bottom, and any worker, as a
//! *thief*, steals at the top.
//!
//! It is not crossbeam-deque's, which loom cannot check and whose steals cannot be made to depend
//! on how long an entry has waited.
//!
//! # Why each entry is taken once
//!
//! A thief reads the entry at `top`, and keeps it only if it then raises `top` by a CAS. The holder
//! pops by lowering `bottom`, fencing, and reading `top`, while a thief reads `top`, fences, and
//! reads `bottom`. Because of the fences, at least one of them sees that they are after the same
//! entry. The thief then gives up, or the holder takes part in the CAS on `top`, which only one
//! wins.
//!
//! # Old buffers
//!
//! A full buffer is replaced by one twice as long. A thief may still be reading the old one, so
//! crossbeam-epoch frees it later. Each runtime has a collector of its own, so these deques never
//! run the deferred destructors of another crate.
//!
//! A thread that freezes while it is pinned, in a steal, a resize or a collection, stops that
//! collector. The garbage still stays bounded. The buffers that a deque has outgrown add up to less
//! than its current one, and it shrinks only when all its old buffers are gone. So its garbage is
//! at most the buffer that it last shrank from, and one series of doublings.
//!
//! Invariant: `buffer` always points to a live `Buffer`. Only the holder replaces it, and any other
//! thread reads it only while it is pinned in the same collector.

use super::policy::FIRST_DEQUE_LENGTH;
use crate::sync::{
    Acquire, AtomicBool, AtomicPtr, AtomicU32, AtomicU64, Relaxed, Release, SeqCst, fence,
    freeze_point,
};
use crossbeam_epoch::{Collector, LocalHandle};
use std::cell::{Cell, OnceCell};
use std::sync::{Arc, OnceLock};

struct Buffer {
    entries: Box<[AtomicU32]>,
    /// Shared by all the buffers of one deque, so its count says how many have yet to be freed.
    family: Arc<()>,
}

impl Buffer {
    fn allocate(length: usize, family: Arc<()>) -> *mut Buffer {
        let entries = (0..length).map(|_| AtomicU32::new(0)).collect();
        Box::into_raw(Box::new(Buffer { entries, family }))
    }

    /// The length is a power of two, and the indices wrap round it.
    #[inline]
    fn at(&self, index: u64) -> &AtomicU32 {
        &self.entries[index as usize & (self.entries.len() - 1)]
    }
}

pub(crate) struct Deque {
    /// The entries have the indices `top..bottom`.
    top: AtomicU64,
    bottom: AtomicU64,
    buffer: AtomicPtr<Buffer>,
    /// Whether a [`Bottom`] exists.
    is_held: AtomicBool,
    /// The collector of its first holder. Only that holder sets it, so nobody ever waits for it.
    collector: OnceLock<Collector>,
    /// The holder's registration with that collector. A host thread holds a deque for a single
    /// call, and to register afresh each time would allocate, so the registration stays with the
    /// deque.
    handle: OnceCell<LocalHandle>,
}

// SAFETY: only `handle` is not `Send` and `Sync`. It is tied to no thread, but keeps counts and a bag
// of garbage without locks. Only the holder uses it, `is_held` orders one holder after another, and no
// guard outlives a method of `Bottom`.
unsafe impl Send for Deque {}
// SAFETY: as above.
unsafe impl Sync for Deque {}

impl Default for Deque {
    fn default() -> Self {
        Deque {
            top: AtomicU64::new(1),
            bottom: AtomicU64::new(1),
            buffer: AtomicPtr::new(Buffer::allocate(FIRST_DEQUE_LENGTH, Arc::default())),
            is_held: AtomicBool::new(false),
            collector: OnceLock::new(),
            handle: OnceCell::new(),
        }
    }
}

impl Drop for Deque {
    fn drop(&mut self) {
        // SAFETY: the buffer came from a box, and nobody else has the deque any more.
        drop(unsafe { Box::from_raw(self.buffer.load(Relaxed)) });
    }
}

/// The holder's end of a deque.
pub(crate) struct Bottom<'a> {
    deque: &'a Deque,
    handle: &'a LocalHandle,
    /// A copy of `deque.buffer`.
    buffer: Cell<*mut Buffer>,
}

impl Deque {
    /// Makes the caller the holder. Deques that steal from each other must share the collector.
    pub(super) fn bottom(&self, collector: &Collector) -> Bottom<'_> {
        // Acquire pairs with the release when the last one was dropped.
        assert!(!self.is_held.swap(true, Acquire), "a deque has one holder");
        let collector = self.collector.get_or_init(|| collector.clone());
        let handle = self.handle.get_or_init(|| collector.register());
        Bottom { deque: self, handle, buffer: Cell::new(self.buffer.load(Relaxed)) }
    }

    /// The index of the oldest entry, if there seems to be one.
    #[inline]
    pub(super) fn oldest(&self) -> Option<u64> {
        let top = self.top.load(Relaxed);
        (top < self.bottom.load(Relaxed)).then_some(top)
    }
}

impl Bottom<'_> {
    /// The reference must not be kept across a `resize`.
    #[inline]
    fn buffer(&self) -> &Buffer {
        // SAFETY: only `resize` gives the buffer up, and only this holder can call that.
        unsafe { &*self.buffer.get() }
    }

    /// Adds an entry at the bottom, and grows the buffer if it is full.
    #[inline]
    pub(super) fn push(&self, entry: u32) {
        let bottom = self.deque.bottom.load(Relaxed);
        // Acquire pairs with a thief's CAS: it has read the slot that is used again here.
        let top = self.deque.top.load(Acquire);
        let length = self.buffer().entries.len();
        if bottom - top >= length as u64 {
            self.resize(2 * length, top..bottom);
        }
        self.buffer().at(bottom).store(entry, Relaxed);
        freeze_point!("deque: pushing");
        // Release pairs with the acquire in `steal_from`.
        self.deque.bottom.store(bottom + 1, Release);
    }

    /// Takes the newest entry.
    #[inline]
    pub(super) fn pop(&self) -> Option<u32> {
        let deque = self.deque;
        deque.oldest()?;
        let bottom = deque.bottom.load(Relaxed) - 1;
        // Both stores of `bottom` here pair with the acquire in `steal_from`.
        deque.bottom.store(bottom, Release);
        // Pairs with the fence in `steal_from`.
        fence(SeqCst);
        freeze_point!("deque: popping");
        let top = deque.top.load(Relaxed);
        let entry = self.buffer().at(bottom).load(Relaxed);
        // A thief can contend only for the last entry, so any other is ours without a CAS.
        if top < bottom {
            return Some(entry);
        }
        // This was the last entry, or a thief has it already. Either way the deque ends up empty.
        let has_won =
            top == bottom && deque.top.compare_exchange(top, top + 1, SeqCst, Relaxed).is_ok();
        deque.bottom.store(bottom + 1, Release);
        has_won.then_some(entry)
    }

    /// Takes the oldest entry of any deque, this one included. It tries again if it loses a race,
    /// so `None` means that the deque looked empty.
    pub(super) fn steal_from(&self, victim: &Deque) -> Option<u32> {
        victim.oldest()?;
        let _pinned = self.handle.pin();
        loop {
            // Acquire pairs with the CAS below and in `pop`.
            let top = victim.top.load(Acquire);
            // Pairs with the fence in `pop`: the two cannot both miss the other's claim.
            fence(SeqCst);
            // Acquire pairs with the release stores of `bottom`: the entry is seen.
            if top >= victim.bottom.load(Acquire) {
                return None;
            }
            assert!(victim.collector.get() == Some(self.handle.collector()));
            // SAFETY: this thread is pinned in the victim's collector. Acquire pairs with `resize`.
            let buffer = unsafe { &*victim.buffer.load(Acquire) };
            let entry = buffer.at(top).load(Relaxed);
            freeze_point!("deque: stealing");
            if victim.top.compare_exchange(top, top + 1, SeqCst, Relaxed).is_ok() {
                return Some(entry);
            }
        }
    }

    /// Gives back the memory of a deque that has grown, and is now empty.
    pub(super) fn shrink(&self) {
        let has_grown = self.buffer().entries.len() > FIRST_DEQUE_LENGTH;
        if self.collect_garbage() && has_grown && self.deque.oldest().is_none() {
            self.resize(FIRST_DEQUE_LENGTH, 0..0);
            self.collect_garbage();
        }
    }

    /// Tries to free this deque's old buffers, and returns whether all are gone.
    fn collect_garbage(&self) -> bool {
        let has_garbage = || Arc::strong_count(&self.buffer().family) > 1;
        // Garbage is freed once it is two epochs old. A flush moves the epoch on by one, unless
        // another thread is still pinned in an earlier one.
        for _ in 0..3 {
            if has_garbage() {
                self.handle.pin().flush();
            }
        }
        !has_garbage()
    }

    /// Moves the entries with these indices to a new buffer.
    #[cold]
    fn resize(&self, length: usize, indices: std::ops::Range<u64>) {
        let guard = self.handle.pin();
        let new = Buffer::allocate(length, self.buffer().family.clone());
        let old = self.buffer.replace(new);
        for index in indices {
            // SAFETY: the old buffer is given up only below.
            let entry = unsafe { &*old }.at(index).load(Relaxed);
            self.buffer().at(index).store(entry, Relaxed);
        }
        // Release pairs with the acquire in `steal_from`: a thief sees the copied entries.
        self.deque.buffer.store(new, Release);
        // The collector has such a fence too, but the models cannot see that one.
        fence(SeqCst);
        // SAFETY: the old buffer came from a box, and may be dropped on any thread. Only a thief that
        // is pinned now can still reach it.
        unsafe { guard.defer_unchecked(move || drop(Box::from_raw(old))) };
        guard.flush();
    }
}

impl Drop for Bottom<'_> {
    fn drop(&mut self) {
        // Release pairs with the acquire in `Deque::bottom`.
        self.deque.is_held.store(false, Release);
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    fn grow_and_shrink(bottom: &Bottom) {
        (0..4 * FIRST_DEQUE_LENGTH).for_each(|_| bottom.push(0));
        while bottom.pop().is_some() {}
        bottom.shrink();
    }

    #[test]
    fn garbage_is_bounded_under_a_frozen_thief_and_freed_after_it() {
        let (deque, collector) = (Deque::default(), Collector::new());
        let bottom = deque.bottom(&collector);
        let buffers = || Arc::strong_count(&bottom.buffer().family);
        let frozen = collector.register().pin();
        (0..100).for_each(|_| grow_and_shrink(&bottom));
        assert_eq!(buffers(), 3);
        drop(frozen);
        bottom.shrink();
        assert_eq!((buffers(), bottom.buffer().entries.len()), (1, FIRST_DEQUE_LENGTH));
    }
}
