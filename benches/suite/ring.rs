//! One token going round a cycle of processes, each of which adds one to it.

use super::peers::threads::{Crossbeam, Rtrb};
use super::peers::{self, Peer, Program, Rx, Tx, go};
use super::target::{ONE_WORKER, Pick, TWO_WORKERS, Target, with_common};
use super::{Job, Sample, Workload, kpn};
use kpn_runtime::{Runtime, kahn};

kahn! {
    pub process Increment(in u, out v) {
        for x in u { v <- x + 1; }
    }
    process Head(int laps, in back, out next, out result) {
        let mut x = 0;
        for _ in 0..laps { next <- x + 1; x <- back; }
        result <- x;
    }
    process Cycle(int laps, int processes, out result) {
        reconfigure {
            channel links[processes][1];
            Head(laps, links[processes - 1], links[0], result);
            for i in 1..processes { Increment(links[i - 1], links[i]); }
        }
    }
}

/// A chain of processes that each add one, and its two ends.
pub fn increments<P: Peer>(stages: i64) -> (P::Tx<i64>, P::Rx<i64>) {
    let (first, input) = P::channel(1);
    (first, (0..stages).fold(input, |last, _| peers::map::<P>(last, 1, |x| x + 1)))
}

#[derive(Clone, Copy)]
struct Ring {
    processes: i64,
}

impl Program for Ring {
    async fn run<P: Peer>(self, laps: i64) -> i64 {
        let (mut next, mut back) = increments::<P>(self.processes - 1);
        let mut x = 0;
        for _ in 0..laps {
            next.put(x + 1).await;
            x = back.get().await.unwrap();
        }
        x
    }
}

const RING: i64 = 503;

fn job(processes: i64, hops: i64) -> Job {
    let laps = hops / processes;
    Job { size: laps, units: laps * processes, expected: laps * processes }
}

fn cycle_on_kpn(runtime: &Runtime, processes: i64) -> Sample {
    kpn::measure(runtime, job(processes, 1_000_000), |laps, result| Cycle(laps, processes, result))
}

pub fn on_kpn(runtime: &Runtime) -> Sample {
    cycle_on_kpn(runtime, RING)
}

/// The thread peers get their own numbers of hops: in a large ring each costs microseconds.
fn workload(name: &'static str, processes: i64, crossbeam: i64, rtrb: i64) -> Workload {
    let job = move |hops| job(processes, hops);
    let mut contenders = kpn::engines(move |runtime| cycle_on_kpn(runtime, processes));
    let ring = Ring { processes };
    contenders.extend(peers::on_tasks(ring, move || job(300_000)));
    contenders.extend(peers::on_threads_with::<Crossbeam>(ring, move || job(crossbeam)));
    contenders.extend(peers::on_threads_with::<Rtrb>(ring, move || job(rtrb)));
    contenders.extend(go::contenders(go::GO, move |workers| {
        go::measure(workers, "ring", job(300_000), &[processes], "")
    }));
    let targets = with_common([
        Target::speed("speed over the fastest peer", TWO_WORKERS, Pick::FastestPeer, 2.0),
        Target::speed(
            "speed on one worker over the fastest peer",
            ONE_WORKER,
            Pick::FastestPeer,
            2.0,
        ),
    ]);
    Workload { name, unit: "hop", contenders, targets }
}

pub fn ping_pong() -> Workload {
    workload("ping-pong", 2, 50_000, 100_000)
}

pub fn ring() -> Workload {
    workload("ring", RING, 10_060, 2_012)
}
