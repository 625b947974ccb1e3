//! The pipeline with one of two workers frozen in its middle stage.

#[path = "../../tests/common/gate.rs"]
#[expect(dead_code, reason = "the tests use the rest")]
mod gate;

use super::kpn::{self, LOCK_FREE};
use super::pipeline::{self, CAPACITY, Count, STAGES, Stage, coefficients, mix};
use super::target::{Measure, ONE_WORKER, Pick, Target};
use super::{Contender, Role, Sample, Workload};
use gate::Gate;
use kpn_runtime::{Runtime, kahn};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

const FROZEN: &str = "kpn lock-free, one worker frozen";

/// Tokens before the freeze.
const BEFORE: i64 = 500_000;

/// When something first happened, however often it is replayed.
type Moment = Arc<OnceLock<Instant>>;

kahn! {
    #[pure]
    process FreezingStage(gate: Gate, frozen: Moment, int a, int b, in u, out v) {
        for _ in 0..BEFORE { let x <- u; v <- mix(x, a, b); }
        frozen.get_or_init(Instant::now);
        gate.pass();
        for x in u { v <- mix(x, a, b); }
    }
    process WatchingSum(resumed: Moment, in u, out total) {
        let mut sum = 0i64;
        for _ in 0..BEFORE + 1 { let x <- u; sum = sum.wrapping_add(x); }
        resumed.get_or_init(Instant::now);
        for x in u { sum = sum.wrapping_add(x); }
        total <- sum;
    }
    process Freezing(int tokens, gate: Gate, frozen: Moment, resumed: Moment, out total) {
        reconfigure {
            channel links[STAGES + 1][CAPACITY];
            Count(0, tokens, links[0]);
            for i in 0..STAGES {
                let (a, b) = coefficients(i);
                if i == STAGES / 2 {
                    FreezingStage(gate.clone(), frozen.clone(), a, b, links[i], links[i + 1]);
                } else {
                    Stage(a, b, links[i], links[i + 1]);
                }
            }
            WatchingSum(resumed, links[STAGES], total);
        }
    }
}

/// The time per token from the freeze on, and the pause before the next token reaches the sum.
fn run(workers: usize, frozen_workers: usize) -> Sample {
    let (gate, frozen, resumed) =
        (Gate::holding(frozen_workers), Moment::default(), Moment::default());
    let builder = Runtime::builder().workers(workers).patience(Duration::from_millis(1));
    let (runtime, job) = (builder.build().unwrap(), pipeline::many());
    kpn::measure(&runtime, job, |tokens, total| {
        Freezing(tokens, gate.clone(), frozen.clone(), resumed.clone(), total)
    });
    let (frozen, resumed) = (*frozen.get().unwrap(), *resumed.get().unwrap());
    let units = (job.size - BEFORE) * (STAGES + 1);
    let nanoseconds = frozen.elapsed().as_nanos() as f64 / units as f64;
    gate.open();
    Sample { nanoseconds, also: Some((Measure::Pause, (resumed - frozen).as_nanos() as f64)) }
}

pub fn workload() -> Workload {
    let contenders = vec![
        Contender::new(Role::Kpn, FROZEN, 2, || run(2, 1)),
        Contender::new(Role::Kpn, LOCK_FREE, 1, || run(1, 0)),
    ];
    let (frozen, millisecond) = (Pick::One(FROZEN, 2), Pick::Nanoseconds(1e6));
    let targets = vec![
        Target::cost("milliseconds until output resumes", frozen, millisecond, 5.0)
            .of(Measure::Pause),
        Target::speed("speed after the freeze over one worker", frozen, ONE_WORKER, 0.85),
    ];
    Workload { name: "freeze", unit: "token and channel", contenders, targets }
}
