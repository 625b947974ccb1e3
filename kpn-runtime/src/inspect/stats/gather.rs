//! Makes a network's statistics, from the totals of the processes that have ended and a view of
//! those that live.

use super::rows::{ChannelStats, ProcessStats, Stats};
use super::{bottleneck, waits};
use crate::channel::{Owner, ProcessId, Side};
use crate::inspect::metrics::{
    ChannelEntry, KEPT, KeyIndex, MetricsEntry, OpenRuns, ProcessEntry, ProcessLabel,
};
use crate::inspect::names;
use crate::inspect::view::GraphView;
use crate::network::NetworkShared;
use crate::sync::{SeqCst, clock};
use std::time::Duration;

impl Stats {
    pub(crate) fn of(network: &NetworkShared) -> Stats {
        let (metrics, mut rows) = (&network.metrics, Rows::default());
        // The totals are read first. A process that ends meanwhile is then left out, where the
        // other order would count it twice.
        metrics.read(|entry, is_sum| rows.add(entry, is_sum, None));
        let (view, open_runs) = (GraphView::of(network), OpenRuns::find());
        for member in &view.0 {
            let (mut entry, is_kept) = (member.entry, member.entry.label.number <= KEPT);
            let (_, asleep_now) = open_runs.lengths(member.sleep);
            entry.counts[ProcessEntry::ASLEEP] += asleep_now;
            rows.add(MetricsEntry::Process(entry), !is_kept, Some(0));
            for end in member.ends.iter().filter(|end| end.answers) {
                let is_declared = end.entry.site.is_some();
                let has_row =
                    (is_kept || !is_declared) && rows.kept[usize::from(is_declared)] < KEPT;
                rows.add(MetricsEntry::Channel(end.entry), !has_row, Some(end.fill));
            }
        }
        let end = if view.0.is_empty() { metrics.last_ending() } else { clock::now() };
        rows.all.sort_by_key(|row| match &row.entry {
            MetricsEntry::Process(process) => (row.is_sum, process.label.number, 0, 0),
            MetricsEntry::Channel(ChannelEntry { label, side, parameter, .. }) => {
                (row.is_sum, label.number, *side as u16, parameter.binding.parameter)
            }
        });
        let elapsed = Duration::from_nanos(end.saturating_sub(metrics.opened));
        let mut stats = Stats::empty(elapsed, network.runtime.target.load(SeqCst));
        stats.machine = network.machine();
        for row in &rows.all {
            match &row.entry {
                MetricsEntry::Process(process) => {
                    let counted = ProcessStats::of(process, row.is_sum);
                    let is_alive = row.fill.is_some();
                    stats.processes.push(ProcessStats { network: network.id, is_alive, ..counted });
                }
                MetricsEntry::Channel(channel) => {
                    stats.channels.push(rows.channel_stats(channel, row.is_sum, row.fill));
                }
            }
        }
        waits::mark(&mut stats, &view, &metrics.hosts);
        stats.bottleneck = bottleneck::find(&stats);
        stats
    }
}

/// An entry that has a row to itself, or the sum of those that share one.
struct Row {
    entry: MetricsEntry,
    is_sum: bool,
    /// Present if any of its processes or channels is alive: the tokens that wait in those.
    fill: Option<u64>,
}

#[derive(Default)]
struct Rows {
    all: Vec<Row>,
    /// The keys of the sums, and for each the index of its row.
    sum_keys: KeyIndex,
    sum_rows: Vec<usize>,
    /// The channels with rows of their own: the host's, and the declared.
    kept: [u32; 2],
    /// The processes that have been met, and for each its label.
    process_ids: KeyIndex,
    labels: Vec<ProcessLabel>,
}

fn key_of(id: ProcessId) -> [usize; 3] {
    [id.slot as usize, id.generation as usize, 0]
}

impl Rows {
    fn add(&mut self, mut entry: MetricsEntry, is_sum: bool, fill: Option<u64>) {
        match &entry {
            MetricsEntry::Process(process) => {
                if self.process_ids.number(key_of(process.id)) == self.labels.len() {
                    self.labels.push(process.label);
                }
            }
            MetricsEntry::Channel(channel) => {
                self.kept[usize::from(channel.site.is_some())] += u32::from(!is_sum);
            }
        }
        if !is_sum {
            return self.all.push(Row { entry, is_sum, fill });
        }
        let Some(&index) = self.sum_rows.get(self.sum_keys.number(entry.key())) else {
            self.sum_rows.push(self.all.len());
            return self.all.push(Row { entry, is_sum, fill });
        };
        let row = &mut self.all[index];
        if let Some(fill) = fill {
            row.fill = Some(fill.saturating_add(row.fill.unwrap_or(0)));
        }
        let ((totals, _), (counts, sums)) = (row.entry.counts(), entry.counts());
        for (index, total) in totals.iter_mut().enumerate() {
            let count = counts[index];
            *total = if index < sums { total.saturating_add(count) } else { count.max(*total) };
        }
    }

    fn label_of(&self, id: ProcessId) -> Option<ProcessLabel> {
        Some(self.labels[self.process_ids.get(key_of(id))?])
    }

    fn channel_stats(&self, entry: &ChannelEntry, is_sum: bool, fill: Option<u64>) -> ChannelStats {
        let [instances, tokens, growths, peak_fill, capacity] = entry.counts;
        let name = |label: ProcessLabel| {
            if is_sum { label.info.name.to_owned() } else { names::process(label) }
        };
        let far = match entry.peer {
            Owner::Process(_) if entry.side == Side::Reading => "another network".to_owned(),
            Owner::Process(id) => self.label_of(id).map_or("a process".to_owned(), name),
            #[cfg(feature = "cluster")]
            Owner::Machine(index) => names::machine(index as usize),
            Owner::Inlet => "inlet".to_owned(),
            Owner::Thread(_) | Owner::Unknown => "host".to_owned(),
        };
        let near = name(entry.label);
        let (writer, reader) = if entry.side == Side::Writing { (near, far) } else { (far, near) };
        ChannelStats {
            name: names::channel(entry, is_sum),
            token_type: names::token_type(entry.kind.name()),
            writer,
            reader,
            instances,
            tokens,
            peak_fill,
            capacity,
            growths,
            identity: ChannelStats::identity(entry, is_sum),
            fill,
            host: entry.peer.process().is_none().then_some((entry.side.other(), Duration::ZERO)),
            is_awaited: false,
        }
    }
}
