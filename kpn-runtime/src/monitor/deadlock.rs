//! Fails the networks of a deadlock on this machine, once what it had sent has drained.

use super::local::LocalGraph;
use super::policy::MOST_LISTED;
use super::report::{self, Starved};
use super::rules::{self, DrainCheck};
use super::waits::Wait;
use super::{groups, growth};
use crate::channel::Owner;
use crate::memory::{Pool, PoolVec, collect};
use crate::network::{RuntimeShared, SchedulerHandle, registry};
use crate::sync::{Relaxed, clock, freeze_point};

/// `deadlocks` are the waits of each. Returns whether anything was grown, stopped or failed.
pub(super) fn settle(
    scheduler: SchedulerHandle<'_>,
    runtime: &RuntimeShared,
    deadlocks: &[PoolVec<Wait>],
) -> bool {
    // Relaxed: the time is only compared with the clock.
    let (now, stuck_since) = (clock::now(), &runtime.monitor.stuck_since);
    let since = match stuck_since.compare_exchange(0, now, Relaxed, Relaxed) {
        Ok(_) => now,
        Err(earlier) => earlier,
    };
    let (mut has_grown, mut acted) = (false, false);
    let mut grow = |wait: &Wait| {
        let grew = growth::grow_to_drain(scheduler, wait);
        has_grown |= grew;
        grew
    };
    let mut check = DrainCheck::new(&LocalGraph, deadlocks, now.saturating_sub(since), &mut grow);
    for deadlock in deadlocks {
        let Some(starved) = check.starved_by(deadlock) else { continue };
        // The check may have seen that a reader has ended, and that may stop the deadlock's members
        // instead. So whether they are still wanted is asked only now.
        acted |= groups::stop_from(scheduler, starved.iter().copied());
        let is_wanted =
            |&owner: &Owner| registry::node(owner).is_some_and(|node| !node.is_unwanted());
        freeze_point!("monitor: deadlock found");
        if starved.iter().all(is_wanted)
            && let Some(members) = members_of(deadlock)
            && members.iter().any(|member| !member.node.network.has_failed())
        {
            let error = report::deadlock(&members);
            members.iter().for_each(|member| member.node.network.fail(scheduler, error.clone()));
            acted = true;
        }
    }
    drop(check);
    acted || has_grown
}

/// `None` if one of them has been stopped or cancelled meanwhile.
fn members_of(deadlock: &[Wait]) -> Option<PoolVec<Starved>> {
    let mut members = PoolVec::new_in(Pool);
    for waits in rules::in_order(deadlock) {
        let node = registry::node(waits[0].waiter)?;
        let ports = collect(waits.iter().take(MOST_LISTED).filter_map(|wait| wait.port_of(&node)));
        ports.first()?;
        members.push(Starved { node, ports, inputs: waits.len() });
    }
    Some(members)
}
