//! The writer's end of a crossing.

use super::batch::TokenSource;
use super::dataflow::Dataflow;
use super::failure::converting;
use super::message::{BatchHeader, Control};
use super::placement::Crossing;
use super::policy;
use super::survey::EndReport;
use super::window::SendWindow;
use crate::Error;
use crate::channel::{Channel, Side};
use crate::host::Taken;
use crate::memory::PoolArc;
use std::task::Waker;

pub(super) struct Outgoing {
    pub(super) crossing: Crossing,
    pub(super) channel: PoolArc<Channel>,
    source: Box<dyn TokenSource>,
    window: SendWindow,
    batch_limit: usize,
    /// While the coordinator looks at a group that this crossing is in.
    pub(super) is_paused: bool,
}

pub(super) struct Shipped {
    pub(super) taken: Taken,
    pub(super) bytes: usize,
}

impl Outgoing {
    /// `None` if it had been closed before the snapshot that this run resumes.
    pub(super) fn new(
        crossing: Crossing,
        mut source: Box<dyn TokenSource>,
        bytes: u64,
    ) -> Option<Self> {
        let channel = Some(source.channel()).filter(|channel| !channel.is_unread())?;
        let window = SendWindow::new(channel.consumed() - crossing.start, bytes);
        let outgoing =
            Outgoing { crossing, channel, source, window, batch_limit: 1, is_paused: false };
        outgoing.widen();
        Some(outgoing)
    }

    /// As between two processes, only a channel of tokens that own nothing gets slack.
    fn widen(&self) {
        let kind = self.channel.kind;
        if !kind.is_owning() {
            self.channel.widen(self.window.holds(kind.weight()) / policy::CREDITS_PER_WINDOW);
        }
    }

    pub(super) fn credit(&mut self, credits: u64, is_starved: bool) {
        self.window.credit(credits, is_starved);
        self.widen();
    }

    /// The most tokens that may go now, if there is anything to send.
    fn room(&mut self, waker: &PoolArc<Waker>) -> Option<usize> {
        let room = self.window.room(self.channel.kind.weight());
        (room > 0 && !self.source.is_starved(waker)).then_some(self.batch_limit.min(room as usize))
    }

    /// Sends one batch of whatever tokens there are, and the end if that follows. Only after `None` is
    /// the bridge sure to be woken for more.
    pub(super) fn ship(
        &mut self,
        dataflow: &mut Dataflow,
        waker: &PoolArc<Waker>,
    ) -> Result<Option<Shipped>, Error> {
        let Some(room) = self.room(waker).filter(|_| !self.is_paused) else {
            return Ok(None);
        };
        let Outgoing { crossing, channel, source, window, batch_limit, .. } = self;
        let mut message = dataflow.buffer();
        message.resize(BatchHeader::BYTES, 0);
        let taken = converting("sending", crossing, || source.encode(room, &mut message))?;
        let bytes = message.len();
        if taken.tokens > 0 {
            let count = taken.tokens as u64;
            // On the other machine, a token takes at least its size.
            let size = (bytes as u64).max(count * channel.kind.weight());
            *batch_limit = policy::batch_limit(*batch_limit, taken.tokens, size);
            let asks_credit = window.send(count, size);
            let tokens = window.tokens_sent();
            BatchHeader { crossing: crossing.number, tokens, asks_credit }.write(&mut message);
            dataflow.send(crossing.to, message);
        }
        if taken.has_ended {
            channel.failure().map_or(Ok(()), Err)?;
            let end = Control::End { crossing: crossing.number, tokens: window.tokens_sent() };
            dataflow.tell(crossing.to, &end);
        }
        Ok(Some(Shipped { taken, bytes }))
    }

    pub(super) fn report(&mut self, waker: &PoolArc<Waker>) -> EndReport {
        EndReport {
            crossing: self.crossing.number,
            is_outgoing: true,
            process: self.channel.endpoint(Side::Writing).owner().pack(),
            tokens: self.window.tokens_sent(),
            credits: self.window.credits(),
            is_idle: self.room(waker).is_none(),
        }
    }
}
