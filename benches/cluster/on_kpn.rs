//! The jobs on kpn.

use crate::Machine;
use crate::jobs::{NUMBERS, Numbered, ROUND_TRIPS, STAGE_TOKENS, check_sum, dear};
use kpn_runtime::cluster::Cluster;
use kpn_runtime::{Runtime, kahn};
use std::time::{Duration, Instant};

const CAPACITY: usize = 1024;

kahn! {
    process Count(count: u64, out v: u64) { for n in 0..count { v <- n; } }
    process Sum(count: u64, in u: u64) {
        let mut sum = 0;
        for n in u { sum += n; }
        check_sum(sum, count);
    }

    #[exclusive]
    process Make<T: Numbered>(count: u64, make: fn(u64) -> T, out v: T) {
        for n in 0..count { v <- make(n); }
    }
    #[exclusive]
    process Check<T: Numbered>(count: u64, in u: T) {
        let mut sum = 0;
        for record in u { sum += record.number(); }
        check_sum(sum, count);
    }

    process Dear(in u: u64, out v: u64) { for n in u { v <- dear(n); } }

    process Ping(in back: u64, out next: u64) {
        for n in 0..ROUND_TRIPS { next <- n; let echo <- back; assert_eq!(echo, n); }
    }
    process Pong(in u: u64, out v: u64) { loop { v <- u; } }
}

fn time(machine: &Machine, place: impl FnOnce(&mut Cluster)) -> Duration {
    let mut cluster = Cluster::new(&machine.hosts, machine.index).unwrap();
    place(&mut cluster);
    let network = cluster.spawn(&Runtime::builder().workers(1).build().unwrap()).unwrap();
    let start = Instant::now();
    network.join().unwrap();
    start.elapsed()
}

pub fn numbers(machine: &Machine) -> Duration {
    time(machine, |cluster| {
        let (sender, receiver) = cluster.channel(CAPACITY);
        cluster.place(0, Count(NUMBERS, sender)).place(1, Sum(NUMBERS, receiver));
    })
}

pub fn records<T: Numbered>(machine: &Machine, count: u64, make: fn(u64) -> T) -> Duration {
    time(machine, |cluster| {
        let (sender, receiver) = cluster.channel(CAPACITY);
        cluster.place(0, Make(count, make, sender)).place(1, Check(count, receiver));
    })
}

pub fn stages(machine: &Machine) -> Duration {
    time(machine, |cluster| {
        let [(a, from_a), (b, from_b), (c, from_c)] = [CAPACITY; 3].map(|it| cluster.channel(it));
        cluster.place(0, [Count(STAGE_TOKENS, a), Dear(from_a, b)]);
        cluster.place(1, [Dear(from_b, c), Sum(STAGE_TOKENS, from_c)]);
    })
}

pub fn round_trips(machine: &Machine) -> Duration {
    time(machine, |cluster| {
        let ((a, from_a), (b, from_b)) = (cluster.channel(1), cluster.channel(1));
        cluster.place(0, Pong(from_a, b)).place(1, Ping(from_b, a));
    })
}
