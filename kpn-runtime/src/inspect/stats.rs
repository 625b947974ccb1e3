//! A network's statistics: its metrics, with the living processes added.

use super::bottleneck::Blame;
use super::{Bottleneck, GraphView, bottleneck, names, waits};
use crate::channel::{Owner, ProcessId, Side};
use crate::inspect::metrics::{
    ChannelEntry, KEPT, MetricsEntry, OpenRuns, ProcessEntry, ProcessLabel,
};
use crate::memory::sort_by_key;
use crate::network::NetworkShared;
use crate::process::{Info, Place};
use crate::sync::{SeqCst, clock};
use std::collections::HashMap;
use std::time::Duration;

/// What a network has done so far. `Display` gives a table that ends with the bottleneck.
///
/// A network's first 256 processes have a row each, as do up to 256 channels that they declare and
/// 256 that the host made. Later ones share a row for each definition or declaration, and for each
/// place that calls a library process.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stats {
    /// The time since the network was spawned; once it is empty, until its last process ended.
    /// After [`since`](Self::since), the time between the two readings.
    pub elapsed: Duration,
    /// In the order of their spawns.
    pub processes: Vec<ProcessStats>,
    /// In the order of their processes.
    pub channels: Vec<ChannelStats>,
    /// What holds the network back; `None` if nothing has run.
    pub bottleneck: Option<Bottleneck>,
    /// The machine whose part of a cluster this is.
    pub(super) machine: Option<usize>,
    /// The threads that run its processes, of which there is at least one.
    pub(super) workers: u32,
    /// The time for which the host may have kept it waiting, at any of its ends.
    pub(super) host_time: Duration,
    /// The time that will be added to that when the host next wakes a process.
    pub(super) pending_host_time: Duration,
}

/// The counts of one process, or the sums of several with one definition.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProcessStats {
    /// The name of its definition.
    pub name: &'static str,
    /// `pure`, `exclusive`, `durable`, `pure, durable` or `blocking`.
    pub kind: &'static str,
    /// Whether it has a `select`, so that what it sends may depend on timing.
    pub selects: bool,
    /// Its place in the order of the network's spawns, from 1; `None` in a shared row.
    pub number: Option<u64>,
    /// The processes in this row.
    pub instances: u64,
    /// The tokens that it has received. Replays do not count.
    pub received: u64,
    /// The tokens that it has sent. Replays do not count.
    pub sent: u64,
    /// Whether it has moved tokens a run at a time, as a vectorised loop does. A loop that could do
    /// so does not while its tokens come singly. In a shared row, whether any process has.
    pub batched: bool,
    /// Its time on a thread, system calls included. Runs of a few microseconds are estimated.
    pub running: Duration,
    /// The part of `running` for which it slept, or was blocked in a system call. It is 0 on systems
    /// other than Linux.
    pub asleep: Duration,
    /// The rest of its life: waiting for a token, for room or for a worker.
    pub waiting: Duration,
    /// The copies that it has made of its state.
    pub checkpoints: u64,
    /// The times that it was taken from a worker, to go on from a checkpoint.
    pub takeovers: u64,
    /// Those of its takeovers whose runs were compared only by their lengths, since no signature or
    /// declaration names an output's token type as one with `Hash`.
    pub unchecked_takeovers: u64,
    /// About the time that it has spent on checkpoints, which counts as waiting.
    pub checkpointing: Duration,
    /// The most tokens that it has received between two checkpoints, and so kept alive.
    pub longest_log: u64,
    pub(super) info: &'static Info,
    pub(super) place: (&'static str, u32),
    pub(super) call: Option<Place>,
    pub(super) lane: Option<u32>,
    /// Its network's number, which tells a pipeline's `through`s apart.
    pub(super) network: u64,
    pub(super) blame: Blame,
    pub(super) has_owning_tokens: bool,
    pub(super) is_alive: bool,
    /// What it is doing now, if most of the other processes' waits lead to it.
    pub(super) awaited_as: Option<waits::Occupation>,
}

/// The counts of one channel, or of several with one declaration.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ChannelStats {
    /// Its declared name, with its index in any bundle, or else that of the parameter to which the
    /// host passed it.
    pub name: String,
    /// Its tokens' type, without modules.
    pub token_type: String,
    /// Who last held the writing end, such as `Count#1`, `host`, `inlet` or `machine 2`.
    pub writer: String,
    /// Who last held the reading end.
    pub reader: String,
    /// The channels in this row.
    pub instances: u64,
    /// The tokens sent.
    pub tokens: u64,
    /// The most tokens that its writer has seen waiting. It may exceed the capacity, which is a
    /// lower bound.
    pub peak_fill: u64,
    /// The capacity, after any growth; in a shared row, the greatest.
    pub capacity: u64,
    /// The times that it grew, because it was full in a cycle of waits.
    pub growths: u64,
    /// Finds the row in another reading. Channels that did not exist at once may share it.
    pub(super) identity: [usize; 3],
    /// The tokens that wait in it now; `None` once it is gone.
    pub(super) fill: Option<u64>,
    /// The side that the host holds, and the time for which it may have kept the other waiting.
    pub(super) host: Option<(Side, Duration)>,
    /// Whether every process waits now, and most of those waits lead to the host's end of it.
    pub(super) is_awaited: bool,
}

impl Stats {
    /// Statistics with no rows.
    pub(super) fn empty(elapsed: Duration, workers: usize) -> Stats {
        Stats {
            elapsed,
            processes: Vec::new(),
            channels: Vec::new(),
            bottleneck: None,
            machine: None,
            workers: workers.max(1) as u32,
            host_time: Duration::ZERO,
            pending_host_time: Duration::ZERO,
        }
    }

    pub(crate) fn of(network: &NetworkShared) -> Stats {
        let (metrics, mut rows) = (&network.metrics, Rows::default());
        // The metrics first: a process that ends meanwhile is then left out, and not counted twice.
        metrics.read(|entry, is_sum| rows.add(entry, is_sum, None));
        let (view, open_runs) = (GraphView::of(network), OpenRuns::find());
        for member in &view.0 {
            let (mut entry, is_kept) = (member.entry, member.entry.label.number <= KEPT);
            entry.counts[ProcessEntry::ASLEEP] += open_runs.lengths(member.sleep).1;
            rows.add(MetricsEntry::Process(entry), !is_kept, Some(0));
            for end in member.ends.iter().filter(|end| end.answers) {
                let is_declared = end.entry.site.is_some();
                let has_row =
                    (is_kept || !is_declared) && rows.kept[usize::from(is_declared)] < KEPT;
                rows.add(MetricsEntry::Channel(end.entry), !has_row, Some(end.fill));
            }
        }
        let end = if view.0.is_empty() { metrics.last_ending() } else { clock::now() };
        sort_by_key(&mut rows.all, |row| match &row.entry {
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
                    let counted = ChannelStats::of(channel, row.is_sum, &rows.labels);
                    stats.channels.push(ChannelStats { fill: row.fill, ..counted });
                }
            }
        }
        waits::mark(&mut stats, &view, &metrics.hosts);
        stats.bottleneck = bottleneck::find(&stats);
        stats
    }
}

struct Row {
    entry: MetricsEntry,
    is_sum: bool,
    /// Present if any of its processes or channels is alive: the tokens that wait in those.
    fill: Option<u64>,
}

#[derive(Default)]
struct Rows {
    all: Vec<Row>,
    sums: HashMap<[usize; 3], usize>,
    /// The channels with rows of their own: the host's, and the declared.
    kept: [u32; 2],
    labels: HashMap<ProcessId, ProcessLabel>,
}

impl Rows {
    fn add(&mut self, mut entry: MetricsEntry, is_sum: bool, fill: Option<u64>) {
        match &entry {
            MetricsEntry::Process(process) => _ = self.labels.insert(process.id, process.label),
            MetricsEntry::Channel(channel) => {
                self.kept[usize::from(channel.site.is_some())] += u32::from(!is_sum);
            }
        }
        let next = self.all.len();
        let index = if is_sum { *self.sums.entry(entry.key()).or_insert(next) } else { next };
        let Some(row) = self.all.get_mut(index) else {
            return self.all.push(Row { entry, is_sum, fill });
        };
        row.fill = row.fill.into_iter().chain(fill).reduce(u64::saturating_add);
        let (counts, sums) = entry.counts();
        for (index, (total, &mut count)) in row.entry.counts().0.iter_mut().zip(counts).enumerate()
        {
            *total = if index < sums { total.saturating_add(count) } else { count.max(*total) };
        }
    }
}

impl ProcessStats {
    /// The time for which it computed.
    pub(super) fn busy(&self) -> Duration {
        self.running.saturating_sub(self.asleep)
    }

    pub(super) fn of(entry: &ProcessEntry, is_sum: bool) -> Self {
        let [instances, received, sent, running, waiting, checkpoints, takeovers, ..] =
            entry.counts;
        let [.., asleep, batched, unchecked_takeovers, checkpointing, longest_log] = entry.counts;
        let ProcessLabel { info, place, lane, number, .. } = entry.label;
        ProcessStats {
            name: info.name,
            kind: names::kind(entry.label),
            selects: info.selects,
            number: (!is_sum).then_some(number.into()),
            instances,
            received,
            sent,
            batched: batched > 0,
            running: Duration::from_nanos(running),
            asleep: Duration::from_nanos(asleep.min(running)),
            waiting: Duration::from_nanos(waiting),
            checkpoints,
            takeovers,
            unchecked_takeovers,
            checkpointing: Duration::from_nanos(checkpointing),
            longest_log,
            info,
            place: info.source_line(place),
            call: place,
            lane: lane.filter(|_| !is_sum),
            network: 0,
            blame: if lane.is_some() { Blame::WithLanes } else { Blame::Alone },
            has_owning_tokens: entry.has_owning_tokens,
            is_alive: true,
            awaited_as: None,
        }
    }
}

impl ChannelStats {
    pub(super) fn identity(entry: &ChannelEntry, is_sum: bool) -> [usize; 3] {
        if is_sum { MetricsEntry::Channel(*entry).key() } else { [entry.address, 0, 0] }
    }

    fn of(entry: &ChannelEntry, is_sum: bool, labels: &HashMap<ProcessId, ProcessLabel>) -> Self {
        let [instances, tokens, growths, peak_fill, capacity] = entry.counts;
        let name = |label: ProcessLabel| {
            if is_sum { label.info.name.to_owned() } else { names::process(label) }
        };
        let far = match entry.peer {
            Owner::Process(_) if entry.side == Side::Reading => "another network".to_owned(),
            Owner::Process(id) => labels.get(&id).map_or("a process".to_owned(), |&it| name(it)),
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
            fill: None,
            host: entry.peer.process().is_none().then_some((entry.side.other(), Duration::ZERO)),
            is_awaited: false,
        }
    }
}
