//! Finite impulse response filters and their plumbing, as processes and as loops over slices.

use kpn_runtime::kahn;
use std::sync::Arc;

pub const TAPS: usize = 128;

/// A filter's coefficients. Behind an `Arc`, they cost a checkpoint nothing.
pub type Taps = Arc<[f32; TAPS]>;

pub fn taps(coefficient: impl Fn(usize) -> f64) -> Taps {
    Arc::new(std::array::from_fn(|i| coefficient(i) as f32))
}

/// Keeps separate sums, because the compiler may not reorder additions to vectorise a single one.
fn dot(taps: &[f32; TAPS], window: &[f32]) -> f32 {
    const LANES: usize = 8;
    let mut sums = [0.0; LANES];
    for (taps, samples) in taps.chunks_exact(LANES).zip(window[..TAPS].chunks_exact(LANES)) {
        for lane in 0..LANES {
            sums[lane] += taps[lane] * samples[lane];
        }
    }
    sums.iter().sum()
}

kahn! {
    /// Sends the weighted sum of each window of `TAPS` samples.
    pub process Fir(taps: Taps, in u: f32, out v: f32) {
        for window in u.windows(TAPS) { v <- dot(&taps, window); }
    }

    /// Keeps the first of every `n` samples.
    pub process Downsample(n: usize, in u: f32, out v: f32) {
        loop {
            v <- u;
            for _ in 1..n { let _ <- u; }
        }
    }

    /// Adds one sample from each input.
    pub process Sum(in us: [f32], out v: f32) {
        loop {
            let mut sum <- us[0];
            for lane in 1..us.len() {
                let x <- us[lane];
                sum += x;
            }
            v <- sum;
        }
    }
}

/// [`Fir`] on a slice.
pub fn fir(taps: &Taps, samples: &[f32]) -> Vec<f32> {
    samples.windows(TAPS).map(|window| dot(taps, window)).collect()
}

/// [`Sum`] on vectors of one length.
pub fn sum(streams: impl IntoIterator<Item = Vec<f32>>) -> Vec<f32> {
    let add = |sums: Vec<f32>, next: Vec<f32>| sums.into_iter().zip(next).map(|(a, b)| a + b);
    streams.into_iter().reduce(|sums, next| add(sums, next).collect()).unwrap_or_default()
}
