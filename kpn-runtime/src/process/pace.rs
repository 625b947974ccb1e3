//! Sizes a process's windows, and spaces its checkpoints, by time.
//!
//! A *lap* is the work between two visits to a slow path. Reading the clock costs as much as a
//! whole switch, so short laps are timed only now and then.

use crate::sync::clock::{self, MICROSECOND, Nanos, SLOWDOWN};

/// The time that a window should last, and so the longest that a wake-up is put off.
const WINDOW: Nanos = 40 * MICROSECOND;
const WIDEST: u32 = crate::channel::policy::WIDEST_WINDOW as u32;
/// The laps after a long one during which windows stay as they are.
const WARY_LAPS: u8 = 8;
/// The laps that a probe times.
const PROBING_LAPS: u8 = 4;

/// The running time between checkpoints of a process that has no log to free.
const QUIET_PERIOD: Nanos = 500 * MICROSECOND;
/// A state earns a longer log once `DEAR_STREAK` copies in a row have taken more than this. On a
/// busy machine, page faults make one or two copies of a small state take as long.
const DEAR: Nanos = 8000 * MICROSECOND;
const DEAR_STREAK: u8 = 4;

pub(super) struct Pace {
    /// The most tokens in a window.
    pub(super) stride: u32,
    last_lap: u32,
    untimed_laps: u8,
    wary_laps: u8,
    probing_laps: u8,
    /// The laps that `end_brief_lap` has ended since `take_brief_laps`.
    brief_laps: u8,
}

impl Pace {
    pub(super) fn new() -> Self {
        Pace {
            stride: 1,
            last_lap: 0,
            untimed_laps: 0,
            wary_laps: 0,
            probing_laps: 0,
            brief_laps: 0,
        }
    }

    #[inline]
    pub(super) fn is_timing(&self) -> bool {
        self.untimed_laps == 0
    }

    /// The time, if the next lap is to be timed; or 0.
    #[inline]
    pub(super) fn start_lap(&self) -> Nanos {
        if self.is_timing() { clock::now() } else { 0 }
    }

    /// Returns the length of the lap, measured or assumed, and the time if it was read. `at_stride`
    /// says that the lap ended because a window as wide as the stride ran out.
    #[inline]
    pub(super) fn end_lap(&mut self, started: Nanos, at_stride: bool) -> (Nanos, Nanos) {
        if started == 0 {
            self.untimed_laps = self.untimed_laps.saturating_sub(1);
            if at_stride && self.stride < WIDEST {
                self.probe();
            }
            return (self.last_lap.into(), 0);
        }
        let now = clock::now();
        let length = now.saturating_sub(started).max(20);
        self.learn(length, at_stride);
        (length, now)
    }

    /// Has the next few laps timed, since they may be longer than is assumed.
    pub(super) fn probe(&mut self) {
        (self.untimed_laps, self.probing_laps) = (0, PROBING_LAPS);
    }

    /// Ends a lap that was not to be timed, and returns its assumed length.
    #[inline(always)]
    pub(super) fn end_brief_lap(&mut self) -> Nanos {
        self.untimed_laps = self.untimed_laps.saturating_sub(1);
        self.brief_laps = self.brief_laps.wrapping_add(1);
        self.last_lap.into()
    }

    /// Their number, and the last lap's length.
    #[inline]
    pub(super) fn take_brief_laps(&mut self) -> (u32, Nanos) {
        (std::mem::take(&mut self.brief_laps).into(), self.last_lap.into())
    }

    fn learn(&mut self, length: Nanos, at_stride: bool) {
        self.last_lap = length.min(WINDOW) as u32;
        if length > 2 * WINDOW {
            self.stride = (u64::from(self.stride) * WINDOW / length).max(1) as u32;
            self.wary_laps = WARY_LAPS;
        } else if self.wary_laps > 0 {
            self.wary_laps -= 1;
        } else if at_stride && length < WINDOW / 2 && self.stride < WIDEST {
            self.stride = WIDEST.min(self.stride * if length < WINDOW / 16 { 8 } else { 2 });
        } else if self.probing_laps > 0 {
            self.probing_laps -= 1;
        } else if length < SLOWDOWN * WINDOW / 8 {
            // Odd periods, so as not to fall in step with the process's own cycle.
            self.untimed_laps = if length < SLOWDOWN * MICROSECOND { 126 } else { 6 };
            // A window that lasts several slices never runs out at the stride.
            self.stride = self.stride.max((WINDOW / 4 / length).min(64) as u32);
        }
    }
}

/// Decides when a replayable process is copied. As in CX (Correia, Ramalhete and Felber, 2020), a
/// large state is copied rarely, and the input since then serves as the log.
#[derive(Default)]
pub(super) struct Ledger {
    ran: Nanos,
    /// What a copy is believed to take, and what the last one took.
    cost: u32,
    measured: u32,
    /// The bytes of the blocks that have been read or written since.
    traffic: u32,
    /// The tokens in the log that own memory.
    owning: u32,
    /// As many of them as make a checkpoint urgent, whatever it costs; or 0.
    owning_limit: u32,
    /// Whether the last copy took much longer than the one before.
    rising: bool,
    /// The copies in a row, up to the last, that took more than `DEAR`.
    dear_copies: u8,
}

impl Ledger {
    #[inline]
    pub(super) fn add_time(&mut self, time: Nanos) {
        self.ran += time;
    }

    pub(super) fn is_cheap(&self) -> bool {
        self.cost() < 20 * MICROSECOND
    }

    pub(super) fn may_be_large(&self) -> bool {
        self.rising || self.cost() > 5 * MICROSECOND
    }

    pub(super) fn has_long_log(&self) -> bool {
        self.traffic > 96 << 10
    }

    pub(super) fn ran(&self) -> Nanos {
        self.ran
    }

    pub(super) fn add_traffic(&mut self, bytes: u64, owning_tokens: u32) {
        self.traffic = self.traffic.saturating_add(u32::try_from(bytes).unwrap_or(u32::MAX));
        self.owning = self.owning.saturating_add(owning_tokens);
    }

    pub(super) fn limit_owning(&mut self, tokens: u32) {
        self.owning_limit = tokens;
    }

    /// Whether the log holds tokens that own memory, and a copy is cheap enough to free them now.
    #[inline]
    pub(super) fn is_urgent(&self) -> bool {
        self.owning > 0
            && (self.cost() < MICROSECOND
                || self.owning_limit.wrapping_sub(1) < self.owning
                || self.ran >= self.cost() * self.share().min(self.owning.max(4).into()))
    }

    /// A copy takes at most one part in this many of the running time.
    fn share(&self) -> Nanos {
        if self.rising { 96 } else { 24 }
    }

    #[inline]
    pub(super) fn is_due(&self, memory_left: impl FnOnce() -> usize) -> bool {
        if self.traffic == 0 && self.ran < QUIET_PERIOD {
            return false;
        }
        let least = 6 * MICROSECOND;
        self.ran >= least.max(self.cost() * self.share())
            || self.traffic > 0
                && (self.is_urgent() || self.traffic as usize > self.longest_log(memory_left()))
    }

    /// The dearer a copy, the longer the log may get: four bytes for each nanosecond past `DEAR`.
    fn longest_log(&self, memory_left: usize) -> usize {
        let excess =
            if self.dear_copies < DEAR_STREAK { 0 } else { self.cost().saturating_sub(DEAR) };
        ((12 << 20) + 4 * excess).min(64 << 20).min(memory_left as u64 / 16) as usize
    }

    pub(super) fn cost(&self) -> Nanos {
        self.cost.into()
    }

    pub(super) fn record_copy(&mut self, measured: Nanos) {
        // One slow copy may only mean that the thread lost its core, and would let the log grow for
        // long. It is believed as far as the last copy, or the work since, can account for it.
        // One that was not timed by the thread's own clock is not believed at all.
        let accounted =
            2 * Nanos::from(self.measured) + self.ran.saturating_sub(2000 * MICROSECOND) / 4;
        let plausible = (if self.may_be_large() { accounted } else { 0 }).max(2 * MICROSECOND);
        let shorten = |time: Nanos| u32::try_from(time).unwrap_or(u32::MAX);
        *self = Ledger {
            cost: shorten(measured.min(plausible)),
            measured: shorten(measured),
            rising: measured > 5 * MICROSECOND && measured > self.cost() * 3 / 2,
            dear_copies: if measured > DEAR { self.dear_copies.saturating_add(1) } else { 0 },
            ..Ledger::default()
        };
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::Ledger;
    use crate::sync::clock::{MILLISECOND, SECOND};

    /// The longest log after copies of that many milliseconds, with much work between them.
    fn log_after(copies: &[u64]) -> usize {
        let mut ledger = Ledger::default();
        for copy in copies {
            ledger.add_time(SECOND);
            ledger.record_copy(copy * MILLISECOND);
        }
        ledger.longest_log(usize::MAX)
    }

    #[test]
    fn a_few_slow_copies_do_not_lengthen_the_log() {
        assert_eq!(log_after(&[1, 1, 10]), 12 << 20);
        assert_eq!(log_after(&[1, 7, 10, 10, 10]), 12 << 20);
        assert_eq!(log_after(&[10, 10, 10, 1, 10]), 12 << 20);
    }

    #[test]
    fn a_state_that_is_always_dear_gets_a_longer_log() {
        assert_eq!(log_after(&[10; 4]), (12 << 20) + 8_000_000);
        assert_eq!(log_after(&[100; 300]), 64 << 20);
    }
}
