//! The cost of a token and of a process, at ten times the tokens, the processes or the lanes.

use super::pipeline::{self, CAPACITY, Count, Pipeline, STAGES, Stage, Sum, coefficients, mix};
use super::target::{Measure, Pick, Target};
use super::{Contender, Job, Role, Workload, kpn};
use kpn_runtime::{Engine, Process, Sender, kahn};
use std::cell::LazyCell;

kahn! {
    process Deal(in u, out lanes: [i64]) {
        loop {
            for i in 0..lanes.len() { let x <- u; lanes[i] <- x; }
        }
    }
    process Gather(in lanes: [i64], out v) {
        loop {
            for i in 0..lanes.len() { let x <- lanes[i]; v <- x; }
        }
    }
    process Fan(int tokens, int width, out total) {
        reconfigure {
            channel numbers[CAPACITY];
            channel dealt[width][64];
            channel mixed[width][64];
            channel gathered[CAPACITY];
            Count(0, tokens, numbers);
            Deal(numbers, dealt);
            for i in 0..width {
                let (a, b) = coefficients(i);
                Stage(a, b, dealt[i], mixed[i]);
            }
            Gather(mixed, gathered);
            Sum(gathered, total);
        }
    }
}

fn contender(
    name: &'static str,
    processes: i64,
    job: impl FnOnce() -> Job + 'static,
    network: impl Fn(i64, Sender<i64>) -> Process + 'static,
) -> Contender {
    let job = LazyCell::new(job);
    let run = move || kpn::measure(&kpn::runtime(Engine::LockFree, 2), *job, &network);
    Contender { processes: Some(processes as usize), ..Contender::new(Role::Kpn, name, 2, run) }
}

fn chain(name: &'static str, tokens: i64, stages: i64, capacity: usize) -> Contender {
    let network = move |tokens, total| Pipeline(tokens, stages, capacity, total);
    contender(name, stages + 2, move || pipeline::job(tokens, stages), network)
}

fn fan(name: &'static str, width: i64) -> Contender {
    let tokens = 4_000 * width;
    let through = move |x| {
        let (a, b) = coefficients(x % width);
        mix(x, a, b)
    };
    let job = move || {
        let expected = (0..tokens).map(through).fold(0, i64::wrapping_add);
        Job { size: tokens, units: 4 * tokens, expected }
    };
    contender(name, width + 4, job, move |tokens, total| Fan(tokens, width, total))
}

pub fn workload() -> Workload {
    let pairs = [
        (
            "tokens",
            chain("kpn, 2 million tokens", 2_000_000, STAGES, CAPACITY),
            chain("kpn, 20 million tokens", 20_000_000, STAGES, CAPACITY),
        ),
        (
            "processes",
            chain("kpn, 500 stages", 10_000, 500, 64),
            chain("kpn, 5,000 stages", 10_000, 5_000, 64),
        ),
        ("width", fan("kpn, 100 lanes", 100), fan("kpn, 1,000 lanes", 1_000)),
    ];
    let (mut contenders, mut targets) = (Vec::new(), Vec::new());
    for (what, small, large) in pairs {
        for (figure, measure) in [("time", Measure::Time), ("memory", Measure::Memory)] {
            let text = format!("{figure} at ten times the {what}");
            let (large, small) = (Pick::One(large.name, 2), Pick::One(small.name, 2));
            targets.push(Target::cost(text, large, small, 1.5).of(measure));
        }
        contenders.extend([small, large]);
    }
    Workload { name: "growth", unit: "token and channel", contenders, targets }
}
