//! The `radio` example's receiver on four million samples, with its own small capacities.

#[path = "../../examples/radio/parts.rs"]
mod parts;
#[path = "../../examples/radio/receiver.rs"]
mod receiver;

use super::target::{Pick, TWO_WORKERS, Target, with_common};
use super::{Contender, Job, Role, Workload, kpn, timed};
use kpn_runtime::kahn;
use parts::{Analyser, BINS, FRAME, Pll, Tuning, convolve};
use receiver::{Demodulate, Spectrum};
use rustfft::num_complex::Complex32;
use std::sync::LazyLock;

const SAMPLES: i64 = 1 << 22;
const TUNING: Tuning = Tuning { rate: 2_048_000.0, offset: 250_000.0, decimation: 8 };
const LOOPS: &str = "loops over slices";

static INPUT: LazyLock<Vec<Complex32>> =
    LazyLock::new(|| TUNING.test_signal(1000.0, 32_000.0).take(SAMPLES as usize).collect());

static JOB: LazyLock<Job> =
    LazyLock::new(|| Job { size: SAMPLES, units: SAMPLES, expected: in_loops() });

fn digest(spectrum: &[f64]) -> i64 {
    spectrum.iter().fold(0, |so_far, x| so_far.wrapping_mul(31).wrapping_add(x.to_bits() as i64))
}

/// The same arithmetic on one thread, in blocks that stay in the cache.
fn in_loops() -> i64 {
    let (mut oscillator, mut pll) = (TUNING.oscillator(), Pll::default());
    let (taps, step, analyser) = (TUNING.low_pass(), TUNING.decimation, Analyser::new());
    let (mut centred, mut station, mut audio) = (Vec::new(), Vec::new(), Vec::new());
    let (mut sums, mut frames) = (vec![0.0; BINS], 0.0);
    for block in INPUT.chunks(FRAME) {
        centred.extend(block.iter().map(|x| x * oscillator.advance()));
        station.extend(centred.windows(taps.len()).step_by(step).map(|it| convolve(&taps, it)));
        centred.drain(..station.len() * step);
        audio.extend(station.drain(..).map(|x| pll.track(x)));
        if let Some(frame) = audio.get(..FRAME) {
            for (sum, power) in sums.iter_mut().zip(analyser.powers(frame)) {
                *sum += f64::from(power);
            }
            frames += 1.0;
            audio.drain(..FRAME);
        }
    }
    digest(&Vec::from_iter(sums.iter().map(|sum| sum / frames)))
}

kahn! {
    #[pure]
    process Samples(samples: &'static [Complex32], out v: Complex32) {
        for &x in samples { v <- x; }
    }
    #[pure]
    process Digest(in u: Vec<f64>, out result) {
        for spectrum in u { result <- digest(&spectrum); }
    }
    #[pure]
    process Radio(out result) {
        reconfigure {
            channel samples[64];
            channel audio[64];
            channel spectrum[1];
            Samples(INPUT.as_slice(), samples);
            Demodulate(TUNING, samples, audio);
            Spectrum(audio, spectrum);
            Digest(spectrum, result);
        }
    }
}

pub fn workload() -> Workload {
    let mut contenders =
        kpn::engines(|runtime| kpn::measure(runtime, *JOB, |_, result| Radio(result)));
    contenders.push(Contender::new(Role::Limit, LOOPS, 1, || JOB.check(timed(in_loops))));
    let text = "time on two workers over loops over slices";
    let targets = with_common([Target::cost(text, TWO_WORKERS, Pick::One(LOOPS, 1), 0.75)]);
    Workload { name: "radio", unit: "sample", contenders, targets }
}
