//! A proxy's part in replay: taking checkpoints, and going on from one.

use super::{LastStop, Proxy};
use crate::channel::{Channel, Side, Writer};
use crate::memory::{Payload, PoolArc, PoolVec};
use crate::process::machine::{Machine, PlainBox};
use crate::process::policy::{self, CHEAP_COPY, TRIVIAL_COPY};
use crate::process::port::{Cursor, Port};
use crate::process::release::{OwningCounts, Tick};
use crate::process::{Cells, Checkpoint};
use crate::sync::clock::{self, Nanos};
use crate::sync::system::MemoryUse;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// What one checkpoint adds to the statistics.
pub(crate) struct CheckpointCounts {
    /// The running time since the last.
    pub(crate) ran: Nanos,
    pub(crate) cost: Nanos,
}

/// Clones a state, and says what that cost.
pub(super) fn fork(
    state: &PlainBox,
    ports: usize,
    is_large: bool,
) -> Result<(PlainBox, Nanos), Payload> {
    // The thread's own clock is slower to read, but leaves out the time that it spends off its
    // core.
    let now = if is_large { clock::thread_time } else { clock::now };
    // A flat state is copied in less time than it takes to read the clock.
    let start = if state.is_flat() { 0 } else { now() };
    let copy = catch_unwind(AssertUnwindSafe(|| state.fork()))?;
    Ok((copy, policy::copy_overhead(ports) + if start == 0 { 0 } else { now() - start }))
}

pub(super) fn owning_counts(ports: &[Port]) -> OwningCounts {
    let mut counts = OwningCounts::default();
    for port in ports.iter().filter(|port| port.channel().kind.is_owning()) {
        counts.handled += port.position();
        if port.is_input() {
            counts.received += port.position();
        }
    }
    counts
}

impl Checkpoint {
    /// The state in which a pure process starts; any other machine comes back.
    pub(crate) fn first(
        machine: Machine,
        positions: PoolVec<u64>,
    ) -> Result<Self, (Machine, PoolVec<u64>)> {
        let Machine::Plain(state) = machine else { return Err((machine, positions)) };
        Ok(Checkpoint { state, cells: Cells::default(), positions })
    }

    /// A clone, and what it cost.
    pub(crate) fn copy(&self) -> Result<(Checkpoint, Nanos), Payload> {
        let (state, cost) = fork(&self.state, self.positions.len(), false)?;
        Ok((Checkpoint { state, cells: self.cells, positions: self.positions.clone() }, cost))
    }

    pub(crate) fn positions(&self) -> &[u64] {
        &self.positions
    }
}

impl Proxy {
    /// An instance that runs on this very state, of which a copy is known to take `cost`.
    pub(crate) fn resume<'a>(
        Checkpoint { state, cells, positions }: Checkpoint,
        cost: Nanos,
        ends: impl Iterator<Item = (&'a PoolArc<Channel>, Side)>,
    ) -> Self {
        let mut proxy = Proxy::new(Machine::Plain(state), true, ends.zip(positions));
        proxy.cells = cells;
        proxy.spacing.record_copy(cost, 0);
        proxy
    }

    /// Fixes a seam in each output, for an instance that replaces another.
    pub(crate) fn take_over_outputs(&mut self, is_current: impl Fn() -> bool) {
        (self.is_catching_up, self.is_spared) = (true, true);
        for port in self.ports.iter_mut() {
            if let Cursor::Writer(writer) = &mut port.cursor {
                writer.take_over(&is_current);
            }
        }
    }

    /// The first output whose writer meets the condition.
    pub(crate) fn find_output(&self, condition: fn(&Writer) -> bool) -> Option<usize> {
        self.ports.iter().position(|it| matches!(&it.cursor, Cursor::Writer(it) if condition(it)))
    }

    pub(crate) fn is_abandoned(&self) -> bool {
        self.last_stop == LastStop::Abandoned
    }

    #[inline]
    pub(crate) fn wants_checkpoint(&self, memory_left: impl FnOnce() -> usize) -> bool {
        self.is_replayable && self.spacing.is_due(memory_left)
    }

    pub(crate) fn is_cheap_to_copy(&self) -> bool {
        self.spacing.cost() < CHEAP_COPY
    }

    pub(crate) fn is_trivial_to_copy(&self) -> bool {
        self.spacing.cost() < TRIVIAL_COPY
    }

    /// Whether a tick has come, or else must be asked for.
    #[inline]
    pub(crate) fn needs_ticking(&self) -> bool {
        self.release.as_ref().is_some_and(|release| release.is_tick_due || !release.is_ticking)
    }

    pub(crate) fn expect_tick(&mut self) {
        self.release.iter_mut().for_each(|release| release.is_ticking = true);
    }

    pub(crate) fn note_tick(&mut self) {
        self.release.iter_mut().for_each(|release| release.is_tick_due = true);
    }

    pub(crate) fn is_tick_due(&self) -> bool {
        self.release.as_ref().is_some_and(|release| release.is_tick_due)
    }

    /// After `Again`, the caller must see to another tick.
    pub(crate) fn tick(&mut self) -> Tick {
        let Some(release) = &mut self.release else { return Tick::Stop };
        let (counts, cost) = (owning_counts(&self.ports), self.spacing.cost());
        let tick = release.tick(counts, cost, clock::now(), MemoryUse::read);
        (release.is_ticking, release.is_tick_due) = (false, false);
        // The fast path asks for no tick, so the next slice must be a full one.
        if tick != Tick::Again && self.last_stop == LastStop::Quickly {
            self.last_stop = LastStop::Otherwise;
        }
        tick
    }

    /// Copies the state and offers it to `publish`. If that succeeds, the log before it is freed.
    pub(crate) fn checkpoint(
        &mut self,
        publish: impl FnOnce(Checkpoint, CheckpointCounts) -> bool,
    ) -> Result<(), Payload> {
        let Machine::Plain(state) = &self.machine else { return Ok(()) };
        let (copy, cost) = fork(state, self.ports.len(), self.spacing.may_be_large())?;
        let cost = policy::checkpoint_cost(cost);
        let checkpoint = Checkpoint { state: copy, cells: self.cells, positions: self.positions() };
        if publish(checkpoint, CheckpointCounts { ran: self.spacing.ran(), cost }) {
            self.ports.iter_mut().for_each(Port::note_checkpoint);
        }
        let owning_limit = self.release.as_mut().map_or(0, |release| {
            release.note_checkpoint(owning_counts(&self.ports));
            release.limit()
        });
        self.spacing.record_copy(cost, owning_limit);
        Ok(())
    }
}
