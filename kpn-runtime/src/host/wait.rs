//! How a host thread waits: it runs processes if nobody else will, spins, parks, and looks for a
//! cycle of waits through itself.

use super::policy::{
    self, DEMAND_STEPS, LONGEST_ATTEMPT, SHORTEST_PARK, UPSTREAM_STEPS, nested_park,
};
use crate::channel::Owner;
use crate::memory::{Pool, PoolArc, PoolVec};
use crate::monitor;
use crate::network::{Awaited, NetworkShared, Node, Waiting, host_threads, registry};
use crate::scheduler::Phase;
use crate::sync::clock::{self, Nanos};
use crate::sync::handshake;
use crate::sync::thread::{self, Backoff};
use crate::worker::{self, RunScope};
use std::cell::Cell;
use std::task::Waker;
use std::time::Duration;

thread_local! {
    /// When this thread last grew a channel to break a cycle.
    static GREW_AT: Cell<Nanos> = const { Cell::new(0) };
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Limit {
    /// Does not wait for other threads.
    Attempt,
    Until(Nanos),
}

impl Limit {
    pub(super) const NEVER: Limit = Limit::Until(Nanos::MAX);

    pub(super) fn after(duration: Duration) -> Self {
        Limit::Until(clock::now().saturating_add(clock::nanos(duration)))
    }
}

/// Something that a host thread can wait for.
pub(crate) trait Goal {
    fn is_reached(&mut self) -> bool;
    fn awaited(&self) -> Awaited;
    /// The network that must run for the goal to be reached.
    fn network(&mut self) -> Option<PoolArc<NetworkShared>>;
    /// Has `waker` called when the goal may have been reached.
    fn announce(&mut self, waker: &PoolArc<Waker>);
}

/// Returns whether the goal was reached in time.
#[inline(never)]
pub(super) fn wait(goal: &mut dyn Goal, limit: Limit) -> bool {
    let is_nested = crate::scheduler::is_inside_process();
    if is_nested {
        worker::free_own_team();
    }
    // A thread that is inside a process may be the only worker, so it runs the network as if there
    // were none.
    let drives = |network: &PoolArc<NetworkShared>| is_nested || network.runtime.is_workerless();
    let (mut thread_wait, mut has_spun, mut attempt_ends) = (None::<ThreadWait>, false, None);
    loop {
        let network = goal.network();
        let driven = network.as_ref().filter(|network| drives(network));
        let moved = driven.is_some_and(|network| drive(goal, network, is_nested));
        if goal.is_reached() {
            return true;
        }
        let Limit::Until(deadline) = limit else {
            let now = clock::now();
            if !(moved || driven.is_some() && drive_upstream(goal, is_nested))
                || now >= *attempt_ends.get_or_insert(now + LONGEST_ATTEMPT)
            {
                return false;
            }
            continue;
        };
        if !moved
            && driven.is_none()
            && !std::mem::replace(&mut has_spun, true)
            && deadline > clock::now()
            && thread::spin(|| goal.is_reached())
        {
            return true;
        }
        let now = clock::now();
        if now >= deadline {
            return false;
        }
        let thread_wait = thread_wait.get_or_insert_with(|| ThreadWait::new(goal.awaited(), now));
        let waker = &thread_wait.waker;
        if handshake::announce_then_look(&mut *goal, |it| it.announce(waker), |it| it.is_reached())
        {
            return true;
        }
        thread_wait.has_upstream &= !moved;
        if thread_wait.look(goal, network.as_deref(), now, is_nested) || moved {
            continue;
        }
        let timeout = thread_wait
            .backoff
            .next()
            .min(
                thread_wait
                    .next_look
                    .min(thread_wait.next_unused)
                    .saturating_sub(now)
                    .max(SHORTEST_PARK),
            )
            .min(deadline - now)
            .min(if is_nested { nested_park(now - thread_wait.began) } else { Nanos::MAX });
        match driven.filter(|_| !is_nested) {
            Some(network) => worker::sleep_as_worker(&network.runtime, timeout),
            None => _ = thread::park(timeout),
        }
    }
}

/// Runs the network's processes on this thread, and returns whether any moved. Inside a process,
/// only the network that is waited for runs, or waits might nest without end.
fn drive(goal: &mut dyn Goal, network: &NetworkShared, is_nested: bool) -> bool {
    let first = match goal.awaited() {
        Awaited::Channel(channel, side) if network.runtime.settings.on_demand => {
            demanded(channel.endpoint(side.other()).owner(), DEMAND_STEPS, |_| true)
        }
        _ => None,
    };
    let scope = RunScope {
        first: first.map(|node| node.id.slot),
        only_network: is_nested.then_some(network.id),
    };
    worker::lend(&network.runtime, scope, || goal.is_reached())
}

/// Follows waits from `owner` to a process that is ready and `is_wanted`.
fn demanded(
    owner: Owner,
    most_steps: usize,
    is_wanted: impl Fn(&Node) -> bool,
) -> Option<PoolArc<Node>> {
    // Only a `select` waits for several. Each is followed once, since it may be in a cycle.
    let (mut branches, mut selects) = (PoolVec::new_in(Pool), PoolVec::new_in(Pool));
    let mut next = Some(owner);
    for _ in 0..most_steps {
        let Some(node) = registry::node(next.take().or_else(|| branches.pop())?) else { continue };
        if registry::slot(node.id.slot).instance.phase() == Phase::Ready && is_wanted(&node) {
            return Some(node);
        } else if node.info.selects {
            if selects.contains(&node.id) {
                continue;
            }
            selects.push(node.id);
        }
        monitor::awaited_owners(&node, |awaited| branches.extend(next.replace(awaited)));
    }
    None
}

/// Runs another network that the goal depends on, if that has nobody to run it either.
pub(super) fn drive_upstream(goal: &mut dyn Goal, is_nested: bool) -> bool {
    let undriven = |owner| {
        demanded(owner, UPSTREAM_STEPS, |node| is_nested || node.network.runtime.is_workerless())
    };
    let node = match goal.awaited() {
        Awaited::Channel(channel, side) => undriven(channel.endpoint(side.other()).owner()),
        Awaited::Network(network) => {
            let is_foreign = |owner: &Owner| {
                registry::node(*owner).is_some_and(|node| node.network.id != network.id)
            };
            let mut foreign = PoolVec::new_in(Pool);
            for node in network.nodes() {
                monitor::awaited_owners(&node, |it| foreign.extend(Some(it).filter(is_foreign)));
            }
            foreign.into_iter().find_map(undriven)
        }
    };
    node.is_some_and(|node| {
        let scope = RunScope { first: Some(node.id.slot), only_network: Some(node.network.id) };
        worker::lend(&node.network.runtime, scope, || goal.is_reached())
    })
}

/// The state of a wait that has outlasted its spin.
struct ThreadWait {
    began: Nanos,
    /// Shows the wait to other threads that look for cycles.
    _shown: Waiting,
    waker: PoolArc<Waker>,
    backoff: Backoff,
    next_look: Nanos,
    /// Whether the last look found another network to run.
    has_upstream: bool,
    /// When to look for a receiver that nobody has used.
    next_unused: Nanos,
}

impl ThreadWait {
    fn new(awaited: Awaited, now: Nanos) -> Self {
        let (waker, backoff, next_look) =
            (host_threads::waker(), Backoff::default(), now + policy::grace(now - GREW_AT.get()));
        let has_upstream = matches!(awaited, Awaited::Channel(..));
        ThreadWait {
            began: now,
            _shown: Waiting::new(awaited),
            waker,
            backoff,
            next_look,
            has_upstream,
            next_unused: now + monitor::UNUSED_PERIOD,
        }
    }

    /// Walks the graph of waits if that is due, for a small share of the time. Returns whether
    /// anything moved.
    fn look(
        &mut self,
        goal: &mut dyn Goal,
        network: Option<&NetworkShared>,
        now: Nanos,
        is_nested: bool,
    ) -> bool {
        let is_due = now >= self.next_look;
        if is_due {
            network.inspect(|network| network.fail_if_forked());
        }
        if now >= self.next_unused {
            self.next_unused = now + monitor::UNUSED_PERIOD;
            if monitor::grow_for_unused_receivers(network, true) {
                return true;
            } else if now - self.began >= monitor::OWN_SENDER_PATIENCE {
                monitor::warn_of_own_sender();
            }
        }
        if self.has_upstream {
            self.has_upstream = drive_upstream(goal, is_nested);
        }
        if !is_due {
            return self.has_upstream;
        }
        self.has_upstream = self.has_upstream || drive_upstream(goal, is_nested);
        let grew = monitor::grow_for_thread() || monitor::grow_for_unused_receivers(network, false);
        let end = clock::now();
        if grew {
            GREW_AT.set(end);
            self.backoff = Backoff::default();
        }
        let cost = end - now;
        let pause = match grew {
            // The channel may well need more.
            true => SHORTEST_PARK + cost,
            false => policy::pause_after_vain_look(end - GREW_AT.get(), end - self.began, cost),
        };
        self.next_look = end + pause;
        grew || self.has_upstream
    }
}
