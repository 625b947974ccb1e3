//! The multirate filter bank of the StreamIt benchmarks (FilterBank6), with a process per filter.
//!
//! Each band cuts out its share of the spectrum, drops to a rate that just holds it, and comes
//! back. The output is the sum of the bands.

#[path = "../common/fir.rs"]
pub mod fir;

use fir::{Fir, Sum, TAPS, Taps, fir, sum, taps};
use kpn_runtime::kahn;
use kpn_runtime::processes::Duplicate;
use std::f64::consts::PI;

const BANDS: usize = 8;

/// The capacity of every channel.
pub const CAPACITY: usize = 4096;

kahn! {
    /// The whole filter bank.
    pub process FilterBank(in input: f32, out output: f32) {
        reconfigure {
            channel copies[BANDS][CAPACITY];
            channel bands[BANDS][CAPACITY];
            Duplicate(input, copies);
            for band in 0..BANDS { Band(band, copies[band], bands[band]); }
            Sum(bands, output);
        }
    }

    process Band(band: usize, in input: f32, out output: f32) {
        let Design { analysis: [low, high], synthesis: [under, over] } = Design::of(band);
        reconfigure {
            channel below[CAPACITY];
            channel slow[CAPACITY];
            channel padded[CAPACITY];
            channel copies[2][CAPACITY];
            channel sides[2][CAPACITY];
            Fir(low, 1, input, below);
            Fir(high, BANDS, below, slow);
            Upsample(slow, padded);
            Duplicate(padded, copies);
            Fir(under, 1, copies[0], sides[0]);
            Fir(over, 1, copies[1], sides[1]);
            Add(sides[0], sides[1], output);
        }
    }

    process Upsample(in u: f32, out v: f32) {
        for block in u.chunks(CAPACITY / BANDS) { v <- ..pad(block); }
    }

    process Add(in a: f32, in b: f32, out v: f32) {
        for x in a {
            let y <- b;
            v <- x + y;
        }
    }
}

/// What [`FilterBank`] computes, by loops over slices on one thread. All but a NaN are the same
/// bit for bit.
pub fn plain_loops(input: &[f32]) -> Vec<f32> {
    sum((0..BANDS).map(|band| {
        let Design { analysis: [low, high], synthesis } = Design::of(band);
        let padded = pad(&fir(&high, BANDS, &fir(&low, 1, input)));
        sum(synthesis.map(|side| fir(&side, 1, &padded)))
    }))
}

/// Follows each sample with zeros, up to the full rate.
fn pad(samples: &[f32]) -> Vec<f32> {
    let mut padded = vec![0.0; samples.len() * BANDS];
    padded.iter_mut().step_by(BANDS).zip(samples).for_each(|(place, x)| *place = *x);
    padded
}

/// The filters of one band.
struct Design {
    /// In series, these keep the band.
    analysis: [Taps; 2],
    /// Side by side, these keep all but the band.
    synthesis: [Taps; 2],
}

impl Design {
    fn of(band: usize) -> Design {
        let gain = BANDS as f64;
        let [bottom, top] = [band, band + 1].map(|edge| edge as f64 * PI / gain);
        Design {
            analysis: [low_pass(1.0, top), high_pass(1.0, bottom)],
            synthesis: [low_pass(gain, bottom), high_pass(gain, top)],
        }
    }
}

fn low_pass(gain: f64, cutoff: f64) -> Taps {
    taps(|i| gain * sinc(cutoff, i))
}

fn high_pass(gain: f64, cutoff: f64) -> Taps {
    taps(|i| gain * (-1f64).powi(i as i32) * sinc(PI - cutoff, i))
}

/// Tap `i` of the ideal low-pass filter, for a cutoff in radians a sample.
fn sinc(cutoff: f64, i: usize) -> f64 {
    let k = (i + 1) as f64 - (TAPS / 2) as f64;
    if k == 0.0 { cutoff / PI } else { (cutoff * k).sin() / (PI * k) }
}
