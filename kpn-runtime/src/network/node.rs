//! A process as every thread sees it: what does not change, and what its instances share.
//!
//! This file also has the rules for when a process is *stopped*. As in a shell's pipeline, a
//! process whose outputs have all lost their readers is ended early, unless it runs for its
//! effects. Processes that only feed each other are stopped together, as a [`Group`].

use super::selecting::Selecting;
use super::{ExitPlan, Lineage, NetworkShared, policy, registry};
use crate::channel::{Channel, Owner, ProcessId, Side};
use crate::inspect::metrics::ProcessCounters;
use crate::memory::{CountedCell, Pool, PoolArc, PoolBox, PoolVec, TakeOnce};
use crate::process::{Binding, Info, Machine, Mode, Place};
use crate::replay::hooks::Checkpoints;
use crate::snapshot::hooks::NodePart;
use crate::sync::clock::Nanos;
use crate::sync::{AcqRel, Acquire, AtomicBool, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::task::Waker;

/// A process's end of a channel.
pub(crate) struct Link {
    pub(crate) channel: PoolArc<Channel>,
    pub(crate) side: Side,
    /// Which parameter of the process this is.
    pub(crate) binding: Binding,
    /// The position in the stream at which this process began to read or write.
    pub(crate) start: u64,
}

impl Link {
    /// How far this end has come, as far as the channel shows.
    pub(crate) fn reached(&self) -> u64 {
        let published = (self.side == Side::Writing).then(|| self.channel.published());
        published.flatten().unwrap_or(self.channel.consumed())
    }

    /// Who holds the other end.
    pub(crate) fn peer(&self) -> Owner {
        self.channel.endpoint(self.side.other()).owner()
    }
}

/// Processes that are stopped together, because nobody outside the group reads what they send. The
/// monitor finds such groups.
pub(crate) struct Group {
    members: PoolVec<ProcessId>,
    /// Set once every member has been told.
    is_marked: AtomicBool,
}

/// A process. The fields that every slice touches come first, to share a cache line.
#[repr(C)]
pub(crate) struct Node {
    pub(crate) id: ProcessId,
    /// The number of the channel statement at which it last waited, for reports.
    pub(crate) point: AtomicU32,
    pub(crate) mode: Mode,
    /// Whether it has checkpoints, and so may be taken over.
    pub(crate) is_replayable: bool,
    /// Whether a pipeline spawned it.
    pub(crate) is_pipeline_step: bool,
    pub(crate) counters: ProcessCounters,
    /// What the macro recorded of its definition.
    pub(crate) info: &'static Info,
    pub(crate) network: PoolArc<NetworkShared>,
    /// Its channel ends. A *port* is an index into these.
    pub(crate) links: PoolBox<[Link]>,
    /// Its ancestors, or `None` if the host spawned it.
    pub(crate) lineage: Option<PoolArc<Lineage>>,
    pub(crate) checkpoints: Checkpoints<ExitPlan>,
    /// The machine and the ports' positions of a process that is not replayable, until it starts.
    pub(crate) initial: TakeOnce<(Machine, PoolVec<u64>)>,
    /// Filled once the process has been stopped.
    pub(crate) group: CountedCell<Group>,
    /// The length of its longest recent slice. Other workers use it to tell a stall from a slice
    /// that is merely long.
    pub(crate) longest: AtomicU64,
    /// Present if it is blocking, or has a `select`.
    pub(crate) wakers: Option<PoolBox<Wakers>>,
    /// Where the user called it, if it is a library process.
    pub(crate) place: Option<Place>,
    /// What snapshots keep for it.
    pub(crate) saving: NodePart,
    /// The bytes that it counts for in its network's budget.
    pub(crate) charged: usize,
}

impl Drop for Node {
    fn drop(&mut self) {
        self.network.budget.refund(self.charged);
    }
}

/// What it takes to wake a blocking process, or one with a `select`. Few processes are either, so
/// this is boxed to keep the other nodes small.
pub(crate) struct Wakers {
    /// Unparks a blocking process.
    pub(crate) thread: CountedCell<Waker>,
    pub(crate) selecting: Option<Selecting>,
}

impl Wakers {
    pub(crate) fn of(mode: Mode, info: &Info) -> Option<PoolBox<Self>> {
        (mode == Mode::Blocking || info.selects).then(|| {
            let selecting = info.selects.then(Selecting::default);
            PoolBox::new_in(Wakers { thread: CountedCell::default(), selecting }, Pool)
        })
    }
}

impl Node {
    pub(crate) fn ends(&self) -> impl Iterator<Item = (&PoolArc<Channel>, Side)> {
        self.links.iter().map(|link| (&link.channel, link.side))
    }

    pub(crate) fn outputs(&self) -> impl Iterator<Item = &Link> {
        self.links.iter().filter(|link| link.side == Side::Writing)
    }

    /// Whether losing its readers stops it. It does not if the process is marked to drain, has no
    /// channel statement, or is a blocking one with an input, since those run for their effects.
    pub(crate) fn is_stoppable(&self) -> bool {
        let has_input = || self.links.iter().any(|link| link.side == Side::Reading);
        let runs_for_effects = self.info.drain
            || self.info.points.is_empty()
            || (self.mode == Mode::Blocking && has_input() && !self.is_pipeline_step);
        !runs_for_effects
    }

    /// Whether one of its outputs has lost its reader.
    pub(crate) fn has_dead_end(&self) -> bool {
        self.outputs().any(|link| link.channel.is_unread())
    }

    /// As `has_dead_end`, but leaves out an output whose reader was dropped before the writer was
    /// spawned. The user meant the tokens of such an output to be thrown away.
    pub(crate) fn has_lost_reader(&self) -> bool {
        self.outputs().any(|link| link.channel.is_unread() && !link.channel.is_discarding())
    }

    /// Whether it is the user's own, and is not pure. If nobody ever meant to read what such a
    /// process sends, it can only have been spawned for its effects.
    pub(crate) fn may_have_effects(&self) -> bool {
        self.mode != Mode::Pure && !self.info.is_library()
    }

    /// Whether it has been stopped in a group, or is about to stop by itself.
    pub(crate) fn is_unwanted(&self) -> bool {
        self.is_stopped()
            || self.has_dead_end()
                && self.outputs().all(|link| link.channel.is_unread())
                && super::StopFacts::of(self).calls_for_stop()
    }

    /// Whether nothing that it does from now on can matter.
    pub(crate) fn is_doomed(&self) -> bool {
        self.network.has_failed() || self.is_unwanted()
    }

    /// Whether it has been stopped as a member of a [`Group`].
    pub(crate) fn is_stopped(&self) -> bool {
        !self.group.is_empty()
    }

    #[inline]
    pub(crate) fn longest_slice(&self) -> Nanos {
        self.longest.load(Relaxed)
    }

    /// Takes a slice into account in [`longest_slice`](Self::longest_slice).
    #[inline]
    pub(crate) fn record_slice(&self, length: Nanos) {
        self.longest.store(policy::longest_recent_slice(self.longest_slice(), length), Relaxed);
    }
}

impl Group {
    pub(crate) fn new(members: PoolVec<ProcessId>) -> PoolArc<Self> {
        PoolArc::new(Group { members, is_marked: AtomicBool::new(false) })
    }

    /// Tells every member that it is stopped. A member calls this before it closes its outputs.
    /// Otherwise another member could take the closing for a proper end of its input, and act on
    /// it.
    pub(crate) fn mark(group: &PoolArc<Self>) {
        // Acquire pairs with the store below.
        if group.is_marked.load(Acquire) {
            return;
        }
        for node in group.members.iter().filter_map(|&id| registry::node(Owner::Process(id))) {
            node.group.replace(None, group.clone());
            registry::slot(node.id.slot).alerts.fetch_add(crate::scheduler::ALERT, AcqRel);
        }
        group.is_marked.store(true, Release);
    }
}
