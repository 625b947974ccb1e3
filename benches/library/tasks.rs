//! The cost of a task, beside that of gcc's OpenMP tasks where they are installed, and the memory
//! that a long graph takes.

use crate::openmp::OpenMp;
use crate::{ROUNDS, median, runtime, seconds};
use kpn_runtime::Runtime;
use kpn_runtime::tasks::{Shared, TaskGraph};

const COUNTERS: usize = 64;
const THREADS: usize = 2;
const STEP: u64 = 3;

pub fn run(longest: u64) {
    let runtime = runtime(THREADS);
    // The memory is read before OpenMP adds its own.
    on_kpn(&runtime, longest, None);
    on_kpn(&runtime, longest / 10, Some(STEP));
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    if let Some(peak) = status.lines().find_map(|line| line.strip_prefix("VmHWM:")) {
        println!("peak resident memory with {longest} tasks: {}", peak.trim());
    }

    let (openmp, count) = (OpenMp::find(THREADS), longest / 100);
    let microseconds = |times| median(times) / count as f64 * 1e6;
    for (what, step) in [("write one value", None), ("also read one", Some(STEP))] {
        let rounds = [(); ROUNDS].map(|()| {
            let own = on_kpn(&runtime, count, step);
            (own, openmp.as_ref().map_or(f64::NAN, |openmp| on_openmp(openmp, count, step)))
        });
        print!("{count} tasks that {what}: {:.2} µs each", microseconds(rounds.map(|it| it.0)));
        if openmp.is_some() {
            let ratio = median(rounds.map(|(own, peer)| own / peer));
            print!(", {ratio:.2} of OpenMP's {:.2} µs", microseconds(rounds.map(|it| it.1)));
        }
        println!();
    }
}

/// Times `count` tasks, each of which adds `step`, or else 1, to the next counter.
fn on_kpn(runtime: &Runtime, count: u64, step: Option<u64>) -> f64 {
    let mut counters = Vec::from_iter((0..COUNTERS).map(|_| Shared::new(0u64)));
    let shared_step = step.map(Shared::new);
    let time = seconds(|| {
        let mut graph = TaskGraph::new(runtime);
        for i in 0..count as usize {
            let counter = &mut counters[i % COUNTERS];
            let submitted = match &shared_step {
                Some(step) => graph.submit((step, counter), |(step, counter)| *counter += step),
                None => graph.submit(counter, |counter| *counter += 1),
            };
            submitted.unwrap();
        }
        graph.join().unwrap();
    });
    let total: u64 = counters.into_iter().map(|counter| counter.into_inner().unwrap()).sum();
    assert_eq!(total, count * step.unwrap_or(1));
    time
}

fn on_openmp(openmp: &OpenMp, count: u64, step: Option<u64>) -> f64 {
    let mut counters = [0; COUNTERS];
    let time = seconds(|| openmp.count(count as usize, &mut counters, step.as_ref()));
    assert_eq!(counters.iter().sum::<u64>(), count * step.unwrap_or(1));
    time
}
