//! The bridge's end of a crossing on the reader's machine: puts the tokens that arrive in the
//! channel, and gives credit back as they are read.

use crate::channel::{Channel, Side};
use crate::cluster::crossing::Crossing;
use crate::cluster::wire::batch::TokenSink;
use crate::cluster::wire::message::{BatchHeader, Control};
use crate::cluster::wire::survey::EndReport;
use crate::memory::PoolArc;
use crate::{Error, ErrorKind};
use std::collections::VecDeque;
use std::task::Waker;

pub(crate) struct Incoming {
    pub(crate) crossing: Crossing,
    pub(crate) channel: PoolArc<Channel>,
    sink: Box<dyn TokenSink>,
    /// The tokens delivered, and the requests for credit that this run has answered.
    tokens: u64,
    credits: u64,
    /// For each unanswered request, the position that the reader must reach first.
    requests: VecDeque<u64>,
}

impl Incoming {
    /// `waker` is called when the reader is gone. `None` if the stream had ended before the
    /// snapshot that this run resumes.
    pub(crate) fn new(
        crossing: Crossing,
        mut sink: Box<dyn TokenSink>,
        waker: &PoolArc<Waker>,
    ) -> Option<Self> {
        let channel = sink.channel();
        if channel.is_finished() && !channel.is_unread() {
            return None;
        }
        let tokens = channel.published().unwrap_or(0);
        channel.endpoint(Side::Writing).set_waker(waker);
        // A reader that leaves now either finds the waker, or is seen by the bridge's first turn.
        crate::sync::fence(crate::sync::SeqCst);
        Some(Incoming { crossing, channel, sink, tokens, credits: 0, requests: VecDeque::new() })
    }

    /// Puts a batch in the channel, and returns the number of its tokens.
    pub(crate) fn deliver(&mut self, header: BatchHeader, bytes: &[u8]) -> Result<usize, Error> {
        let (count, position) =
            self.crossing.converting("receiving", || self.sink.decode(bytes))?;
        self.tokens += count as u64;
        self.requests.extend(header.asks_credit.then_some(position));
        self.expect(header.tokens).map(|()| count)
    }

    /// Checks that as many tokens have come as were sent, unless their reader is gone.
    pub(crate) fn expect(&self, sent: u64) -> Result<(), Error> {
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
    pub(crate) fn credit(&mut self, waker: &PoolArc<Waker>) -> Option<Control> {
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

    pub(crate) fn report(&mut self, waker: &PoolArc<Waker>) -> EndReport {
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
