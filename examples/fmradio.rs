//! The software FM radio of the StreamIt benchmarks (FMRadio5): a low-pass filter, a demodulator
//! and an equaliser.

#[path = "common/fir.rs"]
mod fir;

use clap::Parser;
use common::cli;
use common::samples::{Filter, FilterArgs};
use fir::{Fir, Sum, TAPS, Taps, fir, sum, taps};
use kpn_runtime::kahn;
use kpn_runtime::processes::Duplicate;
use std::f64::consts::PI;
use std::process::ExitCode;

/// Runs INPUT through StreamIt's FM radio: a low-pass filter, a demodulator and a 6-band equaliser.
/// The start of the output is checked against plain loops.
#[derive(Parser)]
#[command(verbatim_doc_comment)]
struct Args {
    #[command(flatten)]
    filter: FilterArgs,
}

const SAMPLING_RATE: f64 = 250e6;
const CUTOFF: f64 = 108e6;
const DECIMATION: usize = 5;
const AMPLITUDE: f64 = 27_000.0;
const BANDWIDTH: f64 = 10_000.0;
const BANDS: usize = 6;
const CAPACITY: usize = 4096;

kahn! {
    process Radio(in input: f32, out output: f32) {
        reconfigure {
            channel slow[CAPACITY];
            channel audio[CAPACITY];
            channel copies[BANDS][CAPACITY];
            channel bands[BANDS][CAPACITY];
            Fir(low_pass(CUTOFF), DECIMATION, input, slow);
            Demodulate(slow, audio);
            Duplicate(audio, copies);
            for band in 0..BANDS { Band(band, copies[band], bands[band]); }
            Sum(bands, output);
        }
    }

    #[batched]
    process Demodulate(in u: f32, out v: f32) {
        for pair in u.windows(2) { v <- demodulate(pair); }
    }

    /// A band-pass filter, as the difference of two low-pass ones.
    process Band(band: usize, in input: f32, out output: f32) {
        reconfigure {
            channel copies[2][CAPACITY];
            channel upper[CAPACITY];
            channel lower[CAPACITY];
            Duplicate(input, copies);
            Fir(below_edge(band + 1), 1, copies[0], upper);
            Fir(below_edge(band), 1, copies[1], lower);
            Difference(gain(band), upper, lower, output);
        }
    }

    process Difference(gain: f32, in a: f32, in b: f32, out v: f32) {
        for x in a {
            let y <- b;
            v <- (x - y) * gain;
        }
    }
}

fn plain_loops(input: &[f32]) -> Vec<f32> {
    let slow = fir(&low_pass(CUTOFF), DECIMATION, input);
    let audio: Vec<f32> = slow.windows(2).map(demodulate).collect();
    sum((0..BANDS).map(|band| {
        let [upper, lower] = [band + 1, band].map(|edge| fir(&below_edge(edge), 1, &audio));
        upper.iter().zip(lower).map(|(x, y)| (x - y) * gain(band)).collect()
    }))
}

fn demodulate(pair: &[f32]) -> f32 {
    (AMPLITUDE * SAMPLING_RATE / (BANDWIDTH * PI)) as f32 * (pair[0] * pair[1]).atan()
}

/// The edges of the bands rise evenly over the five octaves from 55 Hz.
fn below_edge(edge: usize) -> Taps {
    low_pass(55.0 * 32f64.powf(edge as f64 / BANDS as f64))
}

/// The middle bands are the loudest.
fn gain(band: usize) -> f32 {
    2.0 - (band as f32 - (BANDS - 1) as f32 / 2.0).abs() / 5.0
}

/// The ideal low-pass filter under a Hamming window, for a cutoff in hertz.
fn low_pass(cutoff: f64) -> Taps {
    let (angle, last) = (2.0 * PI * cutoff / SAMPLING_RATE, (TAPS - 1) as f64);
    taps(|i| {
        let offset = i as f64 - last / 2.0;
        let window = 0.54 - 0.46 * (2.0 * PI * i as f64 / last).cos();
        (angle * offset).sin() / (PI * offset) * window
    })
}

fn main() -> ExitCode {
    cli::main(|args: Args| Filter { network: Radio, plain_loops }.run(&args.filter))
}
