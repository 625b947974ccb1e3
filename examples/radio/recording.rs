//! Reading raw IQ samples, as radios and their programs record them.

use clap::ValueEnum;
use common::cli::Result;
use common::input::{Input, read_up_to};
use rustfft::num_complex::Complex32;
use std::path::Path;

/// Samples are read this many at a time.
pub const BLOCK: usize = 8192;

/// How the two parts of a sample are stored. Those of several bytes are little-endian.
#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    /// Unsigned bytes, from rtl_sdr
    Cu8,
    /// Signed bytes, from hackrf_transfer
    Cs8,
    /// Signed 16-bit integers
    Cs16,
    /// 32-bit floats, from GNU Radio and Gqrx
    #[value(alias = "cfile", alias = "fc32")]
    Cf32,
}

impl Format {
    fn of(path: &Path) -> Option<Format> {
        Format::from_str(path.extension()?.to_str()?, true).ok()
    }

    fn sample_bytes(self) -> usize {
        match self {
            Format::Cu8 | Format::Cs8 => 2,
            Format::Cs16 => 4,
            Format::Cf32 => 8,
        }
    }

    fn decode(self, bytes: &[u8]) -> Vec<Complex32> {
        match self {
            Format::Cu8 => pairs(bytes, |[byte]| (f32::from(byte) - 127.5) / 128.0),
            Format::Cs8 => pairs(bytes, |part| f32::from(i8::from_le_bytes(part)) / 128.0),
            Format::Cs16 => pairs(bytes, |part| f32::from(i16::from_le_bytes(part)) / 32768.0),
            Format::Cf32 => pairs(bytes, f32::from_le_bytes),
        }
    }
}

fn pairs<const N: usize>(bytes: &[u8], number: impl Fn([u8; N]) -> f32) -> Vec<Complex32> {
    let (parts, _) = bytes.as_chunks();
    let (samples, _) = parts.as_chunks();
    samples.iter().map(|&[re, im]| Complex32::new(number(re), number(im))).collect()
}

/// A file or a stream of samples.
pub struct Recording {
    input: Input,
    format: Format,
    samples_read: u64,
}

impl Recording {
    /// Without a `format`, the file's extension must name one.
    pub fn open(path: &Path, format: Option<Format>) -> Result<Recording> {
        let input = Input::open(path)?;
        let format = format.or_else(|| Format::of(path));
        let format =
            format.ok_or("say how the samples are stored: --format cu8, cs8, cs16 or cf32")?;
        Ok(Recording { input, format, samples_read: 0 })
    }

    /// The number of samples, if it is known.
    pub fn length(&self) -> Result<Option<u64>> {
        Ok(self.input.length()?.map(|bytes| bytes / self.format.sample_bytes() as u64))
    }

    /// The next samples, or none at the end. A recorder that is stopped may leave part of a last
    /// sample, which is ignored.
    pub fn next_block(&mut self) -> Result<Vec<Complex32>> {
        let bytes = read_up_to(&mut self.input, (BLOCK * self.format.sample_bytes()) as u64)?;
        if self.samples_read == 0 && bytes.starts_with(b"RIFF") && bytes.get(8..12) == Some(b"WAVE")
        {
            return Err("this is a WAV file, not raw IQ samples".into());
        }
        let block = self.format.decode(&bytes);
        // One such sample would leave the phase-locked loop with a NaN for good.
        let is_sound = |x: &Complex32| x.norm_sqr().is_finite();
        if let Some(at) = block.iter().position(|x| !is_sound(x)) {
            let number = self.samples_read + at as u64 + 1;
            return Err(format!("sample {number} is {:e}; is the format cf32?", block[at]).into());
        }
        self.samples_read += block.len() as u64;
        Ok(block)
    }
}
