//! The buffer behind `for w in u.windows(n)` and `for c in u.chunks(n)`.
//!
//! Both loops show slices of `length` tokens that start `step` tokens apart. For
//! `windows(3).step_by(2)`, after the first slice has been shown and one more token received:
//!
//! ```text
//! tokens:  a b c d      missing: 1
//!              ^   ^
//!          start   end
//! ```
//!
//! An ordinary turn of the loop fills the buffer up to the next slice, and borrows that. `run` and
//! `moved` give many slices at once, for a loop that takes its turns as a run.

mod moved;
mod run;

pub use moved::MovedWindows;
pub use run::{AnyTokens, Tokens, WindowRun};

use super::policy::SLIDE_BYTES;
use crate::__private::{In, Input, Integer, Pool, PoolVec, Recv};
use crate::memory::{append, append_with};
use std::mem::needs_drop;

/// The last tokens of a stream. A sliding window moves along a longer buffer, so that each token
/// is copied about once, whatever the length.
#[derive(Clone)]
pub struct Window<T> {
    pub(crate) tokens: PoolVec<T>,
    pub(crate) length: usize,
    /// The distance in the stream from one slice to the next.
    pub(crate) step: usize,
    /// Where the current slice starts and ends. The tokens after it are copies of some that have
    /// not been received yet, from the stream position `copied_from` on.
    start: usize,
    pub(crate) end: usize,
    copied_from: u64,
    /// The tokens to receive before the next slice is shown. If they are more than its length, the
    /// first of them lie in the gap between two slices.
    pub(crate) missing: usize,
    /// The number of tokens at which those that have been shown are dropped.
    limit: usize,
    /// The number of slices before the current one.
    pub(crate) number: usize,
    /// Whether it gives windows, which are all whole, and not chunks.
    pub(crate) slides: bool,
}

impl<T> Window<T> {
    /// For `port.windows(length).step_by(step)`.
    #[track_caller]
    pub fn sliding(_port: In<T>, length: impl Integer, step: impl Integer) -> Self {
        let length = at_least(1, length.to_i128(), "length of a window");
        let step = at_least(1, step.to_i128(), "step between windows");
        Window::new(length, step, true)
    }

    /// For `port.chunks(step).overlap(overlap)`.
    #[track_caller]
    pub fn chunked(_port: In<T>, step: impl Integer, overlap: impl Integer) -> Self {
        let step = at_least(1, step.to_i128(), "length of a chunk");
        let overlap = at_least(0, overlap.to_i128(), "overlap of chunks");
        // No stream fills a slice this long, but the overlap must stay as it was given.
        let length = step.saturating_add(overlap);
        Window::new(length, (length - overlap).max(1), false)
    }

    /// The number of tokens that a window slides over before those behind it are dropped. For
    /// tokens that own memory it is 0, since they must be dropped soon.
    const SLIDE: usize = match size_of::<T>() {
        _ if needs_drop::<T>() => 0,
        0 => SLIDE_BYTES,
        size => SLIDE_BYTES / size,
    };

    pub(crate) fn new(length: usize, step: usize, slides: bool) -> Self {
        let overlap = length.saturating_sub(step);
        let limit = match slides {
            true => length.saturating_add(Self::SLIDE.max(overlap)),
            false => length.max(overlap.saturating_mul(2)),
        };
        let (tokens, missing) = (PoolVec::new_in(Pool), length);
        let (start, end, copied_from, number) = Default::default();
        Window { tokens, length, step, start, end, copied_from, missing, limit, number, slides }
    }

    /// The current slice.
    #[inline(always)]
    pub fn view(&self) -> &[T] {
        &self.tokens[self.start..self.end]
    }

    /// What `enumerate` pairs it with.
    #[inline(always)]
    pub fn number(&self) -> usize {
        self.number
    }

    /// The pair of them.
    #[inline(always)]
    pub fn numbered(&self) -> (usize, &[T]) {
        (self.number, self.view())
    }

    /// What a loop over the slice borrows at a position.
    #[inline(always)]
    pub fn borrowing<'a, P, R>(&'a self, position: P, item: impl FnOnce(&'a [T], P) -> R) -> R {
        item(self.view(), position)
    }

    /// What a loop over the slice clones at a position.
    #[inline(always)]
    pub fn cloning<P, R>(&self, position: P, item: impl FnOnce(&[T], P) -> R) -> R {
        item(self.view(), position)
    }

    /// Receives up to the next slice, in a plain process. After `Wait`, the next call goes on where
    /// this one stopped.
    #[inline(always)]
    pub fn fill(&mut self, input: &mut Input<'_, T>) -> Recv<()>
    where
        T: Clone + Sync,
    {
        if self.copies(input) >= self.step {
            // The next slice is in the buffer already, so the input only has to move past it.
            input.skip(self.step);
            (self.start, self.end) = (self.start + self.step, self.end + self.step);
            self.copied_from += self.step as u64;
            self.number += 1;
            return Recv::Token(());
        }
        // Any copies are of no use now, since the tokens are about to be received.
        self.tokens.truncate(self.end);
        self.advance();
        while self.missing > 0 {
            match input.recv() {
                Recv::Token(token) => self.push(token),
                Recv::End if self.ends_with_rest() => return Recv::Token(()),
                Recv::End => return Recv::End,
                Recv::Wait => return Recv::Wait,
            }
            // Whatever else is ready in the input's span can be copied at once.
            let (_, ahead) = input.ahead();
            let count = self.missing.min(ahead.len());
            if count > 0 {
                let gap = self.missing.saturating_sub(self.length).min(count);
                append(&mut self.tokens, &ahead[gap..count]);
                input.skip(count);
                (self.end, self.missing) = (self.tokens.len(), self.missing - count);
            }
        }
        if self.slides && self.step <= Self::SLIDE {
            // One long copy is quicker than one for each token. It also keeps the body's vector
            // loads from stalling on a token that has only just been stored.
            let (position, ahead) = input.ahead();
            append(&mut self.tokens, &ahead[..ahead.len().min(Self::SLIDE)]);
            self.copied_from = position;
        }
        Recv::Token(())
    }

    /// How many of the input's next tokens have been copied already, and can be skipped at once.
    #[inline(always)]
    fn copies(&self, input: &Input<'_, T>) -> usize
    where
        T: Clone + Sync,
    {
        let (position, ahead) = input.ahead();
        if position == self.copied_from { ahead.len().min(self.tokens.len() - self.end) } else { 0 }
    }

    /// Receives up to the next slice, in an exclusive or blocking process.
    #[inline(always)]
    pub async fn fill_from(&mut self, port: In<T>, point: u32) -> Option<()>
    where
        T: 'static,
    {
        self.advance();
        while self.missing > 0 {
            match port.recv(point).await {
                Some(token) => self.push(token),
                None => return self.ends_with_rest().then_some(()),
            }
            if self.missing > 0 {
                self.fill_at_once(port);
            }
        }
        Some(())
    }

    /// Moves in the missing tokens that are ready, or drops those of them that lie in the gap.
    fn fill_at_once(&mut self, port: In<T>)
    where
        T: 'static,
    {
        let gap = self.missing.saturating_sub(self.length);
        if gap == 0 {
            port.with_run(self.missing, |count, mut run| {
                append_with(&mut self.tokens, count, || run.pop());
                (self.end, self.missing) = (self.end + count, self.missing - count);
            });
        } else if !needs_drop::<T>() {
            port.with_run(gap, |count, mut run| {
                (0..count).for_each(|_| drop(run.pop()));
                self.missing -= count;
            });
        }
    }

    /// The number of tokens still to be received for the next slice.
    #[inline(always)]
    fn needed(&self) -> usize {
        if self.missing > 0 { self.missing } else { self.step }
    }

    /// The slices that this many more tokens would complete.
    #[inline(always)]
    fn slices_in(&self, tokens: usize) -> usize {
        tokens.checked_sub(self.needed()).map_or(0, |rest| 1 + rest / self.step)
    }

    /// The number of tokens that one slice shares with the next.
    #[inline(always)]
    fn overlap(&self) -> usize {
        self.length.saturating_sub(self.step)
    }

    /// Moves past the slice that was shown, if one was.
    #[inline(always)]
    fn advance(&mut self) {
        if self.missing > 0 {
            return;
        }
        self.start = self.end - self.overlap();
        if self.end >= self.limit {
            self.tokens.drain(..self.start);
            (self.start, self.end) = (0, self.tokens.len());
        }
        (self.missing, self.number) = (self.step, self.number + 1);
    }

    /// Takes a received token, and keeps it unless it lies in the gap between two slices.
    #[inline(always)]
    fn push(&mut self, token: T) {
        if self.missing <= self.length {
            self.tokens.push(token);
            self.end += 1;
        }
        self.missing -= 1;
    }

    /// At the end of the stream: whether there is a short last chunk to show.
    fn ends_with_rest(&mut self) -> bool {
        self.missing = 0;
        !self.slides && self.end - self.start > self.overlap()
    }
}

/// The indices of a slice. A plain process cannot keep an iterator that borrows a window's slice,
/// so it loops over these.
#[inline(always)]
pub fn positions<T>(slice: &[T]) -> std::ops::Range<usize> {
    0..slice.len()
}

#[track_caller]
fn at_least(least: i128, size: i128, what: &str) -> usize {
    assert!(size >= least, "the {what} must be at least {least}, not {size}");
    saturated(size)
}

#[inline(always)]
fn saturated(size: i128) -> usize {
    usize::try_from(size).unwrap_or(usize::MAX)
}
