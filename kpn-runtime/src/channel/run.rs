//! Runs: adjacent slots of a span, read or written with no store to the channel in between.
//!
//! A loop that publishes each token by an atomic store cannot be vectorised. Over a run it uses
//! plain memory, and the cursor is moved once, when the run is dropped. That also happens in a
//! panic. If a run is leaked, so are the tokens that it has not published.
//!
//! The methods that take or return a token are not `inline(always)`. In a debug build that would
//! add their copies of the token, which may be large, to the stack frame of the whole step.

use crate::sync::{AtomicU64, Release};
use std::mem::MaybeUninit;

/// Free slots to write tokens into. The tokens are normally published together, when the run is
/// dropped.
pub struct WriteRun<'a, T> {
    first: *mut T,
    written: usize,
    length: usize,
    /// The position of the first slot.
    start: u64,
    /// The position of the cursor that lent the run.
    position: &'a mut u64,
    /// The block's `filled`.
    filled: *const AtomicU64,
    /// Whether tokens are published only at the end. It is a constant wherever a run is made, so
    /// the compiler removes each test of it.
    holds_back: bool,
}

impl<'a, T> WriteRun<'a, T> {
    /// # Safety
    /// For `'a`, `base` offset by each of the `length` positions from `position` is a free slot of
    /// the caller's block. Unless there are none, `filled` is that block's, and equals `position`.
    #[inline(always)]
    pub(super) unsafe fn new(
        base: *mut T,
        position: &'a mut u64,
        length: usize,
        filled: *const AtomicU64,
    ) -> Self {
        let first = base.wrapping_add(*position as usize);
        WriteRun { first, written: 0, length, start: *position, position, filled, holds_back: true }
    }

    /// With `false`, the run publishes each token as it is written.
    #[inline(always)]
    pub(crate) fn holding_back(mut self, holds_back: bool) -> Self {
        self.holds_back = holds_back;
        self
    }

    /// Writes the next token.
    #[inline]
    pub fn push(&mut self, token: T) {
        assert!(self.written < self.length);
        // SAFETY: the slot is one of the run's, and has not been written.
        unsafe { self.first.wrapping_add(self.written).write(token) };
        self.written += 1;
        if !self.holds_back {
            self.publish();
        }
    }

    /// Writes all the items, for which it must have slots.
    #[inline]
    pub fn push_all(&mut self, items: impl IntoIterator<Item = T>) {
        for item in items {
            self.push(item);
        }
    }

    /// Publishes all that has been written, which must be at least one token.
    #[inline(always)]
    fn publish(&self) {
        // SAFETY: the run has slots, so this points into their block.
        let filled = unsafe { &*self.filled };
        // Release pairs with `Block::published`.
        filled.store(self.start + self.written as u64, Release);
    }

    /// Drops the tokens that it has held back, so that nobody reads them.
    // Out of line, it would keep the run in memory, and its loop from being vectorised.
    #[inline(always)]
    pub(crate) fn discard(mut self) {
        let count = if self.holds_back { std::mem::take(&mut self.written) } else { 0 };
        // SAFETY: these have been written, and are no part of the stream.
        unsafe { std::ptr::slice_from_raw_parts_mut(self.first, count).drop_in_place() };
    }

    /// Writes items until they or the slots run out, and returns how many.
    #[inline(always)]
    pub(crate) fn fill(&mut self, items: &mut impl Iterator<Item = T>) -> usize {
        while self.written < self.length {
            let Some(item) = items.next() else { break };
            self.push(item);
        }
        self.written
    }

    /// As `fill`, for an iterator that only hands out what it holds. Should it panic after all, the
    /// items that it has given in this call are leaked.
    #[inline(always)]
    pub(crate) fn fill_at_once(&mut self, items: &mut impl Iterator<Item = T>) -> usize {
        if !self.holds_back || self.written == self.length {
            return self.fill(items);
        }
        let free = self.first.wrapping_add(self.written).cast();
        // SAFETY: the slots from `written` on are free, and only this run reaches them.
        let slots = unsafe { std::slice::from_raw_parts_mut(free, self.length - self.written) };
        self.written += move_into(slots, items);
        self.written
    }
}

/// Returns how many of the first slots it has filled. This is a function apart so that the compiler
/// knows the slots not to overlap the iterator, and turns the loop into a copy.
#[inline]
fn move_into<T>(slots: &mut [MaybeUninit<T>], items: &mut impl Iterator<Item = T>) -> usize {
    let mut count = 0;
    for (slot, item) in slots.iter_mut().zip(items) {
        slot.write(item);
        count += 1;
    }
    count
}

impl<T> Drop for WriteRun<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        if self.written > 0 {
            *self.position = self.start + self.written as u64;
            self.publish();
        }
    }
}

/// Tokens that are cloned, and stay in the channel.
pub struct ClonedRun<'a, T> {
    tokens: &'a [T],
    taken: usize,
    position: &'a mut u64,
}

impl<'a, T: Clone> ClonedRun<'a, T> {
    #[inline(always)]
    pub(super) fn new(tokens: &'a [T], position: &'a mut u64) -> Self {
        ClonedRun { tokens, taken: 0, position }
    }

    /// Receives the next token.
    #[inline]
    pub fn pop(&mut self) -> T {
        let token = &self.tokens[self.taken];
        self.taken += 1;
        token.clone()
    }
}

impl<T> ClonedRun<'_, T> {
    /// Consumes that many tokens without cloning them.
    #[inline(always)]
    pub(crate) fn skip(&mut self, count: usize) {
        assert!(count <= self.tokens.len() - self.taken);
        self.taken += count;
    }
}

impl<T> Drop for ClonedRun<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        *self.position += self.taken as u64;
    }
}

/// Tokens that are moved out.
pub struct MovedRun<'a, T> {
    first: *const T,
    taken: usize,
    length: usize,
    position: &'a mut u64,
}

impl<'a, T> MovedRun<'a, T> {
    /// # Safety
    /// For `'a`, `base` offset by each of the `length` positions from `position` is a live token,
    /// and the caller gives up those that `position` has passed.
    #[inline(always)]
    pub(super) unsafe fn new(base: *const T, position: &'a mut u64, length: usize) -> Self {
        let first = base.wrapping_add(*position as usize);
        // All count as taken until the run is dropped, so that leaking it duplicates none.
        *position += length as u64;
        MovedRun { first, taken: 0, length, position }
    }

    /// Receives the next token.
    #[inline]
    pub fn pop(&mut self) -> T {
        assert!(self.taken < self.length);
        // SAFETY: the token is one of the run's, and has not been taken.
        let token = unsafe { self.first.wrapping_add(self.taken).read() };
        self.taken += 1;
        token
    }
}

impl<T> MovedRun<'_, T> {
    /// The tokens that have yet to be received.
    #[inline(always)]
    pub(crate) fn rest(&self) -> &[T] {
        // A reader that has no block yet makes its empty run from a null pointer.
        if self.length == 0 {
            return &[];
        }
        // SAFETY: they are adjacent and live, and only this run can reach them.
        unsafe {
            std::slice::from_raw_parts(
                self.first.wrapping_add(self.taken),
                self.length - self.taken,
            )
        }
    }

    /// Counts that many tokens as received. Unless the caller has copied them, they are leaked.
    #[inline(always)]
    pub(crate) fn skip(&mut self, count: usize) {
        assert!(count <= self.length - self.taken);
        self.taken += count;
    }
}

impl<T> Drop for MovedRun<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        *self.position -= (self.length - self.taken) as u64;
    }
}
