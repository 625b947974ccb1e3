//! What a sender and a receiver have in common.

use crate::channel::{Access, Channel, Ending, Kind, Party, Reader, Side, Writer};
use crate::error::Failing;
use crate::network::{Net, Post, registry, threads};
use crate::process::{OwnedEnd, Source};
use crate::reclaim::{Shared, take_stray_panic};
use crate::worker::{self, Errand};

pub(super) trait Cursor {
    const SIDE: Side;
    fn at_start(channel: Shared<Channel>) -> Self;
    fn place(&self) -> (&Shared<Channel>, u64);
}

impl Cursor for Reader {
    const SIDE: Side = Side::Reading;

    fn at_start(channel: Shared<Channel>) -> Self {
        Reader::new(channel, 0, Access::Move)
    }

    fn place(&self) -> (&Shared<Channel>, u64) {
        (self.channel(), self.position())
    }
}

impl Cursor for Writer {
    const SIDE: Side = Side::Writing;

    fn at_start(channel: Shared<Channel>) -> Self {
        Writer::new(channel, 0, false)
    }

    fn place(&self) -> (&Shared<Channel>, u64) {
        (self.channel(), self.position())
    }
}

/// What an end stands for.
pub(super) enum Place<C: Cursor> {
    Live(Live<C>),
    /// A parameter of a process that is reconfiguring, on its way to a child.
    Inherited(u32),
}

pub(super) struct Live<C: Cursor> {
    pub(super) cursor: C,
    pub(super) peer: Peer,
    /// After `cursor`, so that the channel is closed when no block is pinned any more.
    closer: OwnedEnd,
}

impl<C: Cursor> Place<C> {
    pub(super) fn at_start(channel: Shared<Channel>) -> Self {
        Place::owning(OwnedEnd { channel, side: C::SIDE, position: 0, close: Some(close) })
    }

    pub(super) fn owning(closer: OwnedEnd) -> Self {
        Place::Live(Live {
            cursor: C::at_start(closer.channel.clone()),
            peer: Peer::default(),
            closer,
        })
    }

    pub(super) fn into_source(self, kind: &'static Kind) -> Source {
        match self {
            Place::Inherited(port) => Source::Inherited { port, side: C::SIDE, kind },
            Place::Live(Live { cursor, mut closer, .. }) => {
                closer.position = cursor.place().1;
                Source::Owned(closer)
            }
        }
    }

    #[inline]
    #[track_caller]
    pub(super) fn live(&mut self) -> &mut Live<C> {
        let Place::Live(live) = self else {
            panic!("in `reconfigure`, a channel parameter can only be passed to a process")
        };
        live
    }
}

impl<C: Cursor> Live<C> {
    /// Records who holds the end, for finding cycles of waits.
    #[inline]
    pub(super) fn hold_as(&self, party: Party) {
        let endpoint = self.closer.channel.endpoint(C::SIDE);
        if !endpoint.is_used_by(party) {
            endpoint.bind(party);
        }
    }

    #[inline]
    pub(super) fn hold(&self) {
        self.hold_as(threads::current());
    }

    /// The network of the process at the other end.
    #[inline]
    pub(super) fn net(&mut self) -> Option<&Shared<Net>> {
        self.peer.net(self.closer.channel.endpoint(C::SIDE.other()).party())
    }

    pub(super) fn wake_peer(&mut self) {
        self.net();
        Post::Remote(self.peer.net.as_ref().map(|net| &*net.hub))
            .wake(&self.closer.channel, C::SIDE.other());
        self.peer.net.as_ref().inspect(|net| net.books.hosts.note_wake(&self.closer.channel));
    }

    /// Where there are no workers, lets the process at the other end have what it was waiting for.
    #[inline]
    pub(super) fn serve_peer(&mut self) {
        if self.net().is_some_and(|net| net.hub.is_workerless())
            && let (Some(id), Some(net)) = (self.peer.party.process(), &self.peer.net)
        {
            worker::lend(
                &net.hub,
                Errand { first: Some(id.slot), only_network: Some(net.id) },
                || true,
            );
        }
    }
}

/// Remembers the network at the other end of a channel.
#[derive(Default)]
pub(super) struct Peer {
    party: Party,
    pub(super) net: Option<Shared<Net>>,
    #[cfg(feature = "futures")]
    pub(super) patience: Option<Box<super::futures::Patience>>,
}

impl Peer {
    #[inline]
    fn net(&mut self, party: Party) -> Option<&Shared<Net>> {
        if self.party != party {
            self.net = registry::node(party).map(|node| node.net.clone());
            // A process is named on its channels a moment before it can be looked up.
            self.party = if self.net.is_some() || party.process().is_none() {
                party
            } else {
                Party::Unknown
            };
        }
        self.net.as_ref()
    }
}

/// Closes an end that no process has started with.
pub(super) fn close(channel: &Channel, side: Side) {
    let cause = (side == Side::Writing).then(Failing::cause).flatten();
    let ending = cause.map_or(Ending::Ended, Ending::Failed);
    crate::network::books::note_host_close(channel, side);
    Post::Remote(None).close(channel, side, &ending);
    resume_stray_panic();
}

/// A panic in the drop of a token goes on in the host thread that dropped it.
pub(super) fn resume_stray_panic() {
    if !worker::is_inside_process()
        && let Some(payload) = take_stray_panic()
        && !std::thread::panicking()
    {
        std::panic::resume_unwind(payload);
    }
}
