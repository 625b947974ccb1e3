//! Reading a WAV file's header, far enough to name whatever is refused.
//!
//! hound decodes the samples. It names no format that it lacks, and it loses its way after a chunk
//! of odd length, so it is shown the two chunks that matter and no others.

use crate::common::cli::Result;
use hound::WavReader;
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};

pub type Reader = WavReader<io::Chain<Cursor<Vec<u8>>, BufReader<File>>>;

const SUPPORTED: &str = "use mono or stereo WAV in 8-, 16- or 24-bit PCM or 32-bit float";
const PCM: u16 = 1;
const FLOAT: u16 = 3;
const EXTENSIBLE: u16 = 0xfffe;

/// Checks the header of `file`, and leaves it at the first sample.
pub fn open(file: File) -> Result<Reader> {
    let metadata = file.metadata()?;
    let mut file = BufReader::new(file);
    let whole = container_length(&read_up_to(&mut file, 12)?)?;
    let mut format = None;
    let declared = loop {
        let header = read_up_to(&mut file, 8)?;
        let [name, length] = header.as_chunks().0 else {
            return Err("truncated: the file ends before its samples begin".into());
        };
        let length = u32::from_le_bytes(*length);
        let padded = u64::from(length).next_multiple_of(2);
        match name {
            b"data" => break length,
            b"fmt " => format = Some(Format::parse(&read_up_to(&mut file, padded.min(1024))?)?),
            _ => _ = io::copy(&mut file.by_ref().take(padded), &mut io::sink())?,
        }
    };
    let format = format.ok_or("broken WAV: no format chunk comes before the samples")?;
    let start = metadata.is_file().then(|| file.stream_position()).transpose()?;
    // A recorder that was cut off leaves the header of an empty file before its samples.
    let unfinished = declared == 0 && start.is_some_and(|start| whole <= start);
    let declared = if unfinished { u32::MAX } else { declared };
    let present = start.map(|start| metadata.len().saturating_sub(start));
    let length = data_length(declared, present, format.frame().into())?;
    Ok(WavReader::new(Cursor::new(format.header(length)).chain(file))?)
}

fn read_up_to(file: &mut impl Read, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.take(length).read_to_end(&mut bytes).map(|_| bytes)
}

fn refuse<T>(what: &str) -> Result<T> {
    Err(format!("{what} is not supported; {SUPPORTED}").into())
}

/// The length of the file, as its first bytes give it.
fn container_length(start: &[u8]) -> Result<u64> {
    let words: Vec<&[u8; 4]> = start.as_chunks().0.iter().collect();
    match words[..] {
        [b"RIFF", rest, b"WAVE"] => Ok(8 + u64::from(u32::from_le_bytes(*rest))),
        [_, b"ftyp", ..] => refuse("MP4"),
        [[b'I', b'D', b'3', _] | [0xff, 0xf2 | 0xf3 | 0xfa | 0xfb, ..], ..] => refuse("MP3"),
        [b"RIFX", ..] => refuse("big-endian WAV (RIFX)"),
        [b"RF64", ..] => refuse("RF64"),
        [b"FORM", ..] => refuse("AIFF"),
        [b"fLaC", ..] => refuse("FLAC"),
        [b"OggS", ..] => refuse("Ogg"),
        _ => Err(format!("not a WAV file; {SUPPORTED}").into()),
    }
}

/// The bytes of samples to read, given how many the file has left if that is known.
fn data_length(declared: u32, present: Option<u64>, frame: u64) -> Result<u32> {
    // A program that writes to a pipe cannot go back to fill in the length, and leaves one of these.
    let unknown = matches!(declared, u32::MAX | 0x7fff_f000..=0x8000_0000);
    match present {
        Some(present) if declared != u32::MAX && present >= declared.into() => Ok(declared),
        Some(present) if unknown => {
            u32::try_from(present - present % frame).or_else(|_| refuse("WAV over 4 GiB"))
        }
        Some(present) => {
            Err(format!("truncated: {present} bytes of samples, of {declared} declared").into())
        }
        None if unknown => Err("a WAV stream of unknown length must be saved to a file".into()),
        None => Ok(declared),
    }
}

struct Format {
    tag: u16,
    channels: u16,
    rate: u32,
    bits: u16,
}

impl Format {
    fn parse(chunk: &[u8]) -> Result<Format> {
        let fields: Vec<u16> = chunk.as_chunks().0.iter().map(|b| u16::from_le_bytes(*b)).collect();
        let [tag, channels, low, high, _, _, frame, bits, ref extension @ ..] = fields[..] else {
            return Err("truncated: the format chunk is incomplete".into());
        };
        let tag = extension.get(4).copied().filter(|_| tag == EXTENSIBLE).unwrap_or(tag);
        let rate = u32::from(high) << 16 | u32::from(low);
        match (tag, bits) {
            (PCM, 8 | 16 | 24) | (FLOAT, 32) => {}
            (PCM, _) => return refuse(&format!("{bits}-bit integer PCM")),
            (FLOAT, _) => return refuse(&format!("{bits}-bit float")),
            (2 | 0x11, _) => return refuse("ADPCM"),
            (6, _) => return refuse("A-law"),
            (7, _) => return refuse("mu-law"),
            (0x31, _) => return refuse("GSM"),
            (0x55, _) => return refuse("MP3"),
            _ => return refuse(&format!("WAV encoding {tag:#06x}")),
        }
        if !(1..=2).contains(&channels) {
            return refuse(&format!("audio with {channels} channels"));
        }
        if frame != channels * bits / 8 {
            return refuse(&format!("{bits}-bit audio padded to frames of {frame} bytes"));
        }
        if rate == 0 || rate.checked_mul(frame.into()).is_none() {
            return Err(format!("broken WAV: the sample rate is {rate} Hz").into());
        }
        Ok(Format { tag, channels, rate, bits })
    }

    /// The bytes of one sample of every channel.
    fn frame(&self) -> u16 {
        self.channels * self.bits / 8
    }

    /// The shortest header for `length` bytes of samples.
    fn header(&self, length: u32) -> Vec<u8> {
        let frame = self.frame();
        let pair = |first: u16, second: u16| u32::from(second) << 16 | u32::from(first);
        let format = [
            pair(self.tag, self.channels),
            self.rate,
            self.rate * u32::from(frame),
            pair(frame, self.bits),
        ];
        let format = format.map(u32::to_le_bytes);
        let start = b"RIFF\0\0\0\0WAVEfmt \x10\0\0\0";
        [start, format.as_flattened(), b"data", &length.to_le_bytes()].concat()
    }
}
