//! What a trace costs: each workload runs with one and without, in alternation. The time includes
//! writing the file.

use kpn_runtime::processes::{Fold, Map, Source};
use kpn_runtime::{Builder, Process, Runtime, Sender, channel, kahn};
use std::time::Instant;

const PAIRS: usize = 31;

kahn! {
    process Sum(in u, out total) {
        reconfigure { Fold(0, i64::wrapping_add, u, total); }
    }
    process Pipeline(int tokens, out total) {
        reconfigure {
            channel links[9][1024];
            Source(0..tokens, links[0]);
            for i in 0..8 { Map(|x: i64| x + 1, links[i], links[i + 1]); }
            Sum(links[8], total);
        }
    }

    process Head(int laps, in back, out next, out total) {
        let mut x = 0;
        for _ in 0..laps { next <- x + 1; x <- back; }
        total <- x;
    }
    process Ring(int size, int laps, out total) {
        reconfigure {
            channel links[size][1];
            Head(laps, links[size - 1], links[0], total);
            for i in 1..size { Map(|x: i64| x + 1, links[i - 1], links[i]); }
        }
    }

    process Filter(int p, in u, out v) {
        for x in u { if x % p != 0 { v <- x; } }
    }
    process Sift(in u, out primes) {
        let p <- u;
        primes <- p;
        reconfigure { channel c[64]; Filter(p, u, c); Sift(c, primes); }
    }
    process Sieve(int below, out total) {
        reconfigure {
            channel numbers[64]; channel primes[64];
            Source(2..below, numbers); Sift(numbers, primes); Sum(primes, total);
        }
    }
}

/// A name, a network and the total that it must send.
type Workload = (&'static str, fn(Sender<i64>) -> Process, i64);

const WORKLOADS: [Workload; 4] = [
    ("pipeline", |total| Pipeline(8_000_000, total), 32_000_060_000_000),
    ("ping-pong", |total| Ring(2, 250_000, total), 500_000),
    ("ring", |total| Ring(503, 1000, total), 503_000),
    ("sieve", |total| Sieve(50_000, total), 121_013_308),
];

fn seconds(builder: Builder, (_, network, expected): Workload) -> f64 {
    let (runtime, (total, mut result)) = (builder.build().unwrap(), channel(1));
    let start = Instant::now();
    runtime.run(network(total)).unwrap();
    assert_eq!(result.recv(), Some(expected));
    start.elapsed().as_secs_f64()
}

fn main() {
    let file = concat!(env!("CARGO_TARGET_TMPDIR"), "/tracing.json");
    println!("Time added by a trace: the median of {PAIRS} pairs, and the quartiles.");
    for workload in WORKLOADS {
        for workers in [1, 2] {
            let builder = || Runtime::builder().workers(workers);
            let ratio = |_| seconds(builder().trace(file), workload) / seconds(builder(), workload);
            let mut ratios: [f64; PAIRS] = std::array::from_fn(ratio);
            ratios.sort_by(f64::total_cmp);
            let [low, median, high] = [1, 2, 3].map(|n| 100.0 * (ratios[n * PAIRS / 4] - 1.0));
            println!(
                "{:10} {workers} workers  {median:+5.1}%  ({low:+.1} to {high:+.1})",
                workload.0
            );
        }
    }
}
