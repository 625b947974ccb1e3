//! Adds a pipeline's steps to the statistics: a row for each step, as if it were a process, and a
//! row for each link between two steps, as if it were a channel.

use super::bottleneck;
use super::rows::{Blame, ChannelStats, ProcessStats, Stats};
use crate::channel::{ProcessId, Side};
use crate::inspect::metrics::{OpenRuns, ProcessEntry, ProcessLabel};
use crate::inspect::names;
use crate::inspect::steps::PipelineParts;
use crate::process::Mode;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

impl PipelineParts {
    /// Adds the steps to the statistics of the network in which the last of them runs. That network
    /// has one process, which the last step replaces, and one channel, which leads to the host.
    pub(crate) fn complete(&self, mut stats: Stats) -> Stats {
        let (Some(last), [_feeder, ..], [outlet, ..]) =
            (self.steps.len().checked_sub(1), &stats.processes[..], &mut stats.channels[..])
        else {
            return stats;
        };
        outlet.writer = self.label(last);
        outlet.host = Some((Side::Reading, Duration::ZERO));
        stats.processes.remove(0);
        // The last step's time says more exactly how long the host has kept it waiting.
        stats.host_time = Duration::ZERO;
        self.with_steps(stats)
    }

    /// Adds the steps to statistics that have no processes. They have one channel if the pipeline
    /// was spawned, and otherwise none.
    pub(crate) fn with_steps(&self, mut stats: Stats) -> Stats {
        let (last, open_runs) = (self.steps.len() - 1, OpenRuns::find());
        let to_host = stats.channels.pop();
        for index in 0..last {
            stats.channels.extend(self.link(index));
        }
        let outlet = to_host.is_some().then_some(stats.channels.len());
        stats.channels.extend(to_host);
        let feeds_process = |index: usize| index < last && self.steps[index].output.is_none();
        for index in 0..=last {
            let blame = match outlet {
                Some(channel) if index == last => Blame::Host(channel),
                // The steps on either side of a process spend their time waiting for it.
                _ if feeds_process(index) || index > 0 && feeds_process(index - 1) => Blame::Nobody,
                _ => Blame::Step(self.steps[index].width),
            };
            let row = self.row(index, stats.elapsed, &open_runs);
            stats.processes.push(ProcessStats { blame, ..row });
        }
        for (index, network) in (0..last).filter(|&it| feeds_process(it)).zip(&self.networks) {
            self.add_through(&mut stats, index, Stats::of(network));
        }
        stats.bottleneck = bottleneck::find(&stats);
        stats
    }

    /// Adds the rows of a `through`'s network, which the step at `index` feeds. That step is a
    /// process there, and already has its row.
    fn add_through(&self, stats: &mut Stats, index: usize, part: Stats) {
        let feeder = &self.steps[index];
        for row in part.processes {
            if (row.name, row.call) != (feeder.info.name, Some(feeder.place)) {
                stats.processes.push(ProcessStats { awaited_as: None, ..row });
            }
        }
        for mut row in part.channels {
            // That network's host is only the next step, so it must not be blamed as the host.
            (row.host, row.is_awaited) = (None, false);
            if feeder.has_label(&row.writer) {
                row.writer = self.label(index);
            }
            stats.channels.push(row);
        }
    }

    fn row(&self, index: usize, elapsed: Duration, open_runs: &OpenRuns) -> ProcessStats {
        let step = &self.steps[index];
        let (finished, slept) = (step.running.load(Relaxed), step.sleep.total());
        let ((open, open_asleep), full) =
            (open_runs.lengths(step.sleep.identity()), step.time_full());
        let running = Duration::from_nanos(finished + open + full);
        let label = ProcessLabel {
            info: step.info,
            place: Some(step.place),
            lane: None,
            number: index as u32 + 1,
            mode: Mode::Exclusive,
        };
        let id = ProcessId { slot: 0, generation: 0 };
        let blank = ProcessEntry { label, id, counts: [0; _], has_owning_tokens: false };
        ProcessStats {
            instances: 1,
            received: step.received.load(Relaxed),
            sent: step.sent.load(Relaxed),
            batched: true,
            running,
            asleep: Duration::from_nanos(slept + open_asleep + full).min(running),
            waiting: elapsed.saturating_sub(running),
            ..ProcessStats::of(&blank, false)
        }
    }

    /// The row for the items that go from that step to the next, unless a process lies between.
    fn link(&self, index: usize) -> Option<ChannelStats> {
        let (step, fill) = (&self.steps[index], self.fill(index));
        Some(ChannelStats {
            name: "items".to_owned(),
            token_type: names::token_type(step.output?),
            writer: self.label(index),
            reader: self.label(index + 1),
            instances: 1,
            tokens: step.sent.load(Relaxed),
            peak_fill: fill,
            capacity: u64::MAX,
            growths: 0,
            identity: [Arc::as_ptr(step).addr(), 0, 0],
            fill: Some(fill),
            host: None,
            is_awaited: false,
        })
    }
}
