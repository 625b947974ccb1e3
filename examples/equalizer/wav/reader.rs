//! Reading a WAV file, whose header may be wrong about its length.
//!
//! A program that writes to a pipe cannot go back to fill in the length, and a recorder that is
//! killed leaves whatever it last wrote there. So what follows the declared samples is looked at,
//! and unless it is tags, it is taken for more samples.

use super::chunks::{self, MOST_TAG_BYTES, Trailer};
use super::format::Format;
use super::{SUPPORTED, refuse};
use common::cli::{Result, note};
use common::input::{Input, read_up_to};
use std::io::{Seek, SeekFrom};

pub struct Reader {
    pub format: Format,
    /// The chunks that come before the samples.
    pub tags: Vec<u8>,
    /// What comes after them. For a stream, this is empty until the samples have been read.
    pub trailer: Trailer,
    input: Input,
    /// The bytes of samples. For a stream, this may be unknown.
    length: Option<u64>,
    position: u64,
    ended: bool,
}

impl Reader {
    /// Reads all that comes before the first sample.
    pub fn open(mut input: Input) -> Result<Reader> {
        let whole = container_length(&read_up_to(&mut input, 12)?)?;
        let (format, tags, declared, start) = read_chunks(&mut input)?;
        let unknown = is_placeholder(declared, format.frame());
        let declared = u64::from(declared);
        let (length, trailer) = match &mut input {
            Input::File(file) => {
                let present = file.metadata()?.len().saturating_sub(start);
                if present < declared && !unknown {
                    return truncated(present, declared);
                }
                let mut trailer = None;
                if present >= declared {
                    file.seek(SeekFrom::Start(start + declared))?;
                    let rest = read_up_to(&mut *file, MOST_TAG_BYTES + 1)?;
                    trailer = Trailer::parse(&rest, declared % 2 == 1)?;
                    file.seek(SeekFrom::Start(start))?;
                }
                if trailer.is_none() && !unknown {
                    note(format!(
                        "the header declares {declared} bytes of samples, but there are {present}; \
                         reading them all"
                    ));
                }
                (Some(if trailer.is_some() { declared } else { present }), trailer)
            }
            Input::Stream(_) if unknown || declared == 0 && whole <= start => (None, None),
            Input::Stream(_) => (Some(declared), None),
        };
        let trailer = trailer.unwrap_or_default();
        Ok(Reader { format, tags, trailer, input, length, position: 0, ended: false })
    }

    /// How many samples each channel has, if that is known before they are read.
    pub fn frames(&self) -> Option<u64> {
        self.length.map(|length| length / self.format.frame())
    }

    /// How many samples `read` has returned.
    pub fn samples_read(&self) -> u64 {
        self.position / self.format.frame() * u64::from(self.format.channels)
    }

    /// Whether part of a frame was left over, once all the samples have been read.
    pub fn ends_inside_frame(&self) -> bool {
        let spare = self.position % self.format.frame();
        let is_padding = spare == 1 && self.position.is_multiple_of(2);
        spare > 0 && !is_padding
    }

    /// The samples of the next `frames` frames, or of as many as are left.
    pub fn read(&mut self, frames: usize) -> Result<Vec<f64>> {
        if self.ended {
            return Ok(Vec::new());
        }
        let frame = self.format.frame();
        let most = frames as u64 * frame;
        let wanted = self.length.map_or(most, |length| most.min(length - self.position));
        let bytes = read_up_to(&mut self.input, wanted)?;
        self.position += bytes.len() as u64;
        if (bytes.len() as u64) < most {
            self.finish()?;
        }
        let block = self.format.decode(&bytes[..bytes.len() - bytes.len() % frame as usize]);
        match block.iter().find(|x| !x.is_finite()) {
            Some(value) => {
                Err(format!("a sample is {value}, which no filter recovers from").into())
            }
            None => Ok(block),
        }
    }

    /// Checks that the samples ended where they should have.
    fn finish(&mut self) -> Result {
        self.ended = true;
        match (self.length, &self.input) {
            (Some(length), _) if self.position < length => return truncated(self.position, length),
            // The length may have been passed on already, so it is too late to read more.
            (Some(length), Input::Stream(_)) => {
                let rest = read_up_to(&mut self.input, MOST_TAG_BYTES + 1)?;
                self.trailer = Trailer::parse(&rest, length % 2 == 1)?.ok_or(
                    "the stream holds more samples than its header declares; give it as a file",
                )?;
            }
            _ => {}
        }
        Ok(())
    }
}

fn truncated<T>(present: u64, declared: u64) -> Result<T> {
    Err(format!("truncated: {present} bytes of samples, of {declared} declared").into())
}

/// The length of the file, as its first bytes give it.
fn container_length(start: &[u8]) -> Result<u64> {
    let words: Vec<&[u8; 4]> = start.as_chunks().0.iter().collect();
    match words[..] {
        [b"RIFF", rest, b"WAVE"] => Ok(8 + u64::from(u32::from_le_bytes(*rest))),
        [_, b"ftyp", ..] => refuse("MP4"),
        [[b'I', b'D', b'3', _] | [0xff, 0xf2 | 0xf3 | 0xfa | 0xfb, ..], ..] => refuse("MP3"),
        [b"RIFX", ..] => refuse("big-endian WAV (RIFX)"),
        [b"RF64" | b"BW64", ..] => refuse("RF64"),
        [b"riff", ..] => refuse("Wave64"),
        [b"FORM", ..] => refuse("AIFF"),
        [b"fLaC", ..] => refuse("FLAC"),
        [b"OggS", ..] => refuse("Ogg"),
        _ => Err(format!("not a WAV file; {SUPPORTED}").into()),
    }
}

/// Returns the format, the tags, the declared length of the samples, and where they start.
fn read_chunks(input: &mut Input) -> Result<(Format, Vec<u8>, u32, u64)> {
    let (mut format, mut tags, mut position) = (None, Vec::new(), 12);
    loop {
        let header = read_up_to(&mut *input, 8)?;
        position += 8;
        if header.len() < 8 {
            return Err("truncated: the file ends before its samples begin".into());
        }
        let (name, length) = chunks::header(&header).ok_or("broken WAV: a chunk has no name")?;
        if name == b"data" {
            let format = format.ok_or("broken WAV: no format chunk comes before the samples")?;
            return Ok((format, tags, length, position));
        }
        let padded = u64::from(length).next_multiple_of(2);
        position += padded;
        if position > MOST_TAG_BYTES {
            return chunks::too_many_tags();
        }
        let mut contents = read_up_to(&mut *input, padded)?;
        contents.truncate(length as usize);
        match name {
            b"fmt " => format = Some(Format::parse(&contents)?),
            _ => chunks::keep(&mut tags, name, &contents),
        }
    }
}

/// Whether this is what sox, ffmpeg or the like declare when they do not know the length. Some of
/// them round it down to whole frames.
fn is_placeholder(declared: u32, frame: u64) -> bool {
    let declared = u64::from(declared);
    let is = |placeholder: u64| declared == placeholder || declared == placeholder / frame * frame;
    (0x7fff_f000..=0x8000_0000).contains(&declared)
        || [0x7fff_0000, 0x7fff_f000, 0x8000_0000, u32::MAX.into()].into_iter().any(is)
}
