//! How a host thread waits: it runs processes if nobody else will, spins, parks, and looks for a
//! cycle of waits through itself.

use crate::channel::Party;
use crate::network::threads::{self, Awaited, Waiting};
use crate::network::{Net, Node, audit, registry};
use crate::reclaim::Shared;
use crate::schedule::Phase;
use crate::sync::clock::{self, MICROSECOND, MILLISECOND, Nanos};
use crate::sync::thread::{self, Backoff};
use crate::sync::{SeqCst, fence};
use crate::worker::{self, Errand};
use std::cell::Cell;
use std::task::Waker;
use std::time::Duration;

/// An end may have just moved to a thread that has yet to use it.
const GRACE: Nanos = 10 * MILLISECOND;
/// The grace for a thread whose last cycle was real.
const SHORT_GRACE: Nanos = 200 * MICROSECOND;
/// How long a `try_` call runs processes, at most.
const ATTEMPT: Nanos = 2 * MILLISECOND;

thread_local! {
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
pub(super) trait Goal {
    fn is_reached(&mut self) -> bool;
    fn awaited(&self) -> Awaited;
    /// The network that must run for the goal to be reached.
    fn net(&mut self) -> Option<Shared<Net>>;
    /// Has `waker` called when the goal may have been reached.
    fn announce(&mut self, waker: &Shared<Waker>);
}

/// Returns whether the goal was reached in time.
#[inline(never)]
pub(super) fn wait(goal: &mut dyn Goal, limit: Limit) -> bool {
    let is_nested = worker::is_inside_process();
    let drives = |net: &Shared<Net>| is_nested || net.hub.is_workerless();
    let (mut vigil, mut has_spun, mut attempt_ends) = (None::<Vigil>, false, None);
    loop {
        let net = goal.net();
        let driven = net.as_ref().filter(|net| drives(net));
        let moved = driven.is_some_and(|net| drive(goal, net, is_nested));
        if goal.is_reached() {
            return true;
        }
        let Limit::Until(deadline) = limit else {
            let now = clock::now();
            if !(moved || driven.is_some() && drive_upstream(goal, is_nested))
                || now >= *attempt_ends.get_or_insert(now + ATTEMPT)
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
        let vigil = vigil.get_or_insert_with(|| Vigil::new(goal.awaited(), now));
        goal.announce(&vigil.waker);
        // Pairs with the fence of whoever reaches the goal, before it looks for waiters.
        fence(SeqCst);
        if goal.is_reached() {
            return true;
        }
        vigil.has_upstream &= !moved;
        if vigil.look(goal, net.as_deref(), now, is_nested) || moved {
            continue;
        }
        let nap = vigil
            .backoff
            .next()
            .min(vigil.next_look.min(vigil.next_unused).saturating_sub(now).max(SHORT_GRACE))
            .min(deadline - now);
        match driven.filter(|_| !is_nested) {
            Some(net) => worker::sleep_on_call(&net.hub, nap),
            None => _ = thread::park(nap),
        }
    }
}

/// Inside a process, only the network that is waited for runs, or waits might nest without end.
fn drive(goal: &mut dyn Goal, net: &Net, is_nested: bool) -> bool {
    let first = match goal.awaited() {
        Awaited::Channel(channel, side) if net.hub.settings.on_demand => {
            demanded(channel.endpoint(side.other()).party(), 16)
        }
        _ => None,
    };
    let errand =
        Errand { first: first.map(|node| node.id.slot), only_network: is_nested.then_some(net.id) };
    worker::lend(&net.hub, errand, || goal.is_reached())
}

/// Follows waits from `party` to a process that is ready.
fn demanded(mut party: Party, most_steps: usize) -> Option<Shared<Node>> {
    for _ in 0..most_steps {
        let node = registry::node(party)?;
        if registry::slot(node.id.slot).task.phase() == Phase::Ready {
            return Some(node);
        }
        party = audit::awaited_process(&node)?;
    }
    None
}

/// Runs another network that the goal depends on, if that has nobody to run it either.
pub(super) fn drive_upstream(goal: &mut dyn Goal, is_nested: bool) -> bool {
    const MOST_STEPS: usize = 4096;
    let undriven = |party| {
        demanded(party, MOST_STEPS).filter(|node| is_nested || node.net.hub.is_workerless())
    };
    let node = match goal.awaited() {
        Awaited::Channel(channel, side) => undriven(channel.endpoint(side.other()).party()),
        Awaited::Network(net) => {
            let is_foreign =
                |party: &Party| registry::node(*party).is_some_and(|node| node.net.id != net.id);
            net.nodes()
                .filter_map(|node| audit::awaited_process(&node))
                .filter(is_foreign)
                .find_map(undriven)
        }
    };
    node.is_some_and(|node| {
        let errand = Errand { first: Some(node.id.slot), only_network: Some(node.net.id) };
        worker::lend(&node.net.hub, errand, || goal.is_reached())
    })
}

/// A wait that has become long.
struct Vigil {
    _shown: Waiting,
    waker: Shared<Waker>,
    backoff: Backoff,
    next_look: Nanos,
    /// When to look even if the network has not run.
    last_resort: Nanos,
    audits: u64,
    /// Whether the last look found another network to run.
    has_upstream: bool,
    /// When to look for a receiver that nobody has used.
    next_unused: Nanos,
}

fn grace(now: Nanos) -> Nanos {
    if now - GREW_AT.get() < 10 * GRACE { SHORT_GRACE } else { GRACE }
}

impl Vigil {
    fn new(awaited: Awaited, now: Nanos) -> Self {
        let (waker, backoff, next_look) = (threads::waker(), Backoff::default(), now + grace(now));
        let has_upstream = matches!(awaited, Awaited::Channel(..));
        Vigil {
            _shown: Waiting::new(awaited),
            waker,
            backoff,
            next_look,
            last_resort: 0,
            audits: 0,
            has_upstream,
            next_unused: now + audit::UNUSED_PERIOD,
        }
    }

    /// Walks the graph of waits if that is due, for a small share of the time. Returns whether
    /// anything moved.
    fn look(
        &mut self,
        goal: &mut dyn Goal,
        net: Option<&Net>,
        now: Nanos,
        is_nested: bool,
    ) -> bool {
        let is_due = now >= self.next_look;
        if is_due {
            net.inspect(|net| net.fail_if_forked());
        }
        if now >= self.next_unused {
            self.next_unused = now + audit::UNUSED_PERIOD;
            if audit::grow_for_unused_receivers(net) {
                return true;
            }
        }
        if self.has_upstream {
            self.has_upstream = drive_upstream(goal, is_nested);
        }
        let audits = net.map_or(0, |net| net.hub.agenda.audits());
        if !is_due {
            return self.has_upstream;
        } else if audits == self.audits && now < self.last_resort {
            self.next_look =
                self.last_resort.min(now + (self.backoff.waited() / 2).clamp(GRACE, 25 * GRACE));
            return self.has_upstream;
        }
        self.has_upstream = self.has_upstream || drive_upstream(goal, is_nested);
        let grew = audit::grow_for_thread();
        let end = clock::now();
        if grew {
            GREW_AT.set(end);
            self.backoff = Backoff::default();
        }
        let cost = end - now;
        self.audits = audits;
        self.next_look = end
            + if grew {
                SHORT_GRACE + cost
            } else {
                grace(end).max((self.backoff.waited() / 2).min(25 * GRACE)) + 50 * cost
            };
        self.last_resort = if grew { 0 } else { end + 1000 * cost };
        grew || self.has_upstream
    }
}
