//! The workloads and their contenders, shared by the `ratios`, `peers` and `workloads` benchmarks.
//!
//! Every run checks its result. Pools are built before the clock starts; processes, tasks and
//! channels are made after.

pub mod batched;
mod coarse;
mod control;
pub mod cores;
mod crowd;
mod filter_bank;
mod freeze;
mod growth;
mod kpn;
mod peers;
mod pipeline;
mod radio;
mod replay;
mod ring;
mod round_trip;
mod select;
mod sieve;
mod strings;
pub mod target;

use std::time::{Duration, Instant};
use target::{Measure, Target};

/// One program, and the ways to run it.
pub struct Workload {
    pub name: &'static str,
    /// What a run's time is divided by.
    pub unit: &'static str,
    pub contenders: Vec<Contender>,
    pub targets: Vec<Target>,
}

/// Every workload. Nothing is computed or compiled until a contender runs.
pub fn workloads() -> Vec<Workload> {
    let mut workloads = batched::workloads();
    workloads.extend([
        pipeline::workload(),
        control::workload(),
        ring::ping_pong(),
        ring::ring(),
        sieve::workload(),
        coarse::workload(),
        strings::workload(),
        filter_bank::workload(),
        radio::workload(),
        round_trip::workload(),
        growth::workload(),
        pipeline::on_one_core(),
        crowd::workload(),
        freeze::workload(),
    ]);
    workloads.extend(select::workloads());
    workloads.extend(replay::workloads());
    workloads
}

/// Why a contender is in the table.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Kpn,
    Peer,
    /// A peer that shares the stream out between its workers, and so loses its order.
    #[allow(dead_code, reason = "only the `peers` benchmark has one")]
    UnorderedPeer,
    /// One thread with no channels.
    Limit,
}

impl Role {
    pub fn is_peer(self) -> bool {
        matches!(self, Role::Peer | Role::UnorderedPeer)
    }
}

/// One way to run a workload.
pub struct Contender {
    pub role: Role,
    pub name: &'static str,
    /// Workers in the pool or, with a thread per process, the cores that the threads may use.
    pub workers: usize,
    /// The number of processes, where memory per process is measured.
    pub processes: Option<usize>,
    pub run: Box<dyn Fn() -> Sample>,
}

impl Contender {
    pub fn new(
        role: Role,
        name: &'static str,
        workers: usize,
        run: impl Fn() -> Sample + 'static,
    ) -> Self {
        Self { role, name, workers, processes: None, run: Box::new(run) }
    }

    /// The name that filters match.
    pub fn label(&self) -> String {
        format!("{}/{}", self.name, self.workers)
    }
}

/// The outcome of one run.
pub struct Sample {
    /// Per unit of the workload; for latencies, their median.
    pub nanoseconds: f64,
    /// A second figure, in nanoseconds.
    pub also: Option<(Measure, f64)>,
}

impl Sample {
    fn of(nanoseconds: f64) -> Self {
        Self { nanoseconds, also: None }
    }
}

/// How much work a run does, and what it must compute.
#[derive(Clone, Copy)]
pub struct Job {
    size: i64,
    units: i64,
    expected: i64,
}

impl Job {
    pub fn check(self, (result, time): (i64, Duration)) -> Sample {
        assert_eq!(result, self.expected, "a contender computed the wrong result");
        Sample::of(time.as_nanos() as f64 / self.units as f64)
    }
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, Duration) {
    let start = Instant::now();
    let result = work();
    (result, start.elapsed())
}
