//! All that the core of the runtime knows of snapshots.
//!
//! `disabled/hooks.rs` has each of these names too, with nothing behind it. So the core needs no
//! `cfg`, and a change here needs the same change there.

pub(crate) use super::channel::HostReader;
pub(crate) use super::network::roots::{admit, enrolled};

use super::channel::ChannelSaving;
use super::network::{NetworkSaving, NodeSaving};
use super::process::{Durability, DurableState, Suspended};
use crate::Error;
use crate::channel::{Channel, Reader, Writer};
use crate::host::inlet::InletShared;
use crate::memory::{CountedCell, PoolBox};
use crate::network::{Instance, Link, NetworkShared, Node};
use crate::process::{Executor, Process, SliceMode, Subnet};
use crate::scheduler::{Ticket, WorkerCore};
use crate::sync::{Relaxed, SeqCst};
use crate::worker::blocking::BlockingContext;
use crate::worker::context::WorkerContext;
use std::sync::Arc;

// The one field that each of the core's types sets aside for snapshots.

pub(crate) type ChannelPart = CountedCell<ChannelSaving>;
pub(crate) type DefinitionPart = Option<PoolBox<Durability>>;
pub(crate) type SubnetPart = Option<Suspended>;
pub(crate) type NodePart = NodeSaving;
pub(crate) type NetworkPart = NetworkSaving;

/// Every plain machine has this, and that of a `#[durable]` process gives its state.
pub(crate) trait MaybeDurable {
    fn as_durable(&mut self) -> Option<&mut dyn DurableState> {
        None
    }
}

// Spawning.

/// Tells the children of `parent` how a later run can find their code.
#[inline]
pub(crate) fn with_origins(mut children: Subnet, parent: &Node) -> Subnet {
    if let Some(origin) = &parent.saving.origin {
        children.originate(origin);
    }
    children
}

/// A child of a process that has been recorded for a cut counts as recorded too.
#[inline]
pub(crate) fn node_part(process: &mut Process, parent: Option<&Node>) -> NodePart {
    let origin = process.take_origin();
    let cut = parent.map_or(0, |parent| parent.saving.cut.load(Relaxed));
    NodeSaving { origin, cut: cut.into() }
}

// Running. `network/recording.rs` says why these places are enough.

/// Does what a cut asks of the process, and returns how its next slice is to run.
#[inline]
pub(crate) fn before_slice(
    core: &WorkerCore<'_>,
    instance: &mut Instance,
    ticket: Ticket,
    mode: SliceMode,
) -> SliceMode {
    if instance.node.network.saving.cut.is_empty() {
        return mode;
    }
    // This runs the user's `Clone`, so a worker that is long about it counts as inside a step.
    core.show_stepping(instance.node.id.slot);
    let mode = instance.meet_cut(Some(ticket), mode);
    core.show_scheduling();
    mode
}

/// The same for a process that has a thread of its own.
#[inline]
pub(crate) fn before_blocking_slice(instance: &mut Instance) {
    instance.meet_cut(None, SliceMode::Eager);
}

/// Every executor has this, so that a slice can reach the node of its process.
pub(crate) trait MeetsCut {
    fn meets_cut(&self, reader: &mut Reader) -> bool;
}

impl MeetsCut for WorkerContext<'_> {
    fn meets_cut(&self, reader: &mut Reader) -> bool {
        self.node.meets_cut(reader)
    }
}

impl MeetsCut for BlockingContext<'_> {
    fn meets_cut(&self, reader: &mut Reader) -> bool {
        self.node.meets_cut(reader)
    }
}

/// Shows a new span to the cut that is being made, if one is. Returns whether the process must
/// suspend and be recorded before it reads any further.
#[inline(always)]
pub(crate) fn meets_cut(executor: &dyn Executor, reader: &mut Reader) -> bool {
    executor.meets_cut(reader)
}

/// After a send: whether a blocking source must suspend, since a cut may be waiting for it. One
/// that has been quick is not timed for a while, so if it turns slow its slice would last long.
#[inline(always)]
pub(crate) fn may_want_source(executor: &dyn Executor, mode: SliceMode) -> bool {
    mode == SliceMode::Eager && executor.is_interrupted()
}

// Ending.

/// Comes before a process ends, and its unread tokens are dropped.
#[inline]
pub(crate) fn before_exit(instance: PoolBox<Instance>) -> PoolBox<Instance> {
    Instance::leave_cut(instance)
}

/// For an input of a process that is ending: whether a cut still needs it, and will close it.
#[inline]
pub(crate) fn leaves_open(node: &Node, link: &Link) -> bool {
    node.leaves_open(link)
}

/// The host waits for the network's end, and so has no more processes to add.
#[inline]
pub(crate) fn note_awaited(network: &NetworkShared) {
    network.saving.is_awaited.store(true, SeqCst);
}

/// What `join` gives, once the network has this result. A job removes its snapshot here.
#[inline]
pub(crate) fn final_result(
    network: &NetworkShared,
    result: Result<(), Error>,
) -> Result<(), Error> {
    network.after_epilogue(result)
}

// The host's ends.

/// Lets a resumption put saved tokens before those that the inlet has been given.
#[inline]
pub(crate) fn note_inlet(channel: &Channel, senders: &Arc<InletShared>) {
    channel.share_writer(Arc::<InletShared>::downgrade(senders));
}

/// The host is about to send a token, which is a mistake if it has yet to ask for its position.
#[inline]
pub(crate) fn note_host_use(channel: &Channel) {
    channel.note_host_use();
}

/// The position of a host's sender, counting the tokens of the runs before a resumption.
#[inline]
pub(crate) fn sender_position(writer: &Writer) -> u64 {
    writer.position().max(writer.channel().resumed_at())
}

/// Moves a host's sender on to where a snapshot has left its stream. Returns whether the stream
/// goes on there.
#[inline]
pub(crate) fn catch_up(writer: &mut Writer) -> bool {
    let channel = writer.channel();
    if channel.resumed_at() > writer.position() {
        *writer = Writer::new(channel.clone(), channel.resumed_at(), false);
    }
    !writer.channel().is_finished()
}
