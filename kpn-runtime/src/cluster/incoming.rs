//! The reader's end of a crossing.

use super::batch::TokenSink;
use super::failure::converting;
use super::message::{BatchHeader, Control};
use super::placement::Crossing;
use super::survey::EndReport;
use crate::channel::{Channel, Side};
use crate::memory::PoolArc;
use crate::{Error, ErrorKind};
use std::collections::VecDeque;
use std::task::Waker;

pub(super) struct Incoming {
    pub(super) crossing: Crossing,
    pub(super) channel: PoolArc<Channel>,
    sink: Box<dyn TokenSink>,
    /// The tokens delivered, and the requests for credit that this run has answered.
    tokens: u64,
    credits: u64,
    /// The positions at which the other requests fall due.
    requests: VecDeque<u64>,
}

impl Incoming {
    /// `waker` is called when the reader is gone. `None` if the stream had ended before the snapshot
    /// that this run resumes.
    pub(super) fn new(
        crossing: Crossing,
        mut sink: Box<dyn TokenSink>,
        waker: &PoolArc<Waker>,
    ) -> Option<Self> {
        let channel = Some(sink.channel()).filter(|it| !it.is_finished() || it.is_unread())?;
        let tokens = channel.published().unwrap_or(0);
        channel.endpoint(Side::Writing).set_waker(waker);
        crate::sync::fence(crate::sync::SeqCst);
        Some(Incoming { crossing, channel, sink, tokens, credits: 0, requests: VecDeque::new() })
    }

    /// Returns the number of tokens.
    pub(super) fn deliver(&mut self, header: BatchHeader, bytes: &[u8]) -> Result<usize, Error> {
        let (count, position) =
            converting("receiving", &self.crossing, || self.sink.decode(bytes))?;
        self.tokens += count as u64;
        self.requests.extend(header.asks_credit.then_some(position));
        self.expect(header.tokens).map(|()| count)
    }

    /// Checks that as many tokens have come as were sent, if they still matter.
    pub(super) fn expect(&self, sent: u64) -> Result<(), Error> {
        if self.tokens == sent || self.channel.is_unread() {
            return Ok(());
        }
        let text =
            format!("{sent} tokens were sent on {}, but {} came", self.crossing, self.tokens);
        Err(Error::new(ErrorKind::Failed, text))
    }

    fn is_due(&mut self, waker: &PoolArc<Waker>) -> bool {
        self.requests.front().is_some_and(|&position| self.sink.is_read_to(position, waker))
    }

    /// The credit that is due, if any.
    pub(super) fn credit(&mut self, waker: &PoolArc<Waker>) -> Option<Control> {
        let before = self.credits;
        while self.is_due(waker) {
            self.requests.pop_front();
            self.credits += 1;
        }
        (self.credits > before).then(|| Control::Credit {
            crossing: self.crossing.number,
            credits: self.credits,
            is_starved: self.channel.fill() == 0,
        })
    }

    pub(super) fn report(&mut self, waker: &PoolArc<Waker>) -> EndReport {
        EndReport {
            crossing: self.crossing.number,
            is_outgoing: false,
            process: self.channel.endpoint(Side::Reading).owner().pack(),
            tokens: self.tokens,
            credits: self.credits,
            is_idle: !self.is_due(waker),
        }
    }
}
