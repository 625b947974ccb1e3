//! The `filterbank` example on a million samples.

#[path = "../../examples/filterbank/bank.rs"]
mod bank;

use super::target::{ONE_WORKER, Pick, TWO_WORKERS, Target, with_common};
use super::{Contender, Job, Role, Workload, kpn, timed};
pub use bank::fir::convolve;
use bank::{CAPACITY, FilterBank, plain_loops};
use kpn_runtime::kahn;
use std::sync::LazyLock;

const SAMPLES: i64 = 1_000_000;
const LOOPS: &str = "plain loops";

static INPUT: LazyLock<Vec<f32>> = LazyLock::new(|| {
    let mut random = fastrand::Rng::with_seed(1);
    (0..SAMPLES).map(|_| 2.0 * random.f32() - 1.0).collect()
});

static JOB: LazyLock<Job> =
    LazyLock::new(|| Job { size: SAMPLES, units: SAMPLES, expected: in_loops() });

fn digest(so_far: i64, sample: f32) -> i64 {
    so_far.wrapping_mul(31).wrapping_add(sample.to_bits().into())
}

fn in_loops() -> i64 {
    plain_loops(&INPUT).into_iter().fold(0, digest)
}

kahn! {
    process Samples(samples: &'static [f32], out v: f32) {
        for &x in samples { v <- x; }
    }
    process Digest(in u: f32, out result) {
        let mut so_far = 0;
        for x in u { so_far = digest(so_far, x); }
        result <- so_far;
    }
    process Filtered(out result) {
        reconfigure {
            channel input[CAPACITY];
            channel output[CAPACITY];
            Samples(INPUT.as_slice(), input);
            FilterBank(input, output);
            Digest(output, result);
        }
    }
}

pub fn workload() -> Workload {
    let mut contenders =
        kpn::engines(|runtime| kpn::measure(runtime, *JOB, |_, result| Filtered(result)));
    contenders.push(Contender::new(Role::Limit, LOOPS, 1, || JOB.check(timed(in_loops))));
    let targets = with_common([
        Target::speed("speed on two workers over one", TWO_WORKERS, ONE_WORKER, 1.85),
        Target::cost("time on one worker over plain loops", ONE_WORKER, Pick::One(LOOPS, 1), 1.25),
    ]);
    Workload { name: "filter-bank", unit: "sample", contenders, targets }
}
