//! What the threads that run a process tell the metrics about it: the length of each slice, each
//! takeover, and its final counts when it ends.

use super::{ExitPlan, Instance, Link, Node, registry};
use crate::channel::{Channel, Side};
use crate::inspect::metrics::{
    ChannelEntry, KEPT, MetricsEntry, ProcessEntry, ProcessLabel, Subject, Tracer, stopwatch,
};
use crate::sync::clock::{self, Nanos};

impl Node {
    pub(crate) fn label(&self) -> ProcessLabel {
        ProcessLabel {
            info: self.info,
            place: self.place,
            lane: self.bundle_index(),
            number: self.counters.number,
            mode: self.mode,
        }
    }

    /// Whether this end enters the channel in the metrics, which only one of the two may do. The
    /// writer does, unless it is outside the network.
    pub(crate) fn answers_for(&self, link: &Link) -> bool {
        link.side == Side::Writing || !link.channel.origin.is(self.network.id)
    }

    fn subject(&self) -> Subject {
        let ProcessLabel { info, place, lane, number, .. } = self.label();
        Subject { info, place, lane, network: self.network.id as u32, number }
    }

    fn tracer(&self) -> &Tracer {
        &self.network.runtime.settings.tracer
    }

    /// Returns the time for [`end_slice`](Self::end_slice), or 0 if this slice is not timed.
    #[inline]
    pub(crate) fn begin_slice(&self) -> Nanos {
        if stopwatch::is_due() { self.begin_timed_slice() } else { 0 }
    }

    /// A slice that was not timed counts for `estimate`.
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
        stopwatch::estimate(&self.counters, count, length);
    }

    #[cold]
    #[inline(never)]
    fn begin_timed_slice(&self) -> Nanos {
        stopwatch::start(&self.counters, self.tracer())
    }

    #[cold]
    #[inline(never)]
    fn end_timed_slice(&self, started: Nanos) {
        stopwatch::stop(&self.counters, self.tracer(), self.subject(), started);
    }

    #[cold]
    pub(crate) fn note_takeover(&self) {
        let now = clock::now();
        let is_checked = self.outputs().all(|link| link.channel.comparison().is_some());
        self.counters.add_takeover(now, is_checked);
        self.tracer().note_takeover(self.subject(), now);
    }
}

impl ProcessEntry {
    /// A process's counts so far. `position` gives the number of tokens that have passed a port,
    /// including those that passed before the process inherited it.
    pub(crate) fn of(node: &Node, now: Nanos, position: impl Fn(usize) -> u64) -> Self {
        let (counters, mut tokens) = (&node.counters, [0; 2]);
        for (port, link) in node.links.iter().enumerate() {
            tokens[link.side as usize] += position(port).saturating_sub(link.start);
        }
        let [received, sent] = [Side::Reading, Side::Writing].map(|side| tokens[side as usize]);
        let lived = now.saturating_sub(counters.started_at);
        let ran = counters.ran_until(now).min(lived);
        let counts = [
            1,
            received,
            sent,
            ran,
            lived - ran,
            counters.checkpoints(),
            counters.takeovers(),
            counters.sleep.total(),
            counters.is_batched().into(),
            counters.unchecked_takeovers(),
            counters.checkpointing(),
            longest_log(node, received, position),
        ];
        let has_owning_tokens = node.links.iter().any(|link| link.channel.kind.is_owning());
        ProcessEntry { label: node.label(), id: node.id, counts, has_owning_tokens }
    }
}

/// The most tokens received between two checkpoints, counting those since the last one too.
fn longest_log(node: &Node, received: u64, position: impl Fn(usize) -> u64) -> u64 {
    let longest = node.counters.longest_log();
    if !node.is_replayable || received <= longest {
        return longest;
    } else if node.counters.checkpoints() == 0 {
        return received;
    }
    let record = node.checkpoints.peek();
    let current =
        record.as_ref().and_then(|it| it.checkpoint()).map(|it| node.log_since(it, position));
    longest.max(current.unwrap_or(0))
}

impl ChannelEntry {
    pub(crate) fn of(node: &Node, link: &Link, tokens: u64) -> Self {
        let channel = &link.channel;
        ChannelEntry {
            address: channel.identity(),
            site: channel.site,
            lane: channel.lane(),
            kind: channel.kind,
            label: node.label(),
            parameter: node.parameter(link),
            side: link.side,
            peer: link.peer(),
            counts: [1, tokens, channel.growths().into(), channel.peak.get(), channel.capacity()],
        }
    }
}

impl Instance {
    /// Enters a process that is ending, with the channels that it answers for and passes to nobody.
    pub(crate) fn record_exit(&self, plan: &ExitPlan, now: Nanos) {
        let Instance { node, proxy, .. } = self;
        let metrics = &node.network.metrics;
        if !node.counters.close() {
            return;
        }

        metrics.note_ending(now);
        if !node.network.runtime.settings.final_stats {
            return;
        }
        let is_kept = node.counters.number <= KEPT;
        // An instance that was stopped while it replayed is behind its streams.
        let may_be_behind = proxy.is_catching_up || node.counters.takeovers() > 0;
        let position = |port: usize| {
            let own = proxy.port(port as u32).position();
            if may_be_behind { own.max(node.links[port].reached()) } else { own }
        };
        metrics.enter(MetricsEntry::Process(ProcessEntry::of(node, now, position)), is_kept);
        for (port, link) in node.links.iter().enumerate() {
            let is_passed_on = plan.transfers.get(port).is_some_and(|it| it.child.is_some());
            if is_passed_on || !node.answers_for(link) {
                continue;
            }
            let published = (link.side == Side::Reading).then(|| link.channel.published());
            let entry = ChannelEntry::of(node, link, published.flatten().unwrap_or(position(port)));
            let is_kept_apart = (is_kept || entry.site.is_none()) && metrics.keeps_channel(&entry);
            metrics.enter(MetricsEntry::Channel(entry), is_kept_apart);
        }
    }
}

/// Counts the closing of a host's end as a wake-up by the host, if the process at the other is
/// waiting.
pub(crate) fn note_host_close(channel: &Channel, side: Side) {
    let other = channel.endpoint(side.other());
    if other.wake_at() != 0
        && let Some(node) = registry::node(other.owner())
    {
        node.network.metrics.hosts.note_now(channel);
    }
}
