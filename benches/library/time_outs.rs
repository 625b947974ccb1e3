//! How late a time-out is on an idle runtime, and what those that are waiting cost.

use crate::runtime;
use kpn_runtime::processes::Timeout;
use kpn_runtime::{Runtime, channel, kahn};
use std::time::{Duration, Instant};

kahn! {
    /// Sends how late each of its time-outs was.
    process Lateness(count: u64, in never: (), out v: Duration) {
        let length = Duration::from_millis(10);
        for _ in 0..count {
            let start = Instant::now();
            select {
                let () <- never => {}
                after length => v <- start.elapsed() - length,
            }
        }
    }
}

fn verdict(is_met: bool) -> &'static str {
    if is_met { "met" } else { "**missed**" }
}

fn print_lateness(runtime: &Runtime, count: u64, case: &str) {
    let ((_open, never), (v, late)) = (channel(1), channel(usize::MAX));
    runtime.run(Lateness(count, never, v)).unwrap();
    let mut late = Vec::from_iter(late);
    late.sort();
    let (median, worst) = (late[late.len() / 2], late[late.len() - 1]);
    let verdict = verdict(median < Duration::from_millis(1));
    println!(
        "| lateness, {case} | median {median:.0?}, worst {worst:.0?} | median under 1 ms | {verdict} |"
    );
}

/// The share of a core that the program uses while this many time-outs wait.
#[cfg(unix)]
fn idle_share(runtime: &Runtime, count: u64, span: Duration) -> f64 {
    let (mut ends, mut job) = (Vec::new(), Vec::new());
    for _ in 0..count {
        let ((input, u), (v, output)) = (channel::<u64>(1), channel(1));
        job.push(Timeout(Duration::from_secs(3600), u, v));
        ends.push((input, output));
    }
    let network = runtime.spawn(job);
    std::thread::sleep(span / 2);
    let before = crate::cpu::used();
    std::thread::sleep(span);
    let used = crate::cpu::used() - before;
    drop(ends);
    network.join().unwrap();
    used.div_duration_f64(span)
}

pub fn run(scale: u64) {
    println!("| Time-outs | Measured | Target | |\n|---|---|---|---|");
    let (parallel, count) = (runtime(2), scale.div_ceil(10));
    print_lateness(&parallel, count, "two workers");
    print_lateness(&runtime(0), count, "no workers");
    #[cfg(unix)]
    for waiting in [1, 10 * scale] {
        let percent = 100.0 * idle_share(&parallel, waiting, Duration::from_millis(2 * scale));
        let verdict = verdict(percent < 0.1);
        println!("| {waiting} waiting | {percent:.3}% of a core | under 0.1% | {verdict} |");
    }
}
