//! `equalizer`, on generated tones.

use crate::program::Scratch;
use crate::wav;
use hound::SampleFormat::{self, Float, Int};
use hound::{WavReader, WavSpec, WavWriter};
use std::f64::consts::TAU;

const AMPLITUDE: f64 = 0.25;

fn spec(channels: u16, rate: u32, bits: u16, format: SampleFormat) -> WavSpec {
    WavSpec { channels, sample_rate: rate, bits_per_sample: bits, sample_format: format }
}

fn full_scale(spec: WavSpec) -> f64 {
    2f64.powi(i32::from(spec.bits_per_sample) - 1)
}

/// Writes 0.4 s of `in.wav`, with one of the `tones` in each channel.
fn write_tones(scratch: &Scratch, spec: WavSpec, tones: &[f64]) {
    let mut writer = WavWriter::create(scratch.path("in.wav"), spec).unwrap();
    for t in 0..spec.sample_rate * 2 / 5 {
        for hertz in &tones[..spec.channels.into()] {
            let x = AMPLITUDE * (TAU * hertz * f64::from(t) / f64::from(spec.sample_rate)).sin();
            match spec.sample_format {
                Float => writer.write_sample(x as f32).unwrap(),
                Int => writer.write_sample((x * full_scale(spec)).round() as i32).unwrap(),
            }
        }
    }
    writer.finalize().unwrap();
}

/// The gain of each channel of `out.wav` in decibels, once the filters have settled.
fn gains(scratch: &Scratch, spec: WavSpec) -> Vec<f64> {
    let mut reader = WavReader::open(scratch.path("out.wav")).unwrap();
    assert_eq!((reader.spec(), reader.duration()), (spec, spec.sample_rate * 2 / 5));
    let samples: Vec<f64> = match spec.sample_format {
        Float => reader.samples::<f32>().map(|x| x.unwrap().into()).collect(),
        Int => reader.samples::<i32>().map(|x| f64::from(x.unwrap()) / full_scale(spec)).collect(),
    };
    let frames = Vec::from_iter(samples.chunks(spec.channels.into()));
    let settled = &frames[frames.len() / 2..];
    let power = |side: usize| settled.iter().map(|frame| frame[side].powi(2)).sum::<f64>();
    let before = settled.len() as f64 * AMPLITUDE.powi(2) / 2.0;
    (0..spec.channels.into()).map(|side| 10.0 * (power(side) / before).log10()).collect()
}

#[track_caller]
fn assert_gains(spec: WavSpec, options: &str, tones: [f64; 2], expected: [f64; 2]) {
    let scratch = Scratch::new();
    write_tones(&scratch, spec, &tones);
    scratch.succeeds(&format!("equalizer in.wav out.wav {options}"));
    let gains = gains(&scratch, spec);
    let close = gains.iter().zip(expected).all(|(gain, expected)| (gain - expected).abs() < 0.25);
    assert!(close, "{options} on {spec:?} gave {gains:?}");
}

#[test]
fn every_format_is_filtered_channel_by_channel() {
    let formats = [
        (8000, 8, Int),
        (11_025, 16, Int),
        (96_000, 24, Int),
        (16_000, 32, Int),
        (22_050, 32, Float),
    ];
    for (rate, bits, format) in formats {
        for channels in [1, 2] {
            let spec = spec(channels, rate, bits, format);
            assert_gains(spec, "--band 150:9", [150.0, 3100.0], [9.0, 0.0]);

            let scratch = Scratch::new();
            write_tones(&scratch, spec, &[440.0, 660.0]);
            scratch.succeeds("equalizer in.wav out.wav");
            // hound writes the extensible header for wide samples, where the plain one would do.
            let (before, after) = (scratch.read("in.wav"), scratch.read("out.wav"));
            let data = &before[before.windows(4).position(|name| name == b"data").unwrap()..];
            let fields = (channels, rate, bits, format == Float);
            assert!(after == wav::plain(fields, &data[8..]), "{spec:?} changed");
        }
    }
}

#[test]
fn each_of_many_channels_is_filtered_by_itself() {
    let (scratch, spec) = (Scratch::new(), spec(7, 8000, 24, Int));
    write_tones(&scratch, spec, &[150.0, 3100.0, 3100.0, 150.0, 150.0, 3100.0, 150.0]);
    scratch.succeeds("equalizer in.wav out.wav --band 150:9");
    let gains = Vec::from_iter(gains(&scratch, spec).into_iter().map(f64::round));
    assert_eq!(gains, [9.0, 0.0, 0.0, 9.0, 9.0, 0.0, 9.0]);
}

#[test]
fn each_control_works_on_its_own_frequencies() {
    let spec = spec(2, 44_100, 16, Int);
    assert_gains(spec, "--bass 6", [30.0, 5000.0], [6.0, 0.0]);
    assert_gains(spec, "--mid -12", [1000.0, 30.0], [-12.0, 0.0]);
    assert_gains(spec, "--treble -9", [100.0, 16_000.0], [0.0, -9.0]);
    assert_gains(spec, "--band 60:6 --band 9000:-6 --volume -3", [60.0, 9000.0], [3.0, -9.0]);
}

#[test]
fn loud_samples_are_clipped_and_counted() {
    let (scratch, spec) = (Scratch::new(), spec(1, 8000, 16, Int));
    write_tones(&scratch, spec, &[110.0]);
    scratch.succeeds("equalizer in.wav out.wav --volume 48");
    assert!(scratch.text("stderr").contains("clipped"));
    // A square wave at full scale.
    assert!((gains(&scratch, spec)[0] - 15.0).abs() < 0.2);
}

#[test]
fn odd_chunks_and_unfilled_lengths_change_nothing() {
    let scratch = Scratch::new();
    write_tones(&scratch, spec(1, 8000, 16, Int), &[440.0]);
    let plain = scratch.read("in.wav");
    let tagged = [&plain[..36], b"LIST\x03\0\0\0abc\0", &plain[36..], b"id3 \0\0\0\0"].concat();
    let piped = [&plain[..40], &[0xff; 4], &plain[44..]].concat();
    let cut_off = [b"RIFF\x24\0\0\0", &plain[8..40], &[0; 4], &plain[44..], &[1]].concat();
    let with_tags = wav::riff(&[&tagged[12..]]);
    for (bytes, expected) in [(tagged, &with_tags), (piped, &plain), (cut_off, &plain)] {
        scratch.write("in.wav", bytes);
        scratch.succeeds("equalizer in.wav out.wav");
        assert!(scratch.read("out.wav") == *expected);
    }
}

#[test]
fn anything_else_is_refused_by_name() {
    let scratch = Scratch::new();
    let refuses = |options: &str, reason| {
        scratch.refuses(&format!("equalizer in.wav out.wav {options}"), reason);
        assert!(!scratch.path("out.wav").exists());
    };
    refuses("", "in.wav: ");
    scratch.write("in.wav", wav::plain((1025, 8000, 16, false), &[]));
    refuses("", "1025 channels");
    scratch.write("in.wav", wav::plain((1, 8000, 64, false), &[]));
    refuses("", "64-bit integer");
    scratch.write("in.wav", wav::plain((1, 8000, 64, true), &f64::MAX.to_le_bytes()));
    refuses("--volume 6", "overflows");
    write_tones(&scratch, spec(1, 8000, 32, Float), &[f64::NAN]);
    refuses("", "NaN");
    write_tones(&scratch, spec(1, 8000, 16, Int), &[440.0]);
    refuses("--band 4000:3", "under 4000");

    let good = scratch.read("in.wav");
    let patched =
        |at: usize, bytes: &[u8]| [&good[..at], bytes, &good[at + bytes.len()..]].concat();
    for (bytes, reason) in [
        (patched(0, b"fLaC"), "FLAC"),
        (patched(0, b"ID3"), "MP3"),
        (patched(20, &[3]), "16-bit float"),
        (patched(20, &[7]), "mu-law"),
        (patched(24, &[0; 4]), "0 Hz"),
        (good[..30].to_vec(), "truncated"),
        (good[..1000].to_vec(), "truncated"),
        (Vec::new(), "not a WAV file"),
    ] {
        scratch.write("in.wav", bytes);
        refuses("", reason);
    }
}
