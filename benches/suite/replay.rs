//! What being ready for a replay costs when nobody freezes: `#[pure]` stages against unmarked ones.

#[cfg(unix)]
#[path = "../../tests/common/cpu.rs"]
mod cpu;

use super::coarse::{self, CAPACITY, ROUNDS, Work, work};
use super::kpn::{self, LOCK_FREE, PURE};
use super::pipeline::{self, Count, Sum};
use super::target::{Pick, TWO_WORKERS, Target};
use super::{Contender, Job, Role, Sample, Workload};
use kpn_runtime::{Engine, Runtime, kahn};
use std::collections::HashMap;
use std::sync::LazyLock;

const ENTRIES: i64 = 1_000_000;

kahn! {
    #[pure]
    process PureWork(int rounds, in u, out v) {
        for x in u { v <- work(x, rounds); }
    }
    /// One stage, so that the second worker is idle and free to replay it.
    process OneStage(is_pure: bool, int tokens, int rounds, out total) {
        reconfigure {
            channel a[CAPACITY];
            channel b[CAPACITY];
            Count(0, tokens, a);
            if is_pure { PureWork(rounds, a, b); } else { Work(rounds, a, b); }
            Sum(b, total);
        }
    }

    process Index(in keys, out size) {
        let mut map = HashMap::new();
        for key in keys { map.insert(key, key); }
        size <- map.len() as i64;
    }
    #[pure]
    process PureIndex(in keys, out size) {
        let mut map = HashMap::new();
        for key in keys { map.insert(key, key); }
        size <- map.len() as i64;
    }
    process Indexed(is_pure: bool, int entries, out size) {
        reconfigure {
            channel keys[pipeline::CAPACITY];
            Count(0, entries, keys);
            if is_pure { PureIndex(keys, size); } else { Index(keys, size); }
        }
    }
}

/// `run` with pure stages and with exclusive ones, and a bound on the former's cost.
fn workload(
    (name, unit): (&'static str, &'static str),
    bound: f64,
    run: impl Fn(&Runtime, bool) -> Sample + Copy + 'static,
) -> Workload {
    let contender = |(name, is_pure)| {
        Contender::new(Role::Kpn, name, 2, move || run(&kpn::runtime(Engine::LockFree, 2), is_pure))
    };
    let contenders = [(PURE, true), (LOCK_FREE, false)].map(contender).into();
    let text = "`#[pure]` over exclusive";
    let targets = vec![Target::cost(text, Pick::One(PURE, 2), TWO_WORKERS, bound)];
    Workload { name, unit, contenders, targets }
}

/// The processor time of all threads, with a stage that takes `milliseconds` for each token.
#[cfg(unix)]
fn busy(name: &'static str, milliseconds: i64, job: &'static LazyLock<Job>) -> Workload {
    workload((name, "token, of CPU time"), 1.1, move |runtime, is_pure| {
        let (job, rounds) = (**job, milliseconds * *ROUNDS);
        let before = cpu::used();
        kpn::measure(runtime, job, |tokens, total| OneStage(is_pure, tokens, rounds, total));
        Sample::of((cpu::used() - before).as_nanos() as f64 / job.units as f64)
    })
}

pub fn workloads() -> Vec<Workload> {
    let job = Job { size: ENTRIES, units: ENTRIES, expected: ENTRIES };
    let mut workloads = vec![workload(("hash-map", "entry"), 1.15, move |runtime, is_pure| {
        kpn::measure(runtime, job, |entries, size| Indexed(is_pure, entries, size))
    })];
    #[cfg(unix)]
    {
        static SHORT: LazyLock<Job> = LazyLock::new(|| coarse::job(300, *ROUNDS));
        static LONG: LazyLock<Job> = LazyLock::new(|| coarse::job(8, 100 * *ROUNDS));
        workloads.extend([busy("busy-1ms", 1, &SHORT), busy("busy-100ms", 100, &LONG)]);
    }
    workloads
}
