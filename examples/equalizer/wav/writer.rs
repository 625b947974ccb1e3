//! Writing a WAV file from start to end, so that it can go down a pipe.

use super::chunks::{self, Trailer};
use super::format::Format;
use super::reader::Reader;
use common::cli::Result;
use common::output::Output;
use std::io::{BufWriter, Write};

const TOO_LONG: &str = "a WAV file holds at most 4 GiB, header included; split the input";

/// What a stream declares if its length is not known. With any other value, sox warns at its end.
const UNKNOWN_LENGTH: u64 = 0x7fff_f000;

pub struct Writer<'a> {
    output: &'a mut BufWriter<Output>,
    format: Format,
    tags: Vec<u8>,
    /// Whether the header was written with a length.
    has_length: bool,
    /// The bytes of samples so far.
    length: u64,
    pub clipped: u64,
}

impl<'a> Writer<'a> {
    /// Writes the header for a file like the one that `source` reads.
    pub fn new(output: &'a mut BufWriter<Output>, source: &Reader) -> Result<Writer<'a>> {
        let (format, tags) = (source.format.clone(), source.tags.clone());
        let length = source.frames().map(|frames| frames * format.frame());
        let has_length = length.is_some();
        let writer = Writer { output, format, tags, has_length, length: 0, clipped: 0 };
        let header = writer.header(length.unwrap_or(UNKNOWN_LENGTH), &source.trailer)?;
        writer.output.write_all(&header)?;
        Ok(writer)
    }

    pub fn write(&mut self, sample: f64) -> Result {
        if !sample.is_finite() {
            return Err("a sample overflows; lower the gains".into());
        }
        let mut buffer = [0; 8];
        let (bytes, clipped) = self.format.encode(sample, &mut buffer);
        self.clipped += u64::from(clipped);
        self.length += bytes.len() as u64;
        // A stream that declares no length may go on for ever, but a file has to declare one.
        if self.length > u32::MAX.into() && !self.is_stream() {
            return Err(TOO_LONG.into());
        }
        Ok(self.output.write_all(bytes)?)
    }

    /// Writes what follows the samples. In a file, it also puts the true lengths in the header.
    pub fn finish(self, trailer: &Trailer) -> Result {
        // Where no length was declared, a reader would take the padding for a sample.
        if self.length % 2 == 1 && (self.has_length || !self.is_stream()) {
            self.output.write_all(&[0])?;
        }
        self.output.write_all(&trailer.chunks)?;
        self.output.write_all(&trailer.appended)?;
        self.output.flush()?;
        if !self.is_stream() {
            let header = self.header(self.length, trailer)?;
            self.output.get_mut().rewrite_start(&header)?;
        }
        Ok(())
    }

    fn is_stream(&self) -> bool {
        matches!(self.output.get_ref(), Output::Stream(_))
    }

    /// All that comes before `length` bytes of samples.
    fn header(&self, length: u64, trailer: &Trailer) -> Result<Vec<u8>> {
        let field = |value: u64| u32::try_from(value).map(u32::to_le_bytes).or(Err(TOO_LONG));
        let mut body = b"WAVE".to_vec();
        chunks::push(&mut body, b"fmt ", &self.format.to_chunk()?);
        if self.format.is_float {
            chunks::push(&mut body, b"fact", &field(length / self.format.frame())?);
        }
        body.extend([&self.tags[..], b"data", &field(length)?].concat());
        let whole = (body.len() + trailer.chunks.len()) as u64 + length.next_multiple_of(2);
        Ok([b"RIFF", &field(whole)?, &body[..]].concat())
    }
}
