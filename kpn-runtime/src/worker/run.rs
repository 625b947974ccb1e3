//! One slice of a claimed process, and what becomes of the process and the thread after it.
//!
//! A slice ends in an `Outcome`, and `conclude` has a function for each: the process is suspended,
//! goes on, is queued, or exits. Each of those functions also makes the wake-ups that the slice
//! *owes*: those of the processes that wait for what it has sent or received. Each returns the
//! process that this thread is to run next, or `None` if the thread is to look for a hint.

use super::context::WorkerContext;
use super::policy::{AMPLE_MEMORY, TURN};
use super::primary::{Claim, Worker};
use super::throttle;
use crate::channel::Side;
use crate::inspect::metrics::stopwatch;
use crate::memory::has_stray_panic;
use crate::network::{Instance, check_stray_panic};
use crate::process::WORTH_SHARING;
use crate::process::{Exit, Outcome};
use crate::replay::hooks as replay;
use crate::scheduler::Suspension;
use crate::snapshot::hooks as snapshot;
use crate::sync::clock::Nanos;
use crate::sync::{Relaxed, freeze_point, handshake};

impl Worker<'_> {
    /// Runs a process, and each one that it hands the thread to. The result is always `None`, and
    /// is only there for `?`.
    pub(super) fn run_chain(&mut self, mut claim: Claim) -> Option<()> {
        loop {
            claim = self.run(claim)?;
            while self.may_run_fast(&claim.instance) && !stopwatch::is_due() {
                // A team pays only if its members run many times. A host thread that lends its time
                // for one token's way down a chain is gone before that.
                let stays = self.time_run >= WORTH_SHARING;
                claim = if stays { self.run_team(claim)? } else { self.run_alone(claim)? };
            }
        }
    }

    /// Runs one slice, and returns the process to run next.
    #[inline(never)]
    fn run(&mut self, Claim { mut instance, ticket }: Claim) -> Option<Claim> {
        let fast_slices = instance.proxy.take_fast_slices();
        instance.node.count_slices(fast_slices);
        let must_leave = instance.must_leave();
        let mode = self.runtime.settings.mode;
        // If a snapshot is being taken, the process is recorded even if it must leave, since what
        // stopped it may have happened after the snapshot's moment.
        let mode = snapshot::before_slice(self.core, &mut instance, ticket, mode);
        if must_leave {
            Instance::end(instance, self.scheduler(), Some(ticket), Exit::Ends);
            return None;
        }
        let Instance { proxy, node, slot, alerts, .. } = &mut *instance;
        // The hints in this worker's deque wait while the slice runs. If that adds up to enough
        // time, an idle worker is woken to take them.
        if self.core.has_hints() && self.unshared + node.longest_slice() >= WORTH_SHARING {
            self.unshared = 0;
            self.runtime.worker_set.notify_one();
        }
        let memory_left = node.network.budget.left();
        if memory_left == 0 {
            node.check_budget(self.scheduler());
        }
        self.ample_network = if memory_left > AMPLE_MEMORY { node.network.id } else { 0 };
        let (core, runtime, rng, alerts) = (self.core, self.runtime, &self.rng, *alerts);
        let context = WorkerContext {
            core,
            runtime,
            rng,
            node,
            slot,
            ticket,
            alerts,
            is_spared: proxy.is_spared,
        };
        core.show_stepping(node.id.slot);
        let moved_before = proxy.tokens_moved();
        let started = node.begin_slice();
        let (outcome, length) = proxy.run(&context, mode, &mut self.scratch);
        node.end_slice(started, length);
        let tokens = proxy.tokens_moved().wrapping_sub(moved_before);
        if throttle::is_light(length, tokens) {
            self.load.light_time += length;
            self.load.light_tokens += tokens;
        }
        self.conclude(Claim { instance, ticket }, outcome, length)
    }

    /// Adds running time to the worker's turn.
    #[inline(always)]
    pub(super) fn count_time(&mut self, length: Nanos) {
        self.core.turn.set(self.core.turn.get() + length);
        self.unshared += length;
        self.time_run += length;
    }

    /// After a slice of that length: checks a replay, takes a checkpoint if one is due, and acts on
    /// the outcome.
    #[inline(never)]
    pub(super) fn conclude(
        &mut self,
        mut claim: Claim,
        mut outcome: Outcome,
        length: Nanos,
    ) -> Option<Claim> {
        let Claim { instance, ticket } = &mut claim;
        // If the instance has been taken over, a long slice most likely means that its thread
        // stalled. That says nothing of how long the process's slices are.
        if length < TURN || instance.slot.instance.is_held_by(*ticket) {
            instance.node.record_slice(length);
        }
        self.count_time(length);
        // A replay is compared with the run before it, unless it has panicked. That fails the
        // network anyway, with a better message.
        if instance.proxy.is_catching_up && !matches!(self.scratch.exit, Some(Exit::Panics(_))) {
            replay::check_seams(instance, self.scheduler(), *ticket, outcome);
        }
        if !matches!(outcome, Outcome::Exits)
            && let Err(payload) = replay::checkpoint_if_due(
                instance,
                *ticket,
                self.runtime,
                &mut self.ticker,
                &self.rng,
            )
        {
            // The state's `Clone` has panicked.
            outcome = Outcome::Exits;
            self.scratch.exit = Some(Exit::Panics(payload));
            self.scratch.ended = 0;
        }
        self.core.show_scheduling();
        match outcome {
            Outcome::Waits(port) => self.wait(claim, port),
            Outcome::Selects => self.wait_in_select(claim),
            Outcome::Yields => self.pause(claim),
            Outcome::HandsOver(port) => self.hand_over(claim, port),
            Outcome::Exits => self.exit(claim),
        }
    }

    /// Suspends the process until it can go on at that port.
    ///
    /// This is the waiter's side of the handshake in `sync/handshake.rs`: announce the position
    /// that is wanted, fence, and look at the channel again. A wake-up that comes after that look
    /// makes `suspend` return `Notified`, so none is lost.
    #[inline(always)]
    pub(super) fn wait(
        &mut self,
        Claim { mut instance, ticket }: Claim,
        port: u32,
    ) -> Option<Claim> {
        // A late instance must announce no wait. It may be ahead of its successor, and would
        // replace the successor's `wake_at` position with one that is too far on.
        if has_stray_panic() || !instance.slot.instance.is_held_by(ticket) {
            return self.pause(Claim { instance, ticket });
        }
        instance.node.point.store(instance.proxy.point(), Relaxed);
        let port = instance.proxy.port(port);
        freeze_point!("worker: before announcing a wait");
        let hand_off = !self.is_turn_over();
        // One fence serves this wait and the wake-ups that the slice owes.
        let (next, is_blocked) = handshake::announce_then_look(
            port,
            #[inline(always)]
            |port| {
                port.announce_wait();
                freeze_point!("worker: wait announced");
            },
            #[inline(always)]
            |port| (self.make_owed_wakes(&instance, hand_off), port.is_blocked()),
        );
        if is_blocked {
            freeze_point!("worker: before suspending");
            match instance.slot.instance.suspend(ticket, instance) {
                Suspension::Waiting => return next,
                Suspension::Notified(back) => instance = back,
                Suspension::Late(late) => {
                    Instance::discard(late);
                    return next;
                }
            }
        }
        // The process need not wait after all. It keeps the thread, unless that has been handed
        // off.
        if next.is_none() {
            return self.go_on(Claim { instance, ticket });
        }
        self.requeue(Claim { instance, ticket });
        next
    }

    /// Makes the wake-ups that a slice has put off, if it does not end in a wait.
    #[inline(always)]
    fn wake_peers(&self, instance: &Instance) {
        handshake::look_for_waiters(
            #[inline(always)]
            || self.make_owed_wakes(instance, false),
        );
    }

    /// Wakes the processes that wait for what the last slice did. This is the waker's look in the
    /// handshake, so the caller must have fenced.
    ///
    /// With `hand_off`, one of them is claimed and returned: a reader if there is one, since its
    /// tokens are in this core's cache.
    #[inline(always)]
    pub(super) fn make_owed_wakes(&self, instance: &Instance, hand_off: bool) -> Option<Claim> {
        // One wake-up is held back: the first that is for a reader, or else the last. The others
        // are made as they are found.
        let mut chosen = None;
        instance.proxy.owed_wakes(&self.scratch, |channel, side| {
            let other = match chosen {
                Some((_, Side::Reading)) => Some((channel, side)),
                _ => chosen.replace((channel, side)),
            };
            if let Some((channel, side)) = other {
                self.scheduler().wake(channel, side);
            }
        });
        let (channel, side) = chosen?;
        if !hand_off {
            self.scheduler().wake(channel, side);
            return None;
        }
        let ticket = self.core.ticket();
        let instance =
            self.scheduler().hand_off(channel, side, &self.runtime.worker_set, ticket)?;
        freeze_point!("worker: handed off");
        self.keep_if_own(Claim { instance, ticket })
    }

    /// Keeps a claim only if the process is of this runtime. Its slot may have gone to another just
    /// before the hand-off.
    #[inline(always)]
    pub(super) fn keep_if_own(&self, claim: Claim) -> Option<Claim> {
        if claim.instance.slot.runtime.load(Relaxed) != self.runtime.id {
            self.requeue(claim);
            return None;
        }
        Some(claim)
    }

    /// Ends the process in the way that its slice has left in the scratch.
    #[inline(never)]
    fn exit(&mut self, Claim { instance, ticket }: Claim) -> Option<Claim> {
        self.wake_peers(&instance);
        Instance::end_at(
            instance,
            self.scheduler(),
            Some(ticket),
            self.scratch.exit.take()?,
            self.scratch.ended,
        );
        None
    }

    /// After a slice that needs no wait: makes its wake-ups, and has the process go on or be
    /// queued.
    #[inline(never)]
    pub(super) fn pause(&mut self, claim: Claim) -> Option<Claim> {
        check_stray_panic(self.scheduler(), &claim.instance.node);
        self.wake_peers(&claim.instance);
        self.go_on(claim)
    }

    /// Keeps a ready process on this thread while the turn lasts, and otherwise queues it.
    #[inline(never)]
    fn go_on(&mut self, claim: Claim) -> Option<Claim> {
        if !self.is_turn_over() && claim.instance.slot.instance.is_held_by(claim.ticket) {
            return Some(claim);
        }
        self.requeue(claim);
        None
    }

    /// Gives up the claim and queues a hint. An instance that has been taken over is discarded.
    #[inline(never)]
    pub(super) fn requeue(&self, Claim { instance, ticket }: Claim) {
        let (index, slot) = (instance.node.id.slot, instance.slot);
        match slot.instance.release(ticket, Some(instance)) {
            Ok(()) => self.scheduler().queue(index, slot),
            Err(Some(late)) => Instance::discard(late),
            Err(None) => {}
        }
    }
}
