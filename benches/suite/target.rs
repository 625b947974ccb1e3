//! The ratios that the lock-free engine is held to.

use super::kpn::{EXCLUSIVE, LOCK_FREE};

/// Which contender's figure to take.
#[derive(Clone, Copy)]
pub enum Pick {
    /// By name and worker count.
    One(&'static str, usize),
    /// The best figure under any of these names.
    Best(&'static [&'static str]),
    FastestPeer,
    /// The same, among those that keep the order of the stream.
    FastestInOrder,
    /// A fixed time, for a bound that is no ratio between contenders.
    Nanoseconds(f64),
}

/// Which of a contender's figures to take. Less is better in all of them.
#[derive(Clone, Copy, PartialEq)]
pub enum Measure {
    Time,
    /// The 99th percentile of latencies.
    Tail,
    /// From a freeze to the next output.
    Pause,
    /// Peak heap bytes per process.
    Memory,
}

#[derive(Clone, Copy)]
pub enum Bound {
    AtLeast(f64),
    AtMost(f64),
}

/// A bound on `over / under`.
pub struct Target {
    pub text: String,
    pub measure: Measure,
    pub over: Pick,
    pub under: Pick,
    pub bound: Bound,
}

impl Target {
    /// `ours` is at least `times` as fast as `theirs`.
    pub(super) fn speed(text: impl Into<String>, ours: Pick, theirs: Pick, times: f64) -> Self {
        let bound = Bound::AtLeast(times);
        Self { text: text.into(), measure: Measure::Time, over: theirs, under: ours, bound }
    }

    /// `ours` costs at most `times` as much as `theirs`.
    pub(super) fn cost(text: impl Into<String>, ours: Pick, theirs: Pick, times: f64) -> Self {
        let bound = Bound::AtMost(times);
        Self { text: text.into(), measure: Measure::Time, over: ours, under: theirs, bound }
    }

    pub(super) fn of(self, measure: Measure) -> Self {
        Self { measure, ..self }
    }
}

pub(super) const ONE_WORKER: Pick = Pick::One(LOCK_FREE, 1);
pub(super) const TWO_WORKERS: Pick = Pick::One(LOCK_FREE, 2);

/// A workload's own targets, followed by the cost of lock freedom and of a second worker.
pub(super) fn with_common(own: impl IntoIterator<Item = Target>) -> Vec<Target> {
    let common = [
        Target::cost("time over `Engine::Exclusive`", TWO_WORKERS, Pick::One(EXCLUSIVE, 2), 1.15),
        Target::cost("time on two workers over one", TWO_WORKERS, ONE_WORKER, 1.1),
    ];
    own.into_iter().chain(common).collect()
}
