//! Sizes a process's spans by time.
//!
//! A wide span makes the slow path rare, but puts off the wake-ups that are made there. So the
//! *stride*, the most tokens in a span, is adjusted until a span lasts about `SPAN`. A process that
//! takes 10 ns for a token gets spans of thousands, and one that takes 1 ms wakes its reader after
//! each.
//!
//! An *interval* is the work between two visits to a slow path. Reading the clock costs as much as
//! going from one process to another. So after a brief interval, the next few dozen go untimed, and
//! are assumed to be as brief. When there is reason to doubt that, a *probe* times several in a
//! row.

use super::policy::{self, BRIEF, LEAST_INTERVAL, PROBING_INTERVALS, SPAN};
use crate::channel::policy::WIDEST_SPAN;
use crate::sync::clock::{self, Nanos};

pub(super) struct SpanPolicy {
    /// The most tokens in a span.
    pub(super) stride: u16,
    /// The length of the last timed interval, which the untimed ones are assumed to have too.
    last_interval: u16,
    /// How many more intervals go untimed.
    untimed_intervals: u8,
    /// How many more must be timed, and found brief, before any goes untimed.
    probing_intervals: u8,
    /// The intervals that `end_brief_interval` has ended since `take_brief_intervals`.
    brief_intervals: u16,
}

impl SpanPolicy {
    pub(super) fn new() -> Self {
        SpanPolicy {
            stride: 1,
            last_interval: 0,
            untimed_intervals: 0,
            // The first slice often finds no token.
            probing_intervals: 1,
            brief_intervals: 0,
        }
    }

    #[inline]
    pub(super) fn is_timing(&self) -> bool {
        self.untimed_intervals == 0
    }

    /// The time, if the next interval is to be timed; or 0.
    #[inline]
    pub(super) fn start_interval(&self) -> Nanos {
        if self.is_timing() { clock::now() } else { 0 }
    }

    /// Ends the interval for which `start_interval` gave `started`. Returns its length, measured or
    /// assumed, and the time now, or 0 if the clock was not read.
    ///
    /// `at_stride` says that the interval ended because a span as wide as the stride ran out.
    #[inline]
    pub(super) fn end_interval(&mut self, started: Nanos, at_stride: bool) -> (Nanos, Nanos) {
        if started == 0 {
            self.untimed_intervals = self.untimed_intervals.saturating_sub(1);
            // The stride was the limit, so a wider one may pay. Only a timed interval can tell.
            if at_stride && self.may_widen() {
                self.probe();
            }
            return (self.last_interval.into(), 0);
        }
        let now = clock::now();
        let length = now.saturating_sub(started).max(LEAST_INTERVAL);
        self.learn(length, at_stride);
        (length, now)
    }

    /// Has the next few intervals timed, since they may be longer than is assumed.
    pub(super) fn probe(&mut self) {
        self.untimed_intervals = 0;
        self.probing_intervals = PROBING_INTERVALS;
    }

    /// Counts a fast slice, which is one untimed interval, and returns its assumed length.
    #[inline(always)]
    pub(super) fn end_brief_interval(&mut self) -> Nanos {
        self.brief_intervals = self.brief_intervals.saturating_add(1);
        self.last_interval.into()
    }

    /// Has the next interval timed, if enough brief ones have gone untimed.
    #[inline]
    pub(super) fn time_if_due(&mut self) {
        if self.brief_intervals >= self.untimed_intervals.into() {
            self.untimed_intervals = 0;
        }
    }

    /// The number of brief intervals since the last call, and the assumed length of each.
    #[inline]
    pub(super) fn take_brief_intervals(&mut self) -> (u32, Nanos) {
        let count = std::mem::take(&mut self.brief_intervals);
        self.untimed_intervals -= count.min(self.untimed_intervals.into()) as u8;
        (count.into(), self.last_interval.into())
    }

    #[inline]
    fn may_widen(&self) -> bool {
        u64::from(self.stride) < WIDEST_SPAN
    }

    /// Adjusts the stride to an interval that has been timed. Between half and twice `SPAN` it is
    /// left alone, so that it does not swing to and fro.
    fn learn(&mut self, length: Nanos, at_stride: bool) {
        self.last_interval = length.min(SPAN) as u16;
        // A token that is worth timing by itself keeps a span of its own.
        let widens_below = if self.stride == 1 { BRIEF } else { SPAN / 2 };
        let is_short = length < widens_below;
        if length > 2 * SPAN {
            self.stride = (u64::from(self.stride) * SPAN / length).max(1) as u16;
        } else if at_stride && is_short && self.may_widen() {
            self.stride = WIDEST_SPAN.min(2 * u64::from(self.stride)) as u16;
        } else if self.probing_intervals > 0 {
            self.probing_intervals -= 1;
        } else if length < BRIEF {
            self.untimed_intervals = policy::untimed_intervals(length);
            self.stride = self.stride.max(policy::least_stride(length));
        }
        if length >= BRIEF {
            // A brief interval may follow by chance, as the tail of this slice or as a slice that
            // finds no token. So it takes several before timing stops.
            self.probing_intervals = PROBING_INTERVALS;
        }
    }
}
