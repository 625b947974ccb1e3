//! A reader's span, lent to a loop. The invariant of `reader.rs` holds for it too.
//!
//! A loop that read through the `Reader` would load and store its fields for each token. A
//! [`ReadSpan`] copies them into a local value, and writes the position back when it is dropped.

use super::{ReadMode, Reader};
use crate::channel::{ClonedRun, Kind};
use std::marker::PhantomData;

/// A typed copy of a reader's span, which the compiler can keep in registers.
pub(crate) struct ReadSpan<'a, T> {
    base: *const T,
    position: u64,
    end: u64,
    reader: &'a mut Reader,
    token: PhantomData<&'a T>,
}

impl Reader {
    #[inline(always)]
    pub(crate) fn read_span<T: 'static>(&mut self) -> ReadSpan<'_, T> {
        Kind::check::<T>(&mut self.kind);
        assert!(self.access != ReadMode::Move);
        let Reader { base, position, end, .. } = *self;
        ReadSpan { base: base.cast(), position, end, reader: self, token: PhantomData }
    }
}

impl<T: Clone + Sync> ReadSpan<'_, T> {
    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.position >= self.end
    }

    // In a debug build, inlining would add its copies of a large token to the body's stack frame.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn next(&mut self) -> T {
        assert!(!self.is_empty());
        if self.is_moving() {
            let token = self.base.wrapping_add(self.position as usize);
            self.position += 1;
            // Told at once, so that the move is recorded even if this span is leaked.
            self.reader.position = self.position;
            // SAFETY: the token is live and under our exclusive pin, and `close` records its move.
            return unsafe { token.read() };
        }
        // SAFETY: the position is inside the span, and the token is `Sync`.
        let token = unsafe { &*self.base.wrapping_add(self.position as usize) };
        self.position += 1;
        token.clone()
    }

    #[inline(always)]
    pub(crate) fn position(&self) -> u64 {
        self.position
    }

    /// Whether tokens are moved out, and so can be neither lent nor passed over.
    #[inline(always)]
    fn is_moving(&self) -> bool {
        std::mem::needs_drop::<T>() && self.reader.moving
    }

    /// The tokens left in the span, unless they are to be moved out.
    #[inline(always)]
    pub(crate) fn ahead(&self) -> &[T] {
        if self.is_empty() || self.is_moving() {
            return &[];
        }
        let first = self.base.wrapping_add(self.position as usize);
        let count = self.end - self.position;
        // SAFETY: a span's tokens are adjacent and live, and they are `Sync`.
        unsafe { std::slice::from_raw_parts(first, count as usize) }
    }

    /// The last `count` tokens that were read, followed by those [ahead](Self::ahead), if they are
    /// still in the channel and adjacent. Otherwise no tokens.
    #[inline(always)]
    pub(crate) fn look_back(&self, count: usize) -> &[T] {
        let ahead = self.ahead();
        let Some(pin) = self.reader.pin.as_ref().filter(|_| !ahead.is_empty()) else { return &[] };
        let start_of_array = self.reader.edge - pin.block.capacity();
        let first = pin.first().max(start_of_array);
        if self.reader.moving || self.position.saturating_sub(first) < count as u64 {
            return &[];
        }
        let start = self.base.wrapping_add(self.position as usize).wrapping_sub(count);
        // SAFETY: `base` holds for a block's capacity before `edge`. From `Pin::first` on, tokens
        // that are not moved out are live until the reader is lent again, and they are `Sync`.
        unsafe { std::slice::from_raw_parts(start, count + ahead.len()) }
    }

    /// A run of the next `length` tokens, and a slice of the same tokens with the `count` before
    /// them. `look_back` must be able to find those.
    #[inline(always)]
    pub(crate) fn run_after(&mut self, count: usize, length: usize) -> (ClonedRun<'_, T>, &[T]) {
        let tokens = std::ptr::from_ref(&self.look_back(count)[..count + length]);
        // SAFETY: the tokens lie outside `self`, and stay pinned while it is borrowed.
        let tokens = unsafe { &*tokens };
        (ClonedRun::new(&tokens[count..], &mut self.position), tokens)
    }

    /// The next `length` tokens, which must be in the span.
    #[inline(always)]
    pub(crate) fn run(&mut self, length: usize) -> ClonedRun<'_, T> {
        let tokens = std::ptr::from_ref(&self.ahead()[..length]);
        // SAFETY: the tokens lie outside `self`, and stay pinned while it is borrowed.
        ClonedRun::new(unsafe { &*tokens }, &mut self.position)
    }

    /// Passes that many tokens of the span.
    #[inline(always)]
    pub(crate) fn skip(&mut self, count: usize) {
        assert!(count <= self.ahead().len());
        self.position += count as u64;
    }

    /// Lends the reader to `action`, and then copies its new span. `action` may move the reader on,
    /// but must not put another in its place.
    #[inline(always)]
    pub(crate) fn with<R>(&mut self, action: impl FnOnce(&mut Reader) -> R) -> R {
        self.reader.position = self.position;
        // If `action` panics, this span is left empty.
        self.end = 0;
        let result = action(self.reader);
        self.base = self.reader.base.cast();
        self.position = self.reader.position;
        self.end = self.reader.end;
        result
    }
}

impl<T> Drop for ReadSpan<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        self.reader.position = self.position;
    }
}
