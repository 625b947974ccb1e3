//! The graph of who waits for whom, and Parks's rule for its cycles.
//!
//! A wait is a want that its channel has not reached. A cycle is real if all its wants are read
//! first and all found unreached afterwards: at the moment between, every member was waiting.

use super::{deadlock, graph, growth};
use crate::channel::{Channel, Party, Side};
use crate::network::threads::{self, Awaited};
use crate::network::{Hub, Node, Post, registry, report};
use crate::reclaim::{Pool, PoolVec, Shared};
use crate::schedule::Phase;
use crate::sync::{Relaxed, freeze_point};

#[derive(Clone)]
pub(super) struct Wait {
    pub(super) channel: Shared<Channel>,
    pub(super) side: Side,
    pub(super) waiter: Party,
    pub(super) awaited: Party,
    want: u64,
    /// For a writer, the room in use, which may be far less than the channel's slack allows.
    pub(super) room: u64,
}

impl Wait {
    pub(super) fn at(channel: &Shared<Channel>, side: Side, waiter: Party) -> Option<Wait> {
        let want = channel.endpoint(side).want();
        (want != 0 && channel.falls_short(side, want)).then(|| {
            let awaited = channel.endpoint(side.other()).party();
            let fill = if side == Side::Writing { channel.fill() } else { 0 };
            let room = channel.room().min(fill).max(channel.capacity());
            Wait { channel: channel.clone(), side, waiter, awaited, want, room }
        })
    }

    pub(super) fn still_holds(&self) -> bool {
        let party = |side| self.channel.endpoint(side).party();
        self.channel.falls_short(self.side, self.want)
            && (party(self.side), party(self.side.other())) == (self.waiter, self.awaited)
    }

    /// Gives a full channel room for up to `most` more tokens, by at most doubling it.
    pub(super) fn grow(&self, post: Post<'_>, most: u64) {
        // A want left over from before the last growth must not add to room that is still unused.
        if self.channel.fill() >= self.channel.capacity() {
            self.channel.grow(self.room.saturating_add(self.room.min(most)));
        }
        freeze_point!("audit: channel grown");
        post.wake(&self.channel, Side::Writing);
    }
}

/// A process's waits. An unreached want to read is certain. One to write may be left over from
/// before a channel grew, so there may be several, and the worst they do is to wake it.
pub(super) fn waits_of(node: &Node, mut each: impl FnMut(Wait)) {
    if matches!(registry::slot(node.id.slot).task.phase(), Phase::Waiting | Phase::Threaded) {
        let at = |wanted| {
            let ends = node.ends().filter(move |(_, side)| *side == wanted);
            ends.filter_map(|(channel, side)| Wait::at(channel, side, Party::Process(node.id)))
        };
        match at(Side::Reading).next() {
            Some(wait) => each(wait),
            None => at(Side::Writing).for_each(each),
        }
    }
}

/// A host thread's wait, if it is at a channel.
pub(super) fn wait_of_thread(party: Party) -> Option<Wait> {
    let Party::Thread(number) = party else { return None };
    let Awaited::Channel(channel, side) = &*threads::awaited_by(number)? else { return None };
    Wait::at(channel, *side, party)
}

/// One of a process's waits.
pub(super) fn wait_of(node: &Node) -> Option<Wait> {
    let mut found = None;
    waits_of(node, |wait| found = Some(wait));
    found
}

/// Whom a process waits for, if it waits.
pub(crate) fn awaited_process(node: &Node) -> Option<Party> {
    wait_of(node).map(|wait| wait.awaited)
}

/// The waits by which the members hold each other up; `None` if the cycle was not real.
pub(super) fn confirm(members: &[Party]) -> Option<PoolVec<Wait>> {
    let mut waits = PoolVec::new_in(Pool);
    for &member in members {
        let before = waits.len();
        let mut keep =
            |wait: Wait| waits.extend(members.binary_search(&wait.awaited).map(|_| wait).ok());
        match member {
            Party::Thread(number) => match &*threads::awaited_by(number)? {
                Awaited::Channel(channel, side) => keep(Wait::at(channel, *side, member)?),
                Awaited::Network(_) => continue,
            },
            _ => waits_of(&*registry::node(member)?, keep),
        }
        if waits.len() == before {
            return None;
        }
    }
    freeze_point!("audit: wants read");
    waits.iter().all(Wait::still_holds).then_some(waits)
}

/// Among the full channels, those of the least capacity.
pub(super) fn smallest_full(waits: &[Wait]) -> PoolVec<&Wait> {
    let full = || waits.iter().filter(|wait| wait.side == Side::Writing);
    let least = full().map(|wait| wait.channel.capacity()).min().unwrap_or(0);
    crate::reclaim::collect(full().filter(|wait| wait.channel.capacity() <= least))
}

/// Grows or reports the cycles of processes alone. Returns whether it did anything.
pub(super) fn break_cycles(post: Post<'_>, hub: &Hub) -> bool {
    let waiting =
        hub.living().filter(|(_, _, phase)| matches!(phase, Phase::Waiting | Phase::Threaded));
    let starts =
        waiting.filter_map(|(_, slot, _)| slot.node.get()).map(|node| Party::Process(node.id));
    let successors = |party, edges: &mut PoolVec<Party>| {
        if let Some(node) = registry::node(party) {
            waits_of(&node, |wait| edges.extend(wait.awaited.process().map(Party::Process)));
        }
    };
    let (mut acted, mut stuck) = (false, PoolVec::new_in(Pool));
    graph::cycles(starts, successors, |members| {
        let Some(waits) = confirm(members) else { return hub.agenda.note_waits() };
        let smallest = smallest_full(&waits);
        for (wait, most) in smallest.iter().zip(growth::system_allows(&smallest)) {
            if most > 0 {
                wait.grow(post, most);
            } else if let Some(node) = registry::node(wait.waiter) {
                node.net.fail(post, report::system_memory(&node, &wait.channel));
            }
        }
        if smallest.is_empty() {
            drop(smallest);
            stuck.push(waits);
        } else {
            acted = true;
        }
    });
    if stuck.is_empty() {
        hub.agenda.stuck_since.store(0, Relaxed);
        return acted;
    }
    deadlock::settle(post, hub, &stuck) || acted
}
