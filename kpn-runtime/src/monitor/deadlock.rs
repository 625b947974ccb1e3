//! A cycle of processes that wait to read never moves again. It is reported once what it had sent
//! has drained, since a reader may need no more than that, and by ending stop the cycle.

use super::components::Map;
use super::policy::{
    DRAIN_CAPACITY, DRAIN_MEMORY_SHARE, DRAIN_TIMEOUT, LONGEST_CHAIN, MOST_INPUTS,
};
use super::waits::{Wait, WaitKind, smallest_full, wait_of_thread, waits_of};
use super::{groups, growth, report};
use crate::channel::{Owner, Side};
use crate::memory::{Pool, PoolVec, collect};
use crate::network::{RuntimeShared, SchedulerHandle, registry};
use crate::sync::clock::{self};
use crate::sync::{Relaxed, freeze_point};

/// Fails the networks of those cycles that have drained. Returns whether anything was grown,
/// stopped or failed.
pub(super) fn settle(
    scheduler: SchedulerHandle<'_>,
    runtime: &RuntimeShared,
    cycles: &[PoolVec<Wait>],
) -> bool {
    let now = clock::now();
    let since =
        runtime.monitor.stuck_since.compare_exchange(0, now, Relaxed, Relaxed).err().unwrap_or(now);
    let dead = cycles.iter().flatten().map(|wait| (wait.waiter, true)).collect();
    let mut check = DrainCheck {
        scheduler,
        dead,
        is_overdue: now.saturating_sub(since) > DRAIN_TIMEOUT,
        acted: false,
        has_met_select: false,
    };
    for cycle in cycles {
        let Some(starved) = check.drained_through_selects(cycle) else { continue };
        // Asked last: a reader that was seen to have ended may have stopped them.
        check.acted |= groups::stop_from(scheduler, starved.iter().copied());
        let is_wanted =
            |&owner: &Owner| registry::node(owner).is_some_and(|node| !node.is_unwanted());
        freeze_point!("monitor: deadlock found");
        if let Some(members) = starved.iter().all(is_wanted).then(|| in_order(cycle)).flatten()
            && members.iter().any(|member| !member.node.network.has_failed())
        {
            let error = report::deadlock(&members);
            members.iter().for_each(|member| member.node.network.fail(scheduler, error.clone()));
            check.acted = true;
        }
    }
    check.acted
}

/// The members, in the order in which their waits lead from the first.
fn in_order(cycle: &[Wait]) -> Option<PoolVec<report::Starved>> {
    let by_waiter = collect(cycle.chunk_by(|one, other| one.waiter == other.waiter));
    let place = |owner| by_waiter.binary_search_by_key(&owner, |waits| waits[0].waiter).ok();
    let awaited = |member: usize| by_waiter[member].iter().filter_map(|wait| place(wait.awaited));
    let order = super::components::preorder(by_waiter.len(), awaited);
    let mut members = PoolVec::new_in(Pool);
    for waits in order.into_iter().map(|member| by_waiter[member]) {
        let node = registry::node(waits[0].waiter)?;
        let ports = collect(waits.iter().take(MOST_INPUTS).filter_map(|wait| wait.port_of(&node)));
        ports.first()?;
        members.push(report::Starved { node, ports, inputs: waits.len() });
    }
    Some(members)
}

/// Finds out whether the processes downstream of a deadlock have used up what it sent. A process is
/// *dead* if it is in the cycle, or waits for a dead one.
struct DrainCheck<'a> {
    scheduler: SchedulerHandle<'a>,
    /// For each process looked at, whether it will never move again.
    dead: Map<bool>,
    is_overdue: bool,
    acted: bool,
    has_met_select: bool,
}

/// The most tokens by which a full channel may grow so that a deadlock can drain, if it may.
pub(super) fn room_to_drain(wait: &Wait) -> Option<u64> {
    let node = registry::node(wait.waiter).or_else(|| registry::node(wait.awaited))?;
    let most = node.network.budget.left() as u64 / DRAIN_MEMORY_SHARE / wait.channel.kind.weight();
    let grows = wait.room < DRAIN_CAPACITY
        && most >= wait.room
        && growth::system_allows(&[wait]).all(|allowed| allowed >= wait.room);
    grows.then_some(most)
}

impl DrainCheck<'_> {
    /// One of a process's waits, and of several one for a dead process.
    fn wait_of(&self, owner: Owner) -> Option<Wait> {
        let is_for_dead = |wait: &Wait| self.dead.get(&wait.awaited) == Some(&true);
        let mut found = None;
        waits_of(&*registry::node(owner)?, |wait| {
            if !found.as_ref().is_some_and(is_for_dead) {
                found = Some(wait);
            }
        });
        found
    }

    /// As `drained`. A `select` is found dead only after the writer that it waits for, so the search
    /// is repeated for as long as it finds more.
    fn drained_through_selects(&mut self, cycle: &[Wait]) -> Option<PoolVec<Owner>> {
        let mut known = 0;
        loop {
            self.has_met_select = false;
            let starved = self.drained(cycle);
            if starved.is_some() || !self.has_met_select {
                return starved;
            }
            self.dead.retain(|_, is_dead| *is_dead);
            if std::mem::replace(&mut known, self.dead.len()) == known {
                return None;
            }
        }
    }

    /// The cycle and all that it has starved, or `None` while tokens are still on their way.
    fn drained(&mut self, cycle: &[Wait]) -> Option<PoolVec<Owner>> {
        let mut starved = collect(cycle.iter().map(|wait| wait.waiter));
        starved.dedup();
        let mut met: Map<()> = starved.iter().map(|&owner| (owner, ())).collect();
        let (mut is_drained, mut next) = (true, 0);
        while let Some(&owner) = starved.get(next) {
            next += 1;
            for link in registry::node(owner)?.outputs().filter(|link| !link.channel.is_unread()) {
                let reader = link.peer();
                if reader.process().is_none() {
                    // Only the cluster can tell whether a reader on another machine has drained.
                    is_drained &= reader.machine().is_none();
                } else if !self.is_dead(reader) {
                    let is_cut_off = !self.clear_way(reader);
                    is_drained &=
                        self.is_overdue && (is_cut_off || link.channel.published() == Some(0));
                } else if met.insert(reader, ()).is_none() {
                    starved.push(reader);
                }
            }
        }
        is_drained.then_some(starved)
    }

    /// Follows a process's waits, to see whether they lead to a dead process. If they do so through
    /// a full channel, that grows if it can, and the process is not dead yet.
    fn is_dead(&mut self, mut owner: Owner) -> bool {
        let mut chain = PoolVec::new_in(Pool);
        let ends_dead = loop {
            if let Some(&is_dead) = self.dead.get(&owner) {
                break is_dead;
            }
            self.dead.insert(owner, false);
            let Some(wait) = self.wait_of(owner) else { break false };
            // A `select` that waits for a dead process has taken all that was sent. But it has other
            // ways to go on, and is given some time in which to end.
            if wait.kind != WaitKind::Sole {
                self.has_met_select = true;
                if !self.is_overdue {
                    break false;
                }
            }
            owner = wait.awaited;
            chain.push(wait);
        };
        // The waits are checked from the dead process back, since a `wake_at` position that is
        // unreached once its writer is dead stays so.
        if !ends_dead || !chain.iter().rev().all(Wait::still_holds) {
            return false;
        }
        if smallest_full(&chain).first().is_some_and(|wait| self.make_room(wait)) {
            return false;
        }
        self.dead.extend(chain.iter().map(|wait| (wait.waiter, true)));
        true
    }

    /// Returns whether the channel grew.
    fn make_room(&mut self, wait: &Wait) -> bool {
        let most = room_to_drain(wait);
        most.inspect(|&most| wait.grow(self.scheduler, most));
        self.acted |= most.is_some();
        most.is_some()
    }

    /// A live reader must not be held up by a host thread that in turn waits for the report, so a
    /// full channel on that way grows. Returns false if the thread sends to a dead process and the
    /// channel can grow no more.
    fn clear_way(&mut self, reader: Owner) -> bool {
        let is_live = |owner: &Owner| self.dead.get(owner) != Some(&true);
        let next = |owner: Owner| self.wait_of(owner).or_else(|| wait_of_thread(owner));
        let chain = std::iter::successors(next(reader), |wait| {
            Some(wait.awaited).filter(is_live).and_then(next)
        });
        let chain = collect(chain.take(LONGEST_CHAIN));
        if chain.iter().all(|wait| wait.awaited.process().is_some())
            || smallest_full(&chain).first().is_some_and(|wait| self.make_room(wait))
        {
            return true;
        }
        let mut sends = chain
            .iter()
            .filter(|wait| wait.waiter.process().is_none() && wait.side == Side::Writing);
        !sends.any(|wait| self.is_dead(wait.awaited))
    }
}
