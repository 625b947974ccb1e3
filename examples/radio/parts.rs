//! The receiver's arithmetic, which knows nothing of networks.

use rustfft::num_complex::{Complex32, Complex64};
use rustfft::{Fft, FftPlanner};
use std::f32::consts::PI;
use std::f64::consts::TAU;
use std::sync::Arc;

/// The samples in one transform.
pub const FRAME: usize = 4096;
/// The spectrum of a real signal is symmetric, so only its lower half is kept.
pub const BINS: usize = FRAME / 2;

/// Which station to receive.
#[derive(Clone, Copy)]
pub struct Tuning {
    /// Samples a second in the recording.
    pub rate: f64,
    /// The station's distance from the middle of the recording, in hertz.
    pub offset: f64,
    /// The recording's rate over that of the demodulated signal.
    pub decimation: usize,
}

impl Tuning {
    pub fn oscillator(self) -> Oscillator {
        Oscillator { phasor: Complex64::ONE, step: Complex64::cis(-TAU * self.offset / self.rate) }
    }

    /// An ideal filter that passes what the lower rate can carry, under a Hamming window.
    pub fn low_pass(self) -> Vec<f32> {
        let count = 8 * self.decimation;
        let last = (count - 1) as f32;
        let tap = |i: usize| {
            // The count is even, so no tap lies in the very middle.
            let time = i as f32 - last / 2.0;
            let ideal = (PI * time / self.decimation as f32).sin() / (PI * time);
            ideal * (0.54 - 0.46 * (2.0 * PI * i as f32 / last).cos())
        };
        (0..count).map(tap).collect()
    }

    /// An endless recording of this station, whose carrier swings by `deviation` hertz either way,
    /// `tone` times a second.
    pub fn test_signal(self, tone: f64, deviation: f64) -> impl Iterator<Item = Complex32> {
        (0u64..).map(move |i| {
            let time = i as f64 / self.rate;
            let phase = TAU * self.offset * time + deviation / tone * (TAU * tone * time).sin();
            Complex32::cis((phase % TAU) as f32)
        })
    }
}

/// A point that goes round the unit circle. In `f64`, it stays there for days of samples.
#[derive(Clone)]
pub struct Oscillator {
    phasor: Complex64,
    step: Complex64,
}

impl Oscillator {
    pub fn advance(&mut self) -> Complex32 {
        self.phasor *= self.step;
        Complex32::new(self.phasor.re as f32, self.phasor.im as f32)
    }
}

/// One output of a filter whose taps are symmetric.
pub fn convolve(taps: &[f32], window: &[Complex32]) -> Complex32 {
    window.iter().zip(taps).map(|(x, tap)| x * tap).sum()
}

/// A phase-locked loop of the second order, in radians and samples.
#[derive(Clone, Default)]
pub struct Pll {
    phase: f32,
    frequency: f32,
}

impl Pll {
    // The loop is wide, since a broadcast station swings across most of its channel.
    const PHASE_GAIN: f32 = 0.8;
    const FREQUENCY_GAIN: f32 = 0.5;

    /// Follows the carrier to this sample, and returns its frequency: 1 is half the sample rate.
    pub fn track(&mut self, sample: Complex32) -> f32 {
        let error = (sample * Complex32::cis(-self.phase)).arg();
        self.frequency = (self.frequency + Self::FREQUENCY_GAIN * error).clamp(-PI, PI);
        self.phase += self.frequency + Self::PHASE_GAIN * error;
        if self.phase.abs() > PI {
            self.phase -= (2.0 * PI).copysign(self.phase);
        }
        self.frequency / PI
    }
}

/// A Fourier transform under a Hann window.
#[derive(Clone)]
pub struct Analyser {
    fft: Arc<dyn Fft<f32>>,
    window: Arc<[f32]>,
}

impl Analyser {
    pub fn new() -> Analyser {
        // At this scale, the powers around a tone add up to the square of its amplitude.
        let scale = (32.0f32 / 3.0).sqrt() / FRAME as f32;
        let weight = |i| scale * (PI * i as f32 / FRAME as f32).sin().powi(2);
        let fft = FftPlanner::new().plan_fft_forward(FRAME);
        Analyser { fft, window: (0..FRAME).map(weight).collect() }
    }

    /// The power in each bin of a whole frame.
    pub fn powers(&self, frame: &[f32]) -> Vec<f32> {
        let weighted = frame.iter().zip(&*self.window).map(|(x, weight)| x * weight);
        let mut bins = Vec::from_iter(weighted.map(Complex32::from));
        self.fft.process(&mut bins);
        bins[..BINS].iter().map(Complex32::norm_sqr).collect()
    }
}
