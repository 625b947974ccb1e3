//! Ticks: wake-ups by which a process that may hold finished tokens gets to let go of them.
//!
//! A busy worker gives them when it looks for stalls, and an idle one before it sleeps.

use super::policy::TICK_DELAY;
use super::primary::Worker;
use crate::sync::Relaxed;
use crate::sync::clock::{self, Nanos};

impl Worker<'_> {
    /// Queues a tick for the process. This worker then does not sleep past it, since no other may
    /// come.
    pub(super) fn ask_for_tick(&mut self, slot: u32) {
        self.runtime.ticks.push(slot);
        self.has_asked_for_ticks = true;
    }

    /// Keeps an idle worker from spinning on a process that has just asked to be ticked again.
    pub(super) fn postpone_ticks(&self) {
        self.runtime.next_tick.store(clock::now() + TICK_DELAY, Relaxed);
    }

    /// Gives the ticks if they are due. Returns how soon this worker must call again.
    pub(super) fn give_ticks(&mut self, now: Nanos) -> Nanos {
        let wait = self.runtime.next_tick.load(Relaxed).saturating_sub(now);
        if wait == 0 {
            self.runtime.ticks.drain(|slot| self.scheduler().tick(slot));
        }
        self.has_asked_for_ticks &= !self.runtime.ticks.is_empty();
        if self.has_asked_for_ticks { wait } else { Nanos::MAX }
    }
}
