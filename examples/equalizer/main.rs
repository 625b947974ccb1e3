//! An audio equaliser that streams: bounded channels hold the reader back, so a file of any length
//! takes the same memory.

mod biquad;
#[path = "../common/mod.rs"]
mod common;
mod wav;

use biquad::{Biquad, Shape};
use common::cli::{self, Arg, Args, Result, in_file, note};
use common::input::Input;
use common::output;
use common::progress::Progress;
use kpn_runtime::processes::{Join, Split};
use kpn_runtime::{channel, kahn};
use std::path::PathBuf;
use std::process::ExitCode;
use wav::{Reader, Writer};

const HELP: &str = "\
Raises or lowers bands of frequencies in a WAV file: 8-, 16-, 24- or 32-bit PCM or 32- or 64-bit
float, with up to 1024 channels, at any rate. The output has the same format and tags; with no
option, the same samples. Its start is checked against a plain loop. The two files may be the same,
and - stands for standard input or output.

Usage: equalizer IN.wav OUT.wav [OPTIONS]

Options, with gains from -48 to 48 decibels:
  --bass DB      The gain below 200 Hz
  --mid DB       The gain around 1000 Hz
  --treble DB    The gain above 3000 Hz
  --band HZ:DB   The gain in the octave around HZ; may be repeated
  --volume DB    The gain everywhere
  --keep-layout  Keep the speaker layout, in a header that fewer programs read [default: in place]";

const TONE_CONTROLS: [(&str, Shape, f64); 3] =
    [("bass", Shape::Below, 200.0), ("mid", Shape::Around, 1e3), ("treble", Shape::Above, 3e3)];

/// Samples are read this many at a time. The first block also serves to check the network.
const BLOCK: usize = 8192;

kahn! {
    /// Hands the reader back at the end, since it then holds the tags that follow the samples.
    #[blocking]
    process Decode(
        path: PathBuf, mut block: Vec<f64>, mut reader: Reader, out v: f64, out finished: Reader
    ) {
        let frames = BLOCK / usize::from(reader.format.channels);
        while !block.is_empty() {
            v <- ..block;
            block = reader.read(frames).map_err(in_file(&path))?;
        }
        finished <- reader;
    }

    /// Gives each audio channel a chain of filters of its own.
    process Equalize(channels: usize, filters: Vec<Biquad>, in input: f64, out output: f64) {
        // Many channels share the room of two, so that they take no more memory.
        let room = BLOCK.min(2 * BLOCK / channels);
        reconfigure {
            channel dry[channels][room];
            channel wet[channels][room];
            Split(input, dry);
            for side in 0..channels { Chain(room, filters.clone(), dry[side], wet[side]); }
            Join(wet, output);
        }
    }

    /// Unfolds into a pipeline with a process for each filter.
    process Chain(room: usize, mut filters: Vec<Biquad>, in input: f64, out output: f64) {
        if filters.is_empty() {
            loop { output <- input; }
        }
        let first = filters.remove(0);
        reconfigure {
            if filters.is_empty() {
                Stage(first, input, output);
            } else {
                channel next[room];
                Stage(first, input, next);
                Chain(room, filters, next, output);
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
    cli::main(HELP, &["bass=", "mid=", "treble=", "band=", "volume=", "keep-layout"], run)
}

fn run(args: &Args) -> Result {
    let [from, to] = args.operands(["IN.wav", "OUT.wav"])?.map(Arg::path);
    let volume = 10f64.powf(args.option("volume").map_or(Ok(0.0), decibels)? / 20.0);
    let runtime = args.runtime()?;
    let input = Input::open(from).map_err(in_file(from))?;
    let mut reader = Reader::open(input).map_err(in_file(from))?;
    let (channels, rate) = (usize::from(reader.format.channels), reader.format.rate);
    let filters = design(args, rate.into())?;
    // More programs read the plain header, but the only copy of a layout must not be lost.
    let keep_layout = args.option("keep-layout").is_some() || output::replaces(to, from);
    let dropped_layout = reader.format.layout.take_if(|_| !keep_layout);
    let first = reader.read(BLOCK / channels).map_err(in_file(from))?;
    let expected = plain_loop(channels, &filters, &first);

    let (written, clipped) = output::write(to, |file| {
        let mut writer = Writer::new(file, &reader).map_err(in_file(to))?;
        let progress = Progress::count("samples", reader.frames().map(|n| n * channels as u64));
        let ((samples, u), (v, results)) = (channel(BLOCK), channel(BLOCK));
        let (finished, mut returned) = channel(1);
        let decode = Decode(from.to_owned(), first, reader, samples, finished);
        let network = runtime.spawn([decode, Equalize(channels, filters, u, v)]);
        let mut written = 0;
        for sample in results {
            writer.write(sample * volume).map_err(in_file(to))?;
            if expected.get(written as usize).is_some_and(|&checked| checked != sample) {
                return Err("the network and the plain loop disagree".into());
            }
            written += 1;
            progress.set(written);
        }
        network.join()?;
        let reader = returned.recv().filter(|reader| reader.samples_read() == written);
        let reader = reader.ok_or("the network gave more or fewer samples than it was given")?;
        let clipped = writer.clipped;
        writer.finish(&reader.trailer).map_err(in_file(to))?;
        Ok((written, clipped))
    })?;

    let seconds = written as f64 / channels as f64 / f64::from(rate);
    note(format!("wrote {written} samples, {seconds:.1} s at {rate} Hz"));
    if clipped > 0 {
        note(format!("{clipped} samples were clipped; lower --volume to avoid that"));
    }
    if dropped_layout.is_some() {
        note("the output does not say which speaker each channel is for; see --keep-layout");
    }
    Ok(())
}
