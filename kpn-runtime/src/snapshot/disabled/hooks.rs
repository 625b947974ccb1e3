//! The empty form of `snapshot/hooks.rs`, which says what each name is for. The types take no
//! space, and the functions leave no code behind.

pub(crate) use super::host_reader::HostReader;

use crate::Error;
use crate::channel::{Channel, Reader, Writer};
use crate::host::inlet::InletShared;
use crate::memory::{PoolArc, PoolBox, PoolVec};
use crate::network::{Instance, Link, NetworkShared, Node, SchedulerHandle};
use crate::process::{Executor, Process, SliceMode, Subnet};
use crate::scheduler::{Ticket, WorkerCore};
use std::marker::PhantomData;
use std::sync::Arc;

pub(crate) type ChannelPart = PhantomData<()>;
pub(crate) type DefinitionPart = PhantomData<()>;
pub(crate) type SubnetPart = PhantomData<()>;
pub(crate) type NodePart = PhantomData<()>;
pub(crate) type NetworkPart = PhantomData<()>;

pub(crate) trait MaybeDurable {}

pub(crate) trait MeetsCut {}

impl<E> MeetsCut for E {}

#[inline(always)]
pub(crate) fn enrolled(_: &NetworkShared, processes: PoolVec<Process>) -> PoolVec<Process> {
    processes
}

#[inline(always)]
pub(crate) fn admit(_: SchedulerHandle<'_>, _: &[PoolArc<Node>]) {}

#[inline(always)]
pub(crate) fn with_origins(children: Subnet, _: &Node) -> Subnet {
    children
}

#[inline(always)]
pub(crate) fn node_part(_: &mut Process, _: Option<&Node>) -> NodePart {
    PhantomData
}

#[inline(always)]
pub(crate) fn before_slice(
    _: &WorkerCore<'_>,
    _: &mut Instance,
    _: Ticket,
    mode: SliceMode,
) -> SliceMode {
    mode
}

#[inline(always)]
pub(crate) fn before_blocking_slice(_: &mut Instance) {}

#[inline(always)]
pub(crate) fn meets_cut(_: &dyn Executor, _: &mut Reader) -> bool {
    false
}

#[inline(always)]
pub(crate) fn may_want_source(_: &dyn Executor, _: SliceMode) -> bool {
    false
}

#[inline(always)]
pub(crate) fn before_exit(instance: PoolBox<Instance>) -> PoolBox<Instance> {
    instance
}

#[inline(always)]
pub(crate) fn leaves_open(_: &Node, _: &Link) -> bool {
    false
}

#[inline(always)]
pub(crate) fn note_awaited(_: &NetworkShared) {}

#[inline(always)]
pub(crate) fn final_result(_: &NetworkShared, result: Result<(), Error>) -> Result<(), Error> {
    result
}

#[inline(always)]
pub(crate) fn note_inlet(_: &Channel, _: &Arc<InletShared>) {}

#[inline(always)]
pub(crate) fn note_host_use(_: &Channel) {}

#[inline(always)]
pub(crate) fn sender_position(writer: &Writer) -> u64 {
    writer.position()
}

#[inline(always)]
pub(crate) fn catch_up(_: &mut Writer) -> bool {
    true
}
