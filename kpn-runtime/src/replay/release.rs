//! Decides when a process is copied in order to let go of tokens that own memory.
//!
//! Say a process receives large `Vec`s. Each stays alive in the log, or in the last checkpoint's
//! copy of the state, and the runtime cannot see what it weighs. So a process that has handled such
//! tokens is woken about every millisecond, by a *tick* (`ticks.rs`). It then takes a checkpoint if
//! it has gone idle, or if the program's memory has grown.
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

/// How many tokens that own memory a process has had, over all its ports.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct OwningCounts {
    pub(super) received: u64,
    /// Those received and those sent.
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

/// What a process does about a tick.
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
    /// Whether a tick has been asked for.
    pub(super) is_ticking: bool,
    /// Whether that tick has come.
    pub(super) is_tick_due: bool,
    at_checkpoint: OwningCounts,
    at_last_tick: OwningCounts,
    /// The last tick that found the counts changed.
    active_at: Nanos,
    /// The first tick since the last checkpoint, and the program's memory then.
    first_tick: Option<(Nanos, Option<MemoryUse>)>,
    /// Whether the coming checkpoint is due to growth in the program's memory.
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

    /// The length at which the log is cut, or 0 for none. Once the term is over, this is the longer
    /// length that is being tried.
    pub(super) fn limit(&self) -> u32 {
        if self.term_left > 0 { self.limit } else { self.limit.saturating_mul(LIMIT_BACKOFF) }
    }

    /// Decides at a tick. `cost` is the time that a copy of the state takes. `memory_use` asks the
    /// system, and so is called only if nothing else settles the matter.
    pub(super) fn tick(
        &mut self,
        counts: OwningCounts,
        cost: Nanos,
        now: Nanos,
        memory_use: impl FnOnce() -> Option<MemoryUse>,
    ) -> Tick {
        if counts != self.at_last_tick {
            self.at_last_tick = counts;
            self.active_at = now;
        }
        let length = self.log_length(counts);
        if counts == self.at_checkpoint {
            return Tick::Stop;
        }
        let is_idle = now - self.active_at >= IDLE_COPIES * cost;
        let is_at_limit = self.limit() != 0 && length >= self.limit();
        if cost < TRIVIAL_COPY || is_idle || is_at_limit {
            return Tick::Checkpoint;
        }
        // A log that is empty, or no longer than at the last tick, is not what makes memory grow.
        if length == 0 || self.active_at < now {
            return Tick::Again;
        }
        let memory = memory_use();
        let (since, before) = *self.first_tick.get_or_insert((now, memory));
        let Some(growth) = memory.zip(before).map(|(it, before)| it.growth_since(before)) else {
            // The system does not tell the memory in use, so the log is bounded by its age.
            return if now - since >= IDLE_COPIES * cost { Tick::Checkpoint } else { Tick::Again };
        };
        let is_trying_longer = self.limit != 0 && length > self.limit && self.term_left == 0;
        let allowed = if is_trying_longer { CONFIRMING_GROWTH } else { allowed_growth(cost) };
        self.has_grown = growth >= allowed;
        if self.has_grown { Tick::Checkpoint } else { Tick::Again }
    }

    /// Starts a new log, and sets, confirms or drops the limit by how the last one ended.
    pub(super) fn note_checkpoint(&mut self, counts: OwningCounts) {
        let length = self.log_length(counts);
        if std::mem::take(&mut self.has_grown) {
            let is_confirmed = self.limit != 0 && length >= self.limit;
            if is_confirmed {
                self.limit = confirmed_limit(self.limit, length);
                self.term = self.term.max(1).saturating_mul(LIMIT_BACKOFF);
            } else {
                self.limit = length;
                self.term = self.term.max(1);
            }
            self.term_left = self.term;
        } else if self.term_left > 0 {
            self.term_left -= 1;
        } else if length >= self.limit() {
            // The longer log made nothing grow, so the earlier growth had another cause.
            self.limit = 0;
            self.term = 0;
        }
        self.at_checkpoint = counts;
        self.first_tick = None;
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
