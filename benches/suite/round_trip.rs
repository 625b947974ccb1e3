//! The host sends one token through five stages and waits for it.
//!
//! kpn's host is a thread outside the pool. tokio and Go are measured both that way and with the
//! host as one more task, where no token need cross between threads; kpn's like is `workers(0)`.

use super::kpn::{self, LOCK_FREE};
use super::peers::tasks::{self, Kanal, Tokio};
use super::peers::threads::{self, Crossbeam, Rtrb};
use super::peers::{Peer, Rx, Tx, go};
use super::ring::{Increment, increments};
use super::target::{Measure, Pick, TWO_WORKERS, Target, with_common};
use super::{Contender, Role, Sample, Workload, cores, timed};
use kpn_runtime::{Engine, Runtime, channel};
use std::time::Instant;

const STAGES: i64 = 5;
const TRIPS: i64 = 4_000;

/// The first tenth of the trips is the warm-up.
fn summarise(mut latencies: Vec<i64>) -> Sample {
    assert_eq!(latencies.len() as i64, TRIPS);
    let kept = &mut latencies[TRIPS as usize / 10..];
    kept.sort_unstable();
    let percentile = |p: usize| kept[kept.len() * p / 100] as f64;
    Sample { nanoseconds: percentile(50), also: Some((Measure::Tail, percentile(99))) }
}

fn trips(mut trip: impl FnMut(i64) -> Option<i64>) -> Sample {
    let latency = |x| {
        let (answer, time) = timed(|| trip(x));
        assert_eq!(answer, Some(x + STAGES));
        time.as_nanos() as i64
    };
    summarise((0..TRIPS).map(latency).collect())
}

fn on_kpn(runtime: &Runtime) -> Sample {
    let (mut first, mut last) = channel(1);
    let stage = |_| {
        let (out, next) = channel(1);
        Increment(std::mem::replace(&mut last, next), out)
    };
    let network = runtime.spawn((0..STAGES).map(stage).collect::<Vec<_>>());
    let sample = trips(|x| first.send(x).ok().and_then(|()| last.recv()));
    drop(first);
    network.join().unwrap();
    sample
}

fn from_a_thread<P: Peer>((mut first, mut last): (P::Tx<i64>, P::Rx<i64>)) -> Sample {
    trips(|x| {
        first.put_blocking(x);
        last.get_blocking()
    })
}

async fn from_a_task<P: Peer>() -> Sample {
    let (mut first, mut last) = increments::<P>(STAGES);
    let mut latencies = Vec::with_capacity(TRIPS as usize);
    for x in 0..TRIPS {
        let start = Instant::now();
        first.put(x).await;
        let answer = last.get().await;
        latencies.push(start.elapsed().as_nanos() as i64);
        assert_eq!(answer, Some(x + STAGES));
    }
    summarise(latencies)
}

fn on_tasks<P: Peer>(as_a_task: &'static str, workers: usize) -> [Contender; 2] {
    let outside = move || {
        let pool = tasks::pool(workers);
        from_a_thread::<P>(pool.block_on(async { increments::<P>(STAGES) }))
    };
    let inside = move || tasks::run(workers, from_a_task::<P>()).0;
    [
        Contender::new(Role::Peer, P::NAME, workers, outside),
        Contender::new(Role::Peer, as_a_task, workers, inside),
    ]
}

fn on_threads<P: Peer>(cores: usize) -> Contender {
    let run = move || cores::confined(cores, || threads::run(from_a_task::<P>()).0);
    Contender::new(Role::Peer, P::NAME, cores, run)
}

fn on_go(workers: usize, own_thread: bool) -> Sample {
    summarise(go::run(workers, "round-trip", &[TRIPS, STAGES, own_thread.into()], ""))
}

pub fn workload() -> Workload {
    let mut contenders = kpn::engines(on_kpn);
    let driven = || on_kpn(&kpn::runtime(Engine::LockFree, 0));
    contenders.push(Contender::new(Role::Kpn, LOCK_FREE, 0, driven));
    for n in [1, 2] {
        contenders.extend(on_tasks::<Kanal>("tokio + kanal, host as a task", n));
        contenders.extend(on_tasks::<Tokio>("tokio, host as a task", n));
        contenders.extend([on_threads::<Crossbeam>(n), on_threads::<Rtrb>(n)]);
    }
    contenders.extend(go::contenders(go::GO, |workers| on_go(workers, true)));
    contenders.extend(go::contenders("Go, host as a task", |workers| on_go(workers, false)));

    let alike = Pick::Best(&[Kanal::NAME, Tokio::NAME, Crossbeam::NAME, Rtrb::NAME, go::GO]);
    let median = |text, peer| Target::cost(text, TWO_WORKERS, peer, 1.0);
    let tail = |text, peer| Target::cost(text, TWO_WORKERS, peer, 1.5).of(Measure::Tail);
    let targets = with_common([
        median("median over the fastest peer", Pick::FastestPeer),
        tail("99th percentile over the fastest peer", Pick::FastestPeer),
        median("median over the fastest with a host thread", alike),
        tail("99th percentile over the fastest with a host thread", alike),
    ]);
    Workload { name: "round-trip", unit: "trip", contenders, targets }
}
