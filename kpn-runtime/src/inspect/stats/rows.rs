//! The statistics as the user gets them: a row for each process and channel.

use crate::channel::Side;
use crate::inspect::metrics::{ChannelEntry, MetricsEntry, ProcessEntry, ProcessLabel};
use crate::inspect::names;
use crate::process::{Info, Place};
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
    pub(crate) machine: Option<usize>,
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
    /// The part of `running` for which it slept, or was blocked in a system call. It is 0 on
    /// systems other than Linux.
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
    /// The file and line that messages give for it.
    pub(super) place: (&'static str, u32),
    /// Where the user called it, if it is a library process or a step.
    pub(super) call: Option<Place>,
    pub(crate) lane: Option<u32>,
    /// Its network's number, which tells a pipeline's `through`s apart.
    pub(super) network: u64,
    pub(super) blame: Blame,
    /// Whether the tokens at any of its ports own something.
    pub(super) has_owning_tokens: bool,
    pub(crate) is_alive: bool,
    /// What it is doing now, if most of the other processes' waits lead to it.
    pub(super) awaited_as: Option<Occupation>,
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
    pub(crate) fill: Option<u64>,
    /// The side that the host holds, and the time for which it may have kept the other waiting.
    pub(super) host: Option<(Side, Duration)>,
    /// Whether every process waits now, and most of those waits lead to the host's end of it.
    pub(super) is_awaited: bool,
}

/// What holds a network back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Bottleneck {
    /// The row at this index of [`Stats::processes`]. The lanes of a `Farm` count together, and
    /// this is then the one that has run longest. A process that is mostly
    /// [asleep](ProcessStats::asleep) waits for the outside world, and more cores will not help it.
    Process(usize),
    /// The host or another network, which is slow to send on the channel at this index of
    /// [`Stats::channels`].
    HostSender(usize),
    /// The same, for one that is slow to receive.
    HostReceiver(usize),
}

/// Who is to blame if a row has run for long.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Blame {
    /// Its process.
    Alone,
    /// It is a lane, and shares its job with the others that the same statement has started.
    WithLanes,
    /// It is a pipeline's step, which can use this many threads at once.
    Step(u32),
    /// Nobody: it is a step that waits for a process.
    Nobody,
    /// It is a step that waits for the host to receive from the channel in this row.
    Host(usize),
}

/// What a process is doing, if it waits for no channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Occupation {
    Runs,
    /// In a `select` that names no input.
    WaitsForTime,
}

impl Stats {
    /// Statistics with no rows.
    pub(crate) fn empty(elapsed: Duration, workers: usize) -> Stats {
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

    /// A time as a percentage of the whole.
    pub(crate) fn share(&self, time: Duration) -> f64 {
        100.0 * time.as_secs_f64() / self.elapsed.as_secs_f64().max(1e-9)
    }
}

impl ProcessStats {
    /// The time for which it computed.
    pub(crate) fn busy(&self) -> Duration {
        self.running.saturating_sub(self.asleep)
    }

    /// Whether both are lanes that one statement has started, and so share one job.
    pub(crate) fn shares_job_with(&self, other: &ProcessStats) -> bool {
        let statement = |row: &ProcessStats| (row.network, row.name, row.call);
        self.blame == Blame::WithLanes
            && other.blame == Blame::WithLanes
            && statement(self) == statement(other)
    }

    /// As in `Map#5`, or `Map ×16` for a shared row.
    pub(super) fn label(&self) -> String {
        match self.number {
            Some(number) => format!("{}#{number}", self.name),
            None => names::several(self.name, self.instances),
        }
    }

    /// Its first cell in a table, as in `Map#5 (lane 3, main.rs:7)`.
    pub(crate) fn heading(&self) -> String {
        names::noted(self.label(), &[self.lane.map(names::lane), self.call.map(names::place)])
    }

    /// Its label with the whole path of its file, as in `Map#5 (lane 3, src/main.rs:7)`.
    pub(super) fn located(&self) -> String {
        let (file, line) = self.place;
        names::noted(self.label(), &[self.lane.map(names::lane), Some(format!("{file}:{line}"))])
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
}
