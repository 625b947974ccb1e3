//! An audio equaliser that streams: bounded channels hold the reader back, so a file of any length
//! takes the same memory.

mod biquad;
#[path = "../common/mod.rs"]
mod common;
mod header;
mod wav;

use biquad::{Biquad, Shape};
use common::cli::{self, Arg, Args, Result, in_file};
use common::output;
use common::progress::Progress;
use hound::WavWriter;
use kpn_runtime::processes::{Join, Split};
use kpn_runtime::{channel, kahn};
use std::fs::File;
use std::path::PathBuf;
use std::process::ExitCode;

const HELP: &str = "\
Raises or lowers bands of frequencies in a WAV file: mono or stereo, 8-, 16- or 24-bit PCM or
32-bit float, at any rate. The output has the same format; with no option, the same samples.
Its start is checked against a plain loop.

Usage: equalizer IN.wav OUT.wav [OPTIONS]

Options, with gains from -48 to 48 decibels:
  --bass DB      The gain below 200 Hz
  --mid DB       The gain around 1000 Hz
  --treble DB    The gain above 3000 Hz
  --band HZ:DB   The gain in the octave around HZ; may be repeated
  --volume DB    The gain everywhere";

const TONE_CONTROLS: [(&str, Shape, f64); 3] =
    [("bass", Shape::Below, 200.0), ("mid", Shape::Around, 1e3), ("treble", Shape::Above, 3e3)];

/// Samples are read this many at a time. The first block also serves to check the network.
const BLOCK: usize = 8192;

kahn! {
    #[blocking]
    process Decode(path: PathBuf, mut block: Vec<f64>, mut reader: header::Reader, out v: f64) {
        while !block.is_empty() {
            v <- ..block;
            block = wav::read(&mut reader, BLOCK).map_err(in_file(&path))?;
        }
    }

    /// Gives each audio channel a chain of filters of its own.
    process Equalize(channels: usize, filters: Vec<Biquad>, in input: f64, out output: f64) {
        reconfigure {
            channel dry[channels][BLOCK];
            channel wet[channels][BLOCK];
            Split(input, dry);
            for side in 0..channels { Chain(filters.clone(), dry[side], wet[side]); }
            Join(wet, output);
        }
    }

    /// Unfolds into a pipeline with a process for each filter.
    process Chain(mut filters: Vec<Biquad>, in input: f64, out output: f64) {
        if filters.is_empty() {
            loop { output <- input; }
        }
        let first = filters.remove(0);
        reconfigure {
            if filters.is_empty() {
                Stage(first, input, output);
            } else {
                channel next[BLOCK];
                Stage(first, input, next);
                Chain(filters, next, output);
            }
        }
    }

    process Stage(mut filter: Biquad, in u: f64, out v: f64) {
        for x in u { v <- filter.step(x); }
    }
}

fn plain_loop(channels: usize, filters: &[Biquad], samples: &[f64]) -> Vec<f64> {
    let mut chains = vec![filters.to_vec(); channels];
    let step = |(i, &x): (usize, _)| chains[i % channels].iter_mut().fold(x, |x, f| f.step(x));
    samples.iter().enumerate().map(step).collect()
}

fn decibels(gain: Arg) -> Result<f64> {
    gain.number(-48.0..=48.0)
}

/// The filters that the options ask for, at `rate` samples a second.
fn design(args: &Args, rate: f64) -> Result<Vec<Biquad>> {
    let mut bands = Vec::new();
    for (name, shape, hertz) in TONE_CONTROLS {
        if let Some(gain) = args.option(name) {
            bands.push((gain.name, shape, hertz, decibels(gain)?));
        }
    }
    for Arg { name, text } in args.options("band") {
        let parts = text.to_str().and_then(|text| text.split_once(':'));
        let (hertz, gain) =
            parts.ok_or(format!("--band takes HZ:DB, as in 440:-6, not {text:?}"))?;
        let hertz = Arg { name: "HZ in --band", text: hertz.as_ref() }.number(1.0..=1e9)?;
        let gain = decibels(Arg { name: "DB in --band", text: gain.as_ref() })?;
        bands.push((name, Shape::Around, hertz, gain));
    }
    let filter = |(name, shape, hertz, gain)| {
        let highest = rate / 2.0;
        if hertz < highest {
            return Ok(Biquad::new(shape, hertz / rate, gain));
        }
        Err(format!("{name} works at {hertz} Hz, but this file holds only what is under {highest}"))
    };
    Ok(bands.into_iter().map(filter).collect::<std::result::Result<_, _>>()?)
}

fn main() -> ExitCode {
    cli::main(HELP, &["bass=", "mid=", "treble=", "band=", "volume="], run)
}

fn run(args: &Args) -> Result {
    let [from, to] = args.operands(["IN.wav", "OUT.wav"])?.map(Arg::path);
    let volume = 10f64.powf(args.option("volume").map_or(Ok(0.0), decibels)? / 20.0);
    let runtime = args.runtime()?;
    let mut reader =
        header::open(File::open(from).map_err(in_file(from))?).map_err(in_file(from))?;
    let (spec, length) = (reader.spec(), u64::from(reader.len()));
    let (channels, filters) = (usize::from(spec.channels), design(args, spec.sample_rate.into())?);
    let first = wav::read(&mut reader, BLOCK).map_err(in_file(from))?;
    let expected = plain_loop(channels, &filters, &first);

    let clipped = output::write(to, |file| {
        let mut writer = WavWriter::new(file, spec).map_err(in_file(to))?;
        let ((samples, u), (v, results)) = (channel(BLOCK), channel(BLOCK));
        let decode = Decode(from.to_owned(), first, reader, samples);
        let network = runtime.spawn([decode, Equalize(channels, filters, u, v)]);
        let progress = Progress::count("samples", Some(length));
        let (mut written, mut clipped, mut agree) = (0, 0u64, true);
        for sample in results {
            agree &= expected.get(written as usize).is_none_or(|&checked| checked == sample);
            clipped += u64::from(wav::write(&mut writer, sample * volume).map_err(in_file(to))?);
            written += 1;
            progress.set(written);
        }
        network.join()?;
        if !agree || written != length {
            return Err("the network and the plain loop disagree".into());
        }
        writer.finalize().map_err(in_file(to))?;
        Ok(clipped)
    })?;

    let seconds = length as f64 / channels as f64 / f64::from(spec.sample_rate);
    eprintln!("wrote {length} samples, {seconds:.1} s at {} Hz", spec.sample_rate);
    if clipped > 0 {
        eprintln!("{clipped} samples were clipped; lower --volume to avoid that");
    }
    Ok(())
}
