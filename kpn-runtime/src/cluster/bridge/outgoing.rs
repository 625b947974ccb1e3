//! The bridge's end of a crossing on the writer's machine: takes tokens from the channel, and sends
//! them in batches as far as its credit goes.

use super::credit::SendCredit;
use super::dataflow::Dataflow;
use crate::Error;
use crate::channel::{Channel, Side};
use crate::cluster::crossing::Crossing;
use crate::cluster::policy;
use crate::cluster::wire::batch::TokenSource;
use crate::cluster::wire::message::{BatchHeader, Control};
use crate::cluster::wire::survey::EndReport;
use crate::host::Taken;
use crate::memory::PoolArc;
use std::task::Waker;

pub(crate) struct Outgoing {
    pub(crate) crossing: Crossing,
    pub(crate) channel: PoolArc<Channel>,
    source: Box<dyn TokenSource>,
    credit: SendCredit,
    /// The most tokens in the next batch.
    batch_limit: usize,
    /// Whether the coordinator has asked that it carry nothing, while it looks at a group that it
    /// is in.
    pub(crate) is_paused: bool,
}

impl Outgoing {
    /// `None` if it had been closed before the snapshot that this run resumes.
    pub(crate) fn new(
        crossing: Crossing,
        mut source: Box<dyn TokenSource>,
        bytes: u64,
    ) -> Option<Self> {
        let channel = Some(source.channel()).filter(|channel| !channel.is_unread())?;
        let credit = SendCredit::new(channel.consumed() - crossing.start, bytes);
        let outgoing =
            Outgoing { crossing, channel, source, credit, batch_limit: 1, is_paused: false };
        outgoing.widen();
        Some(outgoing)
    }

    /// Gives the writer room for two of the largest batches, so that it fills one while the other
    /// is taken. With less, it is put to sleep and woken far more often. As between two processes,
    /// only tokens that own nothing get such slack.
    fn widen(&self) {
        let kind = self.channel.kind;
        if !kind.is_owning() {
            self.channel.widen(2 * self.credit.largest_batch(kind.weight()));
        }
    }

    pub(crate) fn renew(&mut self, credits: u64, is_starved: bool) {
        self.credit.renew(credits, is_starved);
        self.widen();
    }

    /// The most tokens that may go now, if there is anything to send.
    fn room(&mut self, waker: &PoolArc<Waker>) -> Option<usize> {
        let room = self.credit.room(self.channel.kind.weight());
        (room > 0 && !self.source.is_starved(waker)).then_some(self.batch_limit.min(room as usize))
    }

    /// Sends one batch of whatever tokens there are, and the end if that follows. `None` means that
    /// there was nothing to send. Only then is `waker` set, so the bridge must not park after
    /// `Some`.
    pub(crate) fn ship(
        &mut self,
        dataflow: &mut Dataflow,
        waker: &PoolArc<Waker>,
    ) -> Result<Option<Taken>, Error> {
        let Some(room) = self.room(waker).filter(|_| !self.is_paused) else {
            return Ok(None);
        };
        let Outgoing { crossing, channel, source, credit, batch_limit, .. } = self;
        let mut message = dataflow.buffer();
        message.resize(BatchHeader::BYTES, 0);
        let taken = crossing.converting("sending", || source.encode(room, &mut message))?;
        if taken.tokens > 0 {
            let count = taken.tokens as u64;
            // A token may be short as bytes, and still take its whole size in the reader's channel.
            let size = (message.len() as u64).max(count * channel.kind.weight());
            *batch_limit = policy::batch_limit(*batch_limit, taken.tokens, size);
            let asks_credit = credit.send(count, size);
            let tokens = credit.tokens_sent();
            BatchHeader { crossing: crossing.number, tokens, asks_credit }.write(&mut message);
            dataflow.send(crossing.to, message);
        }
        if taken.has_ended {
            channel.failure().map_or(Ok(()), Err)?;
            let end = Control::End { crossing: crossing.number, tokens: credit.tokens_sent() };
            dataflow.tell(crossing.to, &end);
        }
        Ok(Some(taken))
    }

    pub(crate) fn report(&mut self, waker: &PoolArc<Waker>) -> EndReport {
        EndReport {
            crossing: self.crossing.number,
            is_outgoing: true,
            process: self.channel.endpoint(Side::Writing).owner().pack(),
            tokens: self.credit.tokens_sent(),
            credits: self.credit.answers(),
            is_idle: self.room(waker).is_none(),
        }
    }
}
