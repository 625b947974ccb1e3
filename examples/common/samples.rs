//! Streaming a file of raw little-endian `f32` samples through a network.

use super::cli::{Args, Result, in_file, note};
use super::input::{Input, read_up_to};
use super::output;
use super::progress::Progress;
use kpn_runtime::{Process, Receiver, Sender, channel, kahn};
use std::io::Write;
use std::path::PathBuf;

/// Samples are read this many at a time. The first block also serves to check the network.
const BLOCK: usize = 8192;

/// A network from one stream of samples to another.
pub struct Filter {
    pub network: fn(Receiver<f32>, Sender<f32>) -> Process,
    /// The same arithmetic without a network.
    pub plain_loops: fn(&[f32]) -> Vec<f32>,
}

struct Reader {
    path: PathBuf,
    file: Input,
    samples: u64,
    progress: Progress,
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
    fn open(path: PathBuf) -> Result<Reader> {
        let file = Input::open(&path)?;
        let total = file.length()?.map(whole_samples).transpose()?;
        Ok(Reader { path, file, samples: 0, progress: Progress::count("samples", total) })
    }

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
        self.progress.set(self.samples);
        Ok(block)
    }
}

fn first_not_finite(block: &[f32]) -> Option<usize> {
    // A search that cannot stop early is vectorised.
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
    pub fn run(&self, args: &Args) -> Result {
        let [from, to] = args.operands(["INPUT", "OUTPUT"])?.map(|operand| operand.path());
        let runtime = args.runtime()?;
        let mut input = Reader::open(from.to_owned()).map_err(in_file(from))?;
        let first = input.next_block().map_err(in_file(from))?;
        let expected = (self.plain_loops)(&first);
        if expected.is_empty() && output::replaces(to, from) {
            return Err(in_file(from)("too short to fill the filters, so it would be left empty"));
        }

        let written = output::write(to, |file| {
            // A thread pays for each token that it sends or receives, so theirs are whole blocks.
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

        match expected.len() {
            0 => note("wrote no samples: the input is too short to fill the filters"),
            checked => {
                note(format!("wrote {written} samples; the first {checked} match plain loops"))
            }
        }
        Ok(())
    }
}
