//! An audio equaliser that streams: bounded channels hold the reader back, so a file of any length
//! takes the same memory.

mod biquad;
mod wav;

use biquad::{Biquad, Shape};
use clap::Parser;
use common::cli::{self, Result, Workers, in_file, note, within};
use common::input::Input;
use common::output;
use common::progress::Progress;
use kpn_runtime::processes::{Join, Split};
use kpn_runtime::{channel, kahn};
use std::path::PathBuf;
use std::process::ExitCode;
use wav::{Reader, Writer};

/// Raises or lowers bands of frequencies in a WAV file, by gains from -48 to 48 decibels. The output has
/// the same format and tags; with no option, the same samples. Its start is checked against a plain loop.
#[derive(Parser)]
#[command(verbatim_doc_comment)]
struct Args {
    /// 8-, 16-, 24- or 32-bit PCM or 32- or 64-bit float, in up to 1024 channels; - is standard input
    #[arg(value_name = "IN.wav")]
    input: PathBuf,
    /// This may be the same file; - is standard output
    #[arg(value_name = "OUT.wav")]
    output: PathBuf,
    /// The gain below 200 Hz
    #[arg(long, value_name = "DB", value_parser = decibels, allow_hyphen_values = true)]
    bass: Option<f64>,
    /// The gain around 1000 Hz
    #[arg(long, value_name = "DB", value_parser = decibels, allow_hyphen_values = true)]
    mid: Option<f64>,
    /// The gain above 3000 Hz
    #[arg(long, value_name = "DB", value_parser = decibels, allow_hyphen_values = true)]
    treble: Option<f64>,
    /// The gain in the octave around HZ; may be repeated
    #[arg(long, value_name = "HZ:DB", value_parser = band)]
    band: Vec<(f64, f64)>,
    /// The gain everywhere
    #[arg(long, value_name = "DB", value_parser = decibels, allow_hyphen_values = true)]
    volume: Option<f64>,
    /// Keep the speaker layout, in a header that fewer programs read [default: only in place]
    #[arg(long)]
    keep_layout: bool,
    #[command(flatten)]
    workers: Workers,
}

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
        // With more than two audio channels, each gets less room, so that the total stays the same.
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

fn decibels(text: &str) -> Result<f64> {
    within(-48.0..=48.0)(text)
}

fn band(text: &str) -> Result<(f64, f64)> {
    let (hertz, gain) = text.split_once(':').ok_or("expected HZ:DB, as in 440:-6")?;
    Ok((within(1.0..=1e9)(hertz)?, decibels(gain)?))
}

/// The filters that the options ask for, at `rate` samples a second.
fn design(args: &Args, rate: f64) -> Result<Vec<Biquad>> {
    let mut controls = vec![
        ("--bass", Shape::Below, 200.0, args.bass),
        ("--mid", Shape::Around, 1000.0, args.mid),
        ("--treble", Shape::Above, 3000.0, args.treble),
    ];
    for &(hertz, gain) in &args.band {
        controls.push(("--band", Shape::Around, hertz, Some(gain)));
    }
    let (mut filters, highest) = (Vec::new(), rate / 2.0);
    for (name, shape, hertz, gain) in controls {
        let Some(gain) = gain else { continue };
        if hertz >= highest {
            let limit = format!("this file holds only what is under {highest}");
            return Err(format!("{name} works at {hertz} Hz, but {limit}").into());
        }
        filters.push(Biquad::new(shape, hertz / rate, gain));
    }
    Ok(filters)
}

fn main() -> ExitCode {
    cli::main(run)
}

fn run(args: Args) -> Result {
    let (from, to) = (&*args.input, &*args.output);
    let volume = 10f64.powf(args.volume.unwrap_or(0.0) / 20.0);
    let runtime = args.workers.runtime()?;
    let input = Input::open(from).map_err(in_file(from))?;
    let mut reader = Reader::open(input).map_err(in_file(from))?;
    let (channels, rate) = (usize::from(reader.format.channels), reader.format.rate);
    let filters = design(&args, rate.into())?;
    // More programs read the plain header, but the only copy of a layout must not be lost.
    let keep_layout = args.keep_layout || output::replaces(to, from);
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
            if written % BLOCK as u64 == 0 {
                progress.set_position(written);
            }
        }
        network.join()?;
        drop(progress);
        let reader = returned.recv().filter(|reader| reader.samples_read() == written);
        let reader = reader.ok_or("the network gave more or fewer samples than it was given")?;
        if reader.ends_inside_frame() {
            note("the last frame is incomplete, and is left out");
        }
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
