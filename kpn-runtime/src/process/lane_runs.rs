//! The runs of a bundle's lanes.
//!
//! A loop that reads or writes every lane in each turn, as a mixer does, needs one run for each
//! lane at once. The macro compiles such a loop for each small width, and once for any width.
//! `LaneRuns` lets one body index the runs in either case.

use super::policy::MOST_RUN_LANES;
use super::port::Port;

/// A run for each lane.
pub trait LaneRuns {
    /// The run of one lane.
    type Run;

    /// Borrows it.
    fn at(&mut self, lane: usize) -> &mut Self::Run;
}

/// For a width that is known when compiling. Each run is a local of its own, since the call that
/// drops an array of them in a panic is not inlined, and would keep them all out of registers.
impl<R, const WIDTH: usize> LaneRuns for [&mut R; WIDTH] {
    type Run = R;

    #[inline(always)]
    fn at(&mut self, lane: usize) -> &mut R {
        self[lane]
    }
}

impl<R> LaneRuns for [Option<R>; MOST_RUN_LANES] {
    type Run = R;

    #[inline(always)]
    fn at(&mut self, lane: usize) -> &mut R {
        self[lane].as_mut().expect("each lane has a run")
    }
}

/// The run of the next lane, in a bundle of a known width.
#[inline(always)]
pub fn next_lane<R>(runs: &mut impl Iterator<Item = R>) -> R {
    runs.next().expect("each lane has a run")
}

/// The runs of a bundle of any width that may have them.
#[inline(always)]
pub fn all_lanes<R>(runs: &mut impl Iterator<Item = R>) -> [Option<R>; MOST_RUN_LANES] {
    std::array::from_fn(|_| runs.next())
}

/// The length of run that every lane is ready for.
#[inline(always)]
pub(super) fn ready(ports: &mut [Port], ready: impl Fn(&mut Port) -> usize) -> usize {
    if ports.len() > MOST_RUN_LANES {
        return 0;
    }
    ports.iter_mut().map(ready).min().unwrap_or(0)
}
