//! The primary scheduler: runs processes on the calling thread, slice after slice.
//!
//! A process that waits hands the thread straight to one that it has woken. Otherwise the newest
//! hint is next, and once in each *turn* the oldest, so that none starves.

use super::stint::{Dice, Stint};
use super::watch;
use crate::channel::Side;
use crate::network::audit::{self, Urgency};
use crate::network::{Hub, Post, Task, check_stray_panic, registry};
use crate::process::{Exit, Outcome, Scratch, Style, with_allowance};
use crate::reclaim::PoolBox;
use crate::schedule::{Seat, Suspension, Ticket};
use crate::sync::clock::{self, MICROSECOND, MILLISECOND, Nanos};
use crate::sync::{Relaxed, SeqCst, fence, freeze_point};
use std::cell::Cell;

const TURN: Nanos = 250 * MICROSECOND;
/// Less work than this is not worth waking another worker for.
const WORTH_SHARING: Nanos = 10 * MICROSECOND;

thread_local! {
    static DRIVERS: Cell<u32> = const { Cell::new(0) };
}

/// Whether the caller is code in a process, on a thread that others rely on to run theirs.
#[inline]
pub(crate) fn is_inside_process() -> bool {
    DRIVERS.get() > 0
}

/// A process that this thread has won.
pub(super) struct Claim {
    task: PoolBox<Task>,
    ticket: Ticket,
}

pub(super) struct Driver<'a> {
    pub(super) seat: &'a Seat<'a>,
    pub(super) hub: &'a Hub,
    scratch: Scratch,
    dice: Dice,
    /// The running time since idle workers were last told of hints.
    unshared: Nanos,
    /// Whether a process has run since the auditor was last told.
    has_run: bool,
}

impl Drop for Driver<'_> {
    fn drop(&mut self) {
        self.note_waits();
        DRIVERS.set(DRIVERS.get() - 1);
    }
}

impl<'a> Driver<'a> {
    pub(super) fn new(seat: &'a Seat<'a>, hub: &'a Hub) -> Self {
        DRIVERS.set(DRIVERS.get() + 1);
        let dice =
            Dice(Cell::new(hub.settings.seed ^ seat.beats() << 16 ^ u64::from(seat.index())));
        Driver { seat, hub, scratch: Scratch::default(), dice, unshared: 0, has_run: false }
    }

    #[inline]
    pub(super) fn post(&self) -> Post<'a> {
        Post::Seated(self.seat, self.hub)
    }

    #[inline]
    pub(super) fn is_turn_over(&self) -> bool {
        self.seat.turn.get() >= TURN
    }

    pub(super) fn note_waits(&mut self) {
        if std::mem::take(&mut self.has_run) {
            self.hub.agenda.note_waits();
        }
    }

    /// Between turns: looks for stalls and cycles if that is due, and returns the oldest hint.
    pub(super) fn next_turn(&mut self) -> Option<u32> {
        let was_short = self.seat.turn.replace(0) < MILLISECOND;
        self.note_waits();
        let now = clock::now();
        if now >= self.hub.next_watch.load(Relaxed) {
            self.hub.next_watch.store(now + watch::PERIOD / 2, Relaxed);
            watch::look(self.seat, self.hub, now);
            if was_short {
                self.hub.crew.post_watch();
            }
        }
        audit::if_due(self.post(), self.hub, Urgency::Busy);
        self.seat.oldest()
    }

    /// Runs the hinted process if it is ready, and those that it hands the thread to, until one
    /// hands it to nobody or the turn is over. Returns whether it was ready.
    pub(super) fn follow(&mut self, hint: u32) -> bool {
        let (slot, ticket) = (registry::slot(hint), self.seat.ticket());
        let is_own = || slot.hub.load(Relaxed) == self.hub.id;
        if !is_own() {
            return false;
        }
        freeze_point!("driver: before claiming");
        let Some(task) = slot.task.claim(ticket) else { return false };
        freeze_point!("driver: claimed");
        if !is_own() {
            // The slot went to another runtime between the two looks.
            match slot.task.release(ticket, task) {
                Ok(()) => self.post().queue(hint, slot),
                Err(task) => task.into_iter().for_each(Task::discard),
            }
            return false;
        }
        self.has_run = true;
        let mut next = task.or_else(|| self.build(hint, ticket)).map(|task| Claim { task, ticket });
        while let Some(claim) = next {
            next = self.run(claim);
        }
        true
    }

    #[inline(never)]
    fn build(&mut self, index: u32, ticket: Ticket) -> Option<PoolBox<Task>> {
        let slot = registry::slot(index);
        // Asked after the load: the node is then the one that was claimed.
        let node = slot.node.get().filter(|_| slot.task.is_held_by(ticket))?;
        // Nothing is known yet of how long it runs.
        self.unshared = WORTH_SHARING;
        self.seat.turn.set(self.seat.turn.get() + MICROSECOND);
        let show = |is_stepping| {
            if is_stepping { self.seat.show_stepping(index) } else { self.seat.show_scheduling() }
        };
        Task::build(self.post(), node, Some(ticket), show)
    }

    /// Runs one slice, and returns the process to run next.
    #[inline]
    fn run(&mut self, Claim { mut task, ticket }: Claim) -> Option<Claim> {
        if task.must_leave() {
            Task::end(task, self.post(), Some(ticket), Exit::Ends);
            return None;
        }
        let outcome = self.slice(&mut task, ticket);
        check_stray_panic(self.post(), &task.node);
        let port = match outcome {
            // A late instance may be ahead of its successor, whose want it must not raise.
            Outcome::Waits(port) if task.slot.task.is_held_by(ticket) => port,
            Outcome::Waits(_) | Outcome::Yields => return self.pause(Claim { task, ticket }),
            Outcome::Exits => return self.exit(Claim { task, ticket }),
        };
        task.node.point.store(task.proxy.point(), Relaxed);
        freeze_point!("driver: before announcing a wait");
        task.proxy.port(port).announce_wait();
        freeze_point!("driver: wait announced");
        let next = self.wake_peers(&task, !self.is_turn_over());
        if task.proxy.port(port).is_blocked() {
            freeze_point!("driver: before suspending");
            match task.slot.task.suspend(ticket, task) {
                Suspension::Waiting => return next,
                Suspension::Notified(back) => task = back,
                Suspension::Late(late) => {
                    Task::discard(late);
                    return next;
                }
            }
        }
        if next.is_none() {
            return self.go_on(Claim { task, ticket });
        }
        self.requeue(Claim { task, ticket });
        next
    }

    #[inline]
    fn slice(&mut self, task: &mut Task, ticket: Ticket) -> Outcome {
        let (seat, hub, style) = (self.seat, self.hub, self.hub.settings.style);
        let (node, slot, alerts, is_catching_up) =
            (&*task.node, task.slot, task.alerts, task.is_catching_up);
        let longest = node.longest_slice();
        if seat.has_hints() && self.unshared + longest >= WORTH_SHARING {
            self.unshared = 0;
            hub.crew.call_help();
        }
        let memory_left = node.net.budget.left();
        if memory_left == 0 {
            node.check_budget(self.post());
        }
        with_allowance(memory_left);
        seat.show_stepping(node.id.slot);
        let stint =
            Stint { seat, hub, dice: &self.dice, node, slot, ticket, alerts, is_catching_up };
        let started = node.begin_slice();
        let (mut outcome, length) = task.proxy.run(&stint, style, &mut self.scratch);
        node.end_slice(started, length);
        // A late instance was most likely frozen, which says nothing of the process.
        if length.max(longest) >= WORTH_SHARING / 4
            && (length < TURN || slot.task.is_held_by(ticket))
        {
            node.record_slice(length);
        }
        seat.turn.set(seat.turn.get() + length);
        self.unshared += length;
        let is_forced =
            style == Style::Chaotic && task.proxy.is_cheap_to_copy() && self.dice.roll(3) == 0;
        if (task.proxy.wants_checkpoint(|| memory_left) || is_forced)
            && matches!(outcome, Outcome::Waits(_) | Outcome::Yields)
            && let Err(payload) = task.checkpoint(ticket)
        {
            (outcome, self.scratch.exit) = (Outcome::Exits, Some(Exit::Panics(payload)));
        }
        seat.show_scheduling();
        outcome
    }

    /// Makes the wake-ups that the slice has put off. With `hand_off`, one woken process is claimed:
    /// a reader if there is one, since its tokens are in this core's cache.
    #[inline(always)]
    fn wake_peers(&self, task: &Task, hand_off: bool) -> Option<Claim> {
        // Pairs with the same fence in the peer, between its want and its last look.
        fence(SeqCst);
        let mut chosen = None;
        task.proxy.owed_wakes(&self.scratch, |channel, side| {
            let other = match chosen {
                Some((_, Side::Reading)) => Some((channel, side)),
                _ => chosen.replace((channel, side)),
            };
            if let Some((channel, side)) = other {
                self.post().wake(channel, side);
            }
        });
        let (channel, side) = chosen?;
        if !hand_off {
            self.post().wake(channel, side);
            return None;
        }
        let ticket = self.seat.ticket();
        let task = self.post().hand_off(channel, side, self.hub, ticket)?;
        freeze_point!("driver: handed off");
        if task.slot.hub.load(Relaxed) != self.hub.id {
            self.requeue(Claim { task, ticket });
            return None;
        }
        Some(Claim { task, ticket })
    }

    #[inline(never)]
    fn exit(&mut self, Claim { task, ticket }: Claim) -> Option<Claim> {
        self.wake_peers(&task, false);
        Task::end(task, self.post(), Some(ticket), self.scratch.exit.take()?);
        None
    }

    #[inline(never)]
    fn pause(&mut self, claim: Claim) -> Option<Claim> {
        self.wake_peers(&claim.task, false);
        self.go_on(claim)
    }

    fn go_on(&mut self, claim: Claim) -> Option<Claim> {
        if !self.is_turn_over() && claim.task.slot.task.is_held_by(claim.ticket) {
            return Some(claim);
        }
        self.requeue(claim);
        None
    }

    fn requeue(&self, Claim { task, ticket }: Claim) {
        let (index, slot) = (task.node.id.slot, task.slot);
        match slot.task.release(ticket, Some(task)) {
            Ok(()) => self.post().queue(index, slot),
            Err(late) => late.into_iter().for_each(Task::discard),
        }
    }
}
