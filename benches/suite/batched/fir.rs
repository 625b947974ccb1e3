//! Filters of 64 taps: one that keeps one output in four, and four in series that keep all.
//!
//! Every contender calls the same kernel, which is the examples'.

use super::stages::{CountFloats, SumFloats, capacity};
use super::{Chain, DEFAULT, Ends, against_peers, chain_by_hand, job, on_kpn, over_slices};
use crate::suite::filter_bank::convolve::{accumulate, convolve, outputs};
use crate::suite::{Job, Workload, kpn};
use kpn_runtime::kahn;
use std::hint::black_box;
use std::sync::LazyLock;

const TAPS: usize = 64;

/// The samples by which a process's blocks advance.
const BLOCK: usize = 4096;

/// `FILTERS` filters in series, each of which keeps one output in `STEP`.
pub struct Filters<const FILTERS: usize, const STEP: usize>;

pub type Decimating = Filters<1, 4>;
pub type Cascade = Filters<4, 1>;

fn taps(filter: usize) -> [f32; TAPS] {
    black_box(std::array::from_fn(|i| ((i * 7 + filter) % 11 + 1) as f32 / 384.0))
}

kahn! {
    process Fir(taps: [f32; TAPS], step: usize, in u: f32, out v: f32) {
        for block in u.chunks(BLOCK).overlap(TAPS - 1) { v <- ..convolve(&taps, step, block); }
    }
    process Series(filters: usize, step: usize, tokens: i32, out total) {
        reconfigure {
            channel links[filters + 1][capacity::<f32>()];
            CountFloats(tokens, links[0]);
            for i in 0..filters { Fir(taps(i), step, links[i], links[i + 1]); }
            SumFloats(links[filters], total);
        }
    }
}

impl<const FILTERS: usize, const STEP: usize> Filters<FILTERS, STEP> {
    /// A filter from one slice to another. It returns the samples consumed and those produced.
    pub fn between_slices(
        index: usize,
    ) -> impl Fn(&[f32], &mut [f32]) -> (usize, usize) + Send + 'static {
        let taps = taps(index);
        move |from, to| {
            let count = outputs(TAPS, STEP, from.len()).min(to.len());
            let from = &from[..from.len().min(count * STEP + TAPS)];
            to[..count].fill(0.0);
            accumulate(&taps, STEP, from, &mut to[..count]);
            (count * STEP, count)
        }
    }

    /// The number of samples that come out of a filter.
    pub fn outputs(samples: usize) -> usize {
        outputs(TAPS, STEP, samples)
    }
}

impl<const FILTERS: usize, const STEP: usize> Ends for Filters<FILTERS, STEP>
where
    Self: Sizing,
{
    type Token = f32;
    const NAME: &'static str = <Self as Sizing>::WORKLOAD;
    const TOKENS: i32 = Self::SAMPLES;

    fn token(number: i32) -> f32 {
        f32::token(number)
    }

    fn digest(token: &f32) -> u32 {
        f32::digest(token)
    }

    fn job() -> Job {
        job::<Self>(Self::sum())
    }
}

/// What differs between the two workloads, beside their shape.
pub trait Sizing {
    const WORKLOAD: &'static str;
    const SAMPLES: i32;

    fn sum() -> u32;
}

impl Sizing for Decimating {
    const WORKLOAD: &'static str = "decimating-fir";
    const SAMPLES: i32 = 25_000_000;

    fn sum() -> u32 {
        static SUM: LazyLock<u32> = LazyLock::new(over_slices::<Decimating>);
        *SUM
    }
}

impl Sizing for Cascade {
    const WORKLOAD: &'static str = "four-firs";
    const SAMPLES: i32 = 5_000_000;

    fn sum() -> u32 {
        static SUM: LazyLock<u32> = LazyLock::new(over_slices::<Cascade>);
        *SUM
    }
}

impl<const FILTERS: usize, const STEP: usize> Chain for Filters<FILTERS, STEP>
where
    Self: Sizing,
{
    const STAGES: usize = FILTERS;

    fn stage(index: usize) -> impl FnMut(&mut Vec<f32>) + Send + 'static {
        let (filter, mut samples) = (Self::between_slices(index), Vec::new());
        move |batch| {
            samples.extend_from_slice(batch);
            batch.resize(Self::outputs(samples.len()), 0.0);
            samples.drain(..filter(&samples, batch).0);
        }
    }
}

pub fn workload<const FILTERS: usize, const STEP: usize>() -> Workload
where
    Filters<FILTERS, STEP>: Sizing,
{
    let network = |tokens, total| Series(FILTERS, STEP, tokens, total);
    let mut contenders = kpn::engines(on_kpn::<Filters<FILTERS, STEP>>(network));
    contenders.extend(chain_by_hand::<Filters<FILTERS, STEP>>());
    let (name, targets) = (Filters::<FILTERS, STEP>::NAME, against_peers(DEFAULT, 0.9));
    Workload { name, unit: "sample", contenders, targets }
}
