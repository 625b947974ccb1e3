//! What a sender and a receiver have in common.
//!
//! Usually an end is *live*: it has a cursor in its channel, and closes its side when it is
//! dropped. Passing it to a process turns it into a `PortSource`, from which the process goes on at
//! the same position. The holder of the channel's other end is called the *peer*.

use crate::channel::{Channel, Kind, Owner, Reader, Side, Writer};
use crate::memory::PoolArc;
use crate::network::{NetworkShared, SchedulerHandle, host_threads, registry};
use crate::process::{OwnedEnd, PortSource};
use crate::snapshot::hooks::{self as snapshot, HostReader};
use crate::worker::{self, RunScope};

/// A sender's or a receiver's position in its channel.
pub(crate) trait HostCursor {
    const SIDE: Side;
    fn at_start(channel: PoolArc<Channel>) -> Self;
    fn channel_and_position(&self) -> (&PoolArc<Channel>, u64);
}

impl HostCursor for HostReader {
    const SIDE: Side = Side::Reading;

    fn at_start(channel: PoolArc<Channel>) -> Self {
        HostReader::new(channel, 0)
    }

    fn channel_and_position(&self) -> (&PoolArc<Channel>, u64) {
        (self.channel(), self.look(Reader::position))
    }
}

impl HostCursor for Writer {
    const SIDE: Side = Side::Writing;

    fn at_start(channel: PoolArc<Channel>) -> Self {
        Writer::new(channel, 0, false)
    }

    fn channel_and_position(&self) -> (&PoolArc<Channel>, u64) {
        (self.channel(), snapshot::sender_position(self))
    }
}

/// What an end stands for.
pub(crate) enum EndState<C: HostCursor> {
    /// An end that can be used.
    Live(Live<C>),
    /// Inside `reconfigure`, the parent's port with this index, on its way to a child. It has the
    /// type of an end so that it can be an argument, but cannot send or receive.
    Inherited(u32),
}

pub(crate) struct Live<C: HostCursor> {
    pub(crate) cursor: C,
    pub(super) peer: Peer,
    /// Closes this side of the channel when it is dropped. It is declared after `cursor`, so that
    /// the cursor has let go of its block by then.
    closer: OwnedEnd,
}

impl<C: HostCursor> EndState<C> {
    pub(super) fn at_start(channel: PoolArc<Channel>) -> Self {
        EndState::owning(OwnedEnd { channel, side: C::SIDE, position: 0, is_given_up: false })
    }

    /// A live end that takes over from `closer` the duty of closing the channel.
    pub(super) fn owning(closer: OwnedEnd) -> Self {
        EndState::Live(Live {
            cursor: C::at_start(closer.channel.clone()),
            peer: Peer::default(),
            closer,
        })
    }

    /// Gives the end up, for a process to go on from where it stands.
    pub(super) fn into_source(self, kind: &'static Kind) -> PortSource {
        match self {
            EndState::Inherited(port) => PortSource::Inherited { port, side: C::SIDE, kind },
            EndState::Live(Live { cursor, mut closer, .. }) => {
                #[cfg(feature = "cluster")]
                crate::scheduler::elsewhere::check_use(&closer.channel);
                closer.position = cursor.channel_and_position().1;
                PortSource::Owned(closer)
            }
        }
    }

    #[inline]
    #[track_caller]
    pub(crate) fn live(&mut self) -> &mut Live<C> {
        let EndState::Live(live) = self else {
            panic!("in `reconfigure`, a channel parameter can only be passed to a process")
        };
        live
    }
}

impl<C: HostCursor> Live<C> {
    /// Records who holds the end, for finding cycles of waits.
    #[inline]
    pub(super) fn hold_as(&self, owner: Owner) {
        let endpoint = self.closer.channel.endpoint(C::SIDE);
        if !endpoint.is_used_by(owner) {
            #[cfg(feature = "cluster")]
            crate::scheduler::elsewhere::check_use(&self.closer.channel);
            endpoint.bind_to_host(owner);
        }
    }

    /// Records the calling thread as the end's owner. Every call does so, since the end may have
    /// moved to another thread.
    #[inline]
    pub(super) fn hold(&self) {
        self.hold_as(host_threads::current());
    }

    /// The network of the process at the other end.
    #[inline]
    pub(super) fn network(&mut self) -> Option<&PoolArc<NetworkShared>> {
        self.peer.network(self.closer.channel.endpoint(C::SIDE.other()).owner())
    }

    /// Wakes the holder of the other end.
    pub(super) fn wake_peer(&mut self) {
        // This brings `peer.network` up to date.
        self.network();
        let network = self.peer.network.as_ref();
        let workers = network.map(|network| &network.runtime.worker_set);
        SchedulerHandle::remote(workers).wake(&self.closer.channel, C::SIDE.other());
        if let Some(network) = network {
            network.metrics.hosts.note_wake(&self.closer.channel);
        }
    }

    /// Where there are no workers, runs the process at the other end on this thread, since nobody
    /// else would.
    #[inline]
    pub(super) fn serve_peer(&mut self) {
        if self.network().is_some_and(|network| network.runtime.is_workerless())
            && let Some(network) = &self.peer.network
        {
            lend_to(network, self.peer.owner);
        }
    }
}

/// Runs `process`, which belongs to `network`, on this thread if it is ready.
pub(super) fn lend_to(network: &NetworkShared, process: Owner) {
    let scope =
        RunScope { first: process.process().map(|id| id.slot), only_network: Some(network.id) };
    worker::lend(&network.runtime, scope, || true);
}

/// Remembers the network at the other end of a channel, so that the registry is asked only when
/// that end changes hands.
#[derive(Default)]
pub(super) struct Peer {
    /// The owner for which `network` was looked up.
    owner: Owner,
    pub(super) network: Option<PoolArc<NetworkShared>>,
    /// What an async task keeps between its polls of this end.
    #[cfg(feature = "futures")]
    pub(super) async_wait: Option<Box<super::futures::AsyncWait>>,
}

impl Peer {
    #[inline]
    fn network(&mut self, owner: Owner) -> Option<&PoolArc<NetworkShared>> {
        if self.owner != owner {
            self.network = registry::node(owner).map(|node| node.network.clone());
            // A process is named on its channels a moment before it can be looked up, so a failed
            // look-up must not be remembered.
            self.owner = if self.network.is_some() || owner.process().is_none() {
                owner
            } else {
                Owner::Unknown
            };
        }
        self.network.as_ref()
    }
}
