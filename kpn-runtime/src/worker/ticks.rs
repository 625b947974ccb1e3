//! Ticks: wake-ups by which a process that may hold finished tokens gets to let go of them.
//!
//! A busy runner gives them when it looks for stalls, and an idle one before it sleeps.

use super::driver::Driver;
use super::watch;
use crate::sync::Relaxed;
use crate::sync::clock::{self, Nanos};

impl Driver<'_> {
    pub(super) fn ask_for_tick(&mut self, slot: u32) {
        self.hub.ticks.push(slot);
        self.has_asked_for_ticks = true;
    }

    /// Keeps an idle runner from spinning on a process that has just asked to be ticked again.
    pub(super) fn postpone_ticks(&self) {
        self.hub.next_tick.store(clock::now() + watch::PERIOD / 2, Relaxed);
    }

    /// Gives the ticks if they are due. Returns how soon this runner must call again.
    pub(super) fn give_ticks(&mut self, now: Nanos) -> Nanos {
        let wait = self.hub.next_tick.load(Relaxed).saturating_sub(now);
        if wait == 0 {
            self.hub.ticks.drain(|slot| self.post().tick(slot));
        }
        self.has_asked_for_ticks &= !self.hub.ticks.is_empty();
        if self.has_asked_for_ticks { wait } else { Nanos::MAX }
    }
}
