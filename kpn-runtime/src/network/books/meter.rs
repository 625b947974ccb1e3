//! What the threads that run a process tell its tally and the trace.

use super::Holder;
use crate::channel::Side;
use crate::network::Node;
use crate::network::node::Link;
use crate::record::{Subject, Tracer, stopwatch};
use crate::sync::clock::{self, Nanos};

impl Node {
    pub(super) fn holder(&self) -> Holder {
        Holder { info: self.info, place: self.place, lane: self.lane(), number: self.tally.number }
    }

    /// A channel is accounted for by its writer, unless that is outside the network.
    pub(super) fn answers_for(&self, link: &Link) -> bool {
        link.side == Side::Writing || !link.channel.origin.is(self.net.id)
    }

    fn subject(&self) -> Subject {
        let Holder { info, place, lane, number } = self.holder();
        Subject { info, place, lane, network: self.net.id as u32, number }
    }

    fn tracer(&self) -> &Tracer {
        &self.net.hub.settings.tracer
    }

    /// Returns what [`end_slice`](Self::end_slice) needs.
    #[inline]
    pub(crate) fn begin_slice(&self) -> Nanos {
        if stopwatch::is_due() { self.begin_timed_slice() } else { 0 }
    }

    #[inline]
    pub(crate) fn end_slice(&self, started: Nanos, estimate: Nanos) {
        if started == 0 {
            self.count_slices((1, estimate));
        } else {
            self.end_timed_slice(started);
        }
    }

    /// Counts a number of slices that were not timed, each of an estimated length.
    #[inline]
    pub(crate) fn count_slices(&self, (count, length): (u32, Nanos)) {
        stopwatch::estimate(&self.tally, count, length);
    }

    #[cold]
    #[inline(never)]
    fn begin_timed_slice(&self) -> Nanos {
        stopwatch::start(&self.tally, self.tracer())
    }

    #[cold]
    #[inline(never)]
    fn end_timed_slice(&self, started: Nanos) {
        stopwatch::stop(&self.tally, self.tracer(), self.subject(), started);
    }

    #[cold]
    pub(crate) fn note_takeover(&self) {
        let now = clock::now();
        let is_checked = self.outputs().all(|link| link.channel.comparison().is_some());
        self.tally.add_takeover(now, is_checked);
        self.tracer().note_takeover(self.subject(), now);
    }
}
