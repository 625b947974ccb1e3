//! `radio`.

use crate::program::Scratch;
use std::f64::consts::{PI, TAU};

const RATE: f64 = 96_000.0;
const OFFSET: f64 = -20_000.0;
const STEP: usize = 4;
const TUNING: &str = "--rate 96000 --offset -20000 --decimation 4";

/// A station that sends 440 Hz at a deviation of 3 kHz, beside another that sends 700 Hz.
fn recording(length: usize) -> Vec<[f32; 2]> {
    let sample = |i: usize| {
        let time = i as f64 / RATE;
        let phase = |offset: f64, tone: f64| {
            TAU * offset * time + 3000.0 / tone * (TAU * tone * time).sin()
        };
        let (wanted, other) = (phase(OFFSET, 440.0), phase(25_000.0, 700.0));
        [wanted.cos() + other.cos(), wanted.sin() + other.sin()].map(|part| 0.45 * part as f32)
    };
    (0..length).map(sample).collect()
}

fn encode<const N: usize>(samples: &[[f32; 2]], part: fn(f32) -> [u8; N]) -> Vec<u8> {
    samples.as_flattened().iter().flat_map(|x| part(*x)).collect()
}

/// The receiver as one loop, in `f64` and with none of the example's code.
fn plain_loop(samples: &[[f32; 2]]) -> Vec<f64> {
    let taps = 8 * STEP;
    let (mut phase, mut frequency, mut audio) = (0.0, 0.0, Vec::new());
    for start in (0..=samples.len() - taps).step_by(STEP) {
        let (mut re, mut im) = (0.0, 0.0);
        for k in 0..taps {
            let time = k as f64 - (taps - 1) as f64 / 2.0;
            let window = 0.54 - 0.46 * (TAU * k as f64 / (taps - 1) as f64).cos();
            let tap = window * (PI * time / STEP as f64).sin() / (PI * time);
            let (sin, cos) = (-TAU * OFFSET * (start + k + 1) as f64 / RATE - phase).sin_cos();
            let [x, y] = samples[start + k].map(f64::from);
            re += tap * (x * cos - y * sin);
            im += tap * (x * sin + y * cos);
        }
        let error = f64::atan2(im, re);
        frequency += 0.5 * error;
        phase += frequency + 0.8 * error;
        audio.push(frequency / PI);
    }
    audio
}

/// The frequency and the deviation of each tone in a report.
fn tones(report: &str) -> Vec<Vec<f64>> {
    let numbers = |line: &str| line.split(' ').filter_map(|word| word.parse().ok()).collect();
    report.lines().filter(|line| line.starts_with("tone at")).map(numbers).collect()
}

#[track_caller]
fn assert_one_tone(report: &str, frequency: f64, deviation: f64) {
    let [tone] = &tones(report)[..] else { panic!("{report}") };
    assert!((tone[0] - frequency).abs() <= 1.0, "{report}");
    assert!((tone[1] / deviation - 1.0).abs() < 0.01, "{report}");
}

#[test]
fn it_demodulates_as_a_plain_loop_does_on_any_number_of_workers() {
    let (scratch, samples) = (Scratch::new(), recording(40_001));
    scratch.write("in.cf32", encode(&samples, f32::to_le_bytes));
    for workers in [1, 3] {
        let command = format!("radio in.cf32 {TUNING} --workers {workers} --audio out{workers}");
        assert_one_tone(&scratch.succeeds(&command), 440.0, 3000.0);
    }
    let (bytes, expected) = (scratch.read("out1"), plain_loop(&samples));
    assert!(bytes == scratch.read("out3"));
    assert_eq!(bytes.len(), 4 * expected.len());
    for (found, expected) in bytes.as_chunks().0.iter().zip(expected) {
        assert!((f64::from(f32::from_le_bytes(*found)) - expected).abs() < 1e-5);
    }
}

#[test]
fn it_finds_the_tone_in_each_format() {
    let (scratch, samples) = (Scratch::new(), recording(20_000));
    scratch.write("in.CU8", encode(&samples, |x| [(128.0 * x + 128.0) as u8]));
    scratch.write("in.cs16", encode(&samples, |x| ((32768.0 * x) as i16).to_le_bytes()));
    // The recorder was stopped in the middle of a sample.
    let signed = encode(&samples, |x| ((128.0 * x).round() as i8).to_le_bytes());
    scratch.write("stdin", &signed[..signed.len() - 1]);
    for input in ["in.CU8", "in.cs16", "- --format cs8"] {
        assert_one_tone(&scratch.succeeds(&format!("radio {input} {TUNING}")), 440.0, 3000.0);
    }
}

#[test]
fn it_finds_the_tone_in_its_own_signal() {
    assert_one_tone(&Scratch::new().succeeds("radio --offset 250000"), 1000.0, 32_000.0);
}

#[test]
fn it_names_what_is_wrong_and_keeps_the_recording() {
    let (scratch, mut samples) = (Scratch::new(), recording(9001));
    scratch.write("short.cf32", encode(&samples, f32::to_le_bytes));
    samples[9000][1] = f32::NAN;
    scratch.write("bad.cf32", encode(&samples, f32::to_le_bytes));
    scratch.write("in.iq", b"RIFF\0\0\0\0WAVE");
    scratch.refuses("radio short.cf32 --audio out", "too short: a spectrum takes 32824 samples");
    scratch.refuses("radio bad.cf32 --audio out", "bad.cf32: sample 9001 is");
    scratch.refuses("radio in.iq", "--format cu8");
    scratch.refuses("radio in.iq --format cs16", "WAV");
    scratch.refuses("radio short.cf32 --audio ./short.cf32", "would replace the recording");
    scratch.refuses("radio --offset 98.5e6", "--offset must be from -1024000 to 1024000");
    scratch.refuses("radio --rate NaN", "--rate must be");
    assert_eq!(scratch.files(), ["bad.cf32", "in.iq", "short.cf32"]);
}
