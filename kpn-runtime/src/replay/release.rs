//! Decides when a process is copied in order to let go of tokens that own memory.
//!
//! Such tokens stay alive in the log, or in the last checkpoint's copy of the state, and the
//! runtime cannot see what they weigh. So a process that has handled some is ticked about every
//! millisecond, and takes a checkpoint if it has gone idle, or if the program's memory has grown.
//!
//! An allocator may keep what a log has freed, and the next log would then fill that memory without
//! the program being seen to grow. So the log's length when growth was seen becomes a limit on
//! later logs. The growth may have had another cause, so the limit lasts only for a *term* of some
//! checkpoints, after which a longer log is tried. If memory grows again, the limit is confirmed
//! for a longer term; if not, it is dropped.

use super::policy::*;
use crate::process::Port;
use crate::sync::clock::Nanos;
use crate::sync::system::MemoryUse;

/// The tokens that own memory which a process has received, and has received or sent.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct OwningCounts {
    pub(super) received: u64,
    pub(super) handled: u64,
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Tick {
    /// The process holds no token that it has finished with.
    Stop,
    /// A checkpoint is due now.
    Checkpoint,
    /// It is too early to tell, so the process needs another tick.
    Again,
}

#[derive(Default)]
pub(super) struct ReleasePolicy {
    /// Whether a tick has been asked for, and whether it has come.
    pub(super) is_ticking: bool,
    pub(super) is_tick_due: bool,
    at_checkpoint: OwningCounts,
    at_last_tick: OwningCounts,
    /// The last tick that found the counts changed.
    active_at: Nanos,
    /// The first tick since the last checkpoint, and the program's memory then.
    first_tick: Option<(Nanos, Option<MemoryUse>)>,
    has_grown: bool,
    /// The most tokens that the log should hold, or 0.
    limit: u32,
    /// The checkpoints for which the limit lasts, and how many of them are left.
    term: u32,
    term_left: u32,
}

impl ReleasePolicy {
    pub(super) fn new(counts: OwningCounts) -> Self {
        ReleasePolicy { at_checkpoint: counts, at_last_tick: counts, ..ReleasePolicy::default() }
    }

    fn log_length(&self, counts: OwningCounts) -> u32 {
        u32::try_from(counts.received - self.at_checkpoint.received).unwrap_or(u32::MAX)
    }

    /// The length at which the log is cut, or 0.
    pub(super) fn limit(&self) -> u32 {
        if self.term_left > 0 { self.limit } else { self.limit.saturating_mul(LIMIT_BACKOFF) }
    }

    pub(super) fn tick(
        &mut self,
        counts: OwningCounts,
        cost: Nanos,
        now: Nanos,
        memory_use: impl FnOnce() -> Option<MemoryUse>,
    ) -> Tick {
        if std::mem::replace(&mut self.at_last_tick, counts) != counts {
            self.active_at = now;
        }
        let length = self.log_length(counts);
        if counts == self.at_checkpoint {
            return Tick::Stop;
        } else if cost < TRIVIAL_COPY
            || now - self.active_at >= IDLE_COPIES * cost
            || (1..=length).contains(&self.limit())
        {
            return Tick::Checkpoint;
        } else if length == 0 || self.active_at < now {
            return Tick::Again;
        }
        let memory = memory_use();
        let (since, before) = *self.first_tick.get_or_insert((now, memory));
        let Some(growth) = memory.zip(before).map(|(it, before)| it.growth_since(before)) else {
            return if now - since >= IDLE_COPIES * cost { Tick::Checkpoint } else { Tick::Again };
        };
        let allowed = match self.limit {
            1.. if length > self.limit && self.term_left == 0 => CONFIRMING_GROWTH,
            _ => allowed_growth(cost),
        };
        self.has_grown = growth >= allowed;
        if self.has_grown { Tick::Checkpoint } else { Tick::Again }
    }

    pub(super) fn note_checkpoint(&mut self, counts: OwningCounts) {
        let length = self.log_length(counts);
        if std::mem::take(&mut self.has_grown) {
            let is_confirmed = (1..=length).contains(&self.limit);
            self.limit = if is_confirmed { confirmed_limit(self.limit, length) } else { length };
            self.term =
                self.term.max(1).saturating_mul(if is_confirmed { LIMIT_BACKOFF } else { 1 });
            self.term_left = self.term;
        } else if self.term_left > 0 {
            self.term_left -= 1;
        } else if length >= self.limit() {
            (self.limit, self.term) = (0, 0);
        }
        (self.at_checkpoint, self.first_tick) = (counts, None);
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;
    use crate::sync::clock::MILLISECOND;

    /// Feeds a process with a dear state one token for each tick, and returns its logs' lengths.
    /// `memory` gives the MiB in use, from the tokens so far and those in the log.
    fn logs(tokens: u64, mut memory: impl FnMut(u64, u64) -> u64) -> Vec<u64> {
        let (mut policy, mut logs, mut length) = (ReleasePolicy::default(), Vec::new(), 0);
        for received in 1..=tokens {
            length += 1;
            let counts = OwningCounts { received, handled: received };
            let used = MemoryUse { mapped: 0, resident: memory(received, length) << 20, data: 0 };
            let tick = policy.tick(counts, 50 * MILLISECOND, received * MILLISECOND, || Some(used));
            if tick == Tick::Checkpoint {
                policy.note_checkpoint(counts);
                logs.push(std::mem::take(&mut length));
            }
        }
        logs
    }

    #[test]
    fn a_log_stays_short_under_an_allocator_that_gives_nothing_back() {
        let mut peak = 0;
        let logs = logs(1_000_000, |_, length| {
            peak = length.max(peak);
            peak
        });
        assert!(logs.len() > 10_000 && peak < 80, "{} logs, of up to {peak} MiB", logs.len());
    }

    #[test]
    fn growth_from_another_cause_limits_the_log_only_for_a_while() {
        let logs = logs(1_000_000, |received, _| if received < 5 { 0 } else { 1000 });
        assert_eq!(logs, [5, 5, 20]);
    }
}
