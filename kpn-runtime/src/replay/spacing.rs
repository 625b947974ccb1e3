//! Decides when a replayable process is copied.
//!
//! As in CX (Correia, Ramalhete and Felber, 2020), a large state is copied rarely, and the input
//! since then serves as the log. A checkpoint is due when the process has run for so long that a
//! copy is a small share of that time, or when its log is too long, in bytes or in tokens that own
//! memory.

use super::policy::*;
use crate::sync::clock::Nanos;

pub(super) struct CheckpointPolicy {
    /// The running time since the last checkpoint.
    ran: Nanos,
    /// What the last copy took, and the one before it.
    copies: [u32; 2],
    /// The bytes of the blocks that have been read since the last checkpoint, which are the log.
    traffic: u32,
    /// How many more tokens that own memory the log may take.
    owning_left: u32,
}

impl CheckpointPolicy {
    pub(super) fn new() -> Self {
        CheckpointPolicy { ran: 0, copies: [0; 2], traffic: 0, owning_left: 1 }
    }

    /// What a copy is believed to take. One slow copy may only mean that the thread lost its core,
    /// so it is believed only as far as the one before bears it out.
    #[inline]
    pub(super) fn cost(&self) -> Nanos {
        let [last, previous] = self.copies.map(Nanos::from);
        // The `- 1` keeps one slow copy after a free one just within what counts as trivial.
        last.min(MOST_RISE * previous + TRIVIAL_COPY - 1)
    }

    /// What the next copy is expected to take. A state that has grown, such as a table that is being
    /// filled, will probably have grown again.
    #[inline]
    fn next_cost(&self) -> Nanos {
        let [last, previous] = self.copies;
        // A rise of less than a half may be noise.
        let is_growing = self.may_be_large() && last / 3 > previous / 2;
        if is_growing { MOST_RISE * self.cost() } else { self.cost() }
    }

    /// Whether the next copy is likely to be slow enough to time by the thread's own clock.
    pub(super) fn may_be_large(&self) -> bool {
        Nanos::from(self.copies[0]) > TRIVIAL_COPY
    }

    #[inline]
    pub(super) fn add_time(&mut self, time: Nanos) {
        self.ran += time;
    }

    pub(super) fn ran(&self) -> Nanos {
        self.ran
    }

    pub(super) fn add_traffic(&mut self, bytes: u64, owning_tokens: u32) {
        self.traffic = self.traffic.saturating_add(u32::try_from(bytes).unwrap_or(u32::MAX));
        self.owning_left = self.owning_left.saturating_sub(owning_tokens);
    }

    pub(super) fn has_long_log(&self) -> bool {
        self.traffic > TIMED_LOG
    }

    /// Whether the process is to be suspended for a checkpoint.
    #[inline]
    pub(super) fn is_urgent(&self) -> bool {
        self.owning_left == 0
    }

    /// Whether a checkpoint is due. `memory_left` gives the bytes that the network may still use.
    #[inline]
    pub(super) fn is_due(&self, memory_left: impl FnOnce() -> usize) -> bool {
        self.ran >= self.next_cost() * COPY_SHARE
            || self.is_urgent()
            || (self.traffic > 0 && u64::from(self.traffic) > self.longest_log(memory_left()))
    }

    /// The most bytes that the log may hold. It takes two slow copies in a row to raise that.
    fn longest_log(&self, memory_left: usize) -> u64 {
        let [last, previous] = self.copies;
        longest_log(last.min(previous).into()).min(memory_left as u64 / LOG_SHARE)
    }

    /// Starts a new log after a copy that took `measured`. `owning_limit` is the most tokens that
    /// own memory which that log may take, or 0 for no limit.
    pub(super) fn record_copy(&mut self, measured: Nanos, owning_limit: u32) {
        self.copies = [u32::try_from(measured).unwrap_or(u32::MAX), self.copies[0]];
        self.ran = 0;
        self.traffic = 0;
        self.owning_left = match owning_limit {
            // Copying is so cheap that the log is cut as soon as it has a block of such tokens.
            _ if self.cost() < TRIVIAL_COPY => 1,
            0 => u32::MAX,
            limit => limit,
        };
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;
    use crate::sync::clock::MILLISECOND;

    /// The policy after copies of that many milliseconds.
    fn after(copies: &[u64]) -> CheckpointPolicy {
        let mut spacing = CheckpointPolicy::new();
        copies.iter().for_each(|copy| spacing.record_copy(copy * MILLISECOND, 0));
        spacing
    }

    #[test]
    fn one_slow_copy_neither_puts_off_the_next_nor_lengthens_the_log() {
        assert!(after(&[0, 0, 50]).cost() < TRIVIAL_COPY);
        assert_eq!(after(&[1, 1, 30]).longest_log(usize::MAX), 12 << 20);
        assert_eq!(after(&[30, 30, 30, 1, 30]).longest_log(usize::MAX), 12 << 20);
    }

    #[test]
    fn a_state_that_is_always_costly_gets_a_longer_log() {
        assert_eq!(after(&[20; 4]).longest_log(usize::MAX), 20_000_000);
        assert_eq!(after(&[100; 300]).longest_log(usize::MAX), 40 << 20);
    }
}
