//! A stream of `f32` copied to four branches of `x * a + b`, whose results are added.

use super::stages::{CountFloats, Number, ScaleFloats, SumFloats, between_slices, capacity};
use super::{DEFAULT, Ends, SLICE_BYTES, against_peers, by_hand, job, on_kpn, threads};
use crate::suite::{Job, Workload, kpn};
use kpn_runtime::kahn;
use kpn_runtime::processes::Duplicate;
use std::sync::LazyLock;

pub const BRANCHES: usize = 4;

kahn! {
    process Add(in us: [f32], out v: f32) {
        loop {
            let mut sum = 0.0;
            for lane in 0..us.len() {
                let x <- us[lane];
                sum += x;
            }
            v <- sum;
        }
    }
    process Branches(tokens: i32, out total) {
        reconfigure {
            channel input[capacity::<f32>()];
            channel copies[BRANCHES][capacity::<f32>()];
            channel scaled[BRANCHES][capacity::<f32>()];
            channel sums[capacity::<f32>()];
            CountFloats(tokens, input);
            Duplicate(input, copies);
            for i in 0..BRANCHES {
                let (a, b) = f32::coefficients(i);
                ScaleFloats(a, b, copies[i], scaled[i]);
            }
            Add(scaled, sums);
            SumFloats(sums, total);
        }
    }
}

pub struct FanOut;

impl FanOut {
    pub fn branch(index: usize) -> impl Fn(&[f32], &mut [f32]) + Send + 'static {
        between_slices(index)
    }

    pub fn add(sums: &mut [f32], branch: &[f32]) {
        sums.iter_mut().zip(branch).for_each(|(sum, x)| *sum += x);
    }
}

impl Ends for FanOut {
    type Token = f32;
    const NAME: &'static str = "fan-out";
    const TOKENS: i32 = 30_000_000;

    fn token(number: i32) -> f32 {
        f32::token(number)
    }

    fn digest(token: &f32) -> u32 {
        f32::digest(token)
    }

    fn job() -> Job {
        static SUM: LazyLock<u32> = LazyLock::new(over_slices);
        job::<Self>(*SUM)
    }
}

fn over_slices() -> u32 {
    let branches: Vec<_> = (0..BRANCHES).map(FanOut::branch).collect();
    let [mut input, mut sums, mut scaled] = Default::default();
    FanOut::batches(SLICE_BYTES / 2).fold(0, |sum, numbers| {
        FanOut::fill(&mut input, numbers);
        sums.resize(input.len(), 0.0);
        scaled.resize(input.len(), 0.0);
        branches[0](&input, &mut sums);
        for branch in &branches[1..] {
            branch(&input, &mut scaled);
            FanOut::add(&mut sums, &scaled);
        }
        FanOut::add_up(sum, &sums)
    })
}

pub fn workload() -> Workload {
    let mut contenders = kpn::engines(on_kpn::<FanOut>(Branches));
    contenders.extend(by_hand::<FanOut>(threads::fan_out, over_slices));
    Workload { name: FanOut::NAME, unit: "token", contenders, targets: against_peers(DEFAULT, 0.9) }
}
