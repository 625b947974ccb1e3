//! Makes a checkpoint: copies a process's state, publishes the copy, and frees the log before it.

use super::checkpoint::Checkpoint;
use super::policy::{self, CHAOS_CHECKPOINT_ODDS, CHAOS_SPARING_ODDS, CHEAP_COPY};
use super::release::owning_counts;
use super::ticks::Ticker;
use crate::channel::Writer;
use crate::memory::{Payload, PoolVec};
use crate::network::{Instance, RuntimeShared};
use crate::process::machine::PlainBox;
use crate::process::{Cells, Cursor, Machine, Port, Proxy, SliceMode};
use crate::scheduler::Ticket;
use crate::sync::Relaxed;
use crate::sync::clock::{self, Nanos};
use crate::worker::context::Rng;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// What one checkpoint adds to the statistics.
struct CheckpointCounts {
    /// The running time since the last.
    ran: Nanos,
    cost: Nanos,
}

/// Clones the state of a process with that many ports, and says how long that took. The error is a
/// panic in the state's `Clone`.
pub(crate) fn fork(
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
    let cloning = if start == 0 { 0 } else { now() - start };
    Ok((copy, policy::copy_overhead(ports) + cloning))
}

impl Checkpoint {
    /// The checkpoint from which a pure process starts. An `async` machine cannot be copied, and
    /// comes back as the error.
    pub(crate) fn first(
        machine: Machine,
        positions: PoolVec<u64>,
    ) -> Result<Self, (Machine, PoolVec<u64>)> {
        let Machine::Plain(state) = machine else { return Err((machine, positions)) };
        Ok(Checkpoint { state, cells: Cells::default(), positions })
    }

    /// A clone, and what it cost.
    pub(super) fn copy(&self) -> Result<(Checkpoint, Nanos), Payload> {
        let (state, cost) = fork(&self.state, self.positions.len(), false)?;
        Ok((Checkpoint { state, cells: self.cells, positions: self.positions.clone() }, cost))
    }

    pub(super) fn positions(&self) -> &[u64] {
        &self.positions
    }
}

impl Proxy {
    #[inline]
    fn wants_checkpoint(&self, memory_left: impl FnOnce() -> usize) -> bool {
        self.is_replayable && self.replay.spacing.is_due(memory_left)
    }

    fn is_cheap_to_copy(&self) -> bool {
        self.replay.spacing.cost() < CHEAP_COPY
    }

    /// Copies the state and offers it to `publish`. If that succeeds, the log before it is freed.
    fn checkpoint(
        &mut self,
        publish: impl FnOnce(Checkpoint, CheckpointCounts) -> bool,
    ) -> Result<(), Payload> {
        let Machine::Plain(state) = &self.machine else { return Ok(()) };
        let (copy, cost) = fork(state, self.ports.len(), self.replay.spacing.may_be_large())?;
        let cost = policy::checkpoint_cost(cost);
        let checkpoint = Checkpoint { state: copy, cells: self.cells, positions: self.positions() };
        let counts = CheckpointCounts { ran: self.replay.spacing.ran(), cost };
        if publish(checkpoint, counts) {
            self.ports.iter_mut().for_each(Port::note_checkpoint);
        }
        let owning_limit = self.replay.release.as_mut().map_or(0, |release| {
            release.note_checkpoint(owning_counts(&self.ports));
            release.limit()
        });
        self.replay.spacing.record_copy(cost, owning_limit);
        Ok(())
    }
}

impl Port {
    /// No replay will start before the port's position any more. So an input frees its log, and an
    /// output starts a new digest.
    fn note_checkpoint(&mut self) {
        match &mut self.cursor {
            Cursor::Reader(reader) => {
                if self.port_state.take_log() {
                    reader.channel().trim(reader.position());
                }
                reader.drop_log();
            }
            Cursor::Writer(writer) => writer.restart_digest(),
        }
    }
}

impl Instance {
    /// Publishes the state, and so frees the log.
    #[inline(never)]
    fn checkpoint(&mut self, ticket: Ticket) -> Result<(), Payload> {
        // A late instance must not publish, even before its successor has shut it out. It drops the
        // tokens that it can no longer send, so its state may be ahead of what its outputs hold.
        if !self.slot.instance.is_held_by(ticket) {
            return Ok(());
        }
        let Instance { proxy, node, held: Some(held), .. } = self else {
            return Ok(());
        };
        let has_caught_up = proxy.is_catching_up && proxy.find_output(Writer::is_behind).is_none();
        if has_caught_up {
            proxy.is_catching_up = false;
        }
        proxy.checkpoint(|checkpoint, CheckpointCounts { ran, cost }| {
            if has_caught_up {
                // The takeover counted the stall as a long slice. The replay has got past that
                // place without one, so watchers need not stay so patient.
                node.longest.fetch_min(ran, Relaxed);
            }
            let log = |last| node.log_since(last, |port| checkpoint.positions()[port]);
            node.counters.add_checkpoint(cost, held.checkpoint().map_or(0, log));
            node.checkpoints.publish(held, checkpoint)
        })
    }
}

/// After a slice: takes a checkpoint if one is due. The error is a panic in the state's `Clone`.
#[inline(always)]
pub(crate) fn checkpoint_if_due(
    instance: &mut Instance,
    ticket: Ticket,
    runtime: &RuntimeShared,
    ticker: &mut Ticker,
    rng: &Rng,
) -> Result<(), Payload> {
    let is_chaos = runtime.settings.mode == SliceMode::Chaotic;
    let is_due = (instance.proxy.needs_ticking() && ticker.must_release(runtime, instance))
        || instance.proxy.wants_checkpoint(|| instance.node.network.budget.left())
        || (is_chaos && instance.proxy.is_cheap_to_copy() && rng.below(CHAOS_CHECKPOINT_ODDS) == 0);
    if !is_due {
        return Ok(());
    }
    let result = instance.checkpoint(ticket);
    // Chaos forces no takeover on an instance that is replaying, or the process might never get
    // further. It spares others now and then, since only a spared instance sends tokens inline.
    // That lasts until the next checkpoint, so it is only done where chaos will soon force one.
    instance.proxy.is_spared = instance.proxy.is_catching_up
        || (is_chaos && instance.proxy.is_cheap_to_copy() && rng.below(CHAOS_SPARING_ODDS) == 0);
    result
}
