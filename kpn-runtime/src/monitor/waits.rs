//! The graph of who waits for whom, and Parks's rule for its cycles.
//!
//! An owner waits while the other end of its channel has not reached its `wake_at` position. The
//! members of a cycle are looked at one after another, so they may never have been waiting all at
//! once. But if all their positions are read first, and all found unreached afterwards, then at the
//! moment between every member was waiting, and the cycle is real. Parks's rule then grows its
//! smallest full channel.

use super::{components, deadlock, growth, policy, report, selects};
use crate::channel::{Channel, Owner, Side};
use crate::memory::{Pool, PoolArc, PoolVec};
use crate::network::{Awaited, Node, RuntimeShared, SchedulerHandle, host_threads, registry};
use crate::scheduler::Phase;
use crate::sync::{Relaxed, freeze_point};

/// What else may end a wait.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum WaitKind {
    /// Nothing.
    Sole,
    /// Any other wait of the same process.
    Select,
    /// Those, or the time.
    TimedSelect,
}

#[derive(Clone)]
pub(crate) struct Wait {
    pub(crate) kind: WaitKind,
    pub(crate) channel: PoolArc<Channel>,
    pub(crate) side: Side,
    pub(super) waiter: Owner,
    pub(crate) awaited: Owner,
    pub(crate) wake_at: u64,
    /// For a writer, the room in use, which may be far less than the channel's slack allows.
    pub(super) room: u64,
}

impl Wait {
    pub(super) fn at(channel: &PoolArc<Channel>, side: Side, waiter: Owner) -> Option<Wait> {
        let wake_at = channel.endpoint(side).wake_at();
        (wake_at != 0 && channel.falls_short(side, wake_at)).then(|| {
            let awaited = channel.endpoint(side.other()).owner();
            let fill = if side == Side::Writing { channel.fill() } else { 0 };
            let room = channel.room().min(fill).max(channel.capacity());
            Wait {
                kind: WaitKind::Sole,
                channel: channel.clone(),
                side,
                waiter,
                awaited,
                wake_at,
                room,
            }
        })
    }

    /// The port at which its waiter, which is `node`, waits.
    pub(super) fn port_of(&self, node: &Node) -> Option<usize> {
        let identity = self.channel.identity();
        node.ends().position(|(channel, side)| side == self.side && channel.identity() == identity)
    }

    pub(super) fn still_holds(&self) -> bool {
        let owner = |side| self.channel.endpoint(side).owner();
        self.channel.falls_short(self.side, self.wake_at)
            && [self.waiter, Owner::Inlet].contains(&owner(self.side))
            && owner(self.side.other()) == self.awaited
    }

    /// Gives a full channel room for up to `most` more tokens, by at most doubling it.
    pub(super) fn grow(&self, scheduler: SchedulerHandle<'_>, most: u64) {
        // A `wake_at` position left over from before the last growth must not add to room that is
        // still unused.
        if self.channel.fill() >= self.channel.capacity() {
            self.channel.grow(policy::grown_room(self.room, most));
        }
        freeze_point!("monitor: channel grown");
        scheduler.wake(&self.channel, Side::Writing);
    }
}

/// Gives a process's waits. For one in a `select`, those are all of its waits or none.
pub(super) fn waits_of(node: &Node, each: impl FnMut(Wait)) {
    if !matches!(registry::slot(node.id.slot).instance.phase(), Phase::Waiting | Phase::Blocking) {
        return;
    }
    let Some(sign) = node.select_sign() else { return sole_waits_of(node, each) };
    let waits = sign.read(|shown| match shown {
        Some(shown) => selects::waits_of(node, shown),
        None => {
            let mut waits = PoolVec::new_in(Pool);
            sole_waits_of(node, |wait| waits.push(wait));
            Some(waits)
        }
    });
    waits.flatten().into_iter().flatten().for_each(each);
}

/// Outside a `select`, an unreached `wake_at` position at an input is certainly a wait. One at an
/// output may be left over from before the channel grew, so there may be several, and the worst that
/// a stale one does is to wake the process.
fn sole_waits_of(node: &Node, mut each: impl FnMut(Wait)) {
    let at = |target| {
        let ends = node.ends().filter(move |(_, side)| *side == target);
        ends.filter_map(|(channel, side)| Wait::at(channel, side, Owner::Process(node.id)))
    };
    match at(Side::Reading).next() {
        Some(wait) => each(wait),
        None => at(Side::Writing).for_each(each),
    }
}

/// A host thread's wait, if it is at a channel.
pub(super) fn wait_of_thread(owner: Owner) -> Option<Wait> {
    let Owner::Thread(number) = owner else { return None };
    let Awaited::Channel(channel, side) = &*host_threads::awaited_by(number)? else { return None };
    Wait::at(channel, *side, owner)
}

/// One of a process's waits.
pub(super) fn wait_of(node: &Node) -> Option<Wait> {
    let mut found = None;
    waits_of(node, |wait| found = Some(wait));
    found
}

/// Gives those whom a process waits for.
pub(crate) fn awaited_owners(node: &Node, mut each: impl FnMut(Owner)) {
    waits_of(node, |wait| each(wait.awaited));
}

/// Owners that hold each other up.
pub(super) struct Cycle {
    /// The waits among them, in the order of the waiters.
    pub(super) waits: PoolVec<Wait>,
    /// A member whose `select` may also be ended by the time, or by a writer that is no member.
    pub(super) way_out: Option<Owner>,
}

/// `None` if the cycle was not real.
pub(super) fn confirm(members: &[Owner]) -> Option<Cycle> {
    let (mut waits, mut way_out) = (PoolVec::new_in(Pool), None);
    for &member in members {
        let before = waits.len();
        let mut keep = |wait: Wait| {
            let is_within = members.binary_search(&wait.awaited).is_ok();
            if wait.kind == WaitKind::TimedSelect || wait.kind == WaitKind::Select && !is_within {
                way_out.get_or_insert(member);
            }
            waits.extend(is_within.then_some(wait));
        };
        match member {
            Owner::Thread(number) => match &*host_threads::awaited_by(number)? {
                Awaited::Channel(channel, side) => keep(Wait::at(channel, *side, member)?),
                Awaited::Network(_) => continue,
            },
            _ => waits_of(&*registry::node(member)?, keep),
        }
        if waits.len() == before {
            return None;
        }
    }
    freeze_point!("monitor: waits read");
    waits.iter().all(Wait::still_holds).then_some(Cycle { waits, way_out })
}

/// Among the full channels, those of the least capacity.
pub(super) fn smallest_full(waits: &[Wait]) -> PoolVec<&Wait> {
    let full = || waits.iter().filter(|wait| wait.side == Side::Writing);
    let least = full().map(|wait| wait.channel.capacity()).min().unwrap_or(0);
    crate::memory::collect(full().filter(|wait| wait.channel.capacity() <= least))
}

/// Grows the smallest full channels of a cycle of processes, if the system has the memory.
pub(super) fn grow_or_fail(scheduler: SchedulerHandle<'_>, smallest: &[&Wait]) {
    for (wait, most) in smallest.iter().zip(growth::system_allows(smallest)) {
        if most > 0 {
            wait.grow(scheduler, most);
        } else if let Some(node) = registry::node(wait.waiter) {
            node.network.fail(scheduler, report::system_memory(&node, &wait.channel));
        }
    }
}

/// Grows or reports the cycles of processes alone. Returns whether it did anything.
pub(super) fn break_cycles(scheduler: SchedulerHandle<'_>, runtime: &RuntimeShared) -> bool {
    let waiting =
        runtime.living().filter(|(_, _, phase)| matches!(phase, Phase::Waiting | Phase::Blocking));
    let starts =
        waiting.filter_map(|(_, slot, _)| slot.node.get()).map(|node| Owner::Process(node.id));
    let successors = |owner, edges: &mut PoolVec<Owner>| {
        if let Some(node) = registry::node(owner) {
            waits_of(&node, |wait| edges.extend(wait.awaited.process().map(Owner::Process)));
        }
    };
    let (mut acted, mut stuck) = (false, PoolVec::new_in(Pool));
    components::cycles(starts, successors, |members| {
        // A cycle that was not confirmed may still be forming, so another pass is asked for.
        let Some(Cycle { waits, way_out }) = confirm(members) else {
            return runtime.monitor.note_waits();
        };
        if let Some(selecting) = way_out {
            acted |= selects::grow_if_overdue(selecting, &waits);
            return;
        }
        let smallest = smallest_full(&waits);
        grow_or_fail(scheduler, &smallest);
        if smallest.is_empty() {
            drop(smallest);
            stuck.push(waits);
        } else {
            acted = true;
        }
    });
    if stuck.is_empty() {
        runtime.monitor.stuck_since.store(0, Relaxed);
        return acted;
    }
    deadlock::settle(scheduler, runtime, &stuck) || acted
}
