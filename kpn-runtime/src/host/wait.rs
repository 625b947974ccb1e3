//! How a host thread waits for a [`Goal`]: a token, room for one, or the result of a network.
//!
//! The thread goes round these steps until the goal is reached or its time is up:
//!
//! 1. If the network has no workers, it *drives* the network: it runs the processes itself.
//! 2. Otherwise it spins for a moment, once, since a worker may be about to reach the goal.
//! 3. It leaves its waker with the goal and looks again, as `sync::handshake` requires.
//! 4. Now and then it looks for what else could hold it up. That may be a cycle of waits through
//!    this thread, which it breaks by growing a channel. Or it may be a network *upstream*: another
//!    one that the goal depends on, and that has no workers either.
//! 5. It parks. Each park has a time-out, since the thread that owes the wake-up may be frozen.
//!
//! A wait is *nested* if it is made from inside a process, as when a process runs a network of its
//! own. The thread may then be the only worker, so it drives the network even if that has workers.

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

/// How long a call may wait.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Limit {
    /// It may run processes for a short while, but does not wait for other threads.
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
    /// What to show to the threads that look for cycles of waits.
    fn awaited(&self) -> Awaited;
    /// The network that must run for the goal to be reached.
    fn network(&mut self) -> Option<PoolArc<NetworkShared>>;
    /// Has `waker` called when the goal may have been reached.
    fn announce(&mut self, waker: &PoolArc<Waker>);
}

/// Waits for the goal, and returns whether it was reached in time.
#[inline(never)]
pub(super) fn wait(goal: &mut dyn Goal, limit: Limit) -> bool {
    let is_nested = crate::scheduler::is_inside_process();
    if is_nested {
        worker::free_own_team();
    }
    let drives = |network: &PoolArc<NetworkShared>| is_nested || network.runtime.is_workerless();
    let mut thread_wait: Option<ThreadWait> = None;
    let mut has_spun = false;
    let mut attempt_ends = None;
    loop {
        let network = goal.network();
        let driven = network.as_ref().filter(|network| drives(network));
        let moved = driven.is_some_and(|network| drive(goal, network, is_nested));
        if goal.is_reached() {
            return true;
        }
        let Limit::Until(deadline) = limit else {
            let now = clock::now();
            let has_progressed = moved || (driven.is_some() && drive_upstream(goal, is_nested));
            if !has_progressed {
                return false;
            }
            let end = *attempt_ends.get_or_insert(now + LONGEST_ATTEMPT);
            if now >= end {
                return false;
            }
            continue;
        };
        if driven.is_none() && !has_spun {
            has_spun = true;
            if deadline > clock::now() && thread::spin(|| goal.is_reached()) {
                return true;
            }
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
        if moved {
            thread_wait.has_upstream = false;
        }
        if thread_wait.look(goal, network.as_deref(), now, is_nested) || moved {
            continue;
        }
        let timeout = thread_wait.next_park(now, is_nested).min(deadline - now);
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

/// Finds a process to run so that `owner` can go on. That is `owner` itself if it is ready, or else
/// the one that it waits for, and so on, for at most `most_steps`. Processes that are not
/// `is_wanted` are passed over.
fn demanded(
    owner: Owner,
    most_steps: usize,
    is_wanted: impl Fn(&Node) -> bool,
) -> Option<PoolArc<Node>> {
    // A `select` waits for several owners. One is followed next, and the rest are kept here.
    let mut branches = PoolVec::new_in(Pool);
    // The processes with a `select` that have been met. Each is followed only once, since it may be
    // in a cycle, which would hide its other branches.
    let mut selects = PoolVec::new_in(Pool);
    let mut next = Some(owner);
    for _ in 0..most_steps {
        let owner = next.take().or_else(|| branches.pop())?;
        let Some(node) = registry::node(owner) else { continue };
        if registry::slot(node.id.slot).instance.phase() == Phase::Ready && is_wanted(&node) {
            return Some(node);
        } else if node.info.selects {
            if selects.contains(&node.id) {
                continue;
            }
            selects.push(node.id);
        }
        monitor::awaited_owners(&node, |awaited| {
            if let Some(earlier) = next.replace(awaited) {
                branches.push(earlier);
            }
        });
    }
    None
}

/// Runs another network that the goal depends on, if that has nobody to run it either. Returns
/// whether anything moved.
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
                monitor::awaited_owners(&node, |owner| {
                    if is_foreign(&owner) {
                        foreign.push(owner);
                    }
                });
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
    /// Makes each park longer than the last.
    backoff: Backoff,
    /// When to look for a cycle of waits through this thread.
    next_look: Nanos,
    /// Whether to try for a network upstream at once, and not only at `next_look`. It stays set for
    /// as long as that makes something move.
    has_upstream: bool,
    /// When to grow the full channels whose `Receiver` nobody has used yet. This thread may be the
    /// one that means to read them, after this wait.
    next_unused: Nanos,
}

impl ThreadWait {
    fn new(awaited: Awaited, now: Nanos) -> Self {
        let waker = host_threads::waker();
        let since_growth = now - GREW_AT.get();
        let has_upstream = matches!(awaited, Awaited::Channel(..));
        ThreadWait {
            began: now,
            _shown: Waiting::new(awaited),
            waker,
            backoff: Backoff::default(),
            next_look: now + policy::grace(since_growth),
            has_upstream,
            next_unused: now + monitor::UNUSED_PERIOD,
        }
    }

    /// How long the next park may last: until a look is due, or less while the wait is young.
    fn next_park(&mut self, now: Nanos, is_nested: bool) -> Nanos {
        let next_due = self.next_look.min(self.next_unused);
        let until_due = next_due.saturating_sub(now).max(SHORTEST_PARK);
        let timeout = self.backoff.next().min(until_due);
        if is_nested { timeout.min(nested_park(now - self.began)) } else { timeout }
    }

    /// Does those of the looks in step 4 that are due, and spaces them so that they take a small
    /// share of the thread's time. Returns whether a channel grew or a process ran.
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
