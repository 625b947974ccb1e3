//! The cost of a task, and the memory that a long graph takes.

use crate::{runtime, seconds};
use kpn_runtime::tasks::{Shared, TaskGraph};

pub fn run(count: u64) {
    let mut counters: Vec<Shared<u64>> = (0..64).map(|_| Shared::new(0)).collect();
    let mut graph = TaskGraph::new(&runtime(2));
    let time = seconds(|| {
        for i in 0..count as usize {
            graph.submit(&mut counters[i % 64], |counter| *counter += 1).unwrap();
        }
        graph.wait().unwrap();
    });
    println!("{count} tasks that write one value: {:.2} µs each", time / count as f64 * 1e6);

    let (step, reading) = (Shared::new(1), count / 10);
    let time = seconds(|| {
        for i in 0..reading as usize {
            graph.submit((&step, &mut counters[i % 64]), |(step, c)| *c += step).unwrap();
        }
        graph.join().unwrap();
    });
    println!("{reading} tasks that also read one: {:.2} µs each", time / reading as f64 * 1e6);

    let total: u64 = counters.into_iter().map(|counter| counter.into_inner().unwrap()).sum();
    assert_eq!(total, count + reading);
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    if let Some(peak) = status.lines().find_map(|line| line.strip_prefix("VmHWM:")) {
        println!("peak resident memory: {}", peak.trim());
    }
}
