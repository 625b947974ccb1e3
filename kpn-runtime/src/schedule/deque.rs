//! The work-stealing deque of Chase and Lev, with the orderings of the thesis's section 4.2.3.
//!
//! It is not crossbeam-deque's, which loom cannot check and whose steals cannot be made to depend
//! on how long an entry has waited.
//!
//! Invariant: `buffer` came from a box, which is freed only after an epoch has passed since it was
//! swapped out, or with the deque. A frozen thread can stop the epochs, so a deque shrinks only when
//! it has no garbage, which is thus never more than twice its largest buffer.

use crate::sync::{
    AcqRel, Acquire, AtomicBool, AtomicPtr, AtomicU32, AtomicU64, Relaxed, Release, SeqCst,
};
use crate::sync::{fence, freeze_point};
use std::sync::Arc;

const FIRST_LENGTH: usize = if cfg!(loom) { 2 } else { 256 };

/// The `Arc` counts a deque's buffers that have not been freed.
struct Buffer(Box<[AtomicU32]>, Arc<()>);

impl Buffer {
    fn new(length: usize, count: Arc<()>) -> Box<Self> {
        Box::new(Buffer((0..length).map(|_| AtomicU32::new(0)).collect(), count))
    }

    #[inline]
    fn at(&self, index: u64) -> &AtomicU32 {
        &self.0[index as usize & (self.0.len() - 1)]
    }
}

pub(crate) struct Deque {
    top: AtomicU64,
    bottom: AtomicU64,
    buffer: AtomicPtr<Buffer>,
    /// Whether a [`Bottom`] exists.
    is_held: AtomicBool,
}

impl Default for Deque {
    fn default() -> Self {
        let buffer = AtomicPtr::new(Box::into_raw(Buffer::new(FIRST_LENGTH, Arc::default())));
        // From 1, so that `pop` can step below `top`.
        Deque {
            top: AtomicU64::new(1),
            bottom: AtomicU64::new(1),
            buffer,
            is_held: AtomicBool::new(false),
        }
    }
}

/// The holder's end of a deque.
pub(crate) struct Bottom<'a>(&'a Deque, std::marker::PhantomData<std::cell::Cell<()>>);

impl Deque {
    pub(super) fn bottom(&self) -> Bottom<'_> {
        // Acquire pairs with the release when the last one was dropped.
        assert!(!self.is_held.swap(true, Acquire), "a deque has one holder");
        Bottom(self, std::marker::PhantomData)
    }

    /// The index of the oldest entry, if there seems to be one.
    #[inline]
    pub(super) fn oldest(&self) -> Option<u64> {
        let top = self.top.load(Relaxed);
        (top < self.bottom.load(Relaxed)).then_some(top)
    }

    /// Takes the oldest entry; `None` only if the deque was empty.
    pub(super) fn steal(&self) -> Option<u32> {
        loop {
            // Acquire pairs with the CAS below and in `pop`.
            let top = self.top.load(Acquire);
            // Pairs with the fence in `pop`: the two cannot both miss the other's claim.
            fence(SeqCst);
            // Acquire pairs with the release stores of `bottom`: the entry is seen.
            if top >= self.bottom.load(Acquire) {
                return None;
            }
            let _pinned = crossbeam_epoch::pin();
            // SAFETY: by the invariant, under the pin. Acquire pairs with the swap in `resize`.
            let entry = unsafe { &*self.buffer.load(Acquire) }.at(top).load(Relaxed);
            freeze_point!("deque: stealing");
            if self.top.compare_exchange(top, top + 1, SeqCst, Relaxed).is_ok() {
                return Some(entry);
            }
        }
    }
}

impl Bottom<'_> {
    /// The result must not be kept across `resize`.
    #[inline]
    fn buffer(&self) -> &Buffer {
        // SAFETY: only the one `Bottom` replaces the buffer.
        unsafe { &*self.0.buffer.load(Relaxed) }
    }

    #[inline]
    pub(super) fn push(&self, entry: u32) {
        // Acquire pairs with a thief's CAS: it has read the slot that is used again here.
        let (bottom, top) = (self.0.bottom.load(Relaxed), self.0.top.load(Acquire));
        let length = self.buffer().0.len();
        if bottom - top >= length as u64 {
            self.resize(2 * length, top..bottom);
        }
        self.buffer().at(bottom).store(entry, Relaxed);
        freeze_point!("deque: pushing");
        self.0.bottom.store(bottom + 1, Release);
    }

    /// Takes the newest entry.
    #[inline]
    pub(super) fn pop(&self) -> Option<u32> {
        self.0.oldest()?;
        let bottom = self.0.bottom.load(Relaxed) - 1;
        self.0.bottom.store(bottom, Release);
        fence(SeqCst);
        freeze_point!("deque: popping");
        let top = self.0.top.load(Relaxed);
        let entry = self.buffer().at(bottom).load(Relaxed);
        if top < bottom {
            return Some(entry);
        }
        let won =
            top == bottom && self.0.top.compare_exchange(top, top + 1, SeqCst, Relaxed).is_ok();
        self.0.bottom.store(bottom + 1, Release);
        won.then_some(entry)
    }

    /// Gives back a grown buffer that is empty.
    pub(super) fn shrink(&self) {
        // Garbage is freed two epochs later, and only when somebody asks.
        let collect = || (0..3).for_each(|_| crossbeam_epoch::pin().flush());
        collect();
        let Buffer(entries, count) = self.buffer();
        if self.0.oldest().is_none()
            && entries.len() > FIRST_LENGTH
            && Arc::strong_count(count) == 1
        {
            self.resize(FIRST_LENGTH, 0..0);
            collect();
        }
    }

    #[cold]
    fn resize(&self, length: usize, entries: std::ops::Range<u64>) {
        let buffer = Buffer::new(length, self.buffer().1.clone());
        for index in entries {
            buffer.at(index).store(self.buffer().at(index).load(Relaxed), Relaxed);
        }
        let pinned = crossbeam_epoch::pin();
        let old = self.0.buffer.swap(Box::into_raw(buffer), AcqRel);
        // SAFETY: the old buffer came from a box, and only thieves pinned by now can have it.
        unsafe { pinned.defer_destroy(crossbeam_epoch::Shared::from(old.cast_const())) };
    }
}

impl Drop for Deque {
    fn drop(&mut self) {
        // SAFETY: by the invariant.
        drop(unsafe { Box::from_raw(self.buffer.load(Relaxed)) });
    }
}

impl Drop for Bottom<'_> {
    fn drop(&mut self) {
        self.0.is_held.store(false, Release);
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn garbage_is_bounded_while_a_thread_stays_pinned() {
        let (deque, _frozen) = (Deque::default(), crossbeam_epoch::pin());
        let bottom = deque.bottom();
        for _ in 0..20 {
            (0..4 * FIRST_LENGTH).for_each(|_| bottom.push(0));
            while bottom.pop().is_some() {}
            bottom.shrink();
        }
        assert_eq!(Arc::strong_count(&bottom.buffer().1), 3);
    }
}
