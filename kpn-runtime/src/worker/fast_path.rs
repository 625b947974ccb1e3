//! The worker's half of the fast path, for processes that take a token, pass one on and wait again.
//! The other half is `process/proxy/fast_slice.rs`.
//!
//! Take two processes that pass one token to and fro. To suspend one and wake the other costs more
//! than their steps do. So the worker keeps its claim on each such process that it has run, and
//! they form its *team*. It goes round the team, and gives a step to each member that has a token.
//! A cycle thus runs with no waits, wake-ups or queues.
//!
//! 1. The team starts with one process, its *founder*.
//! 2. A member that is new, or has no token, *recruits*: if it owes a reader a wake-up, the worker
//!    claims that reader, which joins the team.
//! 3. The first time that a new member writes to the founder, the team has closed a cycle. The
//!    members that are not on the cycle leave.
//! 4. When no member can go on, or the turn is over, the team *disbands*. Each member then waits as
//!    after any other slice, and makes the wake-ups that it owes.
//!
//! A step may block, and must not hold up the other members. So each member has a *post*, which
//! other threads can see. The post holds its ticket, and a *seat* in which its instance sits
//! between its steps. A watcher that finds the worker stalled takes the members from their seats
//! and queues them (`secondary.rs`). Only one thread can take an instance from a seat, and that
//! thread gets the ticket too, so no member is run twice. The worker disbands the team when it
//! finds a seat empty. Taking a member from its seat is the only atomic update in going from one
//! member to the next.

use super::context::WorkerContext;
use super::policy::{self, LEAST_TEAM_STEP, TEAM_TIMING_PERIOD};
use super::primary::{Claim, Worker};
use super::secondary::wake_peers_of;
use crate::channel::Side;
use crate::memory::{PoolBox, has_stray_panic};
use crate::network::{Instance, Post, Team, registry};
use crate::process::{FastSlice, Outcome};
use crate::scheduler::{Ticket, WorkerCore};
use crate::sync::clock::{self, Nanos};
use crate::sync::{Relaxed, freeze_point};
use std::cell::Cell;
use std::ops::ControlFlow::{self, Break, Continue};

thread_local! {
    /// While the thread runs a team: its founder's slot, and the worker's index.
    static OWN_TEAM: Cell<Option<(u32, u32)>> = const { Cell::new(None) };
}

/// Frees the team of a thread that is about to wait inside a step. What it waits for may need the other
/// members, and a runtime without workers has no watcher to free them.
pub(crate) fn free_own_team() {
    let Some((founder, index)) = OWN_TEAM.take() else { return };
    let Some(node) = registry::slot(founder).node.get() else { return };
    let runtime = &node.network.runtime;
    if let Some(core) = WorkerCore::take(&runtime.worker_set) {
        Worker::new(&core, runtime).free_team(index);
    }
}

/// What a worker knows of a member of its team without taking it from its seat.
#[derive(Clone, Copy)]
pub(super) struct Teammate<'a> {
    post: &'a Post,
    ticket: Ticket,
    slot: u32,
    /// The place in `Worker::members` of the member that woke it.
    recruiter: u32,
}

/// How far a worker has come on its way round its team.
struct Circuit<'a> {
    team: &'a Team,
    /// The place in `Worker::members` of the member that is out of its seat, in the worker's hand.
    place: usize,
    /// Whether that member has just joined, and may bring in another.
    is_new: bool,
    /// The visits in a row to members that had no token.
    vain_visits: usize,
    /// Whether a member has been seen to write to the founder.
    is_cycle: bool,
    /// Whether a member has owed more than one wake-up, so that the team is more than a chain.
    has_branches: bool,
    /// When the clock was last read, or 0 if it has not been.
    timed_at: Nanos,
    /// The time that the steps since then are assumed to have taken.
    spent: Nanos,
}

/// The next member's instance; or the end of the team, with the process that is to run after it.
type Next = ControlFlow<Option<Claim>, PoolBox<Instance>>;

impl<'a> Worker<'a> {
    /// Whether the process may skip the checks that precede a full slice: its last slice was brief,
    /// it has no new alert, and its network was just seen to have ample memory.
    #[inline(always)]
    pub(super) fn may_run_fast(&self, instance: &Instance) -> bool {
        instance.proxy.is_quick()
            && instance.slot.alerts.load(Relaxed) == instance.alerts
            && instance.slot.network.load(Relaxed) == self.ample_network
    }

    /// Runs one fast slice with no team, and has the process wait again. Returns the process to run
    /// next.
    #[inline(always)]
    pub(super) fn run_alone(&mut self, Claim { mut instance, ticket }: Claim) -> Option<Claim> {
        let Instance { proxy, node, slot, alerts, .. } = &mut *instance;
        let (core, runtime, rng, alerts) = (self.core, self.runtime, &self.rng, *alerts);
        let context =
            WorkerContext { core, runtime, rng, node, slot, ticket, alerts, is_spared: true };
        core.show_stepping(node.id.slot);
        let length = match proxy.fast_slice::<false>(&context, &mut self.scratch) {
            FastSlice::Ran(length) => length,
            FastSlice::Starved => 0,
            FastSlice::Settled(outcome, length) => {
                return self.conclude_fast(Claim { instance, ticket }, outcome, length);
            }
        };
        core.show_scheduling();
        proxy.end_fast_slices();
        let port = proxy.waiting_port();
        self.count_time(length.max(LEAST_TEAM_STEP));
        self.wait(Claim { instance, ticket }, port)
    }

    /// After a fast slice that needs the bookkeeping of a full one.
    #[inline(never)]
    fn conclude_fast(
        &mut self,
        mut claim: Claim,
        outcome: Outcome,
        length: Nanos,
    ) -> Option<Claim> {
        let Instance { proxy, node, .. } = &mut *claim.instance;
        node.count_slices(proxy.take_fast_slices());
        node.end_slice(0, length);
        self.conclude(claim, outcome, length)
    }

    /// Runs a team that starts with this process. Returns the process to run next.
    #[inline(never)]
    pub(super) fn run_team(&mut self, founder: Claim) -> Option<Claim> {
        let team = self.runtime.teams.get(self.core.index());
        let mut circuit = Circuit {
            team,
            place: 0,
            is_new: true,
            vain_visits: 0,
            is_cycle: false,
            has_branches: false,
            timed_at: 0,
            spent: 0,
        };
        // A step may itself run another network on this thread, so teams can nest.
        let outer = OWN_TEAM.replace(Some((founder.instance.node.id.slot, self.core.index())));
        let mut instance = self.enrol(&mut circuit, founder);
        let next = loop {
            match self.visit(&mut circuit, instance) {
                Continue(next) => instance = next,
                Break(next) => break next,
            }
        };
        OWN_TEAM.set(outer);
        self.count_time(circuit.spent);
        self.disband(team, next)
    }

    /// Adds a process to the team, as the member in hand.
    #[inline(always)]
    fn enrol(
        &mut self,
        circuit: &mut Circuit<'a>,
        Claim { instance, ticket }: Claim,
    ) -> PoolBox<Instance> {
        let mut index = circuit.team.size.load(Relaxed);
        let slot = instance.node.id.slot;
        // A watcher that has freed a member of an earlier team may have yet to take its ticket.
        while circuit.team.posts.get(index).ticket.get().is_some() {
            index += 1;
        }
        let post = circuit.team.posts.get(index);
        post.ticket.put(ticket);
        let recruiter = circuit.place as u32;
        circuit.place = self.members.len();
        circuit.is_new = true;
        circuit.vain_visits = 0;
        self.members.push(Teammate { post, ticket, slot, recruiter });
        // Stored before `show_stepping`, so a watcher that sees this step also sees the new size.
        circuit.team.size.store(index + 1, Relaxed);
        self.core.show_stepping(slot);
        instance
    }

    /// Gives a member its step, if it has a token.
    #[inline(always)]
    fn visit(&mut self, circuit: &mut Circuit<'a>, mut instance: PoolBox<Instance>) -> Next {
        let Instance { proxy, node, slot, alerts, .. } = &mut *instance;
        let (core, runtime, rng) = (self.core, self.runtime, &self.rng);
        let (slot, ticket, alerts) = (*slot, self.members[circuit.place].ticket, *alerts);
        let context =
            WorkerContext { core, runtime, rng, node, slot, ticket, alerts, is_spared: true };
        match proxy.fast_slice::<true>(&context, &mut self.scratch) {
            FastSlice::Ran(length) => {
                circuit.spent += length.max(LEAST_TEAM_STEP);
                circuit.vain_visits = 0;
            }
            FastSlice::Starved => return self.pass_over(circuit, instance),
            FastSlice::Settled(outcome, length) => {
                return self.release(circuit, instance, outcome, length);
            }
        }
        if circuit.is_new || has_stray_panic() || circuit.spent >= TEAM_TIMING_PERIOD {
            return self.grow_or_end(circuit, instance);
        }
        self.change_member(circuit, instance)
    }

    /// Seats the member in hand, and takes up the next. The team ends if a watcher has taken that
    /// one, or if it has been alerted and so needs a full slice.
    #[inline(always)]
    fn change_member(&self, circuit: &mut Circuit<'a>, instance: PoolBox<Instance>) -> Next {
        self.members[circuit.place].post.seat.put(instance);
        freeze_point!("fast path: member seated");
        circuit.place = if circuit.place + 1 == self.members.len() { 0 } else { circuit.place + 1 };
        let Teammate { post, slot, .. } = self.members[circuit.place];
        // Shown first, so that a watcher knows of a member that is not in its seat.
        self.core.show_stepping(slot);
        match post.seat.take() {
            Some(instance) if instance.slot.alerts.load(Relaxed) == instance.alerts => {
                Continue(instance)
            }
            other => Break(other.map(|instance| leave(post, instance))),
        }
    }

    /// Ends the team, because a member has taken a step that needs the bookkeeping of a full slice.
    #[inline(never)]
    fn release(
        &mut self,
        circuit: &Circuit<'a>,
        instance: PoolBox<Instance>,
        outcome: Outcome,
        length: Nanos,
    ) -> Next {
        let ticket = self.members[circuit.place].post.ticket.take();
        Break(self.conclude_fast(Claim { instance, ticket }, outcome, length))
    }

    /// Moves on from a member that has no token, and ends the team if none has one. The member may
    /// be waiting for a process that it has yet to wake, so it gets to recruit.
    #[inline(never)]
    fn pass_over(&mut self, circuit: &mut Circuit<'a>, instance: PoolBox<Instance>) -> Next {
        circuit.vain_visits += 1;
        if circuit.vain_visits >= self.members.len() {
            return Break(self.dismiss(self.members[circuit.place].post, instance));
        }
        self.recruit(circuit, instance)
    }

    /// The rarer work after a step: reads the clock, ends the team if it must end, and lets a new
    /// member recruit.
    #[inline(never)]
    fn grow_or_end(&mut self, circuit: &mut Circuit<'a>, instance: PoolBox<Instance>) -> Next {
        if circuit.spent >= TEAM_TIMING_PERIOD {
            let now = clock::now();
            let assumed = std::mem::take(&mut circuit.spent);
            let since = std::mem::replace(&mut circuit.timed_at, now);
            // The clock is believed if it can be: steps are quicker in a team than when they were
            // timed, or may have turned slow. Some time always counts, so that the turn ends.
            let elapsed = if since == 0 { assumed } else { (now - since).max(assumed / 8) };
            self.count_time(elapsed);
        }
        let is_over = self.core.turn.get() >= policy::team_turn(self.members.len());
        let is_late = !instance.slot.instance.is_held_by(self.members[circuit.place].ticket);
        if is_over || is_late || has_stray_panic() {
            return Break(self.dismiss(self.members[circuit.place].post, instance));
        }
        if circuit.is_new && !instance.proxy.feeds(self.members[0].slot) {
            return self.recruit(circuit, instance);
        }
        // A member that is still new here writes to the founder.
        let closes_cycle = std::mem::take(&mut circuit.is_new);
        if closes_cycle && !circuit.is_cycle {
            circuit.is_cycle = true;
            self.keep_cycle(circuit);
        }
        self.change_member(circuit, instance)
    }

    /// The newest member has closed a cycle. Those that are not on it are dismissed: they are better
    /// left to take their tokens in batches, and any that the cycle needs will be recruited again.
    fn keep_cycle(&mut self, circuit: &mut Circuit<'a>) {
        // The cycle is the newest member, its recruiter, that one's recruiter, and so on to the
        // founder. A recruiter has an earlier place than its recruit, so one pass backwards meets
        // them all.
        let mut on_cycle = circuit.place;
        circuit.timed_at = clock::now();
        for place in (0..=circuit.place).rev() {
            if place == on_cycle {
                on_cycle = self.members[place].recruiter as usize;
                continue;
            }
            self.core.show_scheduling();
            let post = self.members.remove(place).post;
            if let Some(ready) = post.seat.take().and_then(|instance| self.dismiss(post, instance))
            {
                self.requeue(ready);
            }
            circuit.place -= 1;
        }
    }

    /// Makes the wake-ups that a member owes, until one gives the worker a process. There is no fence,
    /// so this may miss one, which is then made when the team disbands.
    #[inline(always)]
    fn recruit(&mut self, circuit: &mut Circuit<'a>, instance: PoolBox<Instance>) -> Next {
        circuit.is_new = false;
        let (mut woken, mut has_waiting_writer) = (None, false);
        for (channel, side) in instance.proxy.wakes_owed_by_all_ports() {
            circuit.has_branches |= woken.is_some();
            has_waiting_writer |= side == Side::Writing;
            if woken.is_none() && !has_waiting_writer {
                self.core.show_scheduling();
                let (worker_set, ticket) = (&self.runtime.worker_set, self.core.ticket());
                let instance = self.scheduler().hand_off(channel, side, worker_set, ticket);
                woken = instance.map(|instance| Claim { instance, ticket });
                freeze_point!("fast path: handed off");
            }
        }
        // A writer that waits for room has many tokens, and should run beside its reader.
        if woken.is_none() && !has_waiting_writer {
            // At the end of a chain, a look at the earlier members would only find them waiting.
            return match circuit.is_cycle || circuit.has_branches {
                true => self.change_member(circuit, instance),
                false => Break(self.dismiss(self.members[circuit.place].post, instance)),
            };
        }
        self.members[circuit.place].post.seat.put(instance);
        match woken {
            Some(claim) if !has_waiting_writer && self.may_run_fast(&claim.instance) => {
                Continue(self.enrol(circuit, claim))
            }
            other => Break(other.and_then(|claim| self.keep_if_own(claim))),
        }
    }

    /// Takes a member out of the team, and has it wait as after any other slice. Returns a process
    /// to run next: one that it has woken, or itself if it has a token after all.
    #[inline(never)]
    fn dismiss(&mut self, post: &Post, instance: PoolBox<Instance>) -> Option<Claim> {
        self.core.show_scheduling();
        let port = instance.proxy.waiting_port();
        self.wait(leave(post, instance), port)
    }

    /// Dismisses every member that is still seated. Returns `next`, or else the first process that
    /// this finds ready. Any others are queued.
    fn disband(&mut self, team: &Team, mut next: Option<Claim>) -> Option<Claim> {
        self.core.show_scheduling();
        for place in 0..self.members.len() {
            let post = self.members[place].post;
            let Some(instance) = post.seat.take() else { continue };
            freeze_point!("fast path: disbanding");
            match (self.dismiss(post, instance), &next) {
                (Some(ready), Some(_)) => self.requeue(ready),
                (ready, None) => next = ready,
                (None, Some(_)) => {}
            }
        }
        self.members.clear();
        team.size.store(0, Relaxed);
        next
    }

    /// Queues the members that sit in the team of the worker with that index, which cannot go on.
    pub(super) fn free_team(&self, index: u32) {
        let team = self.runtime.teams.get(index);
        let own = self.runtime.teams.get(self.core.index());
        for post in (0..team.size.load(Relaxed)).map(|index| team.posts.get(index)) {
            // This worker may itself stall with the member in hand. The member's ticket names the
            // other worker, so `freeing` tells watchers who really holds it.
            let Some(ticket) = post.ticket.get() else { continue };
            own.freeing.put(ticket);
            self.core.show_scheduling();
            if let Some(member) = post.seat.take() {
                let claim = leave(post, member);
                // The post may have had another member since it was read.
                own.freeing.put(claim.ticket);
                freeze_point!("watch: freeing a member");
                wake_peers_of(self.scheduler(), &claim.instance.node);
                self.requeue(claim);
            }
            own.freeing.take();
        }
    }
}

/// A member leaves its team, and gives up its post.
fn leave(post: &Post, mut instance: PoolBox<Instance>) -> Claim {
    instance.proxy.end_fast_slices();
    Claim { instance, ticket: post.ticket.take() }
}
