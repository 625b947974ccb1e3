//! A run of windows or chunks, in a plain process.
//!
//! Where it can, the run lends slices of the channel's own memory, and copies nothing. It cannot if
//! the first slice starts with tokens that have left the channel or lie in another block. The
//! slices then come from the copies that the buffer has made ahead. Either way, once the run is
//! over the buffer holds all that the next slice shares with the last.
//!
//! A body can change a token through its slice if the token has a cell or an atomic in it. Whether
//! a later slice showed that change would then depend on which memory had been lent. So the channel
//! lends only tokens that are known to be `Copy`, which have neither.

use super::{Window, saturated};
use crate::__private::{ClonedRun, In, Input, Integer, PoolVec, TypeClass};
use crate::memory::append;
use std::thread::panicking;

/// The tokens of an input. `__kahn_may_be_lent` resolves to the first of two methods that fits
/// them.
pub struct Tokens<T>(pub In<T>);

impl<T: Copy> Tokens<T> {
    /// Tokens that are `Copy` may be lent from the channel's memory.
    #[inline(always)]
    pub fn __kahn_may_be_lent(self) -> bool {
        true
    }
}

/// Stands in for [`Tokens::__kahn_may_be_lent`] on all other types, and on a type parameter.
pub trait AnyTokens {
    /// Other tokens may be lent only if they turn out to be numbers.
    fn __kahn_may_be_lent(self) -> bool;
}

impl<T> AnyTokens for Tokens<T> {
    #[inline(always)]
    fn __kahn_may_be_lent(self) -> bool {
        TypeClass::SCALAR.has::<T>()
    }
}

impl<T: Clone + Sync> Window<T> {
    /// The number of the next slice's tokens that have been received already.
    #[inline(always)]
    fn held(&self) -> usize {
        self.length.saturating_sub(self.needed())
    }

    /// The number of tokens ahead that the channel can lend in one slice with those that are held.
    #[inline(always)]
    fn lendable(&self, input: &Input<'_, T>, may_be_lent: bool) -> usize {
        if may_be_lent { input.look_back(self.held()).len().saturating_sub(self.held()) } else { 0 }
    }

    /// The length of each slice in a run.
    #[inline(always)]
    pub fn length(&self) -> usize {
        self.length
    }

    /// The number of slices that a run may have.
    #[inline(always)]
    pub fn ready(&self, input: &Input<'_, T>, may_be_lent: bool) -> usize {
        self.slices_in(self.lendable(input, may_be_lent).max(self.copies(input)))
    }

    /// The next `slices` slices, which must be ready.
    #[inline(always)]
    pub fn run<'a>(
        &'a mut self,
        input: &'a mut Input<'_, T>,
        slices: usize,
        may_be_lent: bool,
    ) -> WindowRun<'a, T> {
        let (needed, held, overlap) = (self.needed(), self.held(), self.overlap());
        // The number of tokens that the input moves on by, if every slice is shown.
        let distance = needed + (slices - 1) * self.step;
        let is_lent = self.lendable(input, may_be_lent) > 0;
        let first = self.number + usize::from(self.missing == 0);
        let Window { tokens, length, step, start, end, copied_from, missing, number, .. } = self;
        let ((input, tokens), buffer) = if is_lent {
            (input.run_after(held, distance), Some(tokens))
        } else {
            ((input.run(distance), &tokens[*end - held..]), None)
        };
        WindowRun {
            tokens: &tokens[held + needed - *length..],
            length: *length,
            step: *step,
            overlap,
            needed,
            first,
            shown: 0,
            was_panicking: panicking(),
            input,
            buffer,
            start,
            end,
            copied_from,
            missing,
            number,
        }
    }
}

/// Slices that lie side by side in memory. The buffer and the input move on when it is dropped.
pub struct WindowRun<'a, T: Clone> {
    /// From the start of the first slice.
    tokens: &'a [T],
    length: usize,
    step: usize,
    overlap: usize,
    /// The tokens to receive for the first slice, and its number.
    needed: usize,
    first: usize,
    shown: usize,
    /// Whether the thread was unwinding already, as a host may be when it drives a network.
    was_panicking: bool,
    input: ClonedRun<'a, T>,
    /// The buffer's tokens, if the slices are the channel's.
    buffer: Option<&'a mut PoolVec<T>>,
    start: &'a mut usize,
    end: &'a mut usize,
    copied_from: &'a mut u64,
    missing: &'a mut usize,
    number: &'a mut usize,
}

impl<'a, T: Clone> WindowRun<'a, T> {
    /// Repeats the constants that were given to [`Window::sliding`]. The compiler cannot see them
    /// in the saved state, and needs them to unroll a loop over a slice and vectorise the run.
    #[inline(always)]
    pub fn sliding(&mut self, length: impl Integer, step: impl Integer) {
        (self.length, self.step) = (saturated(length.to_i128()), saturated(step.to_i128()));
    }

    /// The same, for [`Window::chunked`].
    #[inline(always)]
    pub fn chunked(&mut self, step: impl Integer, overlap: impl Integer) {
        self.step = saturated(step.to_i128());
        self.length = self.step.saturating_add(saturated(overlap.to_i128()));
    }

    /// The next slice.
    #[inline(always)]
    pub fn pop(&mut self) -> &'a [T] {
        let slice = &self.tokens[self.shown * self.step..][..self.length];
        self.shown += 1;
        slice
    }

    /// The next slice, with its number.
    #[inline(always)]
    pub fn pop_numbered(&mut self) -> (usize, &'a [T]) {
        (self.first + self.shown, self.pop())
    }
}

impl<T: Clone> Drop for WindowRun<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        let Some(last) = self.shown.checked_sub(1) else { return };
        let distance = self.needed + last * self.step;
        self.input.skip(distance);
        if let Some(buffer) = &mut self.buffer {
            let end = last * self.step + self.length;
            replace(buffer, &self.tokens[end - self.overlap..end], self.was_panicking);
            (*self.start, *self.end) = (0, self.overlap);
            (*self.missing, *self.number) = (self.step, self.first + self.shown);
        } else {
            (*self.start, *self.end) = (*self.start + distance, *self.end + distance);
            *self.copied_from += distance as u64;
            *self.number = self.first + last;
        }
    }
}

/// Makes `tokens` the contents of the buffer.
#[inline(never)]
fn replace<T: Clone>(buffer: &mut PoolVec<T>, tokens: &[T], was_panicking: bool) {
    // After a panic in the run the process is over, and another in a `clone` would abort.
    if was_panicking || !panicking() {
        buffer.clear();
        append(buffer, tokens);
    }
}
