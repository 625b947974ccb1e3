//! One process adds up the tokens of several busy inputs, taking each from whichever has one.

use super::peers::tasks::{self, Tokio};
use super::peers::threads::{self, Crossbeam};
use super::peers::{self, Peer, go};
use super::target::{Pick, TWO_WORKERS, Target};
use super::{Contender, Job, Role, Workload, cores, kpn};
use kpn_runtime::{Engine, kahn};
use std::task::Poll;

const CAPACITY: usize = 1024;

kahn! {
    process Count(int to, out v) {
        for x in 0..to { v <- x; }
    }
    process SumOfTwo(in a, in b, out result) {
        let mut sum = 0;
        loop {
            select {
                let x <- a => sum += x,
                let x <- b => sum += x,
                else => break,
            }
        }
        result <- sum;
    }
    process SumOfMany(in us: [i64], out result) {
        let mut sum = 0;
        loop {
            select {
                let (_, x) <- us => sum += x,
                else => break,
            }
        }
        result <- sum;
    }
    process Gather(int each, int inputs, out result) {
        reconfigure {
            channel lanes[inputs][CAPACITY];
            for lane in 0..inputs { Count(each, lanes[lane]); }
            if inputs == 2 { SumOfTwo(lanes[0], lanes[1], result); } else { SumOfMany(lanes, result); }
        }
    }
}

fn sources<P: Peer>(each: i64, inputs: i64) -> Vec<P::Rx<i64>> {
    (0..inputs).map(|_| peers::count::<P>(0..each, CAPACITY)).collect()
}

async fn on_tokio(each: i64, inputs: i64) -> i64 {
    let (mut lanes, mut sum) = (sources::<Tokio>(each, inputs), 0);
    if let [a, b] = &mut lanes[..] {
        loop {
            tokio::select! {
                Some(x) = a.recv() => sum += x,
                Some(x) = b.recv() => sum += x,
                else => return sum,
            }
        }
    }
    // `select!` takes at most 64 branches. This polls them as it does, from a start that moves on.
    let mut start = 0;
    while !lanes.is_empty() {
        let (lane, token) = std::future::poll_fn(|context| {
            for lane in (start..lanes.len()).chain(0..start) {
                if let Poll::Ready(token) = lanes[lane].poll_recv(context) {
                    return Poll::Ready((lane, token));
                }
            }
            Poll::Pending
        })
        .await;
        match token {
            Some(x) => sum += x,
            None => drop(lanes.swap_remove(lane)),
        }
        start = if lane + 1 < lanes.len() { lane + 1 } else { 0 };
    }
    sum
}

async fn on_crossbeam(each: i64, inputs: i64) -> i64 {
    let lanes = sources::<Crossbeam>(each, inputs);
    let (mut select, mut open, mut sum) = (crossbeam_channel::Select::new(), inputs, 0);
    for lane in &lanes {
        select.recv(lane);
    }
    while open > 0 {
        let chosen = select.select();
        let lane = chosen.index();
        match chosen.recv(&lanes[lane]) {
            Ok(x) => sum += x,
            Err(_) => {
                select.remove(lane);
                open -= 1;
            }
        }
    }
    sum
}

/// Go and crossbeam look at every input for each token, so they get `scanned` tokens only.
fn workload(name: &'static str, inputs: i64, scanned: i64) -> Workload {
    let job = move |tokens: i64| {
        let each = tokens / inputs;
        Job { size: each, units: each * inputs, expected: inputs * (each * (each - 1) / 2) }
    };
    let mut contenders = kpn::on(kpn::LOCK_FREE, Engine::LockFree, move |runtime| {
        kpn::measure(runtime, job(4_000_000), |each, result| Gather(each, inputs, result))
    });
    for workers in [1, 2] {
        contenders.push(Contender::new(Role::Peer, Tokio::NAME, workers, move || {
            let job = job(1_000_000);
            job.check(tasks::run(workers, on_tokio(job.size, inputs)))
        }));
        contenders.push(Contender::new(Role::Peer, Crossbeam::NAME, workers, move || {
            let job = job(scanned);
            job.check(cores::confined(workers, move || {
                threads::run(on_crossbeam(job.size, inputs))
            }))
        }));
    }
    contenders.extend(go::contenders(go::GO, move |workers| {
        go::measure(workers, "select", job(scanned / 4), &[inputs], "")
    }));
    let targets =
        vec![Target::cost("time over the fastest peer", TWO_WORKERS, Pick::FastestPeer, 0.5)];
    Workload { name, unit: "token", contenders, targets }
}

pub fn workloads() -> [Workload; 2] {
    [workload("select-2", 2, 1_000_000), workload("select-100", 100, 200_000)]
}
