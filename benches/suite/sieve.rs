//! The primes below 50,000, with a filter process added for each.
//!
//! The peers with a thread per process stay out: they would need 5,133 threads.

use super::peers::{self, Peer, Program, Rx, Tx, go};
use super::pipeline::{Count, Sum};
use super::target::{Pick, TWO_WORKERS, Target, with_common};
use super::{Job, Sample, Workload, kpn};
use kpn_runtime::{Runtime, kahn};
use std::sync::LazyLock;

const BELOW: i64 = 50_000;
const CAPACITY: usize = 64;

kahn! {
    process Filter(int p, in u, out v) {
        for x in u { if x % p != 0 { v <- x; } }
    }
    process Sift(in u, out primes) {
        let p <- u;
        primes <- p;
        reconfigure { channel c[CAPACITY]; Filter(p, u, c); Sift(c, primes); }
    }
    process SumOfPrimes(int below, out total) {
        reconfigure {
            channel numbers[CAPACITY];
            channel primes[CAPACITY];
            Count(2, below, numbers);
            Sift(numbers, primes);
            Sum(primes, total);
        }
    }
}

static JOB: LazyLock<Job> = LazyLock::new(|| {
    let mut left: Vec<i64> = (2..BELOW).collect();
    let mut job = Job { size: BELOW, units: 0, expected: 0 };
    while let Some(&p) = left.first() {
        job.units += left.len() as i64;
        job.expected += p;
        left.retain(|x| x % p != 0);
    }
    job
});

#[derive(Clone, Copy)]
struct Sieve;

impl Program for Sieve {
    async fn run<P: Peer>(self, below: i64) -> i64 {
        let mut last = peers::count::<P>(2..below, CAPACITY);
        let mut total = 0;
        while let Some(p) = last.get().await {
            total += p;
            let (mut out, next) = P::channel(CAPACITY);
            let mut input = std::mem::replace(&mut last, next);
            P::spawn(async move {
                while let Some(x) = input.get().await {
                    if x % p != 0 {
                        out.put(x).await;
                    }
                }
            });
        }
        total
    }
}

pub fn on_kpn(runtime: &Runtime) -> Sample {
    kpn::measure(runtime, *JOB, SumOfPrimes)
}

pub fn workload() -> Workload {
    let mut contenders = kpn::engines(on_kpn);
    contenders.extend(peers::on_tasks(Sieve, || *JOB));
    contenders.extend(go::contenders(go::GO, |n| go::measure(n, "sieve", *JOB, &[], "")));
    let target = Target::speed("speed over the fastest peer", TWO_WORKERS, Pick::FastestPeer, 4.0);
    Workload {
        name: "sieve",
        unit: "token and channel",
        contenders,
        targets: with_common([target]),
    }
}
