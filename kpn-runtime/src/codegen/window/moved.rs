//! A run of windows or chunks, in an exclusive process, whose tokens need not be `Clone`.
//!
//! The bytes of all the tokens that the run may need are copied into the buffer's spare room,
//! behind those that it holds, and the slices are lent from there. When the run ends, the tokens
//! that it has shown count as moved: the buffer takes them, and the channel gives them up. So each
//! token is seen in one place only, and what a body changes in it through a cell is still there in
//! the next slice.
//!
//! Invariant: nobody reads a copy past the last slice shown, so those can be forgotten.

use super::Window;
use crate::__private::{In, MovedRun, RunPorts};
use std::mem::needs_drop;

impl<T: 'static> Window<T> {
    /// The number of slices that a run may have. Tokens that own memory have no runs, since each
    /// must be dropped as soon as the loop has passed it.
    #[inline(always)]
    pub fn movable(&self, port: In<T>) -> usize {
        if needs_drop::<T>() { 0 } else { self.slices_in(port.ready()) }
    }

    /// The next `slices` slices, which must be movable.
    #[inline(always)]
    pub fn moved_run<'a>(
        &'a mut self,
        ports: &mut RunPorts<'a>,
        port: In<T>,
        slices: usize,
        is_batch: bool,
    ) -> MovedWindows<'a, T> {
        self.advance();
        let count = (slices - 1).checked_mul(self.step).and_then(|it| it.checked_add(self.missing));
        let input = ports.input(port, count.expect("the slices are movable"), is_batch);
        let (held, tokens) = (self.end - self.start, input.rest());
        self.tokens.truncate(self.end);
        self.tokens.drain(..self.start);
        (self.start, self.end) = (0, held);
        self.tokens.reserve(tokens.len());
        let room = self.tokens.spare_capacity_mut().as_mut_ptr().cast::<T>();
        // SAFETY: the room has just been reserved, and the copies are not yet part of the buffer.
        unsafe { room.copy_from_nonoverlapping(tokens.as_ptr(), tokens.len()) };
        MovedWindows {
            first: self.tokens.as_ptr(),
            count: self.tokens.len() + tokens.len(),
            first_end: held + self.missing,
            length: self.length,
            step: self.step,
            number: self.number,
            shown: 0,
            input,
            window: self,
        }
    }
}

/// Slices that lie side by side in a buffer. The buffer and the input move on when it is dropped.
pub struct MovedWindows<'a, T> {
    /// The buffer's tokens, followed by the copies.
    first: *const T,
    count: usize,
    /// Where the first slice ends among those.
    first_end: usize,
    length: usize,
    step: usize,
    /// The number of the first slice.
    number: usize,
    shown: usize,
    /// If this is leaked, all its tokens count as received, so none can be had twice.
    input: MovedRun<'a, T>,
    window: &'a mut Window<T>,
}

impl<'a, T> MovedWindows<'a, T> {
    /// The next slice.
    #[inline(always)]
    pub fn pop(&mut self) -> &'a [T] {
        // SAFETY: all these have been written, and the buffer stays where it is for `'a`. Only the
        // part that `shown` then covers is lent.
        let tokens = unsafe { std::slice::from_raw_parts(self.first, self.count) };
        let first_start = self.first_end - self.length;
        let slice = &tokens[first_start + self.shown * self.step..][..self.length];
        self.shown += 1;
        slice
    }

    /// The next slice, with its number.
    #[inline(always)]
    pub fn pop_numbered(&mut self) -> (usize, &'a [T]) {
        (self.number + self.shown, self.pop())
    }
}

impl<T> Drop for MovedWindows<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        let Some(last) = self.shown.checked_sub(1) else { return };
        let (end, window) = (self.first_end + last * self.step, &mut *self.window);
        self.input.skip(end - window.tokens.len());
        // SAFETY: the copies up to there have been written, and the channel has given them up.
        unsafe { window.tokens.set_len(end) };
        (window.start, window.end) = (end - self.length, end);
        (window.missing, window.number) = (0, self.number + last);
    }
}
