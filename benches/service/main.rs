//! What a service needs: an inlet beside crossbeam-channel, `map_async` beside `buffered`, and a
//! watched program beside one that is not.
//!
//! Each ratio is the median over the rounds of kpn's time divided by the other's in the same round.
//! Arguments select workloads by a part of their names, and `KPN_ROUNDS` sets the rounds.

mod inlets;
#[path = "../pipelines/race.rs"]
mod race;
mod waits;
mod watched;

fn main() {
    if cfg!(debug_assertions) {
        return println!("service: unoptimised times mean nothing; use `cargo bench`");
    } else if watched::run_as_child() {
        return;
    }
    let filters = Vec::from_iter(std::env::args().skip(1).filter(|it| !it.starts_with('-')));
    let rounds = std::env::var("KPN_ROUNDS").map_or(9, |rounds| rounds.parse().unwrap());
    println!("| Workload | Contender | ms | kpn's time over this |\n|---|---|--:|--:|");
    for workload in [inlets::all(), waits::all(), watched::all()].iter().flatten() {
        if filters.is_empty() || filters.iter().any(|it| workload.name.contains(it)) {
            let results = race::race(workload, rounds);
            for ((contender, _), (time, ratio)) in workload.contenders.iter().zip(results) {
                println!("| {} | {contender} | {time:.1} | {ratio:.3} |", workload.name);
            }
        }
    }
}
