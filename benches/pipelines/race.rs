//! Times the contenders of each workload, of which kpn is the first.
//!
//! The contenders of a workload run in alternation, and must give the same result. Each ratio is
//! the median over the rounds of kpn's time divided by the other's in the same round.
//!
//! Arguments select workloads by a part of their names. `KPN_ROUNDS` sets the rounds, and
//! `KPN_ALONE` runs kpn without its peers, for a profiler.

use crate::heap;
use std::time::Instant;

/// Each contender returns a digest of its output, in order.
pub type Contender = (&'static str, Box<dyn Fn() -> u64>);

pub struct Workload {
    pub name: &'static str,
    pub contenders: Vec<Contender>,
}

pub fn contender(name: &'static str, run: impl Fn() -> u64 + 'static) -> Contender {
    (name, Box::new(run))
}

pub fn is_selected(name: &str) -> bool {
    let filters = Vec::from_iter(std::env::args().skip(1).filter(|it| !it.starts_with('-')));
    filters.is_empty() || filters.iter().any(|it| name.contains(it))
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Each contender's median time in milliseconds, and its ratio.
fn race(Workload { name, contenders }: &Workload, rounds: usize) -> Vec<(f64, f64)> {
    let (mut times, mut results) = (vec![Vec::new(); contenders.len()], Vec::new());
    for _ in 0..rounds {
        for ((_, run), times) in contenders.iter().zip(&mut times) {
            let start = Instant::now();
            results.push(run());
            times.push(start.elapsed().as_secs_f64());
        }
    }
    assert!(results.iter().all(|result| *result == results[0]), "{name}: {results:?}");
    let ratio =
        |own: &[f64]| median(times[0].iter().zip(own).map(|(kpn, own)| kpn / own).collect());
    times.iter().map(|own| (1e3 * median(own.clone()), ratio(own))).collect()
}

/// Races the workloads that the arguments select, and prints their table.
pub fn report(all: impl FnOnce() -> Vec<Workload>, usual_rounds: usize) {
    if cfg!(debug_assertions) {
        return println!("unoptimised times mean nothing; use `cargo bench`");
    }
    let rounds = std::env::var("KPN_ROUNDS").map_or(usual_rounds, |rounds| rounds.parse().unwrap());
    println!(
        "| Workload | Contender | ms | kpn's time over this | Peak heap, MB |\n|---|---|--:|--:|--:|"
    );
    let mut workloads = all();
    workloads.retain(|workload| is_selected(workload.name));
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
