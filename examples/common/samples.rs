//! Streaming a file of raw little-endian `f32` samples through a network.

use super::cli::{Result, Workers, in_file, note};
use super::input::{Watched, open_watched, read_up_to};
use super::output;
use kpn_runtime::{Process, Receiver, Sender, channel, kahn};
use std::io::Write;
use std::path::PathBuf;

/// Samples are read this many at a time. The first block also serves to check the network.
const BLOCK: usize = 8192;

/// A network from one stream of samples to another.
pub struct Filter {
    /// Makes the network, given its two ends.
    pub network: fn(Receiver<f32>, Sender<f32>) -> Process,
    /// The same arithmetic without a network.
    pub plain_loops: fn(&[f32]) -> Vec<f32>,
}

/// The arguments of a [`Filter`].
#[derive(clap::Args)]
pub struct FilterArgs {
    /// Raw little-endian f32 samples, or - for standard input
    input: PathBuf,
    /// The result in the same form, or - for standard output
    output: PathBuf,
    #[command(flatten)]
    workers: Workers,
}

struct Reader {
    path: PathBuf,
    file: Watched,
    samples: u64,
}

kahn! {
    #[blocking]
    process ReadSamples(mut block: Vec<f32>, mut input: Reader, out v: Vec<f32>) {
        while !block.is_empty() {
            v <- block;
            block = input.next_block().map_err(in_file(&input.path))?;
        }
    }

    process Unpack(in blocks: Vec<f32>, out v: f32) {
        for block in blocks { v <- ..block; }
    }

    process Pack(in u: f32, out blocks: Vec<f32>) {
        for block in u.chunks(BLOCK) { blocks <- block.to_vec(); }
    }
}

impl Reader {
    fn next_block(&mut self) -> Result<Vec<f32>> {
        let bytes = read_up_to(&mut self.file, 4 * BLOCK as u64)?;
        if self.samples == 0 && bytes.starts_with(b"RIFF") && bytes.get(8..12) == Some(b"WAVE") {
            return Err("this is a WAV file, not raw little-endian f32 samples".into());
        }
        let block: Vec<f32> = bytes.as_chunks().0.iter().map(|b| f32::from_le_bytes(*b)).collect();
        if let Some(at) = first_not_finite(&block) {
            let (number, value) = (self.samples + at as u64 + 1, block[at]);
            return Err(
                format!("sample {number} is {value}; is this raw little-endian f32?").into()
            );
        }
        self.samples = whole_samples(4 * self.samples + bytes.len() as u64)?;
        Ok(block)
    }
}

fn first_not_finite(block: &[f32]) -> Option<usize> {
    // The compiler vectorises this check, since it does not stop early as `position` does.
    let is_finite = block.iter().fold(true, |all, x| all & x.is_finite());
    if is_finite { None } else { block.iter().position(|x| !x.is_finite()) }
}

fn whole_samples(bytes: u64) -> Result<u64> {
    match bytes % 4 {
        0 => Ok(bytes / 4),
        _ => Err(format!("truncated: {bytes} bytes are not a whole number of f32 samples").into()),
    }
}

impl Filter {
    /// Filters the file INPUT into the file OUTPUT, in constant memory.
    pub fn run(&self, args: &FilterArgs) -> Result {
        let (from, to, runtime) = (&*args.input, &*args.output, args.workers.runtime()?);
        let (file, progress) = open_watched(from)?;
        // A truncated file is refused before any work is done. A stream is refused at its end.
        progress.length().map(whole_samples).transpose().map_err(in_file(from))?;
        let mut input = Reader { path: from.to_owned(), file, samples: 0 };
        let first = input.next_block().map_err(in_file(from))?;
        let expected = (self.plain_loops)(&first);
        if expected.is_empty() && output::replaces(to, from) {
            return Err(in_file(from)("too short to fill the filters, so it would be left empty"));
        }

        let written = output::write(to, |file| {
            // Sending and receiving cost a thread more than they cost a process. So the threads that
            // read and write the files handle whole blocks, which `Unpack` and `Pack` convert.
            let ((read, blocks), (packed, results)) = (channel(4), channel(4));
            let ((samples, u), (v, filtered)) = (channel(BLOCK), channel(BLOCK));
            let network = runtime.spawn([
                ReadSamples(first, input, read),
                Unpack(blocks, samples),
                (self.network)(u, v),
                Pack(filtered, packed),
            ]);
            let mut head = Vec::<f32>::new();
            let mut written = 0;
            for block in results {
                if let Some(at) = first_not_finite(&block) {
                    let number = written + at as u64 + 1;
                    return Err(in_file(from)(format!("too large: output {number} overflows")));
                }
                written += block.len() as u64;
                head.extend(block.iter().take(expected.len() - head.len()));
                let bytes: Vec<_> = block.into_iter().map(f32::to_le_bytes).collect();
                file.write_all(bytes.as_flattened()).map_err(in_file(to))?;
            }
            network.join()?;
            if head != expected {
                return Err("the network and the plain loops disagree".into());
            }
            Ok(written)
        })?;
        drop(progress);

        match expected.len() {
            0 => note("wrote no samples: the input is too short to fill the filters"),
            checked => {
                note(format!("wrote {written} samples; the first {checked} match plain loops"))
            }
        }
        Ok(())
    }
}
