//! A process as every thread sees it: what does not change, and what its instances share.

use super::departure::Legacy;
use super::lineage::Lineage;
use super::{Net, Post, registry, report};
use crate::channel::{Channel, Party, ProcessId, Side};
use crate::process::{Binding, Checkpoint, Checkpoints, Info, Machine, Mode, Place};
use crate::reclaim::{Charge, CountedCell, PoolBox, PoolVec, Shared, TakeOnce};
use crate::record::Tally;
use crate::sync::clock::Nanos;
use crate::sync::{AcqRel, Acquire, AtomicBool, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::task::Waker;

/// A process's end of a channel.
pub(crate) struct Link {
    pub(crate) channel: Shared<Channel>,
    pub(crate) side: Side,
    pub(crate) binding: Binding,
    /// Where the process took the stream up.
    pub(super) start: u64,
}

impl Link {
    /// How far this end has come, as far as the channel shows.
    pub(super) fn reached(&self) -> u64 {
        let published = (self.side == Side::Writing).then(|| self.channel.published());
        published.flatten().unwrap_or(self.channel.consumed())
    }

    /// Who holds the other end.
    pub(crate) fn peer(&self) -> Party {
        self.channel.endpoint(self.side.other()).party()
    }
}

/// Processes that are stopped together.
pub(super) struct Group {
    members: PoolVec<ProcessId>,
    is_marked: AtomicBool,
}

/// The fields that every slice touches come first, to share a cache line.
#[repr(C)]
pub(crate) struct Node {
    pub(crate) id: ProcessId,
    /// The suspension point at which it last waited, for reports.
    pub(crate) point: AtomicU32,
    pub(crate) mode: Mode,
    pub(crate) is_replayable: bool,
    /// Set once its replays have been seen to differ. It is then left to the instance that has it.
    pub(crate) is_unrepeatable: std::sync::atomic::AtomicBool,
    pub(super) tally: Tally,
    pub(crate) info: &'static Info,
    pub(crate) net: Shared<Net>,
    pub(crate) links: PoolBox<[Link]>,
    pub(crate) lineage: Option<Shared<Lineage>>,
    pub(crate) checkpoints: Checkpoints<Legacy>,
    /// The machine and the ports' positions of a process that is not replayable, until it starts.
    pub(super) seed: TakeOnce<(Machine, PoolVec<u64>)>,
    /// Filled once the process has been stopped.
    pub(super) group: CountedCell<Group>,
    /// Unparks a blocking process.
    pub(super) waker: CountedCell<Waker>,
    /// The length of its longest recent slice, by which watchers judge a stall.
    pub(super) longest: AtomicU64,
    /// Where the user called it, if it is a library process.
    pub(super) place: Option<Place>,
    pub(super) _charge: Charge,
}

impl Node {
    pub(crate) fn ends(&self) -> impl Iterator<Item = (&Shared<Channel>, Side)> {
        self.links.iter().map(|link| (&link.channel, link.side))
    }

    pub(crate) fn outputs(&self) -> impl Iterator<Item = &Link> {
        self.links.iter().filter(|link| link.side == Side::Writing)
    }

    /// The tokens that it has received since the checkpoint, if its ports stand at `position`.
    pub(super) fn log_since(
        &self,
        checkpoint: &Checkpoint,
        position: impl Fn(usize) -> u64,
    ) -> u64 {
        let inputs = (0..self.links.len()).filter(|&port| self.links[port].side == Side::Reading);
        inputs.map(|port| position(port).saturating_sub(checkpoint.positions()[port])).sum()
    }

    /// Whether losing its readers stops it. A body with no channel statement always runs.
    pub(super) fn is_stoppable(&self) -> bool {
        let has_input = || self.links.iter().any(|link| link.side == Side::Reading);
        !(self.info.drain
            || self.info.points.is_empty()
            || self.mode == Mode::Blocking && has_input())
    }

    pub(super) fn has_dead_end(&self) -> bool {
        self.outputs().any(|link| link.channel.is_unread())
    }

    /// Whether it has been stopped in a group, or is about to stop by itself.
    pub(super) fn is_unwanted(&self) -> bool {
        self.is_stopped()
            || self.has_dead_end()
                && self.outputs().all(|link| link.channel.is_unread())
                && self.is_stoppable()
    }

    /// Fails the network if it is over its memory limit.
    #[inline]
    pub(crate) fn check_budget(&self, post: Post<'_>) {
        if self.net.budget.is_exceeded() && !self.net.has_failed() {
            self.net.fail(post, report::memory_limit(&self.net, Some(self)));
        }
    }

    pub(crate) fn is_doomed(&self) -> bool {
        self.net.has_failed() || self.is_unwanted()
    }

    pub(super) fn is_stopped(&self) -> bool {
        !self.group.is_empty()
    }

    #[inline]
    pub(crate) fn longest_slice(&self) -> Nanos {
        self.longest.load(Relaxed)
    }

    /// A long slice is forgotten once the process has run 16 times as long.
    #[inline]
    pub(crate) fn record_slice(&self, length: Nanos) {
        self.longest
            .store(self.longest_slice().saturating_sub(length / 16 + 1).max(length), Relaxed);
    }
}

impl Group {
    pub(super) fn new(members: PoolVec<ProcessId>) -> Shared<Self> {
        Shared::new(Group { members, is_marked: AtomicBool::new(false) })
    }

    /// Tells every member that it is stopped. A member calls this before it closes its outputs, so
    /// that no other takes that for the end of a stream.
    pub(super) fn mark(group: &Shared<Self>) {
        // Acquire pairs with the store below.
        if group.is_marked.load(Acquire) {
            return;
        }
        for node in group.members.iter().filter_map(|&id| registry::node(Party::Process(id))) {
            node.group.replace(None, group.clone());
            registry::slot(node.id.slot).alerts.fetch_add(registry::ALERT, AcqRel);
        }
        group.is_marked.store(true, Release);
    }
}
