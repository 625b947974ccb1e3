//! The scheduler, as a process sees it during one slice on a worker.
//!
//! The `process` layer lies below this one, and reaches it only through the `Executor` trait. A
//! worker makes a `WorkerContext` for each slice, to answer those calls.

use super::policy::CHAOS_WIDEST_STRIDE;
use crate::Error;
use crate::channel::{Channel, Side, WriterContext};
use crate::memory::{Budget, PoolArc};
use crate::network::{Node, RuntimeShared, SchedulerHandle, Slot};
use crate::process::{Executor, SelectSign, SliceMode};
use crate::replay::hooks as replay;
use crate::scheduler::{Ticket, WorkerCore};
use crate::sync::Acquire;
use std::cell::Cell;

/// The random numbers by which chaos decides: Vigna's SplitMix64.
pub(crate) struct Rng(pub(super) Cell<u64>);

impl Rng {
    /// A number in `0..bound`.
    pub(crate) fn below(&self, bound: u64) -> u64 {
        self.0.set(self.0.get().wrapping_add(0x9E37_79B9_7F4A_7C15));
        let mut word = self.0.get();
        word = (word ^ (word >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        word = (word ^ (word >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        (word ^ (word >> 31)) % bound
    }
}

pub(crate) struct WorkerContext<'a> {
    pub(super) core: &'a WorkerCore<'a>,
    pub(super) runtime: &'a RuntimeShared,
    pub(super) rng: &'a Rng,
    pub(crate) node: &'a Node,
    pub(super) slot: &'a Slot,
    /// The claim under which the process runs. A takeover makes it void.
    pub(super) ticket: Ticket,
    /// The slot's alerts that the instance has dealt with. Any other value there interrupts it.
    pub(super) alerts: u32,
    /// Whether chaos is to force no takeover.
    pub(super) is_spared: bool,
}

impl WorkerContext<'_> {
    /// Runs `action` with the worker shown as scheduling, and not as inside its step. Should it
    /// freeze there, a watcher then knows that wake-ups may have been left half done.
    fn schedule(&self, action: impl FnOnce(SchedulerHandle<'_>)) {
        self.core.show_scheduling();
        action(SchedulerHandle::local(self.core));
        if self.core.has_hints() {
            self.runtime.worker_set.notify_one();
        }
        self.core.show_stepping(self.node.id.slot);
    }
}

impl WriterContext for WorkerContext<'_> {
    fn is_current(&self) -> bool {
        self.slot.instance.is_held_by(self.ticket)
    }

    fn budget(&self) -> Option<&PoolArc<Budget>> {
        Some(&self.node.network.budget)
    }

    fn wants_tiny_blocks(&self) -> bool {
        self.runtime.settings.mode == SliceMode::Chaotic
    }
}

impl Executor for WorkerContext<'_> {
    fn wake(&self, channel: &Channel, side: Side) {
        self.schedule(|scheduler| scheduler.wake(channel, side));
    }

    fn is_interrupted(&self) -> bool {
        self.slot.alerts.load(Acquire) != self.alerts || !self.is_current()
    }

    fn is_doomed(&self) -> bool {
        self.schedule(|scheduler| self.node.check_budget(scheduler));
        !self.is_current() || self.node.is_doomed()
    }

    fn fail(&self, error: &Error) {
        self.schedule(|scheduler| self.node.network.fail(scheduler, error.clone()));
    }

    fn select_sign(&self) -> Option<&SelectSign> {
        self.node.select_sign()
    }

    fn disturb(&self) -> u32 {
        if self.may_force_takeover() && replay::chaos_wants_takeover(self.rng) && self.is_current()
        {
            self.schedule(|scheduler| replay::take_over(scheduler, self.node, self.ticket));
        }
        1 + self.rng.below(CHAOS_WIDEST_STRIDE) as u32
    }

    fn may_force_takeover(&self) -> bool {
        self.node.is_replayable && !self.is_spared
    }

    fn note_run(&self) {
        self.node.counters.note_run();
    }
}
