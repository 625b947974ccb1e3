//! A writer's span, lent to a loop. The invariant of `writer.rs` holds for it too.
//!
//! A loop that wrote through the `Writer` would load and store its fields for each token. A
//! [`WriteSpan`] copies them into a local value, and writes them back when it is dropped.

use super::Writer;
use crate::channel::{Kind, WriteRun};
use crate::sync::{AtomicU64, Release};
use std::marker::PhantomData;

/// A typed copy of a writer's span, which the compiler can keep in registers.
pub(crate) struct WriteSpan<'a, T> {
    base: *mut T,
    filled: *const AtomicU64,
    position: u64,
    end: u64,
    writer: &'a mut Writer,
    token: PhantomData<fn(T)>,
}

impl Writer {
    #[inline(always)]
    pub(crate) fn write_span<T: 'static>(&mut self) -> WriteSpan<'_, T> {
        Kind::check::<T>(&mut self.kind);
        let (base, filled, position, end) = self.lend_span();
        WriteSpan { base, filled, position, end, writer: self, token: PhantomData }
    }

    /// Returns the span's `base`, `filled`, `position` and `end`, and closes the writer's own span.
    /// If the copy is leaked, the writer then cannot write to the same slots again.
    #[inline(always)]
    fn lend_span<T>(&mut self) -> (*mut T, *const AtomicU64, u64, u64) {
        let filled = self.block.as_ref().map_or(std::ptr::null(), |block| &raw const block.filled);
        let end = std::mem::take(&mut self.end);
        (self.base.cast(), filled, self.position, end)
    }
}

impl<T> WriteSpan<'_, T> {
    /// Whether the span has a slot for the next token.
    #[inline(always)]
    pub(crate) fn is_open(&self) -> bool {
        self.position < self.end
    }

    /// Whether the span has a slot for the next token and another after it.
    #[inline(always)]
    pub(crate) fn has_spare(&self) -> bool {
        self.position + 1 < self.end
    }

    // In a debug build, inlining would add its copies of a large token to the body's stack frame.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn write(&mut self, token: T) {
        assert!(self.has_spare() || self.position < self.end);
        // SAFETY: the position is inside the span.
        unsafe { self.base.wrapping_add(self.position as usize).write(token) };
        self.position += 1;
        // SAFETY: there is a span, so the writer has a block and this points into it.
        unsafe { &*self.filled }.store(self.position, Release);
    }

    /// As [`Writer::spare`].
    #[inline(always)]
    pub(crate) fn spare(&self) -> usize {
        self.end.saturating_sub(self.position + 1) as usize
    }

    /// As [`Writer::run`].
    #[inline(always)]
    pub(crate) fn run(&mut self, length: usize) -> WriteRun<'_, T> {
        assert!(length <= self.spare());
        // SAFETY: the slots are inside the span, which stays as it is while it is borrowed.
        unsafe { WriteRun::new(self.base, &mut self.position, length, self.filled) }
    }

    /// Lends the writer to `action`, and then copies its new span. `action` may move the writer on,
    /// but must not put another in its place.
    #[inline(always)]
    pub(crate) fn with<R>(&mut self, action: impl FnOnce(&mut Writer) -> R) -> R {
        self.writer.position = self.position;
        self.writer.end = self.end;
        // If `action` panics, this span is left closed.
        self.end = 0;
        let result = action(self.writer);
        (self.base, self.filled, self.position, self.end) = self.writer.lend_span();
        result
    }
}

impl<T> Drop for WriteSpan<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        // After a panic inside `with`, the writer is ahead.
        self.writer.position = self.position.max(self.writer.position);
        self.writer.end = self.end;
    }
}
