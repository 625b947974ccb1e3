//! Brings one channel back from a snapshot.
//!
//! The tokens are decoded and checked first, and sent only once every other part of the snapshot
//! has been found to fit. A channel with an end at the host exists already, and may have been used.

use super::channel::{Codec, HostReader, Refill};
use super::contents::{SavedChannel, SavedStream};
use super::definitions::inconsistent;
use super::layout::HostEnd;
use super::process::Alone;
use super::refusal;
use crate::channel::{Channel, Ending, Owner, ReadMode, Reader, Side, Site, Writer};
use crate::memory::{Budget, PoolArc};
use crate::network::SchedulerHandle;

/// No stream gets this far, and positions past it could overflow.
const FURTHEST: u64 = 1 << 62;

/// Where a channel was declared, and its index if that was in a bundle.
pub(super) type SiteAndLane = Option<(&'static Site, Option<u32>)>;

/// A channel that is ready for its tokens.
pub(super) struct Restored {
    pub(super) channel: PoolArc<Channel>,
    /// The position of the first of them.
    pub(super) start: u64,
    tokens: Option<Box<dyn Refill>>,
    /// The side that the host holds, if it holds one.
    pub(super) host: Option<Side>,
    /// For each side, whether a process has that end.
    pub(super) is_bound: [bool; 2],
}

impl Restored {
    fn new(
        channel: PoolArc<Channel>,
        host: Option<Side>,
        codec: Option<&Codec>,
        saved: &SavedChannel,
    ) -> Result<Self, String> {
        let tokens = match codec {
            _ if saved.position > FURTHEST => return Err(inconsistent()),
            _ if saved.tokens.is_empty() => None,
            Some(codec) => Some((codec.decode)(&saved.tokens).map_err(|it| it.to_string())?),
            None => return Err("the process is no longer durable".to_owned()),
        };
        Ok(Restored { channel, start: saved.position, tokens, host, is_bound: [false; 2] })
    }

    pub(super) fn between_processes(
        codec: &Codec,
        saved: &SavedChannel,
        site: SiteAndLane,
    ) -> Result<Self, String> {
        Restored::new(Channel::new((codec.kind)(), saved.capacity, site), None, Some(codec), saved)
    }

    /// Checks a channel that the host has made anew against its saved form.
    pub(super) fn of_host(
        end: &HostEnd,
        saved: &SavedChannel,
        budget: &PoolArc<Budget>,
    ) -> Result<Self, String> {
        let HostEnd { channel, side, codec, root } = end;
        let fault = |it: &str| format!("a channel between the host and process `{root}` {it}");
        let mut restored = Restored::new(channel.clone(), Some(*side), *codec, saved)
            .map_err(|reason| fault(&format!("has tokens that do not fit: {reason}")))?;
        // The host may have sent more than was saved, unless the stream had ended there.
        let may_be_longer = (*side == Side::Writing && saved.stream != SavedStream::Ended)
            || saved.stream == SavedStream::Unread;
        if channel.endpoint(*side).owner().process().is_some() {
            Err(fault("now leads to another network"))
        } else if restored.is_inlet() {
            // This need not wait for the other checks: if one fails, the channel loses its reader.
            if let Some(tokens) = restored.tokens.take() {
                Channel::put_first(channel, tokens, &Alone(budget));
            }
            Ok(Restored { start: channel.consumed(), ..restored })
        } else if channel.consumed() > saved.position
            || !may_be_longer && channel.published().is_some_and(|it| it > restored.written())
        {
            Err(fault("has been used further than it had been when it was saved"))
        } else {
            Ok(restored)
        }
    }

    fn is_inlet(&self) -> bool {
        self.channel.endpoint(Side::Writing).owner() == Owner::Inlet
    }

    /// The position after the saved tokens, at which the writer goes on.
    pub(super) fn written(&self) -> u64 {
        self.start + self.tokens.as_ref().map_or(0, |tokens| tokens.count())
    }

    /// Where the host's end goes on. `None` for a sender that has got there by itself, since it then
    /// sends the right tokens without knowing of the resumption; and for an inlet.
    pub(super) fn host_position(&self) -> Option<u64> {
        if self.host == Some(Side::Reading) {
            return Some(self.start);
        }
        let written = self.written();
        let has_sent_all = written > 0 && self.channel.published().is_some_and(|it| it >= written);
        (!has_sent_all && !self.is_inlet()).then_some(written)
    }

    /// Sends the saved tokens, and closes the ends that were closed at the cut. What the host has
    /// sent already is the start of the same stream, and is not sent again.
    pub(super) fn refill(self, saved: &SavedChannel, budget: &PoolArc<Budget>) {
        let written = self.written();
        let Restored { channel, start: first, tokens, host, is_bound } = self;
        channel.widen(saved.capacity);
        if host == Some(Side::Writing) {
            channel.resume_at(written);
        }
        let reader = Reader::new(channel.clone(), first, ReadMode::Move);
        reader.report();
        if let Some(sent) = channel.published().filter(|sent| *sent < written) {
            let start = sent.max(first);
            let mut writer = Writer::new(channel.clone(), start, false);
            // Even without tokens, it takes a block to show how far the stream has come.
            writer.open(u64::MAX, &Alone(budget));
            if let Some(tokens) = tokens {
                tokens.send((start - first) as usize, &mut writer, &Alone(budget));
            }
        }
        if host == Some(Side::Reading) {
            let _ = HostReader::borrow(&channel, |own| *own = reader);
        }
        let scheduler = SchedulerHandle::remote(None);
        let is_held = |side| is_bound[side as usize] || host == Some(side);
        let is_unread = saved.stream == SavedStream::Unread;
        if is_unread && host == Some(Side::Reading) {
            let error = refusal("this receiver had been dropped when the snapshot was taken");
            scheduler.close(&channel, Side::Writing, &Ending::Failed(error));
        } else if saved.stream == SavedStream::Ended || !is_held(Side::Writing) {
            scheduler.close(&channel, Side::Writing, &Ending::Ended);
        }
        if is_unread || !is_held(Side::Reading) {
            scheduler.close(&channel, Side::Reading, &Ending::Ended);
        }
    }
}
