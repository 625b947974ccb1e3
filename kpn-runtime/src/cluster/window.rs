//! Flow control: how much of a stream may have left its writer's machine, and not have been read.
//!
//! The window is slack. A crossing's capacity is all on the writer's machine, and grows there.
//!
//! Several times in a window, a batch asks for credit, which comes back once the reader is past that
//! batch. A closed window thus always has a request out. It doubles when it, and not the reader, has
//! held the stream back, by closing or by keeping a batch small. So a slow reader keeps it small.

use super::policy::{CREDITS_PER_WINDOW, FIRST_WINDOW};
use std::collections::VecDeque;

/// A place in a stream.
#[derive(Clone, Copy)]
struct Offset {
    tokens: u64,
    bytes: u64,
}

pub(super) struct SendWindow {
    size: Offset,
    sent: Offset,
    /// Where the last request was made, and how far the reader is known to be.
    asked: Offset,
    read: Offset,
    requests: VecDeque<Offset>,
    credits: u64,
    /// Whether a batch has been as large as the window, at its present size, lets one be.
    has_limited_a_batch: bool,
}

impl SendWindow {
    /// A window of at most `bytes`, on a stream that has had so many `tokens` already.
    pub(super) fn new(tokens: u64, bytes: u64) -> Self {
        let (size, start) = (Offset { tokens: FIRST_WINDOW, bytes }, Offset { tokens, bytes: 0 });
        SendWindow {
            size,
            sent: start,
            asked: start,
            read: start,
            requests: [].into(),
            credits: 0,
            has_limited_a_batch: false,
        }
    }

    pub(super) fn tokens_sent(&self) -> u64 {
        self.sent.tokens
    }

    pub(super) fn credits(&self) -> u64 {
        self.credits
    }

    /// The tokens of this size that the window holds.
    pub(super) fn holds(&self, weight: u64) -> u64 {
        self.size.tokens.min(self.size.bytes / weight)
    }

    /// The most tokens of this size that the next batch may have.
    pub(super) fn room(&self, weight: u64) -> u64 {
        if self.sent.bytes - self.read.bytes >= self.size.bytes {
            return 0;
        }
        let room = self.size.tokens.saturating_sub(self.sent.tokens - self.read.tokens);
        room.min((self.holds(weight) / CREDITS_PER_WINDOW).max(1))
    }

    /// Counts a batch in, and returns whether it must ask for credit.
    pub(super) fn send(&mut self, tokens: u64, bytes: u64) -> bool {
        self.sent = Offset { tokens: self.sent.tokens + tokens, bytes: self.sent.bytes + bytes };
        self.has_limited_a_batch |= tokens >= self.size.tokens / CREDITS_PER_WINDOW;
        let asks = self.sent.tokens - self.asked.tokens >= self.size.tokens / CREDITS_PER_WINDOW
            || self.sent.bytes - self.asked.bytes >= self.size.bytes / CREDITS_PER_WINDOW;
        if asks {
            self.asked = self.sent;
            self.requests.push_back(self.sent);
        }
        asks
    }

    pub(super) fn credit(&mut self, credits: u64, is_starved: bool) {
        let is_closed = self.sent.tokens - self.read.tokens >= self.size.tokens;
        if is_starved && (is_closed || self.has_limited_a_batch) {
            self.size.tokens *= 2;
            self.has_limited_a_batch = false;
        }
        while self.credits < credits
            && let Some(request) = self.requests.pop_front()
        {
            (self.read, self.credits) = (request, self.credits + 1);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Sends until the window closes, and returns the tokens sent and the requests made.
    fn fill(window: &mut SendWindow, weight: u64) -> (u64, u64) {
        let (before, mut requests) = (window.tokens_sent(), 0);
        while let tokens @ 1.. = window.room(weight) {
            requests += u64::from(window.send(tokens, tokens * weight));
        }
        (window.tokens_sent() - before, requests)
    }

    #[test]
    fn only_a_starved_reader_widens_the_window_and_only_up_to_its_bytes() {
        for (is_starved, widest) in [(false, FIRST_WINDOW), (true, 1 << 12)] {
            let (mut window, mut credits, mut last) = (SendWindow::new(0, 1 << 15), 0, 0);
            for _ in 0..20 {
                let (tokens, requests) = fill(&mut window, 8);
                assert!(requests > 0);
                (credits, last) = (credits + requests, tokens);
                window.credit(credits, is_starved);
            }
            assert_eq!(last, widest);
        }
    }

    #[test]
    fn a_window_that_never_closes_still_widens_until_the_batches_fit() {
        for (is_starved, widest) in [(false, FIRST_WINDOW), (true, 1 << 12)] {
            let (mut window, mut credits) = (SendWindow::new(0, 1 << 20), 0);
            for _ in 0..100 {
                let tokens = window.room(8).min(1000);
                credits += u64::from(window.send(tokens, tokens * 8));
                window.credit(credits, is_starved);
            }
            assert_eq!(window.holds(8), widest);
        }
    }

    #[test]
    fn a_token_larger_than_the_window_goes_alone() {
        let mut window = SendWindow::new(7, 1000);
        assert_eq!(fill(&mut window, 5000), (1, 1));
        window.credit(1, true);
        assert_eq!(fill(&mut window, 5000), (1, 1));
    }
}
