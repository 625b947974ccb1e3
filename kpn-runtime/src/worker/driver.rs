//! The primary scheduler: runs processes on the calling thread, slice after slice.
//!
//! A process that waits hands the thread straight to one that it has woken. Otherwise the newest
//! hint is next, and once in each *turn* the oldest, so that none starves.

use super::stint::Dice;
use super::watch;
use crate::network::audit::{self, Urgency};
use crate::network::{Hub, Post, Task, registry};
use crate::process::Scratch;
use crate::reclaim::{PanicScope, PoolBox, discard_stray_panic};
use crate::schedule::{Seat, Ticket};
use crate::sync::clock::{self, MICROSECOND, MILLISECOND, Nanos};
use crate::sync::{Relaxed, freeze_point};
use std::cell::Cell;

pub(super) const TURN: Nanos = 250 * MICROSECOND;
/// Less work than this is not worth waking another worker for.
pub(super) const WORTH_SHARING: Nanos = 10 * MICROSECOND;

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
    pub(super) task: PoolBox<Task>,
    pub(super) ticket: Ticket,
}

pub(super) struct Driver<'a> {
    pub(super) seat: &'a Seat<'a>,
    pub(super) hub: &'a Hub,
    pub(super) scratch: Scratch,
    pub(super) dice: Dice,
    /// The running time since idle workers were last told of hints.
    pub(super) unshared: Nanos,
    /// Whether a process has run since the auditor was last told.
    has_run: bool,
    /// The network of the last slice, if it had ample memory left; or 0.
    pub(super) ample_network: u64,
    pub(super) has_asked_for_ticks: bool,
    /// The one network whose code this thread may run, if it is lent to one.
    pub(super) only_network: Option<u64>,
    /// The thread may be inside a process of another network.
    _scope: PanicScope,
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
        Driver {
            seat,
            hub,
            scratch: Scratch::default(),
            dice,
            unshared: 0,
            has_run: false,
            ample_network: 0,
            has_asked_for_ticks: false,
            only_network: None,
            _scope: PanicScope::enter(),
        }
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
            self.give_ticks(now);
            self.watch(now);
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
        // What the thread has dropped since the last process was not this one's.
        discard_stray_panic();
        if let Some(task) = task.or_else(|| self.build(hint, ticket)) {
            self.run_chain(Claim { task, ticket });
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
}
