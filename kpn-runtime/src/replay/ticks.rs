//! Ticks: wake-ups by which a process that may hold finished tokens gets to let go of them.
//!
//! A process that waits takes no checkpoint, so its log would stay alive for as long as it waited.
//! Therefore, after a slice, a process whose tokens own memory puts its slot in the runtime's list
//! of ticks. A busy worker wakes everything in that list when it looks for stalls, and an idle one
//! before it sleeps. After the slice that follows, `release.rs` decides whether the process takes a
//! checkpoint, needs another tick, or needs neither.

use super::policy::TRIVIAL_COPY;
use super::release::{Tick, owning_counts};
use crate::network::{Instance, RuntimeShared, SchedulerHandle};
use crate::process::{LastStop, Proxy};
use crate::sync::Relaxed;
use crate::sync::clock::{self, Nanos};
use crate::sync::policy::WATCH_PERIOD;
use crate::sync::system::MemoryUse;

/// One worker's part in giving ticks.
#[derive(Default)]
pub(crate) struct Ticker {
    /// Whether this worker has queued a tick. It then does not sleep past the time for that, since
    /// no other worker may come.
    has_asked: bool,
}

impl Ticker {
    /// Whether to take a checkpoint so as to let go of tokens. If it is too early to tell, this
    /// asks for a tick.
    #[inline(never)]
    pub(super) fn must_release(
        &mut self,
        runtime: &RuntimeShared,
        instance: &mut Instance,
    ) -> bool {
        let proxy = &mut instance.proxy;
        // Without workers, no tick comes before the next host call. So a state that is cheap to
        // copy does not wait for one.
        if proxy.is_tick_due() || (runtime.is_workerless() && proxy.is_trivial_to_copy()) {
            match proxy.tick() {
                Tick::Stop => return false,
                Tick::Checkpoint => return true,
                // The next tick is put off, so that an idle worker does not spin on this process.
                Tick::Again => runtime.next_tick.store(clock::now() + WATCH_PERIOD / 2, Relaxed),
            }
        }
        proxy.expect_tick();
        runtime.ticks.push(instance.node.id.slot);
        self.has_asked = true;
        false
    }

    /// Gives the ticks if they are due. Returns how soon this worker must call again.
    pub(crate) fn give(
        &mut self,
        runtime: &RuntimeShared,
        scheduler: SchedulerHandle<'_>,
        now: Nanos,
    ) -> Nanos {
        let wait = runtime.next_tick.load(Relaxed).saturating_sub(now);
        if wait == 0 {
            runtime.ticks.drain(|slot| scheduler.tick(slot));
        }
        self.has_asked &= !runtime.ticks.is_empty();
        if self.has_asked { wait } else { Nanos::MAX }
    }
}

impl Proxy {
    fn is_trivial_to_copy(&self) -> bool {
        self.replay.spacing.cost() < TRIVIAL_COPY
    }

    /// Whether a tick has come, or else must be asked for.
    #[inline]
    pub(super) fn needs_ticking(&self) -> bool {
        self.replay
            .release
            .as_ref()
            .is_some_and(|release| release.is_tick_due || !release.is_ticking)
    }

    fn expect_tick(&mut self) {
        if let Some(release) = &mut self.replay.release {
            release.is_ticking = true;
        }
    }

    fn is_tick_due(&self) -> bool {
        self.replay.release.as_ref().is_some_and(|release| release.is_tick_due)
    }

    /// Uses up the tick, and decides what to do about it. After `Again`, the caller must ask for
    /// another.
    fn tick(&mut self) -> Tick {
        let Some(release) = &mut self.replay.release else { return Tick::Stop };
        let (counts, cost) = (owning_counts(&self.ports), self.replay.spacing.cost());
        let tick = release.tick(counts, cost, clock::now(), MemoryUse::read);
        release.is_ticking = false;
        release.is_tick_due = false;
        // The fast path asks for no tick, so the next slice must be a full one.
        if tick != Tick::Again && self.last_stop == LastStop::Quickly {
            self.last_stop = LastStop::Otherwise;
        }
        tick
    }
}
