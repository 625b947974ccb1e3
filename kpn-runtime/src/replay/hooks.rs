//! All that the rest of the runtime knows of replay.
//!
//! The layers below call replay at a few places: when an instance is built, after each slice, and
//! at an exit. They name only this file, which `tests/structure.rs` checks.

pub(crate) use super::checkpoint::{Checkpoint, Checkpoints, HeldRecord};
pub use super::comparison::{Comparison, Probe};
pub(crate) use super::copying::{checkpoint_if_due, fork};
pub(crate) use super::digest::{Digest, PackedDigest, Seam};
pub(crate) use super::seams::check_seams;
pub(crate) use super::takeover::{resume, take_over};
pub(crate) use super::ticks::Ticker;

use super::policy::CHAOS_TAKEOVER_ODDS;
use super::release::{ReleasePolicy, owning_counts};
use super::spacing::CheckpointPolicy;
use crate::channel::{Channel, Kind, ReadMode, Reader, Side};
use crate::memory::{Pool, PoolArc, PoolBox};
use crate::network::{ExitPlan, Node, SchedulerHandle, exit};
use crate::process::Port;
use crate::scheduler::Ticket;
use crate::sync::clock::Nanos;
use crate::worker::context::Rng;

/// What an instance keeps in order to tell when its next checkpoint is due.
pub(crate) struct ReplayState {
    pub(super) spacing: CheckpointPolicy,
    /// Present for a replayable process with tokens that own memory.
    pub(super) release: Option<PoolBox<ReleasePolicy>>,
}

impl ReplayState {
    #[inline]
    pub(crate) fn new(is_replayable: bool, ports: &[Port]) -> Self {
        let needs_release =
            is_replayable && ports.iter().any(|port| port.channel().kind.is_owning());
        let release =
            needs_release.then(|| PoolBox::new_in(ReleasePolicy::new(owning_counts(ports)), Pool));
        ReplayState { spacing: CheckpointPolicy::new(), release }
    }

    /// The process has run for this much longer.
    #[inline]
    pub(crate) fn add_time(&mut self, time: Nanos) {
        self.spacing.add_time(time);
    }

    /// A reader has left behind blocks with this many tokens, which stay in the channel as the log.
    #[inline]
    pub(crate) fn note_tokens_logged(&mut self, kind: &Kind, tokens: u32) {
        let owning_tokens = if kind.is_owning() { tokens } else { 0 };
        self.spacing.add_traffic(u64::from(tokens) * kind.weight(), owning_tokens);
    }

    /// Whether the log is so long that running time must be measured, and not assumed.
    #[inline]
    pub(crate) fn has_long_log(&self) -> bool {
        self.spacing.has_long_log()
    }

    /// Whether the process is to be suspended for a checkpoint.
    #[inline]
    pub(crate) fn is_urgent(&self) -> bool {
        self.spacing.is_urgent()
    }

    /// The tick that the process asked for has come.
    pub(crate) fn note_tick(&mut self) {
        if let Some(release) = &mut self.release {
            release.is_tick_due = true;
        }
    }
}

impl Node {
    /// The tokens that it has received since the checkpoint, if its ports stand at `position`.
    pub(crate) fn log_since(
        &self,
        checkpoint: &Checkpoint,
        position: impl Fn(usize) -> u64,
    ) -> u64 {
        let inputs = (0..self.links.len()).filter(|&port| self.links[port].side == Side::Reading);
        inputs.map(|port| position(port).saturating_sub(checkpoint.positions()[port])).sum()
    }
}

/// Whether a replayable process is past its last step, so that a takeover runs none of its code.
pub(crate) fn has_outcome(node: &Node) -> bool {
    node.checkpoints.peek().is_none_or(|record| record.outcome().is_some())
}

/// Ends a replayable process. Two of its instances may get here, each with a plan of its own. Only
/// the plan that is published is carried out, and the other's children never start.
#[inline]
pub(crate) fn exit_once(
    scheduler: SchedulerHandle<'_>,
    node: &Node,
    ticket: Option<Ticket>,
    mut held: HeldRecord<ExitPlan>,
    plan: ExitPlan,
) {
    match node.checkpoints.conclude(&mut held, plan) {
        Ok(()) => exit::execute(scheduler, node, ticket, held.outcome(), false),
        Err(unused) => {
            if let Some(plan) = unused.outcome() {
                plan.abort(scheduler);
            }
        }
    }
}

/// An input has gone from `parent` to a child, at `position`. What the parent has read of the
/// current block is no longer needed as a log, and may hold memory.
#[inline]
pub(crate) fn drop_parents_log(parent: &Node, channel: &PoolArc<Channel>, position: u64) {
    if parent.is_replayable && channel.kind.is_owning() {
        let mut log = Reader::new(channel.clone(), position, ReadMode::Replay);
        log.pin();
        log.drop_log();
    }
}

/// Draws the lot by which chaos forces a takeover.
pub(crate) fn chaos_wants_takeover(rng: &Rng) -> bool {
    rng.below(CHAOS_TAKEOVER_ODDS) == 0
}
