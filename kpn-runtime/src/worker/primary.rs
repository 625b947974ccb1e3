//! The primary scheduler: chooses the process that the calling thread runs next, and claims it.
//!
//! A process that waits hands the thread straight to one that it has woken. Otherwise the newest
//! hint is next, since that process's tokens are most likely in the cache. Those two rules alone
//! could starve the rest. So a worker's running time is divided into *turns*, and each turn starts
//! with the oldest hint.

use super::context::Rng;
use super::fast_path::Teammate;
use super::policy::TURN;
use crate::error::Failing;
use crate::error::hidden_failure::Listener;
use crate::memory::{PanicScope, Pool, PoolBox, PoolVec, discard_stray_panic};
use crate::monitor::{self, Urgency};
use crate::network::{Instance, Load, RuntimeShared, SchedulerHandle, registry};
use crate::process::{Scratch, WORTH_SHARING};
use crate::replay::hooks::Ticker;
use crate::scheduler::{Entered, Ticket, WorkerCore};
use crate::sync::clock::{self, Nanos};
use crate::sync::policy::WATCH_PERIOD;
use crate::sync::{Relaxed, freeze_point};
use std::cell::Cell;

/// A process that this thread has won the right to run: its instance, and the ticket that proves
/// it.
pub(super) struct Claim {
    pub(super) instance: PoolBox<Instance>,
    pub(super) ticket: Ticket,
}

/// A thread that runs processes: a worker thread, or a host thread for the length of a call.
pub(super) struct Worker<'a> {
    /// Its deque of hints, and what it shows to watchers.
    pub(super) core: &'a WorkerCore<'a>,
    pub(super) runtime: &'a RuntimeShared,
    pub(super) scratch: Scratch,
    pub(super) rng: Rng,
    /// Its team, while it is on the fast path.
    pub(super) members: PoolVec<Teammate<'a>>,
    /// The running time since it last woke an idle worker to take some of its hints.
    pub(super) unshared: Nanos,
    /// The running time since this thread became a worker.
    pub(super) time_run: Nanos,
    /// What it has done with light tokens in this turn.
    pub(super) load: Load,
    /// How many more processes it may claim without their hints, before it weeds its deque.
    pub(super) claims_before_weeding: usize,
    /// Whether a process has run since the monitor was last told to look for cycles of waits.
    has_run: bool,
    /// The id of the last slice's network, if that had ample memory left; or 0. Only that network's
    /// processes may take the fast path, which does not look at the memory limit.
    pub(super) ample_network: u64,
    pub(super) ticker: Ticker,
    /// The one network whose code this thread may run, if it is lent to one.
    pub(super) only_network: Option<u64>,
    /// A host thread may be lent from inside a process of another network. These set that process's
    /// stray panic and failures aside meanwhile, so that they are not blamed on the ones run here.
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
        // This makes the worker's entry in the table of teams, so that no watcher has to allocate
        // it.
        runtime.teams.get(core.index());
        // The seed differs for each worker, and for each call in which a host thread is lent.
        let seed = runtime.settings.seed ^ (core.beats() << 16) ^ u64::from(core.index());
        let rng = Rng(Cell::new(seed));
        Worker {
            core,
            runtime,
            scratch: Scratch::default(),
            rng,
            members: PoolVec::new_in(Pool),
            unshared: 0,
            time_run: 0,
            load: Load::default(),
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

    /// Tells the monitor that processes may have begun to wait, if any has run since it was last
    /// told.
    pub(super) fn note_waits(&mut self) {
        if std::mem::take(&mut self.has_run) {
            self.runtime.monitor.note_waits();
        }
    }

    /// Wakes the processes that have asked for a tick (`replay/ticks.rs`), if that is due. Returns
    /// how soon this worker must call again.
    pub(super) fn give_ticks(&mut self, now: Nanos) -> Nanos {
        let scheduler = self.scheduler();
        self.ticker.give(self.runtime, scheduler, now)
    }

    /// Between turns: looks for stalls and cycles if that is due, and returns the oldest hint.
    pub(super) fn next_turn(&mut self) -> Option<u32> {
        let time = self.core.turn.replace(0);
        let was_short = time < WATCH_PERIOD;
        self.runtime.load.add(Load { time, ..std::mem::take(&mut self.load) });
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
        if let Some(claim) = claim {
            self.run_chain(claim);
        }
        true
    }

    /// Wins the hinted process; `None` if it is not ready, or belongs to another runtime.
    /// `Some(None)` says that it was won, but had nothing left to run.
    #[inline(always)]
    pub(super) fn claim(&mut self, hint: u32) -> Option<Option<Claim>> {
        let slot = registry::slot(hint);
        let ticket = self.core.ticket();
        // Slots are shared by all runtimes and used again, so an old hint may name a stranger.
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
                Err(Some(late)) => Instance::discard(late),
                Err(None) => {}
            }
            return None;
        }
        self.has_run = true;
        // A panic in something that the thread has dropped since its last process must not be
        // blamed on this one.
        discard_stray_panic();
        let instance = instance.or_else(|| self.build(hint, ticket));
        Some(instance.map(|instance| Claim { instance, ticket }))
    }

    /// Makes the instance of a claimed process that has none, because it is new or has been taken
    /// over.
    #[inline(never)]
    fn build(&mut self, index: u32, ticket: Ticket) -> Option<PoolBox<Instance>> {
        let slot = registry::slot(index);
        // The ticket is checked after the node is loaded. If it still holds, the slot cannot have
        // gone to another process, so this is the node that was claimed.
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
