//! The runs of a bundle's lanes.

use super::policy::MOST_RUN_LANES;
use super::port::Port;

/// A run for each lane.
pub struct LaneRuns<R>([Option<R>; MOST_RUN_LANES]);

impl<R> LaneRuns<R> {
    #[inline(always)]
    pub(super) fn new<'a>(ports: &'a mut [Port], run: impl FnMut(&'a mut Port) -> R) -> Self {
        let mut runs = ports.iter_mut().map(run);
        LaneRuns(std::array::from_fn(|_| runs.next()))
    }

    /// One lane's run.
    #[inline(always)]
    pub fn at(&mut self, lane: usize) -> &mut R {
        self.0[lane].as_mut().expect("each lane has a run")
    }
}

/// The length of run that every lane is ready for.
#[inline(always)]
pub(super) fn ready(ports: &mut [Port], ready: impl Fn(&mut Port) -> usize) -> usize {
    if ports.len() > MOST_RUN_LANES {
        return 0;
    }
    ports.iter_mut().map(ready).min().unwrap_or(0)
}
