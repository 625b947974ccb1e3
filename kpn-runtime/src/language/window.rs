//! The buffer behind `windows` and `chunks`.

use crate::__private::{In, Input, Integer, Pool, PoolVec, Recv};
use crate::memory::append;

/// The bytes that a window of tokens without a `Drop` slides over before it is moved back.
const SLACK_BYTES: usize = 1024;

/// The last tokens of a stream. A sliding window moves along a longer buffer, so that each token
/// is copied about once, whatever the length.
#[derive(Clone)]
pub struct Window<T> {
    tokens: PoolVec<T>,
    length: usize,
    /// Where the current slice ends. The tokens after it are copies of some that have not been
    /// received yet, from the stream position `copied_from` on.
    end: usize,
    copied_from: u64,
    /// The tokens to receive before the next slice is shown.
    missing: usize,
    /// The number of tokens at which those that have been shown are dropped.
    limit: usize,
    slides: bool,
}

impl<T> Window<T> {
    /// For `port.windows(length)`.
    #[track_caller]
    pub fn sliding(_port: In<T>, length: impl Integer) -> Self {
        let length = checked(length.widen(), "window");
        let slack =
            if std::mem::needs_drop::<T>() { 0 } else { SLACK_BYTES / size_of::<T>().max(1) };
        let limit = length.saturating_add(slack.max(length - 1));
        Window::new(length, limit, true)
    }

    /// For `port.chunks(length)`.
    #[track_caller]
    pub fn chunked(_port: In<T>, length: impl Integer) -> Self {
        let length = checked(length.widen(), "chunk");
        Window::new(length, length, false)
    }

    fn new(length: usize, limit: usize, slides: bool) -> Self {
        let tokens = PoolVec::new_in(Pool);
        Window { tokens, length, end: 0, copied_from: 0, missing: length, limit, slides }
    }

    /// The current slice.
    #[inline(always)]
    pub fn view(&self) -> &[T] {
        &self.tokens[self.end.saturating_sub(self.length)..self.end]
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

    /// Receives up to the next slice, in a plain process. After `Wait`, it goes on where it was.
    #[inline(always)]
    pub fn fill(&mut self, input: &mut Input<'_, T>) -> Recv<()>
    where
        T: Clone + Sync,
    {
        let (position, ahead) = input.ahead();
        if self.end < self.tokens.len() && position == self.copied_from && !ahead.is_empty() {
            input.skip(1);
            (self.end, self.copied_from) = (self.end + 1, position + 1);
            return Recv::Token(());
        }
        self.tokens.truncate(self.end);
        self.advance();
        while self.missing > 0 {
            match input.recv() {
                Recv::Token(token) => self.push(token),
                Recv::End if self.ends_with_rest() => return Recv::Token(()),
                Recv::End => return Recv::End,
                Recv::Wait => return Recv::Wait,
            }
            let count = self.missing.min(input.ahead().1.len());
            if count > 0 {
                append(&mut self.tokens, &input.ahead().1[..count]);
                input.skip(count);
                (self.end, self.missing) = (self.end + count, self.missing - count);
            }
        }
        if self.slides && !std::mem::needs_drop::<T>() {
            // One long copy is quicker than one for each token. It also keeps the body's vector loads
            // from stalling on a token that has only just been stored.
            let (position, ahead) = input.ahead();
            append(
                &mut self.tokens,
                &ahead[..ahead.len().min(SLACK_BYTES / size_of::<T>().max(1))],
            );
            self.copied_from = position;
        }
        Recv::Token(())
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
        }
        Some(())
    }

    /// Moves past the slice that was shown, if one was.
    #[inline(always)]
    fn advance(&mut self) {
        if self.missing > 0 {
            return;
        }
        if !self.slides {
            self.tokens.clear();
            self.end = 0;
            self.missing = self.length;
            return;
        }
        if self.tokens.len() >= self.limit {
            let oldest = self.tokens.len() - self.length;
            self.tokens.drain(..=oldest);
            self.end = self.tokens.len();
        }
        self.missing = 1;
    }

    #[inline(always)]
    fn push(&mut self, token: T) {
        self.tokens.push(token);
        self.end += 1;
        self.missing -= 1;
    }

    /// At the end of the stream: whether there is a short last chunk to show.
    fn ends_with_rest(&mut self) -> bool {
        self.missing = 0;
        !self.slides && !self.tokens.is_empty()
    }
}

/// What a loop over a window's slice runs over, in a plain process.
#[inline(always)]
pub fn positions<T>(slice: &[T]) -> std::ops::Range<usize> {
    0..slice.len()
}

#[track_caller]
fn checked(length: i128, what: &str) -> usize {
    assert!(length > 0, "the length of a {what} must be at least 1, not {length}");
    usize::try_from(length).unwrap_or(usize::MAX)
}
