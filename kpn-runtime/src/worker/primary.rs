//! The primary scheduler: runs processes on the calling thread, slice after slice.
//!
//! A process that waits hands the thread straight to one that it has woken. Otherwise the newest
//! hint is next, and once in each *turn* the oldest, so that none starves.

use super::context::Rng;
use super::fast_path::Teammate;
use super::policy::TURN;
use crate::error::Failing;
use crate::error::hidden_failure::Listener;
use crate::memory::{PanicScope, Pool, PoolBox, PoolVec, discard_stray_panic};
use crate::monitor::{self, Urgency};
use crate::network::{Instance, RuntimeShared, SchedulerHandle, registry};
use crate::process::{Scratch, WORTH_SHARING};
use crate::replay::hooks::Ticker;
use crate::scheduler::{Entered, Ticket, WorkerCore};
use crate::sync::clock::{self, Nanos};
use crate::sync::policy::WATCH_PERIOD;
use crate::sync::{Relaxed, freeze_point};
use std::cell::Cell;

/// A process that this thread has won.
pub(super) struct Claim {
    pub(super) instance: PoolBox<Instance>,
    pub(super) ticket: Ticket,
}

/// A thread that runs processes: a worker thread, or a host thread for the length of a call.
pub(super) struct Worker<'a> {
    pub(super) core: &'a WorkerCore<'a>,
    pub(super) runtime: &'a RuntimeShared,
    pub(super) scratch: Scratch,
    pub(super) rng: Rng,
    /// Its team, while it is on the fast path.
    pub(super) members: PoolVec<Teammate<'a>>,
    /// The running time since idle workers were last told of hints.
    pub(super) unshared: Nanos,
    /// How many more processes it may claim without their hints, before it weeds its deque.
    pub(super) claims_before_weeding: usize,
    /// Whether a process has run since the monitor was last told.
    has_run: bool,
    /// The network of the last slice, if it had ample memory left; or 0.
    pub(super) ample_network: u64,
    pub(super) ticker: Ticker,
    /// The one network whose code this thread may run, if it is lent to one.
    pub(super) only_network: Option<u64>,
    /// The thread may be inside a process of another network, whose stray panic must not be blamed
    /// on this one's.
    _scopes: (PanicScope, Failing, Listener),
    _entered: Entered,
}

impl Drop for Worker<'_> {
    fn drop(&mut self) {
        self.note_waits();
    }
}

impl<'a> Worker<'a> {
    pub(super) fn new(core: &'a WorkerCore<'a>, runtime: &'a RuntimeShared) -> Self {
        // The entry is made now, so that no rescue has to allocate it.
        runtime.teams.get(core.index());
        let rng =
            Rng(Cell::new(runtime.settings.seed ^ core.beats() << 16 ^ u64::from(core.index())));
        Worker {
            core,
            runtime,
            scratch: Scratch::default(),
            rng,
            members: PoolVec::new_in(Pool),
            unshared: 0,
            claims_before_weeding: 0,
            has_run: false,
            ample_network: 0,
            ticker: Ticker::default(),
            only_network: None,
            _scopes: (PanicScope::enter(), Failing::none(), Listener::deaf()),
            _entered: Entered::new(),
        }
    }

    #[inline]
    pub(super) fn scheduler(&self) -> SchedulerHandle<'a> {
        SchedulerHandle::local(self.core)
    }

    #[inline]
    pub(super) fn is_turn_over(&self) -> bool {
        self.core.turn.get() >= TURN
    }

    pub(super) fn note_waits(&mut self) {
        if std::mem::take(&mut self.has_run) {
            self.runtime.monitor.note_waits();
        }
    }

    /// Gives the ticks if they are due. Returns how soon this worker must call again.
    pub(super) fn give_ticks(&mut self, now: Nanos) -> Nanos {
        let scheduler = self.scheduler();
        self.ticker.give(self.runtime, scheduler, now)
    }

    /// Between turns: looks for stalls and cycles if that is due, and returns the oldest hint.
    pub(super) fn next_turn(&mut self) -> Option<u32> {
        let was_short = self.core.turn.replace(0) < WATCH_PERIOD;
        self.note_waits();
        let now = clock::now();
        self.core.note_turn(now);
        if now >= self.runtime.next_watch.load(Relaxed) {
            // A busy worker can look only between turns, so it aims at twice the usual rate.
            self.runtime.next_watch.store(now + WATCH_PERIOD / 2, Relaxed);
            self.give_ticks(now);
            self.watch(now);
            // To wake a watcher after each long step would keep the idle workers from ever resting.
            if was_short {
                self.runtime.worker_set.ensure_watcher();
            }
        }
        monitor::if_due(self.scheduler(), self.runtime, Urgency::Busy);
        self.core.oldest()
    }

    /// Runs the hinted process if it is ready, and those that it hands the thread to, until one
    /// hands it to nobody or the turn is over. Returns whether it was ready.
    pub(super) fn follow(&mut self, hint: u32) -> bool {
        let Some(claim) = self.claim(hint) else { return false };
        claim.and_then(|claim| self.run_chain(claim));
        true
    }

    /// Wins the hinted process, if it is ready. The inner `None` is for one that has ended at once.
    #[inline(always)]
    pub(super) fn claim(&mut self, hint: u32) -> Option<Option<Claim>> {
        let (slot, ticket) = (registry::slot(hint), self.core.ticket());
        let is_own = || slot.runtime.load(Relaxed) == self.runtime.id;
        if !is_own() {
            return None;
        }
        freeze_point!("worker: before claiming");
        let instance = slot.instance.claim(ticket)?;
        freeze_point!("worker: claimed");
        if !is_own() {
            // The slot went to another runtime between the two looks.
            match slot.instance.release(ticket, instance) {
                Ok(()) => self.scheduler().queue(hint, slot),
                Err(instance) => instance.into_iter().for_each(Instance::discard),
            }
            return None;
        }
        self.has_run = true;
        // A panic in something that the thread has dropped since its last process must not be
        // blamed on this one.
        discard_stray_panic();
        Some(
            instance
                .or_else(|| self.build(hint, ticket))
                .map(|instance| Claim { instance, ticket }),
        )
    }

    #[inline(never)]
    fn build(&mut self, index: u32, ticket: Ticket) -> Option<PoolBox<Instance>> {
        let slot = registry::slot(index);
        // Asked after the load: the node is then the one that was claimed.
        let node = slot.node.get().filter(|_| slot.instance.is_held_by(ticket))?;
        // Nothing is known yet of how long it runs, so any other hints are offered to idle workers
        // first.
        self.unshared = WORTH_SHARING;
        let show = |is_stepping| {
            if is_stepping { self.core.show_stepping(index) } else { self.core.show_scheduling() }
        };
        let instance = Instance::build(self.scheduler(), node, Some(ticket), show)?;
        // A chain that grows as its tokens arrive, as the sieve's does, would always offer the newest
        // hint. Its first tokens would run far ahead, and keep every link alive until the rest came.
        // So each new link uses up some of the turn, and the older ones get to run sooner.
        if instance.proxy.is_in_mid_stream() {
            self.core.turn.set(self.core.turn.get() + WORTH_SHARING);
        }
        Some(instance)
    }
}
