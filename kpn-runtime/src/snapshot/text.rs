//! Decodes a file's text, and knows how much of it has been given away.
//!
//! A reader looks ahead as far as it likes, and *passes* a line or a record once that has become an
//! item. Only what has been passed is in the position, so a bad record can be mended between runs.

use super::files::{changed, invalid};
use super::policy::FILE_BUFFER;
use super::process::FilePrefix;
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_16BE, UTF_16LE};
use memchr::{memchr_iter, memchr2, memchr3};
use serde::{Deserialize, Serialize};
use std::io::{self, Read};
use std::ops::Range;
use std::path::PathBuf;

/// How the text that has been passed ends. Snapshots store this.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum LineEnd {
    Feed,
    /// `\r`, to which a `\n` may belong.
    Return,
    /// The end of the file.
    Missing,
}

/// The lines of some text.
#[derive(Clone, Copy)]
pub(crate) struct LineCount {
    /// `\r\n` is one end.
    pub(crate) ends: u64,
    pub(crate) last: LineEnd,
}

impl LineCount {
    fn with(self, text: &str) -> Self {
        let bytes = text.as_bytes();
        let last = match bytes.last() {
            None => return self,
            Some(b'\n') => LineEnd::Feed,
            Some(b'\r') => LineEnd::Return,
            Some(_) => LineEnd::Missing,
        };
        let feeds = memchr_iter(b'\n', bytes).count();
        let lone_returns = memchr_iter(b'\r', bytes).filter(|at| bytes.get(at + 1) != Some(&b'\n'));
        let is_counted = self.last == LineEnd::Return && bytes[0] == b'\n';
        let ends = feeds + lone_returns.count() - usize::from(is_counted);
        LineCount { ends: self.ends + ends as u64, last }
    }
}

/// What follows the text that has been decoded.
enum Beyond {
    Unread,
    Nothing,
    /// It is reported only when the text before it has been used.
    Fault(io::ErrorKind, String),
}

pub(crate) struct TextReader<R> {
    bytes: R,
    decoder: Decoder,
    /// The file's first three bytes, among which a byte-order mark would be.
    head: Vec<u8>,
    /// Room for one read, and for what it says.
    block: (Box<[u8]>, String),
    text: String,
    /// How much of `text` has been passed.
    passed: usize,
    /// How much of it is in `prefix` and `lines`. That lags behind, since it is quicker in bulk.
    measured: usize,
    prefix: FilePrefix,
    lines: LineCount,
    /// How much of `text` is known to be first line with no NUL. `None` once all of that line is.
    checked: Option<usize>,
    beyond: Beyond,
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
            bytes,
            decoder: encoding.new_decoder(),
            head: Vec::new(),
            block: (vec![0; FILE_BUFFER].into(), String::new()),
            text: String::new(),
            passed: 0,
            measured: 0,
            prefix: FilePrefix::of(path),
            lines: LineCount { ends: 0, last: LineEnd::Feed },
            checked: Some(0),
            beyond: Beyond::Unread,
            longest_record,
        }
    }

    pub(crate) fn encoding(&self) -> &'static Encoding {
        self.decoder.encoding()
    }

    #[cfg(feature = "files")]
    pub(crate) fn bytes(&self) -> &R {
        &self.bytes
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
    pub(crate) fn place(&mut self) -> (&FilePrefix, LineCount) {
        let new = &self.text[self.measured..self.passed];
        if !new.is_empty() {
            if self.prefix.length == 0 {
                self.prefix.extend(&self.head[..self.mark_length()]);
            }
            match self.wide_unit() {
                Some(unit) => {
                    self.prefix.extend(&Vec::from_iter(new.encode_utf16().flat_map(unit)))
                }
                None => self.prefix.extend(new.as_bytes()),
            }
            (self.lines, self.measured) = (self.lines.with(new), self.passed);
        }
        (&self.prefix, self.lines)
    }

    fn mark_length(&self) -> usize {
        Encoding::for_bom(&self.head).map_or(0, |(_, length)| length)
    }

    fn wide_unit(&self) -> Option<fn(u16) -> [u8; 2]> {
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
                self.prefix.extend(&self.head[..self.mark_length()]);
            }
            let wanted = saved.length.saturating_sub(self.prefix.length);
            self.pass(self.text_in(usize::try_from(wanted).unwrap_or(usize::MAX)));
            self.place();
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

    /// How much of the rest it takes to add this length to the prefix.
    fn text_in(&self, length: usize) -> usize {
        if self.wide_unit().is_none() {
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
        self.place();
        self.text.drain(..self.passed);
        self.checked = self.checked.map(|checked| checked.saturating_sub(self.passed));
        (self.passed, self.measured) = (0, 0);
        if self.text.len() < FILE_BUFFER {
            // The room that one long record took is given back.
            self.text.shrink_to(4 * FILE_BUFFER);
        }
        let known = self.text.len();
        while self.text.len() <= known {
            match &self.beyond {
                Beyond::Unread => self.decode_block(),
                Beyond::Nothing => return Ok(false),
                Beyond::Fault(kind, text) => return Err(io::Error::new(*kind, text.as_str())),
            }
        }
        Ok(true)
    }

    fn decode_block(&mut self) {
        let (block, decoded) = &mut self.block;
        let new = match self.bytes.read(block) {
            Ok(count) => &block[..count],
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return,
            Err(error) => {
                let line = self.line_number(self.text.len());
                self.beyond = Beyond::Fault(error.kind(), format!("line {line}: {error}"));
                return;
            }
        };
        self.head.extend(new.iter().take(3 - self.head.len()));
        // The decoder touches all the room that it is given, so a long line is not given as room.
        let room = self.decoder.max_utf8_buffer_length_without_replacement(new.len());
        decoded.clear();
        decoded.reserve(room.expect("a block is small"));
        let is_last = new.is_empty();
        let (result, _) = self.decoder.decode_to_string_without_replacement(new, decoded, is_last);
        let known = self.text.len();
        self.text.push_str(decoded);
        self.beyond = match result {
            _ if self.starts_with_nul() => {
                self.text.truncate(known);
                Beyond::Fault(io::ErrorKind::InvalidData, WIDE_TEXT.to_owned())
            }
            DecoderResult::InputEmpty if is_last => Beyond::Nothing,
            DecoderResult::InputEmpty => Beyond::Unread,
            DecoderResult::Malformed(..) => {
                let (line, encoding) = (self.line_number(self.text.len()), self.encoding().name());
                let text = format!("line {line} is not valid {encoding}\n{OTHER_ENCODING}");
                Beyond::Fault(io::ErrorKind::InvalidData, text)
            }
            DecoderResult::OutputFull => unreachable!("it had room for the longest text"),
        };
    }

    /// Whether the first line has a NUL. In UTF-16LE its first NUL may come just after its end.
    fn starts_with_nul(&mut self) -> bool {
        let Some(checked) = self.checked else { return false };
        let new = &self.text.as_bytes()[checked..];
        let found = memchr3(0, b'\n', b'\r', new);
        self.checked = found.is_none().then_some(self.text.len());
        found.is_some_and(|at| new[at] == 0 || new.get(at + 1) == Some(&0))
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

const WIDE_TEXT: &str = "\
    line 1 has a NUL, so this is UTF-16 with no byte-order mark, UTF-32, or not text at all \
    (such as a workbook, or gzip under another name)\n\
    help: save the file as UTF-8, or name its encoding with `.encoding(\"utf-16le\")` or \
    `.encoding(\"utf-16be\")` on a source of `kpn_runtime::files`";

const OTHER_ENCODING: &str = "\
    help: save the file as UTF-8, or name its encoding, as with `.encoding(\"windows-1252\")` on a \
    source of `kpn_runtime::files`; UTF-16 needs that too, unless it has a byte-order mark";
