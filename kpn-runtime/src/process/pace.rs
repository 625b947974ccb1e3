//! Sizes a process's windows by time.
//!
//! A *lap* is the work between two visits to a slow path. Reading the clock costs as much as a
//! whole switch, so short laps are timed only now and then.

use crate::sync::clock::{self, MICROSECOND, Nanos, SLOWDOWN};

/// The time that a window should last, and so the longest that a wake-up is put off.
const WINDOW: Nanos = 40 * MICROSECOND;
const WIDEST: u16 = crate::channel::policy::WIDEST_WINDOW as u16;
/// The laps after a long one during which windows stay as they are.
const WARY_LAPS: u8 = 8;
/// The laps that a probe times.
const PROBING_LAPS: u8 = 4;

pub(super) struct Pace {
    /// The most tokens in a window.
    pub(super) stride: u16,
    last_lap: u16,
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
        self.last_lap = length.min(WINDOW) as u16;
        if length > 2 * WINDOW {
            self.stride = (u64::from(self.stride) * WINDOW / length).max(1) as u16;
            self.wary_laps = WARY_LAPS;
        } else if self.wary_laps > 0 {
            self.wary_laps -= 1;
        } else if at_stride && length < WINDOW / 2 && self.stride < WIDEST {
            self.stride =
                WIDEST.min(self.stride.saturating_mul(if length < WINDOW / 16 { 8 } else { 2 }));
        } else if self.probing_laps > 0 {
            self.probing_laps -= 1;
        } else if length < SLOWDOWN * WINDOW / 8 {
            // Odd periods, so as not to fall in step with the process's own cycle.
            self.untimed_laps = if length < SLOWDOWN * MICROSECOND { 126 } else { 6 };
            // A window that lasts several slices never runs out at the stride.
            self.stride = self.stride.max((WINDOW / 4 / length).min(64) as u16);
        }
    }
}
