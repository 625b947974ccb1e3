//! The ready-made processes and the task graph: `cargo bench --bench library -- [PART...]`, where
//! a part is `farm`, `processes`, `tasks` or `time-outs`.

#[cfg(unix)]
#[path = "../../tests/common/cpu.rs"]
mod cpu;
mod farm;
#[path = "../native/openmp.rs"]
mod openmp;
mod processes;
mod tasks;
mod time_outs;

use kpn_runtime::{Process, Runtime, Sender, channel};
use std::time::Instant;

const CAPACITY: usize = 1024;
const ROUNDS: usize = 9;

/// A network that sends one number, and where to run it.
type Entry<'a> = (&'a Runtime, &'a dyn Fn(Sender<u64>) -> Vec<Process>);

fn mix(x: u64) -> u64 {
    x.wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(1)
}

fn seconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

fn runtime(workers: usize) -> Runtime {
    Runtime::builder().workers(workers).build().unwrap()
}

/// Two networks take turns, and each must send `expected`. Returns the first one's median time,
/// and the median over the rounds of its time divided by the second one's.
fn race(entries: [Entry; 2], expected: u64) -> (f64, f64) {
    let rounds = [(); ROUNDS].map(|()| {
        entries.map(|(runtime, network)| {
            let (v, mut sum) = channel(1);
            let time = seconds(|| runtime.run(network(v)).unwrap());
            assert_eq!(sum.recv(), Some(expected));
            time
        })
    });
    (median(rounds.map(|[first, _]| first)), median(rounds.map(|[first, second]| first / second)))
}

fn median(mut all: [f64; ROUNDS]) -> f64 {
    *all.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1
}

fn main() {
    let args: Vec<String> = std::env::args().skip(1).collect();
    // `cargo test --benches` does not pass the flag, and wants only to see it run.
    let scale = if args.iter().any(|arg| arg == "--bench") { 1000 } else { 1 };
    let all = args.iter().all(|arg| arg.starts_with("--"));
    let parts = [
        ("farm", farm::run as fn(u64), 4),
        ("processes", processes::run, 4000),
        ("tasks", tasks::run, 10_000),
        ("time-outs", time_outs::run, 1),
    ];
    for (name, part, size) in parts {
        if all || args.iter().any(|arg| arg == name) {
            part(size * scale);
        }
    }
}
