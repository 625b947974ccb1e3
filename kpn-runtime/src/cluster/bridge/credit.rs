//! Flow control: how much of a stream may have left its writer's machine, and not have been read.
//!
//! A crossing has *credit* for so many tokens and so many bytes, and each batch uses some up. Each
//! time a quarter of it has gone, a batch asks for it back, and the other machine answers once the
//! reader has read that batch. So a crossing that has run out always has a request on its way.
//!
//! The limit in tokens starts small, and doubles whenever the reader has run dry because of it. So
//! a quick reader soon has a link's worth in flight, and a slow one never has a long queue.
//!
//! Credit is there for speed alone. The capacity that the user gave is all in the channel on the
//! writer's machine, and the monitor grows it there.

use crate::cluster::policy::{CREDIT_PARTS, FIRST_CREDIT};
use std::collections::VecDeque;

/// A place in a stream, or a length of it.
#[derive(Clone, Copy)]
struct Offset {
    tokens: u64,
    bytes: u64,
}

impl Offset {
    fn since(self, earlier: Offset) -> Offset {
        Offset { tokens: self.tokens - earlier.tokens, bytes: self.bytes - earlier.bytes }
    }
}

pub(crate) struct SendCredit {
    /// The most that may be unread.
    limit: Offset,
    sent: Offset,
    /// Where the last request was made, and how far the reader is known to be.
    asked: Offset,
    read: Offset,
    /// Where the unanswered requests were made, and how many have been answered.
    requests: VecDeque<Offset>,
    answers: u64,
    /// Whether a batch has been as large as the present limit lets one be.
    has_limited_a_batch: bool,
}

impl SendCredit {
    /// Credit for at most `bytes`, on a stream that has had so many `tokens` already.
    pub(crate) fn new(tokens: u64, bytes: u64) -> Self {
        let start = Offset { tokens, bytes: 0 };
        SendCredit {
            limit: Offset { tokens: FIRST_CREDIT, bytes },
            sent: start,
            asked: start,
            read: start,
            requests: VecDeque::new(),
            answers: 0,
            has_limited_a_batch: false,
        }
    }

    pub(crate) fn tokens_sent(&self) -> u64 {
        self.sent.tokens
    }

    pub(crate) fn answers(&self) -> u64 {
        self.answers
    }

    /// The most tokens of this size that may be unread.
    fn holds(&self, weight: u64) -> u64 {
        self.limit.tokens.min(self.limit.bytes / weight)
    }

    /// A token that is larger than the limit may go alone, or it would never go.
    pub(crate) fn largest_batch(&self, weight: u64) -> u64 {
        (self.holds(weight) / CREDIT_PARTS).max(1)
    }

    /// The most tokens of this size that the next batch may have.
    pub(crate) fn room(&self, weight: u64) -> u64 {
        let unread = self.sent.since(self.read);
        if unread.bytes >= self.limit.bytes {
            return 0;
        }
        self.limit.tokens.saturating_sub(unread.tokens).min(self.largest_batch(weight))
    }

    /// Counts a batch in, and returns whether it must ask for credit.
    pub(crate) fn send(&mut self, tokens: u64, bytes: u64) -> bool {
        self.sent = Offset { tokens: self.sent.tokens + tokens, bytes: self.sent.bytes + bytes };
        let part = Offset {
            tokens: self.limit.tokens / CREDIT_PARTS,
            bytes: self.limit.bytes / CREDIT_PARTS,
        };
        self.has_limited_a_batch |= tokens >= part.tokens;
        let unasked = self.sent.since(self.asked);
        let asks = unasked.tokens >= part.tokens || unasked.bytes >= part.bytes;
        if asks {
            self.asked = self.sent;
            self.requests.push_back(self.sent);
        }
        asks
    }

    /// The other machine has now answered so many requests in all.
    pub(crate) fn renew(&mut self, answers: u64, is_starved: bool) {
        let has_run_out = self.sent.since(self.read).tokens >= self.limit.tokens;
        if is_starved && (has_run_out || self.has_limited_a_batch) {
            self.limit.tokens *= 2;
            self.has_limited_a_batch = false;
        }
        while self.answers < answers
            && let Some(request) = self.requests.pop_front()
        {
            self.read = request;
            self.answers += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Sends until the credit runs out, and returns the tokens sent and the requests made.
    fn fill(credit: &mut SendCredit, weight: u64) -> (u64, u64) {
        let (before, mut requests) = (credit.tokens_sent(), 0);
        while let tokens @ 1.. = credit.room(weight) {
            requests += u64::from(credit.send(tokens, tokens * weight));
        }
        (credit.tokens_sent() - before, requests)
    }

    #[test]
    fn only_a_starved_reader_raises_the_limit_and_only_up_to_its_bytes() {
        for (is_starved, largest) in [(false, FIRST_CREDIT), (true, 1 << 12)] {
            let (mut credit, mut answers, mut last) = (SendCredit::new(0, 1 << 15), 0, 0);
            for _ in 0..20 {
                let (tokens, requests) = fill(&mut credit, 8);
                assert!(requests > 0);
                (answers, last) = (answers + requests, tokens);
                credit.renew(answers, is_starved);
            }
            assert_eq!(last, largest);
        }
    }

    #[test]
    fn credit_that_never_runs_out_still_grows_until_the_batches_fit() {
        for (is_starved, largest) in [(false, FIRST_CREDIT), (true, 1 << 12)] {
            let (mut credit, mut answers) = (SendCredit::new(0, 1 << 20), 0);
            for _ in 0..100 {
                let tokens = credit.room(8).min(1000);
                answers += u64::from(credit.send(tokens, tokens * 8));
                credit.renew(answers, is_starved);
            }
            assert_eq!(credit.holds(8), largest);
        }
    }

    #[test]
    fn a_token_larger_than_the_limit_goes_alone() {
        let mut credit = SendCredit::new(7, 1000);
        assert_eq!(fill(&mut credit, 5000), (1, 1));
        credit.renew(1, true);
        assert_eq!(fill(&mut credit, 5000), (1, 1));
    }
}
