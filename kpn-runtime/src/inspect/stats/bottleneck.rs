//! Names what holds a network back.
//!
//! Throughput is set by whatever is occupied for the greatest share of the time. The suspects are
//! each process, each set of lanes that share one job, the cores as a whole, and the host.
//!
//! A suspect's *load* is the time that its work would take with all the threads that it can use. On
//! four cores, eight lanes that have computed for 2 s in all have a load of 0.5 s. So one process
//! that has computed for 1 s is the bottleneck, although it has done less work than they.

use super::rows::{Blame, Bottleneck, ProcessStats, Stats};
use crate::channel::Side;
use crate::inspect::policy;
use crate::sync::thread::cores;
use std::time::Duration;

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
            // A shared row's processes may have lived one after another. Their lives in all, over
            // the elapsed time, is how many lived at once on average.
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
        // A lane cannot share its own tokens, so the job takes as long as the slowest lane at
        // least.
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
    for (index, row) in stats.processes.iter().enumerate() {
        if row.blame == Blame::Nobody {
            continue;
        }
        let own = Suspect::of(stats, index);
        let is_its_job = |other: &&mut Suspect| row.shares_job_with(&stats.processes[other.row]);
        let Some(lanes) = suspects.iter_mut().find(is_its_job) else {
            suspects.push(own);
            continue;
        };
        if row.running > stats.processes[lanes.row].running {
            lanes.row = index;
        }
        lanes.lanes = lanes.lanes.saturating_add(own.lanes);
        lanes.busy += own.busy;
        lanes.asleep += own.asleep;
        lanes.has_moved_tokens |= own.has_moved_tokens;
    }
    suspects
}

/// The row that is most to blame, and its load. Where it is the cores that are short, that is
/// whatever uses most of them.
fn heaviest(stats: &Stats) -> Option<(usize, Duration)> {
    let (mut heaviest, mut greediest) = (None, None);
    let (mut all_work, mut most_work) = (Duration::ZERO, Duration::ZERO);
    let mut consider = |row: usize, load: Duration| {
        if !load.is_zero() && heaviest.is_none_or(|(_, most)| load >= most) {
            heaviest = Some((row, load));
        }
    };
    for suspect in suspects(stats) {
        consider(suspect.row, suspect.load(stats));
        if !is_blocking(&stats.processes[suspect.row]) {
            all_work += suspect.busy;
            if suspect.busy >= most_work {
                (greediest, most_work) = (Some(suspect.row), suspect.busy);
            }
        }
    }
    if let Some(row) = greediest {
        consider(row, all_work / stats.workers.min(cores() as u32));
    }
    heaviest
}

/// Tries each kind of evidence in turn.
pub(super) fn find(stats: &Stats) -> Option<Bottleneck> {
    let heaviest = heaviest(stats);
    let is_explained = heaviest.is_some_and(|(_, load)| policy::is_explained(load, stats.elapsed));
    let running: Duration = stats.processes.iter().map(|row| row.running).sum();
    let host_end = |row: usize| match stats.channels[row].host? {
        (Side::Writing, _) => Some(Bottleneck::HostSender(row)),
        (Side::Reading, _) => Some(Bottleneck::HostReceiver(row)),
    };
    // Nothing has been busy, and every process is waiting for the host now.
    if !is_explained && let Some(row) = stats.channels.iter().position(|row| row.is_awaited) {
        return host_end(row);
    }
    // The network has spent most of its time waiting for the host, whatever it does now.
    let host_time =
        |&row: &usize| stats.channels[row].host.map_or(Duration::ZERO, |(_, time)| time);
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
