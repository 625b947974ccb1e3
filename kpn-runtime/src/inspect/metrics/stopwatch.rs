//! Times as many slices as a thread can afford to.
//!
//! Two readings of the clock cost more than a switch. So a thread earns one timed slice for each
//! `TIMING_PERIOD` that passes, and when it has none left it runs a *burst* of slices that count
//! for their estimated lengths. A long step that an estimate missed pays for timing the slices
//! after it.

use super::events::{Event, Subject};
use super::policy::{BURST, FIRST_CREDIT, MOST_CREDIT, SWITCH, TIMING_PERIOD, TRACED_FIRST_CREDIT};
use super::{ProcessCounters, Tracer};
use crate::sync::clock::{self, Nanos};
use std::cell::Cell;

/// This is more than the number of slices in any burst, so that the two counts in `untimed` stay
/// apart.
const TIME_UNIT: i64 = 1 << 24;

struct Stopwatch {
    /// What is left of the burst, in units of `TIME_UNIT`, plus its slices so far. One word saves
    /// an update in every switch.
    untimed: Cell<i64>,
    burst_began: Cell<Nanos>,
    /// Each timed slice moves this on by `TIMING_PERIOD`. The thread has credit while it is in the
    /// past.
    paid_until: Cell<Nanos>,
    is_worker: Cell<bool>,
}

thread_local! {
    static OWN: Stopwatch = const {
        Stopwatch {
            untimed: Cell::new(0),
            burst_began: Cell::new(0),
            paid_until: Cell::new(0),
            is_worker: Cell::new(false),
        }
    };
}

/// Says that the calling thread does nothing but run slices and [`park`].
pub(crate) fn register_worker() {
    OWN.with(|own| own.is_worker.set(true));
}

pub(super) fn is_worker() -> bool {
    OWN.with(|own| own.is_worker.get())
}

/// Whether the next slice is to be timed, by [`start`] and [`stop`], and not [`estimate`]d.
#[inline]
pub(crate) fn is_due() -> bool {
    // The models time nothing: the count would outlast one run, and the next must do the same.
    !cfg!(loom) && OWN.with(|own| own.untimed.get() <= 0)
}

#[inline]
pub(crate) fn estimate(counters: &ProcessCounters, runs: u32, length: Nanos) {
    counters.add_time(Nanos::from(runs) * length);
    // More than a burst's time changes nothing, and could overflow.
    let time = (Nanos::from(runs) * (length + SWITCH)).min(clock::SECOND) as i64;
    OWN.with(|own| own.untimed.set(own.untimed.get() + i64::from(runs) - time * TIME_UNIT));
}

pub(crate) fn start(counters: &ProcessCounters, tracer: &Tracer) -> Nanos {
    let now = clock::now();
    OWN.with(|own| own.end_burst(tracer, now));
    counters.start_clock(now);
    counters.sleep.begin_run(now);
    now
}

pub(crate) fn stop(counters: &ProcessCounters, tracer: &Tracer, subject: Subject, started: Nanos) {
    let now = clock::now();
    counters.stop_clock(now);
    counters.sleep.end_run(started, now);
    tracer.log(Event::Run(subject), started, now.saturating_sub(started));
    OWN.with(|own| {
        let credit = match own.paid_until.get() {
            0 if tracer.is_on() => TRACED_FIRST_CREDIT,
            0 => FIRST_CREDIT,
            _ => MOST_CREDIT,
        };
        own.paid_until.set(
            own.paid_until.get().max(now.saturating_sub(credit * TIMING_PERIOD)) + TIMING_PERIOD,
        );
        own.untimed.set(if own.paid_until.get() > now { BURST * TIME_UNIT } else { 0 });
        own.burst_began.set(now);
    });
}

/// Calls `park`, which puts a worker to sleep.
pub(crate) fn park<R>(tracer: &Tracer, park: impl FnOnce() -> R) -> R {
    if !tracer.is_on() {
        return park();
    }
    let before = clock::now();
    OWN.with(|own| own.end_burst(tracer, before));
    let result = park();
    tracer.log(Event::Park, before, clock::now() - before);
    result
}

impl Stopwatch {
    fn end_burst(&self, tracer: &Tracer, now: Nanos) {
        let (word, began) = (self.untimed.take(), self.burst_began.get());
        let (left, runs) = (word.div_euclid(TIME_UNIT), word.rem_euclid(TIME_UNIT) as u32);
        if runs > 0 {
            // Any other thread may have spent most of the time on business of its own.
            let most = if self.is_worker.get() { Nanos::MAX } else { BURST.abs_diff(left) };
            tracer.log(Event::Burst { runs }, began, now.saturating_sub(began).min(most));
        }
    }
}
