//! Eight stages of `x * a + b`, on `f32`, on `u8` and on `i64`.

use super::{Chain, DEFAULT, Ends, SLICES, against_peers, chain_by_hand, job, on_kpn, over_slices};
use crate::suite::target::{ONE_WORKER, Pick, Target};
use crate::suite::{Job, Sample, Workload, kpn};
use kpn_runtime::{Process, Runtime, Sender, kahn};
use std::hint::black_box;
use std::sync::LazyLock;

const STAGES: usize = 8;

/// What a channel holds.
const CHANNEL_BYTES: usize = 64 << 10;

pub fn capacity<T>() -> usize {
    CHANNEL_BYTES / size_of::<T>()
}

/// A type of token, with the arithmetic that its processes spell out.
pub trait Number: Ends<Token = Self> + Copy + Send {
    /// The multiplier and addend of a stage, hidden from the optimiser as a process's parameters are.
    fn coefficients(stage: usize) -> (Self, Self);

    fn scale(self, a: Self, b: Self) -> Self;
}

impl<N: Number> Chain for N {
    const STAGES: usize = STAGES;

    fn stage(index: usize) -> impl FnMut(&mut Vec<N>) + Send + 'static {
        let (a, b) = N::coefficients(index);
        move |batch| scale_in_place(a, b, batch)
    }
}

fn scale_in_place<N: Number>(a: N, b: N, batch: &mut [N]) {
    batch.iter_mut().for_each(|x| *x = x.scale(a, b));
}

/// A stage from one slice to another.
pub fn between_slices<N: Number>(index: usize) -> impl Fn(&[N], &mut [N]) + Send + 'static {
    let coefficients = N::coefficients(index);
    move |from, to| {
        let (a, b) = coefficients;
        to.iter_mut().zip(from).for_each(|(y, x)| *y = x.scale(a, b));
    }
}

kahn! {
    pub process CountFloats(tokens: i32, out v: f32) {
        for number in 0..tokens { v <- number as f32; }
    }
    pub process ScaleFloats(a: f32, b: f32, in u: f32, out v: f32) {
        for x in u { v <- x * a + b; }
    }
    pub process SumFloats(in u: f32, out total) {
        let mut sum = 0u32;
        for x in u { sum = sum.wrapping_add(x.to_bits()); }
        total <- i64::from(sum);
    }
    process Floats(tokens: i32, out total) {
        reconfigure {
            channel links[STAGES + 1][capacity::<f32>()];
            CountFloats(tokens, links[0]);
            for i in 0..STAGES {
                let (a, b) = f32::coefficients(i);
                ScaleFloats(a, b, links[i], links[i + 1]);
            }
            SumFloats(links[STAGES], total);
        }
    }

    process CountBytes(tokens: i32, out v: u8) {
        for number in 0..tokens { v <- number as u8 & 0x7f; }
    }
    process ScaleBytes(a: u8, b: u8, in u: u8, out v: u8) {
        for x in u { v <- x.wrapping_mul(a).wrapping_add(b); }
    }
    process SumBytes(in u: u8, out total) {
        let mut sum = 0u32;
        for x in u { sum = sum.wrapping_add(u32::from(x)); }
        total <- i64::from(sum);
    }
    process Bytes(tokens: i32, out total) {
        reconfigure {
            channel links[STAGES + 1][capacity::<u8>()];
            CountBytes(tokens, links[0]);
            for i in 0..STAGES {
                let (a, b) = u8::coefficients(i);
                ScaleBytes(a, b, links[i], links[i + 1]);
            }
            SumBytes(links[STAGES], total);
        }
    }

    process CountIntegers(tokens: i32, out v) {
        for number in 0..tokens { v <- i64::from(number); }
    }
    process ScaleIntegers(int a, int b, in u, out v) {
        for x in u { v <- x.wrapping_mul(a).wrapping_add(b); }
    }
    process SumIntegers(in u, out total) {
        let mut sum = 0u32;
        for x in u { sum = sum.wrapping_add(x as u32); }
        total <- i64::from(sum);
    }
    process Integers(tokens: i32, out total) {
        reconfigure {
            channel links[STAGES + 1][capacity::<i64>()];
            CountIntegers(tokens, links[0]);
            for i in 0..STAGES {
                let (a, b) = i64::coefficients(i);
                ScaleIntegers(a, b, links[i], links[i + 1]);
            }
            SumIntegers(links[STAGES], total);
        }
    }
}

impl Ends for f32 {
    type Token = f32;
    const NAME: &'static str = "stages-f32";
    const TOKENS: i32 = 50_000_000;

    fn token(number: i32) -> f32 {
        number as f32
    }

    fn digest(token: &f32) -> u32 {
        token.to_bits()
    }

    fn job() -> Job {
        static SUM: LazyLock<u32> = LazyLock::new(over_slices::<f32>);
        job::<Self>(*SUM)
    }
}

impl Number for f32 {
    fn coefficients(stage: usize) -> (f32, f32) {
        black_box((0.75 + stage as f32 / 16.0, stage as f32))
    }

    fn scale(self, a: f32, b: f32) -> f32 {
        self * a + b
    }
}

impl Ends for u8 {
    type Token = u8;
    const NAME: &'static str = "stages-u8";
    const TOKENS: i32 = 100_000_000;

    /// Only half of the values: the stages permute them, so a sum of all would check nothing.
    fn token(number: i32) -> u8 {
        number as u8 & 0x7f
    }

    fn digest(token: &u8) -> u32 {
        u32::from(*token)
    }

    fn job() -> Job {
        static SUM: LazyLock<u32> = LazyLock::new(over_slices::<u8>);
        job::<Self>(*SUM)
    }
}

impl Number for u8 {
    fn coefficients(stage: usize) -> (u8, u8) {
        black_box((2 * stage as u8 + 3, stage as u8))
    }

    fn scale(self, a: u8, b: u8) -> u8 {
        self.wrapping_mul(a).wrapping_add(b)
    }
}

impl Ends for i64 {
    type Token = i64;
    const NAME: &'static str = "stages-i64";
    const TOKENS: i32 = 15_000_000;

    fn token(number: i32) -> i64 {
        number.into()
    }

    fn digest(token: &i64) -> u32 {
        *token as u32
    }

    fn job() -> Job {
        static SUM: LazyLock<u32> = LazyLock::new(over_slices::<i64>);
        job::<Self>(*SUM)
    }
}

impl Number for i64 {
    fn coefficients(stage: usize) -> (i64, i64) {
        black_box((2 * stage as i64 + 3, stage as i64))
    }

    fn scale(self, a: i64, b: i64) -> i64 {
        self.wrapping_mul(a).wrapping_add(b)
    }
}

pub fn floats_on_kpn(runtime: &Runtime) -> Sample {
    on_kpn::<f32>(Floats)(runtime)
}

pub fn workloads() -> [Workload; 3] {
    [workload::<f32>(Floats), workload::<u8>(Bytes), workload::<i64>(Integers)]
}

fn workload<N: Number>(network: fn(i32, Sender<i64>) -> Process) -> Workload {
    let mut contenders = kpn::engines(on_kpn::<N>(network));
    contenders.extend(chain_by_hand::<N>());
    let (mut targets, slices) = (against_peers(DEFAULT, 0.9), Pick::One(SLICES, 1));
    targets.push(Target::cost("time on one worker over slices", ONE_WORKER, slices, 1.5));
    Workload { name: N::NAME, unit: "token", contenders, targets }
}
