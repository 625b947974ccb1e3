//! Runs: adjacent slots of a window, read or written with no store to the channel in between.
//!
//! A run moves its cursor when it is dropped, which also happens in a panic. If it is leaked, so
//! are its tokens.
//!
//! What passes a token is not `inline(always)`. In a debug build that would add its copies of the
//! token, which may be large, to the stack frame of the whole step.

use crate::sync::{AtomicU64, Release};

/// Free slots, whose tokens are published together.
pub struct WriteRun<'a, T> {
    first: *mut T,
    written: usize,
    length: usize,
    position: &'a mut u64,
    filled: *const AtomicU64,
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
        WriteRun { first, written: 0, length, position, filled }
    }

    /// Writes the next token.
    #[inline]
    pub fn push(&mut self, token: T) {
        assert!(self.written < self.length);
        // SAFETY: the slot is one of the run's, and has not been written.
        unsafe { self.first.wrapping_add(self.written).write(token) };
        self.written += 1;
    }

    /// Writes items until they or the slots run out, and returns how many.
    #[inline(always)]
    pub(crate) fn fill(mut self, items: &mut impl Iterator<Item = T>) -> usize {
        while self.written < self.length {
            let Some(item) = items.next() else { break };
            self.push(item);
        }
        self.written
    }
}

impl<T> Drop for WriteRun<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        if self.written > 0 {
            *self.position += self.written as u64;
            // SAFETY: the run had slots, so this points into their block.
            let filled = unsafe { &*self.filled };
            // Release pairs with `Block::published`.
            filled.store(*self.position, Release);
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

impl<T> Drop for MovedRun<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        *self.position -= (self.length - self.taken) as u64;
    }
}
