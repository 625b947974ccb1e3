//! Finite impulse response filters and their plumbing, as processes and as loops over slices.

#[path = "convolve.rs"]
pub mod convolve;

use convolve::{LANES, convolve};
use kpn_runtime::kahn;
use std::sync::Arc;

pub const TAPS: usize = 128;

/// A filter's coefficients. Behind an `Arc`, they cost a checkpoint nothing.
pub type Taps = Arc<[f32; TAPS]>;

pub fn taps(coefficient: impl Fn(usize) -> f64) -> Taps {
    Arc::new(std::array::from_fn(|i| coefficient(i) as f32))
}

/// About how many samples a filter takes at a time.
const BLOCK: usize = 2048;

kahn! {
    /// Sends the weighted sum of every `step`th window of `TAPS` samples.
    pub process Fir(taps: Taps, step: usize, in u: f32, out v: f32) {
        // Each block must start at a window that is kept, and had best fill all the lanes.
        for block in u.chunks(BLOCK.next_multiple_of(LANES * step)).overlap(TAPS - 1) {
            v <- ..fir(&taps, step, block);
        }
    }

    /// Adds one sample from each input, of which there must be at least one.
    pub process Sum(in us: [f32], out v: f32) {
        loop {
            let mut sum = 0.0;
            for lane in 0..us.len() {
                let x <- us[lane];
                sum += x;
            }
            v <- sum;
        }
    }
}

/// [`Fir`] on a slice.
pub fn fir(taps: &Taps, step: usize, samples: &[f32]) -> Vec<f32> {
    convolve(taps.as_slice(), step, samples)
}

/// [`Sum`] on vectors of one length.
pub fn sum(streams: impl IntoIterator<Item = Vec<f32>>) -> Vec<f32> {
    let add = |sums: Vec<f32>, next: Vec<f32>| sums.into_iter().zip(next).map(|(a, b)| a + b);
    streams.into_iter().reduce(|sums, next| add(sums, next).collect()).unwrap_or_default()
}
