//! Measures the running time of processes, by timing as many slices as a thread can afford to.
//!
//! Two readings of the clock cost more than a switch between processes. So a thread times its
//! slices only while it has [credit](super::credit). When it is in debt, it runs a *burst*: slices
//! that are not timed, and count for the lengths that their processes estimate. The burst ends when
//! those estimates add up to the debt.
//!
//! Wrong estimates correct themselves. If they are too long, the burst ends before the debt is
//! paid, so the debt grows and the next burst is longer. If they are too short, as when one slice
//! sleeps, the time that really passed has earned the credit to time the slices after it.

use super::counters::ProcessCounters;
use super::credit::TimingCredit;
use super::role;
use super::trace::{Event, Subject, Tracer};
use crate::sync::clock::{self, Nanos};
use std::cell::Cell;

pub(crate) use super::role::register_worker;

/// What a nanosecond counts for in `Stopwatch::burst`. The bits below it count slices.
const TIME_UNIT: i64 = 1 << 24;

struct Stopwatch {
    /// The estimated time that is left of the burst, times `TIME_UNIT`, plus the number of its
    /// slices so far. With both in one word, a switch has only one to update.
    burst: Cell<i64>,
    burst_began: Cell<Nanos>,
    credit: TimingCredit,
}

thread_local! {
    static OWN: Stopwatch = const {
        Stopwatch {
            burst: Cell::new(0),
            burst_began: Cell::new(0),
            credit: TimingCredit::full(),
        }
    };
}

/// Whether the next slice is to be timed, by [`start`] and [`stop`], and not [`estimate`]d.
#[inline]
pub(crate) fn is_due() -> bool {
    // The loom models time nothing. Each run of a model must take the same steps as the last, and
    // this thread-local state would carry over from one to the next.
    !cfg!(loom) && OWN.with(|own| own.burst.get() <= 0)
}

/// Counts `runs` slices that were not timed, each of about `length`.
#[inline]
pub(crate) fn estimate(counters: &ProcessCounters, runs: u32, length: Nanos) {
    counters.add_time(Nanos::from(runs) * length);
    // The added nanosecond ends a burst even if every estimate is 0. The limit prevents an
    // overflow.
    let time = (Nanos::from(runs) * (length + 1)).min(clock::SECOND) as i64;
    OWN.with(|own| own.burst.set(own.burst.get() + i64::from(runs) - time * TIME_UNIT));
}

/// Begins a timed slice, and returns the time.
pub(crate) fn start(counters: &ProcessCounters, tracer: &Tracer) -> Nanos {
    let now = clock::now();
    OWN.with(|own| own.end_burst(tracer, now));
    counters.start_clock(now);
    counters.sleep.begin_run(now);
    now
}

/// Ends a timed slice, and begins a burst if the thread is now in debt.
pub(crate) fn stop(counters: &ProcessCounters, tracer: &Tracer, subject: Subject, started: Nanos) {
    let now = clock::now();
    counters.stop_clock(now);
    counters.sleep.end_run(started, now);
    tracer.log(Event::Run(subject), started, now.saturating_sub(started));
    OWN.with(|own| {
        own.credit.spend(now);
        own.burst.set((own.credit.debt(now) as i64).saturating_mul(TIME_UNIT));
        own.burst_began.set(now);
    });
}

/// Calls `park`, which puts a worker to sleep, and shows that sleep in the trace.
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
    /// Puts the slices of the burst, if there were any, into the trace as one event.
    fn end_burst(&self, tracer: &Tracer, now: Nanos) {
        let (word, began) = (self.burst.take(), self.burst_began.get());
        let (left, runs) = (word.div_euclid(TIME_UNIT), word.rem_euclid(TIME_UNIT) as u32);
        if runs == 0 {
            return;
        }
        let passed = now.saturating_sub(began);
        let estimated = (self.credit.debt(began) as i64).abs_diff(left);
        // A thread that is not a worker may have spent most of that time in the host's own code.
        let length = if role::is_worker() { passed } else { passed.min(estimated) };
        tracer.log(Event::Burst { runs }, began, length);
    }
}
