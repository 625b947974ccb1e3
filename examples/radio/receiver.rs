//! An FM receiver: a mixer, a decimating filter, a phase-locked loop and a spectrum.
//!
//! Each process is written a sample at a time, with small channels. `#[pure]` is all that it takes
//! for the loops to run over many samples at once.

use super::parts::{Analyser, BINS, FRAME, Oscillator, Pll, Tuning, convolve};
use kpn_runtime::kahn;
use rustfft::num_complex::Complex32;

kahn! {
    /// Turns radio samples into those of the signal that one station carries.
    #[pure]
    pub process Demodulate(tuning: Tuning, in samples: Complex32, out audio: f32) {
        reconfigure {
            channel centred[64];
            channel station[64];
            Mix(tuning.oscillator(), samples, centred);
            Decimate(tuning.low_pass(), tuning.decimation, centred, station);
            Track(station, audio);
        }
    }

    /// Moves the station to 0 Hz.
    #[pure]
    process Mix(mut oscillator: Oscillator, in u: Complex32, out v: Complex32) {
        for x in u { v <- x * oscillator.advance(); }
    }

    /// Filters out the other stations, and keeps one sample in every `step`.
    #[pure]
    process Decimate(taps: Vec<f32>, step: usize, in u: Complex32, out v: Complex32) {
        for window in u.windows(taps.len()).step_by(step) { v <- convolve(&taps, window); }
    }

    /// Sends the carrier's frequency at each sample.
    #[pure]
    process Track(in u: Complex32, out v: f32) {
        let mut pll = Pll::default();
        for x in u { v <- pll.track(x); }
    }

    /// Sends the mean power in each bin over all whole frames, if there was one.
    #[pure]
    pub process Spectrum(in audio: f32, out mean: Vec<f64>) {
        reconfigure {
            channel powers[16];
            Transform(Analyser::new(), audio, powers);
            Average(powers, mean);
        }
    }

    #[pure]
    process Transform(analyser: Analyser, in u: f32, out v: f32) {
        for frame in u.chunks(FRAME) {
            if frame.len() == FRAME { v <- ..analyser.powers(frame); }
        }
    }

    #[pure]
    process Average(in u: f32, out mean: Vec<f64>) {
        let mut sums = vec![0.0; BINS];
        let mut frames = 0.0;
        for powers in u.chunks(BINS) {
            for (sum, power) in sums.iter_mut().zip(powers) { *sum += f64::from(*power); }
            frames += 1.0;
        }
        if frames > 0.0 { mean <- sums.iter().map(|sum| sum / frames).collect(); }
    }
}
