//! `Pipeline` beside rayon, pariter, orx-parallel and plain loops, on two threads each.
//!
//! The contenders of a workload run in alternation, and must give the same result. Each ratio is
//! the median over the rounds of kpn's time divided by the other's in the same round.
//!
//! Arguments select workloads by a part of their names. `KPN_ROUNDS` sets the rounds, and
//! `KPN_ALONE` runs kpn without its peers, for a profiler.

#[path = "../../tests/common/heap.rs"]
mod heap;
mod race;
mod workloads;

use race::{Workload, race};

fn main() {
    if cfg!(debug_assertions) {
        return println!("pipelines: unoptimised times mean nothing; use `cargo bench`");
    }
    let filters = Vec::from_iter(std::env::args().skip(1).filter(|it| !it.starts_with('-')));
    let rounds = std::env::var("KPN_ROUNDS").map_or(9, |rounds| rounds.parse().unwrap());
    println!(
        "| Workload | Contender | ms | kpn's time over this | Peak heap, MB |\n|---|---|--:|--:|--:|"
    );
    let mut workloads = workloads::all();
    workloads.retain(|workload| {
        filters.is_empty() || filters.iter().any(|it| workload.name.contains(it))
    });
    let is_alone = std::env::var_os("KPN_ALONE").is_some();
    if is_alone {
        workloads.iter_mut().for_each(|workload| workload.contenders.truncate(1));
    }
    let results = Vec::from_iter(workloads.iter().map(|workload| race(workload, rounds)));
    if is_alone {
        return println!("milliseconds: {:.1?}", Vec::from_iter(results.iter().map(|it| it[0].0)));
    }
    // Last, since counting slows every allocation from then on.
    for (Workload { name, contenders }, results) in workloads.iter().zip(results) {
        for ((contender, run), (time, ratio)) in contenders.iter().zip(results) {
            let meter = heap::Meter::start();
            run();
            let peak = meter.peak() as f64 / 1e6;
            println!("| {name} | {contender} | {time:.1} | {ratio:.2} | {peak:.1} |");
        }
    }
}
