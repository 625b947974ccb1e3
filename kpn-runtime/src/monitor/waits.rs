//! Reads from the running processes and host threads what each of them waits for.
//!
//! Before it waits at a channel, an end writes there the position that it needs the other end to
//! reach, its `wake_at`. So it is waiting for as long as the other end is short of that.

use super::policy;
use super::rules::{WaitEdge, WaitKind};
use crate::channel::{Channel, Owner, Side};
use crate::memory::{Pool, PoolArc, PoolVec, collect};
use crate::network::{Awaited, Node, host_threads, registry};
use crate::process::SelectWait;
use crate::scheduler::Phase;
use crate::sync::clock::Nanos;

/// A wait at a channel of this machine, as it was when it was read.
pub(crate) struct Wait {
    pub(crate) kind: WaitKind,
    pub(crate) channel: PoolArc<Channel>,
    pub(crate) side: Side,
    pub(super) waiter: Owner,
    pub(crate) awaited: Owner,
    pub(crate) wake_at: u64,
    pub(crate) capacity: u64,
    /// For a writer, the room in use, which may be far less than the channel's slack allows.
    pub(super) room: u64,
}

impl Wait {
    /// `None` if the end on that side is not waiting.
    pub(super) fn at(channel: &PoolArc<Channel>, side: Side, waiter: Owner) -> Option<Wait> {
        let wake_at = channel.endpoint(side).wake_at();
        if wake_at == 0 || !channel.falls_short(side, wake_at) {
            return None;
        }
        let awaited = channel.endpoint(side.other()).owner();
        let fill = if side == Side::Writing { channel.fill() } else { 0 };
        let capacity = channel.capacity();
        let room = channel.room().min(fill).max(capacity);
        let (kind, channel) = (WaitKind::Sole, channel.clone());
        Some(Wait { kind, channel, side, waiter, awaited, wake_at, capacity, room })
    }

    /// The port at which its waiter, which is `node`, waits.
    pub(super) fn port_of(&self, node: &Node) -> Option<usize> {
        let identity = self.channel.identity();
        node.ends().position(|(channel, side)| side == self.side && channel.identity() == identity)
    }

    /// A process at either end of the channel, whose network pays for its growth.
    pub(super) fn process(&self) -> Option<PoolArc<Node>> {
        registry::node(self.waiter).or_else(|| registry::node(self.awaited))
    }

    /// How long this full channel must stand still before it grows, in a cycle that has a way out.
    pub(crate) fn patience(&self) -> Nanos {
        let kind = self.channel.kind;
        policy::standstill_before_growth(self.room, kind.is_owning(), kind.weight())
    }
}

impl WaitEdge for Wait {
    type Vertex = Owner;

    fn waiter(&self) -> Owner {
        self.waiter
    }

    fn awaited(&self) -> Owner {
        self.awaited
    }

    fn kind(&self) -> WaitKind {
        self.kind
    }

    fn full_at(&self) -> Option<u64> {
        (self.side == Side::Writing).then_some(self.capacity)
    }

    fn still_holds(&self) -> bool {
        let owner = |side| self.channel.endpoint(side).owner();
        // The end of an inlet is shared, so it does not name the thread that waits at it.
        self.channel.falls_short(self.side, self.wake_at)
            && [self.waiter, Owner::Inlet].contains(&owner(self.side))
            && owner(self.side.other()) == self.awaited
    }
}

/// Gives a process's waits. For one in a `select`, those are all of its waits or none.
pub(super) fn waits_of(node: &Node, each: impl FnMut(Wait)) {
    if !matches!(registry::slot(node.id.slot).instance.phase(), Phase::Waiting | Phase::Blocking) {
        return;
    }
    let Some(sign) = node.select_sign() else { return sole_waits_of(node, each) };
    // The process may enter or leave its `select` meanwhile. `read` then gives nothing.
    let waits = sign.read(|shown| match shown {
        Some(shown) => select_waits_of(node, shown),
        None => {
            let mut waits = PoolVec::new_in(Pool);
            sole_waits_of(node, |wait| waits.push(wait));
            Some(waits)
        }
    });
    if let Some(Some(waits)) = waits {
        waits.into_iter().for_each(each);
    }
}

fn waits_on(node: &Node, wanted: Side) -> impl Iterator<Item = Wait> {
    let ends = node.ends().filter(move |(_, side)| *side == wanted);
    ends.filter_map(|(channel, side)| Wait::at(channel, side, Owner::Process(node.id)))
}

/// Outside a `select`, an unreached `wake_at` position at an input is certainly a wait. One at an
/// output may be left over from before the channel grew, so there may be several, and the worst
/// that a stale one does is to wake the process.
fn sole_waits_of(node: &Node, mut each: impl FnMut(Wait)) {
    match waits_on(node, Side::Reading).next() {
        Some(wait) => each(wait),
        None => waits_on(node, Side::Writing).for_each(each),
    }
}

/// The waits of a process in a `select`, or `None` if one of its inputs has become ready.
fn select_waits_of(node: &Node, shown: SelectWait) -> Option<PoolVec<Wait>> {
    let kind = if shown.deadline.is_some() { WaitKind::OpenSelect } else { WaitKind::Select };
    let waits = collect(waits_on(node, Side::Reading).map(|wait| Wait { kind, ..wait }));
    (waits.len() == shown.inputs as usize).then_some(waits)
}

/// For the process's own thread: whether no input that its `select` waits for has moved.
pub(crate) fn is_still_selecting(node: &Node) -> bool {
    node.select_wait().is_some_and(|shown| select_waits_of(node, shown).is_some())
}

/// Gives those whom a process waits for.
pub(crate) fn awaited_owners(node: &Node, mut each: impl FnMut(Owner)) {
    waits_of(node, |wait| each(wait.awaited));
}

/// Calls `each` with whomever a process or a host thread waits for, and with the wait if it is at a
/// channel. A thread in `join` waits for every process of that network, and at no channel.
pub(super) fn awaited_by(owner: Owner, mut each: impl FnMut(Owner, Option<Wait>)) {
    if let Some(node) = registry::node(owner) {
        return waits_of(&node, |wait| each(wait.awaited, Some(wait)));
    }
    match awaited_by_thread(owner).as_deref() {
        Some(Awaited::Channel(channel, side)) => {
            Wait::at(channel, *side, owner).into_iter().for_each(|it| each(it.awaited, Some(it)));
        }
        Some(Awaited::Network(network)) => {
            network.nodes().for_each(|node| each(Owner::Process(node.id), None));
        }
        None => {}
    }
}

/// `None` unless the owner is a host thread that is waiting.
pub(super) fn awaited_by_thread(owner: Owner) -> Option<PoolArc<Awaited>> {
    let Owner::Thread(number) = owner else { return None };
    host_threads::awaited_by(number)
}
