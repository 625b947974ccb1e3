//! The ready-made processes and the task graph: `cargo bench --bench library -- [PART...]`, where
//! a part is `farm`, `adapters` or `tasks`.

use kpn_runtime::processes::{Farm, Filter, Fold, Map, Source};
use kpn_runtime::tasks::{Shared, TaskGraph};
use kpn_runtime::{Process, Runtime, Sender, channel, kahn};
use std::hint::black_box;
use std::time::Instant;

const CAPACITY: usize = 1024;
const ROUNDS: usize = 9;

kahn! {
    process Farmed(items: u64, steps: u64, lanes: usize, out sum: u64) {
        reconfigure {
            channel a[CAPACITY]; channel b[CAPACITY];
            Source(0..items, a);
            Farm(lanes, move |x| churn(x, steps), a, b);
            Fold(0, u64::wrapping_add, b, sum);
        }
    }

    process ReadyMade(items: u64, out sum: u64) {
        reconfigure {
            channel a[CAPACITY]; channel b[CAPACITY]; channel c[CAPACITY];
            Source(0..items, a);
            Map(mix, a, b);
            Filter(|x: &u64| x % 8 != 0, b, c);
            Fold(0, u64::wrapping_add, c, sum);
        }
    }

    process ByHand(items: u64, out sum: u64) {
        reconfigure {
            channel a[CAPACITY]; channel b[CAPACITY]; channel c[CAPACITY];
            Count(items, a); Mix(a, b); Keep(b, c); Total(c, sum);
        }
    }
    process Count(items: u64, out v: u64) { for x in 0..items { v <- x; } }
    process Mix(in u: u64, out v: u64) { for x in u { v <- mix(x); } }
    process Keep(in u: u64, out v: u64) { for x in u { if x % 8 != 0 { v <- x; } } }
    process Total(in u: u64, out v: u64) {
        let mut sum = 0u64;
        for x in u { sum = sum.wrapping_add(x); }
        v <- sum;
    }
}

fn mix(x: u64) -> u64 {
    x.wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(1)
}

fn churn(x: u64, steps: u64) -> u64 {
    (0..steps).fold(x, |x, _| mix(x ^ (x >> 29)))
}

fn seconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

fn runtime(workers: usize) -> Runtime {
    Runtime::builder().workers(workers).build().unwrap()
}

/// The median times of networks that take turns, each of which must send `expected`.
fn race(entries: [(&Runtime, &dyn Fn(Sender<u64>) -> Process); 2], expected: u64) -> [f64; 2] {
    let rounds = [(); ROUNDS].map(|()| {
        entries.map(|(runtime, network)| {
            let (v, mut sum) = channel(1);
            let time = seconds(|| runtime.run(network(v)).unwrap());
            assert_eq!(sum.recv(), Some(expected));
            time
        })
    });
    [0, 1].map(|i| *rounds.map(|r| r[i]).select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1)
}

fn farm(items: u64) {
    let trial = 1000 * items;
    let steps = (100e-6 * trial as f64 / seconds(|| _ = black_box(churn(1, trial)))) as u64;
    let expected = (0..items).map(|x| churn(x, steps)).fold(0, u64::wrapping_add);
    for lanes in [2, 8] {
        let network = |sum| Farmed(items, steps, lanes, sum);
        let [one, two] = race([(&runtime(1), &network), (&runtime(2), &network)], expected);
        let (each, speed_up) = (one / items as f64 * 1e6, one / two);
        println!("Farm of {lanes}, {each:.0} µs an item: two workers are {speed_up:.2} times one");
    }
}

fn adapters(items: u64) {
    let expected = (0..items).map(mix).filter(|x| !x.is_multiple_of(8)).fold(0, u64::wrapping_add);
    let one = runtime(1);
    let times = race([(&one, &|v| ReadyMade(items, v)), (&one, &|v| ByHand(items, v))], expected);
    let [ready, by_hand] = times.map(|time| time / items as f64 * 1e9);
    println!("Source, Map, Filter, Fold: {ready:.2} ns an item; written by hand: {by_hand:.2} ns");
}

fn tasks(count: u64) {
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

fn main() {
    let args: Vec<String> = std::env::args().skip(1).collect();
    // `cargo test --benches` does not pass the flag, and wants only to see it run.
    let scale = if args.iter().any(|arg| arg == "--bench") { 1000 } else { 1 };
    let all = args.iter().all(|arg| arg.starts_with("--"));
    let parts =
        [("farm", farm as fn(u64), 4), ("adapters", adapters, 50_000), ("tasks", tasks, 10_000)];
    for (name, part, size) in parts {
        if all || args.iter().any(|arg| arg == name) {
            part(size * scale);
        }
    }
}
