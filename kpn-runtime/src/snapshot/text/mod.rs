//! Reads a file's text, and knows exactly how much of it has been used.
//!
//! A reader looks ahead as far as it likes, and *passes* a line or a record once that has become an
//! item. Only what has been passed is in the position, so a bad record can be mended between runs.

mod decoding;
mod line_count;

pub(crate) use line_count::LineEnd;

use super::files::{changed, invalid};
use super::policy::FILE_BUFFER;
use crate::snapshot::process::FilePrefix;
use decoding::{BlockDecoder, TextStop};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use line_count::LineCount;
use memchr::memchr2;
use std::io::{self, Read};
use std::ops::Range;
use std::path::PathBuf;

pub(crate) struct TextReader<R> {
    decoder: BlockDecoder<R>,
    text: String,
    /// How much of `text` has been passed.
    passed: usize,
    /// How much of it has been added to `prefix` and `lines`. That is put off until a position is
    /// asked for, since a checksum is quicker over many lines at once.
    measured: usize,
    prefix: FilePrefix,
    lines: LineCount,
    /// Why nothing follows `text`, once that is known. An error is reported only when the text before
    /// it has been used.
    stop: Option<TextStop>,
    longest_record: usize,
}

impl<R: Read> TextReader<R> {
    /// A byte-order mark wins over `encoding`.
    pub(crate) fn new(
        path: PathBuf,
        bytes: R,
        encoding: &'static Encoding,
        longest_record: usize,
    ) -> Self {
        TextReader {
            decoder: BlockDecoder::new(bytes, encoding),
            text: String::new(),
            passed: 0,
            measured: 0,
            prefix: FilePrefix::of(path),
            lines: LineCount { ends: 0, last: LineEnd::Feed },
            stop: None,
            longest_record,
        }
    }

    pub(crate) fn encoding(&self) -> &'static Encoding {
        self.decoder.encoding()
    }

    #[cfg(feature = "files")]
    pub(crate) fn bytes(&self) -> &R {
        &self.decoder.bytes
    }

    /// The text that has been decoded and not passed. Offsets count from its start.
    #[inline]
    pub(crate) fn rest(&self) -> &str {
        &self.text[self.passed..]
    }

    #[inline]
    pub(crate) fn pass(&mut self, length: usize) {
        self.passed += length;
    }

    /// The share of the text decoded so far that has been passed.
    #[cfg(feature = "files")]
    pub(crate) fn share_passed(&self) -> f64 {
        let passed = self.prefix.length + (self.passed - self.measured) as u64;
        passed as f64 / (passed + self.rest().len() as u64).max(1) as f64
    }

    /// The number of the line at this offset, from 1.
    pub(crate) fn line_number(&self, offset: usize) -> u64 {
        self.lines.with(&self.text[self.measured..self.passed + offset]).ends + 1
    }

    /// What has been passed. The prefix is of the file's own bytes if those are UTF-8 or UTF-16, and
    /// otherwise of the text as UTF-8.
    pub(crate) fn position(&mut self) -> (&FilePrefix, LineCount) {
        let new = &self.text[self.measured..self.passed];
        if !new.is_empty() {
            if self.prefix.length == 0 {
                self.prefix.extend(self.decoder.mark());
            }
            match self.utf16_bytes() {
                Some(to_bytes) => {
                    self.prefix.extend(&Vec::from_iter(new.encode_utf16().flat_map(to_bytes)))
                }
                None => self.prefix.extend(new.as_bytes()),
            }
            (self.lines, self.measured) = (self.lines.with(new), self.passed);
        }
        (&self.prefix, self.lines)
    }

    /// For UTF-16: the function that gives the bytes which the file has for a code unit.
    fn utf16_bytes(&self) -> Option<fn(u16) -> [u8; 2]> {
        match self.encoding() {
            it if it == UTF_16LE => Some(u16::to_le_bytes),
            it if it == UTF_16BE => Some(u16::to_be_bytes),
            _ => None,
        }
    }

    /// Passes the text that an earlier run had passed, and refuses it if it has changed.
    pub(crate) fn pass_again(&mut self, saved: &FilePrefix) -> io::Result<()> {
        while self.prefix.length < saved.length {
            if self.rest().is_empty() && !self.fill()? {
                break;
            }
            if self.prefix.length == 0 {
                self.prefix.extend(self.decoder.mark());
            }
            let wanted = saved.length.saturating_sub(self.prefix.length);
            self.pass(self.text_in(usize::try_from(wanted).unwrap_or(usize::MAX)));
            self.position();
        }
        if self.prefix != *saved {
            return Err(changed(saved));
        }
        // A last line that had no end may have been given one since, but no more text.
        if self.lines.last == LineEnd::Missing
            && let Some((line, end)) = self.line_from(0)?
        {
            if !line.is_empty() {
                let line = self.line_number(0);
                return Err(invalid(format!("line {line} has grown since the snapshot was taken")));
            }
            self.pass(end);
        }
        Ok(())
    }

    /// The length of the start of the rest that stands for this many bytes of the file.
    fn text_in(&self, length: usize) -> usize {
        if self.utf16_bytes().is_none() {
            return self.rest().ceil_char_boundary(length);
        }
        let mut total = 0;
        let first_beyond = self.rest().char_indices().find(|(_, letter)| {
            let is_beyond = total >= length;
            total += 2 * letter.len_utf16();
            is_beyond
        });
        first_beyond.map_or(self.rest().len(), |(offset, _)| offset)
    }

    /// Makes the rest longer, or returns false at the end of the file. It may block.
    pub(crate) fn fill(&mut self) -> io::Result<bool> {
        self.position();
        self.text.drain(..self.passed);
        (self.passed, self.measured) = (0, 0);
        if self.text.len() < FILE_BUFFER {
            // The room that one long record took is given back.
            self.text.shrink_to(4 * FILE_BUFFER);
        }
        let known = self.text.len();
        while self.text.len() <= known {
            if let Some(stop) = &self.stop {
                return stop.error(self.line_number(self.text.len())).map_or(Ok(false), Err);
            }
            self.stop = self.decoder.append_to(&mut self.text);
        }
        Ok(true)
    }

    /// Refuses a line or a record that takes up this much of the rest, if that is too much.
    #[inline]
    pub(crate) fn check_length(&self, record: Range<usize>) -> io::Result<()> {
        if record.len() <= self.longest_record { Ok(()) } else { Err(self.too_long(record.start)) }
    }

    #[cold]
    fn too_long(&self, start: usize) -> io::Error {
        let limit = match self.longest_record {
            bytes if bytes > 0 && bytes % (1 << 20) == 0 => format!("{} MiB", bytes >> 20),
            bytes => format!("{bytes} bytes"),
        };
        invalid(format!(
            "line {} starts a record of more than {limit}\n\
             help: look for a missing line end or an open quote, or raise the limit with \
             `.max_record_bytes(n)` on a source of `kpn_runtime::files`",
            self.line_number(start)
        ))
    }

    /// The text from this offset to the next `\n` or `\r`, and the offset after that character.
    #[inline]
    pub(crate) fn line_from(&mut self, start: usize) -> io::Result<Option<(Range<usize>, usize)>> {
        let mut searched = start;
        loop {
            let rest = self.rest().as_bytes();
            let found = memchr2(b'\n', b'\r', &rest[searched..]);
            searched = found.map_or(rest.len(), |at| searched + at);
            self.check_length(start..searched)?;
            if found.is_some() {
                return Ok(Some((start..searched, searched + 1)));
            } else if !self.fill()? {
                return Ok((searched > start).then_some((start..searched, searched)));
            }
        }
    }

    /// Whether the rest starts with the second half of a `\r\n`.
    #[inline]
    fn is_inside_line_end(&self) -> bool {
        let is_after_return = match self.passed {
            0 => self.lines.last == LineEnd::Return,
            passed => self.text.as_bytes()[passed - 1] == b'\r',
        };
        is_after_return && self.rest().starts_with('\n')
    }

    /// As [`Self::line_from`], for the first line that has not been passed.
    #[inline]
    pub(crate) fn next_line(&mut self) -> io::Result<Option<(Range<usize>, usize)>> {
        if self.rest().is_empty() {
            self.fill()?;
        }
        self.line_from(self.is_inside_line_end().into())
    }

    /// Whether [`Self::next_line`] would return without reading.
    pub(crate) fn has_line(&self) -> bool {
        let start = usize::from(self.is_inside_line_end());
        memchr2(b'\n', b'\r', &self.rest().as_bytes()[start..]).is_some()
    }
}
