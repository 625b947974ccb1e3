//! Names what holds a network back.
//!
//! Throughput is set by whatever is occupied for the greatest share of the time. The suspects are each
//! process, each set of lanes that share one job, the cores as a whole, and the host.

use super::{ProcessStats, Stats, policy};
use crate::channel::Side;
use crate::process::Place;
use crate::sync::thread::cores;
use std::collections::HashMap;
use std::time::Duration;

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

/// What a row's running time says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Blame {
    Alone,
    /// It is a lane, and shares its job with the others that the same line has made.
    WithLanes,
    /// It is a pipeline's step, which can use this many threads at once.
    Step(u32),
    /// Nothing: it is a step that waits for a process.
    Nobody,
    /// It is a step that waits for the host to receive from the channel in this row.
    Host(usize),
}

/// The rows that do one job.
pub(super) struct Suspect {
    /// The one that has run longest.
    pub(super) row: usize,
    /// How many threads they could use at once.
    pub(super) lanes: u32,
    pub(super) busy: Duration,
    pub(super) asleep: Duration,
    has_moved_tokens: bool,
}

impl Suspect {
    pub(super) fn of(stats: &Stats, index: usize) -> Self {
        let row = &stats.processes[index];
        let lanes = match row.blame {
            Blame::Step(width) => width,
            // A shared row's processes may have lived one after another.
            _ if row.instances > 1 => {
                (row.running + row.waiting).div_duration_f64(stats.elapsed).round() as u32
            }
            _ => 1,
        };
        Suspect {
            row: index,
            lanes: lanes.max(1),
            busy: row.busy(),
            asleep: row.asleep,
            has_moved_tokens: row.received > 0 || row.sent > 0,
        }
    }

    pub(super) fn running(&self) -> Duration {
        self.busy + self.asleep
    }

    pub(super) fn is_waiting(&self) -> bool {
        self.asleep > self.busy
    }

    /// How many of its lanes can be on a thread at once.
    pub(super) fn threads(&self, stats: &Stats) -> u32 {
        let has_own_threads = is_blocking(&stats.processes[self.row]);
        if has_own_threads { self.lanes } else { self.lanes.min(stats.workers) }
    }

    /// The time that its work would take with every thread that it can use.
    fn load(&self, stats: &Stats) -> Duration {
        let threads = self.threads(stats);
        let shared = self.busy / threads.min(cores() as u32) + self.asleep / threads;
        let row = &stats.processes[self.row];
        let is_one_lane = row.blame == Blame::WithLanes && row.instances == 1;
        let load = if is_one_lane { shared.max(row.running) } else { shared };
        if self.is_waiting() { policy::sleepers_load(load, self.has_moved_tokens) } else { load }
    }
}

fn is_blocking(row: &ProcessStats) -> bool {
    row.kind == "blocking"
}

pub(super) fn suspects(stats: &Stats) -> Vec<Suspect> {
    let mut suspects = Vec::<Suspect>::new();
    let mut farms = HashMap::<(u64, Option<Place>), usize>::new();
    for (index, row) in stats.processes.iter().enumerate() {
        let (own, next) = (Suspect::of(stats, index), suspects.len());
        let place = match row.blame {
            Blame::Nobody => continue,
            Blame::WithLanes => *farms.entry((row.network, row.call)).or_insert(next),
            _ => next,
        };
        let Some(farm) = suspects.get_mut(place) else {
            suspects.push(own);
            continue;
        };
        if row.running > stats.processes[farm.row].running {
            farm.row = index;
        }
        farm.lanes = farm.lanes.saturating_add(own.lanes);
        farm.busy += own.busy;
        farm.asleep += own.asleep;
        farm.has_moved_tokens |= own.has_moved_tokens;
    }
    suspects
}

/// The row that is most to blame, and its load. Where it is the cores that are short, that is
/// whatever uses most of them.
fn heaviest(stats: &Stats) -> Option<(usize, Duration)> {
    let suspects = suspects(stats);
    let loads = suspects.iter().map(|suspect| (suspect.row, suspect.load(stats)));
    let on_workers = || suspects.iter().filter(|it| !is_blocking(&stats.processes[it.row]));
    let all_work: Duration = on_workers().map(|suspect| suspect.busy).sum();
    let cores_load = all_work / stats.workers.min(cores() as u32);
    let greediest = on_workers().max_by_key(|suspect| suspect.busy);
    let of_cores = greediest.map(|suspect| (suspect.row, cores_load));
    loads.chain(of_cores).filter(|(_, load)| !load.is_zero()).max_by_key(|&(_, load)| load)
}

pub(super) fn find(stats: &Stats) -> Option<Bottleneck> {
    let heaviest = heaviest(stats);
    let is_explained = heaviest.is_some_and(|(_, load)| policy::is_explained(load, stats.elapsed));
    let running: Duration = stats.processes.iter().map(|row| row.running).sum();
    let host_end = |row: usize| match stats.channels[row].host? {
        (Side::Writing, _) => Some(Bottleneck::HostSender(row)),
        (Side::Reading, _) => Some(Bottleneck::HostReceiver(row)),
    };
    if !is_explained && let Some(row) = stats.channels.iter().position(|row| row.is_awaited) {
        return host_end(row);
    }
    let host_time = |&row: &usize| stats.channels[row].host.map_or(Duration::ZERO, |it| it.1);
    if policy::is_host_slow(stats.host_time, running, stats.elapsed)
        && let Some(row) = (0..stats.channels.len()).max_by_key(host_time)
        && !host_time(&row).is_zero()
    {
        return host_end(row);
    }
    // A long step that is not being timed has no running time yet. It shows only in that the other
    // processes wait for it, as does a process that waits for a time.
    if policy::is_mostly_unmeasured(running, stats.elapsed)
        && let Some(row) = stats.processes.iter().position(|row| row.awaited_as.is_some())
    {
        return Some(Bottleneck::Process(row));
    }
    let (row, _) = heaviest?;
    match stats.processes[row].blame {
        Blame::Host(channel) => host_end(channel),
        _ => Some(Bottleneck::Process(row)),
    }
}
