//! A software radio: finds the tones that an FM station sends, in a recording of IQ samples.

mod parts;
mod receiver;
mod recording;

use clap::Parser;
use common::cli::{self, Result, Workers, in_file, note};
use common::output;
use common::progress::Progress;
use indicatif::ProgressBar;
use kpn_runtime::processes::{Duplicate, FlatMap};
use kpn_runtime::{channel, kahn};
use parts::{FRAME, Tuning};
use receiver::{Demodulate, Spectrum};
use recording::{BLOCK, Format, Recording};
use rustfft::num_complex::Complex32;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

/// Demodulates one FM station in a recording of raw IQ samples, and prints its strongest tones.
#[derive(Parser)]
struct Args {
    /// The recording, or - for standard input [default: a test signal with one tone]
    input: Option<PathBuf>,
    /// How the samples are stored [default: the extension of INPUT]
    #[arg(long, requires = "input")]
    format: Option<Format>,
    /// Samples a second in the recording
    #[arg(long, value_name = "HZ", default_value_t = 2_048_000.0)]
    rate: f64,
    /// The station's distance from the middle of the recording
    #[arg(long, value_name = "HZ", default_value_t = 0.0)]
    offset: f64,
    /// Keep one sample in N. The rate that is left is the width of the station's channel
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u16).range(1..))]
    decimation: u16,
    /// Also write the demodulated signal, as raw little-endian f32; - is standard output
    #[arg(long, value_name = "FILE")]
    audio: Option<PathBuf>,
    #[command(flatten)]
    workers: Workers,
}

/// Gives the next samples, and none at the end.
type Source = Box<dyn FnMut() -> Result<Vec<Complex32>> + Send>;

kahn! {
    #[blocking]
    process Read(mut source: Source, progress: ProgressBar, out blocks: Vec<Complex32>) {
        loop {
            let block = source()?;
            if block.is_empty() { break; }
            progress.inc(block.len() as u64);
            blocks <- block;
        }
    }

    process Encode(in audio: f32, out bytes: Vec<u8>) {
        for block in audio.chunks(BLOCK) {
            bytes <- block.iter().flat_map(|x| x.to_le_bytes()).collect();
        }
    }
}

fn main() -> ExitCode {
    cli::main(|args: Args| run(&args))
}

fn run(args: &Args) -> Result {
    let tuning = tuning(args)?;
    let powers = match &args.audio {
        Some(path) if args.input.as_ref().is_some_and(|input| output::replaces(path, input)) => {
            return Err(in_file(path)("the audio would replace the recording"));
        }
        Some(path) => output::write(path, |file| {
            receive(args, tuning, |bytes| file.write_all(bytes).map_err(in_file(path)))
        })?,
        None => receive(args, tuning, |_| Ok(()))?,
    };

    let audio_rate = tuning.rate / tuning.decimation as f64;
    let mut lines = vec![format!("demodulated at {audio_rate:.0} samples a second")];
    for Tone { bin, amplitude } in strongest_tones(&powers) {
        let frequency = bin * audio_rate / FRAME as f64;
        let deviation = amplitude * audio_rate / 2.0;
        lines.push(format!("tone at {frequency:.0} Hz, deviation {deviation:.0} Hz"));
    }
    let report = lines.join("\n");
    if args.audio.as_ref().is_some_and(|path| path == "-") {
        note(report);
    } else {
        writeln!(io::stdout(), "{report}")?;
    }
    Ok(())
}

fn tuning(args: &Args) -> Result<Tuning> {
    let Args { rate, offset, .. } = *args;
    if !(1.0..=1e12).contains(&rate) {
        return Err(format!("--rate must be from 1 to 1e12, not {rate}").into());
    }
    let edge = rate / 2.0;
    if !(-edge..=edge).contains(&offset) {
        let meaning = "it is the station's frequency less the one that was recorded";
        return Err(format!("--offset must be from -{edge} to {edge}: {meaning}").into());
    }
    Ok(Tuning { rate, offset, decimation: args.decimation.into() })
}

/// Where the samples come from, and how many there are if that is known.
fn open(args: &Args, tuning: Tuning) -> Result<(Source, Option<u64>)> {
    let Some(path) = args.input.clone() else {
        // At the default rates, this is a quarter of a second of 1 kHz at a deviation of 32 kHz.
        let audio_rate = tuning.rate / tuning.decimation as f64;
        let (tone, deviation) = (audio_rate / 256.0, audio_rate / 8.0);
        note(format_args!("test signal: a tone at {tone:.0} Hz, deviation {deviation:.0} Hz"));
        let length = 16 * FRAME * tuning.decimation;
        let mut signal = tuning.test_signal(tone, deviation).take(length);
        let source = move || Ok(signal.by_ref().take(BLOCK).collect());
        return Ok((Box::new(source), Some(length as u64)));
    };
    let mut recording = Recording::open(&path, args.format).map_err(in_file(&path))?;
    let length = recording.length().map_err(in_file(&path))?;
    Ok((Box::new(move || recording.next_block().map_err(in_file(&path))), length))
}

/// Runs the network, hands `write` the demodulated signal, and returns its spectrum.
fn receive(
    args: &Args,
    tuning: Tuning,
    mut write: impl FnMut(&[u8]) -> Result,
) -> Result<Vec<f64>> {
    let runtime = args.workers.runtime()?;
    let (source, length) = open(args, tuning)?;
    let progress = Progress::count("samples", length);
    let (read, blocks) = channel(16);
    let (flattened, samples) = channel(64);
    let (demodulated, audio) = channel(64);
    let (first_copy, to_analyse) = channel(64);
    let (second_copy, to_encode) = channel(64);
    let (encoded, bytes) = channel(16);
    let (averaged, mut spectrum) = channel(1);
    let network = runtime.spawn([
        Read(source, progress.clone(), read),
        FlatMap(|block| block, blocks, flattened),
        Demodulate(tuning, samples, demodulated),
        Duplicate(audio, vec![first_copy, second_copy]),
        Spectrum(to_analyse, averaged),
        Encode(to_encode, encoded),
    ]);
    for block in bytes {
        write(&block)?;
    }
    let powers = spectrum.recv();
    network.join()?;
    let needed = tuning.low_pass().len() + (FRAME - 1) * tuning.decimation;
    Ok(powers.ok_or(format!("the recording is too short: a spectrum takes {needed} samples"))?)
}

struct Tone {
    /// Its frequency, which may lie between two bins.
    bin: f64,
    amplitude: f64,
}

/// Up to five peaks of a spectrum, from the highest down to a hundredth of its amplitude.
fn strongest_tones(powers: &[f64]) -> Vec<Tone> {
    // The window spreads a tone over five bins. The first two hold the error in tuning.
    let peaks = powers.windows(5).enumerate().skip(2).filter(|(_, around)| {
        around[2] > around[0].max(around[1]) && around[2] >= around[3].max(around[4])
    });
    let mut tones = Vec::from_iter(peaks.map(|(first, around)| {
        let power: f64 = around.iter().sum();
        let moment: f64 = (first..).zip(around).map(|(bin, power)| bin as f64 * power).sum();
        Tone { bin: moment / power, amplitude: power.sqrt() }
    }));
    tones.sort_by(|a, b| b.amplitude.total_cmp(&a.amplitude));
    tones.truncate(5);
    let least = tones.first().map_or(0.0, |highest| highest.amplitude / 100.0);
    tones.retain(|tone| tone.amplitude >= least);
    tones
}
