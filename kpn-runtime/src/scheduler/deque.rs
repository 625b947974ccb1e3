//! The work-stealing deque of Chase and Lev, with the orderings of the thesis's section 4.2.3.
//!
//! It is not crossbeam-deque's, which loom cannot check and whose steals cannot be made to depend
//! on how long an entry has waited.
//!
//! Its buffer is counted, and not freed by epochs: a frozen thief then keeps only the buffer that
//! it has, and no worker runs the deferred destructors of other crates.

use super::policy::FIRST_DEQUE_LENGTH;
use crate::memory::{CountedCell, PoolArc};
use crate::sync::{
    Acquire, AtomicBool, AtomicU32, AtomicU64, Relaxed, Release, SeqCst, fence, freeze_point,
};
use std::cell::{Ref, RefCell};

struct Buffer(Box<[AtomicU32]>);

impl Buffer {
    fn new(length: usize) -> Self {
        Buffer((0..length).map(|_| AtomicU32::new(0)).collect())
    }

    #[inline]
    fn at(&self, index: u64) -> &AtomicU32 {
        &self.0[index as usize & (self.0.len() - 1)]
    }
}

pub(crate) struct Deque {
    top: AtomicU64,
    bottom: AtomicU64,
    buffer: CountedCell<Buffer>,
    /// Whether a [`Bottom`] exists.
    is_held: AtomicBool,
}

impl Default for Deque {
    fn default() -> Self {
        let buffer = CountedCell::new(Buffer::new(FIRST_DEQUE_LENGTH));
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
pub(crate) struct Bottom<'a>(&'a Deque, RefCell<PoolArc<Buffer>>);

impl Deque {
    pub(super) fn bottom(&self) -> Bottom<'_> {
        // Acquire pairs with the release when the last one was dropped.
        assert!(!self.is_held.swap(true, Acquire), "a deque has one holder");
        Bottom(self, RefCell::new(self.buffer()))
    }

    fn buffer(&self) -> PoolArc<Buffer> {
        self.buffer.get().expect("a deque always has a buffer")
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
            let entry = self.buffer().at(top).load(Relaxed);
            freeze_point!("deque: stealing");
            if self.top.compare_exchange(top, top + 1, SeqCst, Relaxed).is_ok() {
                return Some(entry);
            }
        }
    }
}

impl Bottom<'_> {
    #[inline]
    fn buffer(&self) -> Ref<'_, PoolArc<Buffer>> {
        self.1.borrow()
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
        // A thief can contend only for the last entry, so any other is ours without a CAS.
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
        if self.0.oldest().is_none() && self.buffer().0.len() > FIRST_DEQUE_LENGTH {
            self.resize(FIRST_DEQUE_LENGTH, 0..0);
        }
    }

    #[cold]
    fn resize(&self, length: usize, entries: std::ops::Range<u64>) {
        let buffer = PoolArc::new(Buffer::new(length));
        for index in entries {
            buffer.at(index).store(self.buffer().at(index).load(Relaxed), Relaxed);
        }
        self.0.buffer.swap(Some(buffer.clone()));
        self.1.replace(buffer);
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
    fn a_frozen_thief_keeps_only_the_buffer_that_it_has() {
        let deque = Deque::default();
        let (_frozen, bottom) = (deque.buffer(), deque.bottom());
        (0..4 * FIRST_DEQUE_LENGTH).for_each(|_| bottom.push(0));
        let grown = deque.buffer();
        while bottom.pop().is_some() {}
        bottom.shrink();
        assert_eq!(bottom.buffer().0.len(), FIRST_DEQUE_LENGTH);
        assert!(grown.try_unwrap().is_ok());
    }
}
